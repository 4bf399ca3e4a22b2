//! Takes a locked target as far as the shipments in the box lead.

use std::collections::BTreeMap;
use std::path::Path;

use super::inbox::{BoxFile, Inbox, ends_the_run};
use super::options::ReceiveOptions;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::hash::Digest;
use crate::formats::archive::Archive;
use crate::model::exchange::envelope::Envelope;
use crate::model::exchange::name::ShipmentName;
use crate::model::exchange::receipt::Problem;
use crate::model::exchange::route::route;
use crate::model::manifest::Manifest;
use crate::options::Options;
use crate::receiver::{Applied, Incoming, Obstacles, Position, Rules, Target};
use crate::views::ReceivedShipment;

/// Of a longer backlog, the rest is fetched again when its turn comes.
const MOST_OPEN_SHIPMENTS: usize = 16;

/// A shipment that is decrypted and trusted.
pub(super) struct Waiting {
    name: ShipmentName,
    pub envelope: Envelope,
    archive: Option<Archive>,
}

/// A shipment that cannot be used, whatever the target holds.
pub(super) struct Rejected {
    pub number: u64,
    pub error: Error,
    /// Its release, if that is known.
    pub release: Option<Digest>,
}

impl Rejected {
    /// What the receiver has against the release itself. Sending that again is of no use.
    pub fn objection(&self) -> Option<Problem> {
        if self.error.has_code(Code::TOO_MUCH_REMOVED) {
            return Some(Problem::TooMuchRemoved);
        }
        self.error
            .has_code(Code::BREAKING_CHANGE)
            .then_some(Problem::BreakingChange)
    }
}

pub(super) struct ReceiveRun<'a> {
    pub inbox: Inbox<'a>,
    /// The target as the user named it.
    pub name: &'a Path,
    pub options: &'a ReceiveOptions,
    pub target: Target,
    pub record: Option<Manifest>,
    pub position: Position,
    pub waiting: Vec<Waiting>,
    /// The newest first.
    pub rejected: Vec<Rejected>,
    /// Shipments that do not fit the target as it is now.
    pub unfit: BTreeMap<u64, Error>,
    pub applied: Vec<ReceivedShipment>,
}

impl<'a> ReceiveRun<'a> {
    pub fn new(
        inbox: Inbox<'a>,
        name: &'a Path,
        options: &'a ReceiveOptions,
        target: Target,
        record: Option<Manifest>,
        position: Position,
    ) -> Self {
        let (waiting, rejected, unfit, applied) = Default::default();
        Self {
            inbox,
            name,
            options,
            target,
            record,
            position,
            waiting,
            rejected,
            unfit,
            applied,
        }
    }

    /// Opens shipments from the newest down, and only until there is a way to the newest.
    pub fn catch_up(&mut self) -> Result<()> {
        self.repeat_interrupted()?;
        let mut unopened = self.inbox.names.clone();
        loop {
            self.options.sources.meter.check()?;
            // Smaller steps could get around the brake or the gate, and reach the release that was stopped.
            let is_braked = |it: &Rejected| it.objection().is_some();
            if self.rejected.iter().any(is_braked) {
                return Ok(());
            }
            let envelopes = self.waiting.iter().map(|waiting| &waiting.envelope);
            let usable = envelopes.filter(|envelope| {
                !self.unfit.contains_key(&envelope.number) && !self.position.refuses(envelope)
            });
            let newest = usable.clone().map(|envelope| envelope.number).max();
            let way = route(self.held(), usable);
            unopened.retain(|name| name.number > self.position.number);
            match way.filter(|way| Some(way.last) == newest || unopened.is_empty()) {
                Some(way) => self.step(way.first)?,
                None => match unopened.pop() {
                    Some(name) => self.open(name)?,
                    None => return self.skip_refused(),
                },
            }
        }
    }

    /// Applies the shipment of an interrupted commit again, as staged files may have been lost.
    /// If it is gone from the box, the check for damage finds them.
    fn repeat_interrupted(&mut self) -> Result<()> {
        if !(self.target.was_interrupted() && self.position.was_interrupted) {
            return Ok(());
        }
        let number = self.position.number;
        let Some(name) = self.inbox.names.iter().find(|name| name.number == number) else {
            return Ok(());
        };
        if let BoxFile::Shipment(envelope, archive) = self.inbox.read(name)?
            && Some(envelope.release) == self.held()
        {
            self.waiting.push(Waiting {
                name: name.clone(),
                envelope,
                archive: Some(archive),
            });
            self.step(number)?;
            self.waiting.clear();
            self.unfit.clear();
        }
        Ok(())
    }

