//! `.catsync/exchange.json`: how far a target has got. It keeps an old shipment from being applied again.
//!
//! A shipment is noted before it is applied. After a kill the release that the target then holds
//! says whether it was, so the number is never behind the files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::previous::Previous;
use crate::base::code::Code;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::presence::if_present;
use crate::base::{durable, moves, versioned};
use crate::model::exchange::envelope::Envelope;
use crate::model::exchange::name::Partner;
use crate::model::exchange::terms::Safeguards;
use crate::model::manifest::Manifest;

const POSITION_NAME: &str = ".catsync/exchange.json";
const FORMAT: u64 = 1;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Position {
    pub partner: Partner,
    /// The last shipment applied, or 0.
    pub number: u64,
    /// What that shipment was.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub applied: Option<Note>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    applying: Option<Note>,
    /// The box that it came from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inbox: Option<String>,
    /// Set while the target holds a release that was restored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hold: Option<Hold>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outlets: Option<Outlets>,
    /// The files in the box that are known to be no news, each with its size and time.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub examined: BTreeMap<String, String>,
    /// The mount points that boxes were found on.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub mounts: BTreeSet<PathBuf>,
    /// Whether the run that applied the last shipment was interrupted.
    #[serde(skip)]
    pub was_interrupted: bool,
}

/// A rollback. It is noted before it is made, and counts only while the target has the release.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hold {
    pub restored: Digest,
    /// The release that was taken back, and is not applied again.
    pub refused: Digest,
    /// In seconds since 1970.
    pub since: i64,
}

/// Where else the last run showed the release, as absolute paths. A rollback follows them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outlets {
    /// They do not count in a copy of this folder.
    pub target: PathBuf,
    pub link: Option<PathBuf>,
    pub archive: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Note {
    number: u64,
    pub release: Digest,
    /// In seconds since 1970, by the sender's clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sent: Option<i64>,
    /// In seconds since 1970, by the receiver's clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub received: Option<i64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub terms: Option<Safeguards>,
}

impl Note {
    fn of(shipment: &Envelope) -> Self {
        Self {
            number: shipment.number,
            release: shipment.release,
            sent: Some(shipment.sent.as_second()),
            received: Some(Timestamp::now().as_second()),
            terms: shipment.terms,
        }
    }
}

impl Position {
    pub fn start(partner: Partner) -> Self {
        Self {
            partner,
            number: 0,
            applied: None,
            applying: None,
            inbox: None,
            hold: None,
            outlets: None,
            examined: BTreeMap::new(),
            mounts: BTreeSet::new(),
            was_interrupted: false,
        }
    }

    /// The position of a locked target, which holds the release `held`. What a killed run noted is settled.
    pub fn read(target: &Path, held: Option<&Manifest>) -> Result<Option<Self>> {
        let Some(mut position) = Self::stored(target)? else {
            return Ok(None);
        };
        if position.settle(target, held)? {
            position.write(target)?;
        }
        Ok(Some(position))
    }

    /// As [`read`](Self::read), and writes nothing.
    pub fn peek(target: &Path, held: &Manifest) -> Result<Option<Self>> {
        let mut position = Self::stored(target)?;
        if let Some(position) = &mut position {
            position.settle(target, Some(held))?;
        }
        Ok(position)
    }

    /// Finds out whether a noted shipment or rollback took place. Says whether that changed anything.
    fn settle(&mut self, target: &Path, held: Option<&Manifest>) -> Result<bool> {
        let applying = self.applying.take();
        let Some(held) = held else {
            return Ok(applying.is_some());
        };
        if let Some(note) = applying
            && note.release == held.release
        {
            (self.number, self.applied, self.hold) = (note.number, Some(note), None);
            self.was_interrupted = true;
        }
        if let Some(hold) = self.hold {
            // After a step of executable bits alone, both releases have one digest.
            let is_not_done = hold.restored == hold.refused
                && Previous::find(target, held)?.is_some_and(|it| it.release() == held.release);
            if held.release != hold.restored || is_not_done {
                self.hold = None;
                return Ok(true);
            }
        }
        Ok(applying.is_some())
    }

    fn stored(target: &Path) -> Result<Option<Self>> {
        let path = target.join(POSITION_NAME);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => other.cannot("read", &path)?,
        };
        let position: Self = versioned::read(&bytes, &path, FORMAT, |cause| {
            let message = format!(
                "{cause}; restore this file, or take old shipments out of the box and then delete it"
            );
            Finding::error(Code::DAMAGED_TARGET, path.display(), message).into()
        })?;
        Ok(Some(position))
    }

    /// Notes that `shipment` is about to be applied to a target that has the release `held`.
    pub fn announce(&self, shipment: &Envelope, held: Option<Digest>, target: &Path) -> Result<()> {
        // A repair, or new executable bits: the digest could not tell whether it was applied.
        // Without a note, the next run applies it again.
        if held == Some(shipment.release) {
            return Ok(());
        }
        Self {
            applying: Some(Note::of(shipment)),
            ..self.clone()
        }
        .write(target)
    }

    /// Notes that `shipment` has been applied.
    pub fn advance(&mut self, shipment: &Envelope, target: &Path) -> Result<()> {
        (self.number, self.applied) = (shipment.number, Some(Note::of(shipment)));
        self.hold = None;
        self.write(target)
    }

    /// Whether the shipment brings the release that was rolled back.
    pub fn refuses(&self, shipment: &Envelope) -> bool {
        self.hold
            .is_some_and(|hold| hold.refused == shipment.release)
    }

    /// Skips a shipment that it [`refuses`](Self::refuses).
    pub fn skip(&mut self, shipment: &Envelope, target: &Path) -> Result<()> {
        (self.number, self.applied) = (shipment.number, Some(Note::of(shipment)));
        self.write(target)
    }

    /// Whether a shipment with an old number is a new one, from a sender that has lost count.
    pub fn is_renumbered(&self, shipment: &Envelope) -> bool {
        self.applied.is_some_and(|held| {
            shipment.release != held.release
                && (shipment.number == held.number
                    || held
                        .sent
                        .is_some_and(|sent| shipment.sent.as_second() > sent))
        })
    }

    /// A target that has received nothing keeps no trace of the attempt.
    pub fn write(&self, target: &Path) -> Result<()> {
        let path = target.join(POSITION_NAME);
        if self.number == 0 && self.applying.is_none() {
            return if_present(moves::remove_file(&path))
                .map(drop)
                .cannot("delete", &path);
        }
        durable::write(&path, &versioned::write(FORMAT, self))
    }
}
