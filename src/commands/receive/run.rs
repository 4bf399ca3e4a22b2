//! One run on a locked target: fetching shipments, applying them, and saying what is left.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::values::ReceivedShipment;
use super::{ReceiveOptions, Received, Trouble};
use crate::base::code::Code;
use crate::base::durable::scratch_file;
use crate::base::error::{ConflictKind, Error, Result};
use crate::base::finding::Finding;
use crate::base::limits::RECORD_SIZE;
use crate::base::text::{counted, listed};
use crate::formats::archive::Archive;
use crate::model::exchange::envelope::{ENVELOPE_NAME, Envelope};
use crate::model::exchange::name::ShipmentName;
use crate::model::exchange::receipt::{Problem, Receipt};
use crate::model::exchange::route::route;
use crate::model::manifest::Manifest;
use crate::storage::boxes::{Backend, BoxAddress};
use crate::storage::source::{Folder, Tree};
use crate::storage::target::{Applied, Incoming, Obstacles, Position, Target};
use crate::storage::trust::Gate;

/// Of a longer backlog, the rest is fetched again when its turn comes.
const MOST_OPEN_SHIPMENTS: usize = 16;

pub(super) fn read_record(root: &Path) -> Result<Option<Manifest>> {
    Tree::folder(root).read_record()
}

/// A shipment that has passed the gate.
struct Waiting {
    name: ShipmentName,
    envelope: Envelope,
    archive: Option<Archive>,
}

pub(super) struct Run<'a> {
    backend: &'a dyn Backend,
    gate: Gate,
    root: &'a Path,
    options: &'a ReceiveOptions,
    target: Target,
    pub record: Option<Manifest>,
    pub position: Position,
    waiting: Vec<Waiting>,
    /// Shipments that are unusable in themselves, by number.
    rejected: Vec<(u64, Error)>,
    /// Shipments that do not fit the target as it is now.
    unfit: BTreeMap<u64, Error>,
    applied: Vec<ReceivedShipment>,
}

impl<'a> Run<'a> {
    pub fn new(
        backend: &'a dyn Backend,
        gate: Gate,
        root: &'a Path,
        options: &'a ReceiveOptions,
        target: Target,
        record: Option<Manifest>,
        position: Position,
    ) -> Self {
        Self {
            backend,
            gate,
            root,
            options,
            target,
            record,
            position,
            waiting: Vec::new(),
            rejected: Vec::new(),
            unfit: BTreeMap::new(),
            applied: Vec::new(),
        }
    }

    /// Opens shipments from the newest down, and only until there is a way to the newest.
    pub fn catch_up(&mut self, mut unopened: &[ShipmentName]) -> Result<()> {
        loop {
            let held = self.record.as_ref().map(|record| record.release);
            let envelopes = self.waiting.iter().map(|waiting| &waiting.envelope);
            let usable = envelopes.filter(|envelope| !self.unfit.contains_key(&envelope.number));
            let newest = usable.clone().map(|envelope| envelope.number).max();
            let way = route(held, usable);
            let next = unopened
                .split_last()
                .filter(|(name, _)| name.number > self.position.number);
            match (way, next) {
                (Some(way), next) if Some(way.last) == newest || next.is_none() => {
                    self.step(way.first)?
                }
                (_, Some((name, rest))) => {
                    unopened = rest;
                    match self.fetch(name) {
                        Ok((envelope, archive)) => {
                            let archive =
                                (self.waiting.len() < MOST_OPEN_SHIPMENTS).then_some(archive);
                            self.waiting.push(Waiting {
                                name: name.clone(),
                                envelope,
                                archive,
                            });
                        }
                        Err(error) => self.reject(name.number, error)?,
                    }
                }
                (_, None) => return Ok(()),
            }
        }
    }

    /// Works on a private copy, so that what is verified is what is applied.
    fn fetch(&self, name: &ShipmentName) -> Result<(Envelope, Archive)> {
        let (mut copy, path) = (
            scratch_file()?,
            PathBuf::from(self.backend.locate(&name.file)),
        );
        if !self.backend.read(&name.file, u64::MAX, &mut copy)? {
            return Err(Error::io("read", path, std::io::ErrorKind::NotFound.into()));
        }
        let archive = self.gate.admit(copy, &path)?;
        let member = archive
            .members()
            .iter()
            .find(|member| &*member.name == ENVELOPE_NAME);
        let member = member.ok_or_else(|| {
            Error::damaged(&path, "it has no number inside, so it is no shipment")
        })?;
        let bytes = archive
            .read(member, RECORD_SIZE)
            .map_err(|error| error.into_damage_of(&path))?;
        Ok((Envelope::parse(&bytes, &path, name)?, archive))
    }

    /// A bad shipment must not stop those that overtake it, but a failing disk ends the run.
    fn reject(&mut self, number: u64, error: Error) -> Result<()> {
        if matches!(
            error,
            Error::Io { .. } | Error::FileChanged { .. } | Error::Cancelled
        ) {
            return Err(error);
        }
        self.rejected.push((number, error));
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
        let opened = match shipment.archive.take() {
            Some(archive) => Ok((shipment.envelope.clone(), archive)),
            None => self.fetch(&shipment.name),
        };
        let outcome = opened.and_then(|(envelope, archive)| {
            self.position.announce(&envelope, self.root)?;
            let outcome = self.apply(&envelope, &archive);
            match &outcome {
                // The commit may have begun, so the note stays for the next run.
                Err(Error::Io { .. }) => {}
                Err(_) => self.position.write(self.root)?,
                Ok(_) => self.position.advance(&envelope, self.root)?,
            }
            Ok(ReceivedShipment {
                number,
                purpose: envelope.purpose,
                applied: outcome?,
            })
        });
        match outcome {
            Ok(applied) => {
                self.applied.push(applied);
                self.record = read_record(self.root)?;
                self.waiting
                    .retain(|waiting| waiting.envelope.number > number);
                self.unfit.clear();
            }
            Err(error @ Error::WrongBase { .. }) => {
                self.unfit.insert(number, error);
                self.waiting.push(shipment);
            }
            Err(error) => self.reject(number, error)?,
        }
        Ok(())
    }

