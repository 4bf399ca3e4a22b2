//! What a run has left undone: for the user, and in the receipt.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;

use jiff::Timestamp;

use super::inbox::BoxFile;
use super::run::{ReceiveRun, Rejected};
use crate::base::code::Code;
use crate::base::error::{Conflict, ConflictKind, Error, Result};
use crate::base::finding::Finding;
use crate::base::text::{counted, listed};
use crate::container::compact::CompactFormat;
use crate::model::exchange::name::ShipmentName;
use crate::model::exchange::receipt::{Problem, Receipt};
use crate::storage::boxes::peek::BoxFileKind;
use crate::views::{Received, Trouble};

const REMEDY: &str = "the next send heals this once it has the receipt";

impl ReceiveRun<'_> {
    /// Also returns the files to delete from the box.
    pub fn conclude(
        &mut self,
        written: Timestamp,
    ) -> Result<(Received, Receipt, Vec<ShipmentName>)> {
        let number = self.position.number;
        let (obsolete, renumbered) = self.examine_old()?;
        let mut receipt = Receipt {
            partner: self.position.partner.clone(),
            written,
            number,
            release: self.held(),
            seen: self
                .inbox
                .names
                .last()
                .map_or(0, |name| name.number)
                .max(number),
            // Applying has just verified every file.
            damaged: match &self.record {
                Some(record) if self.applied.is_empty() => {
                    self.target.damaged_files(record, &self.sources())?
                }
                _ => BTreeSet::new(),
            },
            problem: self.position.hold.map(|_| Problem::RolledBack),
            refused: self.position.hold.map(|hold| hold.refused),
            terms: self.position.applied.and_then(|note| note.terms),
            compact_formats: CompactFormat::READABLE
                .iter()
                .map(|format| format.number().into())
                .collect(),
        };
        let trouble = self
            .refusal(&mut receipt)
            .map(Trouble::Refused)
            .or_else(|| self.lag(&mut receipt).or(renumbered).map(Trouble::Behind));
        let mut warnings = std::mem::take(&mut self.inbox.warnings);
        warnings.extend(
            self.rejected
                .drain(..)
                .map(|Rejected { number, error, .. }| {
                    Finding::warning(
                        Code::SKIPPED_SHIPMENT,
                        self.inbox.address,
                        format!("skipped shipment {number}: {}", error.with_cause()),
                    )
                }),
        );
        let received = Received {
            shipments: std::mem::take(&mut self.applied),
            is_rolled_back: self.position.hold.is_some(),
            number,
            warnings,
            trouble,
            ..Received::default()
        };
        Ok((received, receipt, obsolete))
    }

    /// The shipment that is needed, and that this side will not or cannot take.
    fn refusal(&mut self, receipt: &mut Receipt) -> Option<Error> {
        if let Some(at) = self
            .rejected
            .iter()
            .position(|rejected| rejected.number > receipt.number)
        {
            let rejected = self.rejected.remove(at);
            receipt.problem = Some(Problem::Rejected);
            if let Some(objection) = rejected.objection() {
                (receipt.problem, receipt.refused) = (Some(objection), rejected.release);
            }
            return Some(rejected.error);
        }
        let is_own = |conflict: &Conflict| {
            conflict.kind == ConflictKind::InTheWay && !receipt.damaged.contains(&conflict.path)
        };
        let is_blocked = |error: &Error| matches!(error, Error::WrongBase { conflicts, .. } if conflicts.iter().any(is_own));
        let blocked = std::mem::take(&mut self.unfit)
            .into_values()
            .rfind(is_blocked)?;
        receipt.problem = Some(Problem::Blocked);
        Some(blocked)
    }

    /// Why the target is behind, where only the sender can heal that.
    fn lag(&self, receipt: &mut Receipt) -> Option<Finding> {
        let (name, number) = (self.name.display(), receipt.number);
        if !receipt.damaged.is_empty() {
            let (count, names) = (
                counted(receipt.damaged.len(), "file"),
                listed(&receipt.damaged),
            );
            let remedy = if self.position.hold.is_some() {
                "the next different release heals this"
            } else {
                REMEDY
            };
            return Some(Finding::error(
                Code::DAMAGED_TARGET,
                name,
                format!("{count} missing or edited ({names}); {remedy}"),
            ));
        }
        let wanted = self
            .waiting
            .iter()
            .map(|waiting| &waiting.envelope)
            .filter(|envelope| !self.position.refuses(envelope));
        if let Some(next) = wanted.map(|envelope| envelope.number).min() {
            let holds = match number {
                0 => "no shipment".into(),
                _ if self.position.hold.is_some() => "a release that was restored".into(),
                _ => format!("shipment {number}"),
            };
            receipt.problem = Some(Problem::Gap);
            let cause = format!(
                "shipment {next} builds on a release that {name} does not hold (it holds {holds}); {REMEDY}"
            );
            return Some(Finding::error(Code::GAP, self.inbox.address, cause));
        }
        let expected = self
            .position
            .hold
            .map(|hold| hold.restored)
            .or(self.position.applied.map(|note| note.release))?;
        let cause = format!(
            "it was given another release after shipment {number}, by hand or by a rollback; {REMEDY}"
        );
        (Some(expected) != receipt.release)
            .then(|| Finding::error(Code::DAMAGED_TARGET, name, cause))
    }

    /// Looks at the files whose numbers the target has reached. Returns those to delete, and an error
    /// if one of them is a new shipment. A file that stays in the box is fetched once, until it is replaced.
    fn examine_old(&mut self) -> Result<(Vec<ShipmentName>, Option<Finding>)> {
        let (reached, deletes) = (self.position.number, self.options.delete);
        let (mut obsolete, mut examined, mut renumbered) = (Vec::new(), BTreeMap::new(), None);
        let mut names = self.inbox.names.clone();
        names.retain(|name| name.number <= reached);
        for namesakes in names.chunk_by(|a, b| a.number == b.number) {
            let number = namesakes[0].number;
            let was_applied =
                namesakes.len() == 1 && self.applied.iter().any(|it| it.number == number);
            for name in namesakes {
                let stamp = self.inbox.stamps[&name.file].clone();
                let is_known = !deletes && self.position.examined.get(&name.file) == Some(&stamp);
                let file = if was_applied || is_known {
                    OldFile::Obsolete
                } else {
                    self.examine(name)?
                };
                match file {
                    OldFile::Renumbered => renumbered = Some(number),
                    OldFile::Unreadable => {}
                    OldFile::Obsolete if deletes => obsolete.push(name.clone()),
                    OldFile::NoShipment if deletes => self.inbox.pass_over(name),
                    _ => _ = examined.insert(name.file.clone(), stamp),
                }
            }
        }
        self.position.examined = examined;
        let error = |number| {
            let cause = format!(
                "shipment {number} is newer than shipment {reached}, which the target holds, so the sender has lost count; \
                 give it the receipt, and its next send heals this"
            );
            Finding::error(Code::NUMBER_REUSED, self.inbox.address, cause)
        };
        Ok((obsolete, renumbered.map(error)))
    }

    fn examine(&mut self, name: &ShipmentName) -> Result<OldFile> {
        self.options.sources.meter.check()?;
        Ok(match self.inbox.read(name)? {
            BoxFile::Shipment(envelope, _) if self.position.is_renumbered(&envelope) => {
                OldFile::Renumbered
            }
            BoxFile::NoShipment
            | BoxFile::Rejected {
                kind: BoxFileKind::Unrelated,
                ..
            } => OldFile::NoShipment,
            BoxFile::Shipment(..) | BoxFile::Rejected { .. } => OldFile::Obsolete,
            BoxFile::Unreadable(error) => {
                let is_reported = self.rejected.iter().any(|it| it.number == name.number);
                // A transport may take old files away at any time.
                if !is_reported && error.io_kind() != Some(ErrorKind::NotFound) {
                    self.inbox.warn_of_unreadable(name, &error);
                }
                OldFile::Unreadable
            }
        })
    }
}

/// What a file turns out to be whose number the target has reached.
enum OldFile {
    /// A shipment that was applied or overtaken.
    Obsolete,
    /// A new shipment.
    Renumbered,
    NoShipment,
    Unreadable,
}