    pub fn held(&self) -> Option<Digest> {
        self.record.as_ref().map(|record| record.release)
    }

    /// The hash cache would learn nothing of use from a stand-in.
    pub fn sources(&self) -> Options {
        let mut sources = self.options.sources.clone();
        if self.options.dry_run {
            sources.cache_dir = None;
        }
        sources
    }

    fn open(&mut self, name: ShipmentName) -> Result<()> {
        match self.inbox.read(&name)? {
            BoxFile::Shipment(envelope, archive) => {
                let archive = (self.waiting.len() < MOST_OPEN_SHIPMENTS).then_some(archive);
                self.waiting.push(Waiting {
                    name,
                    envelope,
                    archive,
                });
            }
            BoxFile::Rejected { error, .. } | BoxFile::Unreadable(error) => {
                self.rejected.push(Rejected {
                    number: name.number,
                    error,
                    release: None,
                })
            }
            BoxFile::NoShipment => self.inbox.pass_over(&name),
        }
        Ok(())
    }

    /// A sender of an earlier release, or one without the receipt, sends what was rolled back again.
    fn skip_refused(&mut self) -> Result<()> {
        let newest = self
            .waiting
            .iter()
            .map(|waiting| &waiting.envelope)
            .max_by_key(|envelope| envelope.number);
        if let Some(envelope) = newest
            && self.position.refuses(envelope)
        {
            self.position.skip(envelope, self.target.root())?;
            self.waiting.clear();
            self.unfit.clear();
        }
        Ok(())
    }

    fn step(&mut self, number: u64) -> Result<()> {
        let index = self
            .waiting
            .iter()
            .position(|waiting| waiting.envelope.number == number);
        let mut shipment = self
            .waiting
            .swap_remove(index.expect("a route leads through what waits"));
        let archive = match shipment.archive.take() {
            Some(archive) => archive,
            None => match self.inbox.read(&shipment.name)? {
                BoxFile::Shipment(envelope, archive)
                    if envelope.release == shipment.envelope.release =>
                {
                    archive
                }
                BoxFile::Unreadable(error) => return Err(error),
                _ => {
                    return Err(Error::FileChanged {
                        path: self.inbox.backend.locate(&shipment.name.file).into(),
                    });
                }
            },
        };
        let envelope = &shipment.envelope;
        self.position.inbox = Some(self.inbox.address.absolute()?.to_string());
        self.position
            .announce(envelope, self.held(), self.target.root())?;
        match self.apply(envelope, &archive) {
            Ok(applied) => {
                self.position.advance(envelope, self.target.root())?;
                self.applied.push(ReceivedShipment {
                    number,
                    purpose: envelope.purpose.clone(),
                    applied,
                });
                self.record = self.target.record()?;
                self.waiting
                    .retain(|waiting| waiting.envelope.number > number);
                self.unfit.clear();
                return Ok(());
            }
            // The commit may have begun, so the note stays for the next run.
            Err(error @ Error::Io { .. }) => return Err(error),
            Err(error) if ends_the_run(&error) => {
                return self.position.write(self.target.root()).and(Err(error));
            }
            Err(error @ Error::WrongBase { .. }) => {
                self.unfit.insert(number, error);
                self.waiting.push(shipment);
            }
            Err(error) => self.rejected.push(Rejected {
                number,
                error,
                release: Some(envelope.release),
            }),
        }
        self.position.write(self.target.root())
    }

    fn apply(&mut self, envelope: &Envelope, archive: &Archive) -> Result<Applied> {
        let (sources, max_removed) = (&self.sources(), self.options.max_removed);
        let mut apply = |obstacles| {
            self.target.apply(
                Incoming::open(archive.clone(), sources)?,
                Rules {
                    obstacles,
                    max_removed,
                },
                sources,
            )
        };
        let is_senders = |path: &str| {
            self.record
                .as_ref()
                .is_some_and(|record| record.holds(path))
        };
        match apply(Obstacles::forced_if(self.options.force)) {
            // A full shipment has no reference in which to mark damage, and heals it all the same.
            Err(Error::WrongBase { conflicts, .. })
                if envelope.base.is_none()
                    && conflicts.iter().all(|conflict| is_senders(&conflict.path)) =>
            {
                apply(Obstacles::MoveAside)
            }
            other => other,
        }
    }
}