    fn apply(&mut self, envelope: &Envelope, archive: &Archive) -> Result<Applied> {
        let sources = &self.options.sources;
        let mut apply = |obstacles| {
            self.target.apply(
                Incoming::open(archive.clone(), sources)?,
                obstacles,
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

    /// The numbers of those among `passed` that are newer than what the target holds.
    /// Each that this run has not applied must be fetched to tell.
    pub fn renumbered(&self, passed: &[ShipmentName]) -> Result<BTreeSet<u64>> {
        let applied: BTreeSet<_> = self
            .applied
            .iter()
            .map(|shipment| shipment.number)
            .collect();
        let mut numbers = BTreeSet::new();
        for name in passed.iter().filter(|name| !applied.contains(&name.number)) {
            match self.fetch(name) {
                Ok((envelope, _)) if self.position.is_renumbered(&envelope) => {
                    _ = numbers.insert(name.number)
                }
                Err(error @ (Error::Io { .. } | Error::Cancelled)) => return Err(error),
                _ => {}
            }
        }
        Ok(numbers)
    }

    /// The files of the release on record that are missing or have other bytes.
    pub fn damaged_files(&self) -> Result<BTreeSet<String>> {
        // Applying has just verified every file.
        let Some(record) = self.record.as_ref().filter(|_| self.applied.is_empty()) else {
            return Ok(BTreeSet::new());
        };
        let files = record.files.iter().map(|file| (&file.path, file.blake3));
        let (present, missing): (Vec<_>, Vec<_>) = files
            .chain([(&record.catalog.path, record.catalog.blake3)])
            .partition(|(path, _)| {
                path.under(self.root)
                    .symlink_metadata()
                    .is_ok_and(|found| found.is_file())
            });
        let paths: Vec<_> = present.iter().map(|&(path, _)| path).collect();
        let hashed = Folder {
            root: self.root.to_owned(),
        }
        .hash(&paths, &self.options.sources)?;
        let edited = present
            .iter()
            .zip(hashed)
            .filter(|((_, hash), found)| found.blob.hash != *hash);
        let damaged = edited.map(|(file, _)| file).chain(&missing);
        Ok(damaged.map(|(path, _)| path.to_string()).collect())
    }

    /// Says what is left undone, to the user and in the receipt.
    pub fn conclude(mut self, receipt: &mut Receipt, inbox: &BoxAddress) -> Received {
        let number = receipt.number;
        let fatal = self
            .rejected
            .iter()
            .position(|(rejected, _)| *rejected > number);
        let fatal = fatal.map(|index| self.rejected.remove(index).1);
        let in_the_way = |error: &Error| {
            matches!(error, Error::WrongBase { conflicts, .. } if conflicts.iter().any(|conflict| {
                conflict.kind == ConflictKind::InTheWay && !receipt.damaged.contains(&conflict.path)
            }))
        };
        let blocked = self.unfit.into_values().rfind(in_the_way);
        let remedy = "the next send heals this once it has the receipt";
        let (problem, trouble) = if let Some(error) = fatal {
            (Some(Problem::Rejected), Some(Trouble::Refused(error)))
        } else if let Some(error) = blocked {
            (Some(Problem::Blocked), Some(Trouble::Refused(error)))
        } else if !receipt.damaged.is_empty() {
            let (count, names) = (
                counted(receipt.damaged.len(), "file"),
                listed(&receipt.damaged),
            );
            let cause = format!("{count} missing or edited ({names}); {remedy}");
            (
                None,
                Some(Trouble::Behind(Finding::error(
                    Code::DAMAGED_TARGET,
                    self.root.display(),
                    cause,
                ))),
            )
        } else if let Some(next) = self
            .waiting
            .iter()
            .map(|waiting| waiting.envelope.number)
            .min()
        {
            let holds = if number == 0 {
                "no shipment".into()
            } else {
                format!("shipment {number}")
            };
            let cause = format!(
                "shipment {next} builds on a release that {} does not hold (it holds {holds}); {remedy}",
                self.root.display()
            );
            (
                Some(Problem::Gap),
                Some(Trouble::Behind(Finding::error(Code::GAP, inbox, cause))),
            )
        } else if self
            .position
            .applied
            .is_some_and(|applied| Some(applied.release) != receipt.release)
        {
            let cause = format!("it was given another release after shipment {number}; {remedy}");
            let finding = Finding::error(Code::DAMAGED_TARGET, self.root.display(), cause);
            (None, Some(Trouble::Behind(finding)))
        } else {
            (None, None)
        };
        receipt.problem = problem;
        let skipped = |(number, error): (u64, Error)| {
            Finding::warning(
                Code::SKIPPED_SHIPMENT,
                inbox,
                format!("skipped shipment {number}: {}", error.with_cause()),
            )
        };
        Received {
            shipments: self.applied,
            number,
            warnings: self.rejected.into_iter().map(skipped).collect(),
            trouble,
        }
    }
}
