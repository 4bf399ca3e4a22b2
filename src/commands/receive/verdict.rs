//! What a run has left undone: for the user, and in the receipt.

use std::collections::BTreeSet;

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
use crate::receiver::damaged_files;
use crate::storage::boxes::peek::Nature;
use crate::views::{Received, Trouble};

const REMEDY: &str = "the next send heals this once it has the receipt";

impl ReceiveRun<'_> {
    /// Also returns the files to delete from the box.
    pub fn conclude(
        &mut self,
        written: Timestamp,
    ) -> Result<(Received, Receipt, Vec<ShipmentName>)> {
        let number = self.position.number;
        let (passed, renumbered) = self.passed()?;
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
            damaged: match self.record.as_ref().filter(|_| self.applied.is_empty()) {
                Some(record) => damaged_files(self.target.root(), record, &self.sources())?,
                None => BTreeSet::new(),
            },
            problem: self.position.hold.map(|_| Problem::RolledBack),
            refused: self.position.hold.map(|hold| hold.refused),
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
        Ok((received, receipt, passed))
    }

    /// The shipment that is needed, and that this side will not or cannot take.
    fn refusal(&mut self, receipt: &mut Receipt) -> Option<Error> {
        if let Some(at) = self
            .rejected
            .iter()
            .position(|rejected| rejected.number > receipt.number)
        {
            let Rejected { error, release, .. } = self.rejected.remove(at);
            receipt.problem = Some(Problem::Rejected);
            if error.has_code(Code::TOO_MUCH_REMOVED) {
                (receipt.problem, receipt.refused) = (Some(Problem::TooMuchRemoved), release);
            }
            return Some(error);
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

    /// What only the sender can put right.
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

    /// The files that may be deleted, and an error if one with such a number is news. Each that
    /// this run has not applied must be fetched to tell.
    fn passed(&mut self) -> Result<(Vec<ShipmentName>, Option<Finding>)> {
        let (mut passed, mut renumbered, reached) = (Vec::new(), None, self.position.number);
        let mut names = self.inbox.names.clone();
        names.retain(|name| self.options.delete && name.number <= reached);
        for name in &names {
            let is_only = names
                .iter()
                .filter(|other| other.number == name.number)
                .count()
                == 1;
            if is_only
                && self
                    .applied
                    .iter()
                    .any(|shipment| shipment.number == name.number)
            {
                passed.push(name.clone());
                continue;
            }
            match self.inbox.read(name)? {
                BoxFile::Shipment(envelope, _) if self.position.is_renumbered(&envelope) => {
                    renumbered = Some(name.number)
                }
                BoxFile::Stranger
                | BoxFile::Rejected {
                    nature: Nature::Stranger,
                    ..
                } => self.inbox.pass_over(name),
                BoxFile::Shipment(..) | BoxFile::Rejected { .. } => passed.push(name.clone()),
            }
        }
        let error = |number| {
            let cause = format!(
                "shipment {number} is newer than shipment {reached}, which the target holds, so the sender has lost count; \
                 give it the receipt, and its next send heals this"
            );
            Finding::error(Code::NUMBER_REUSED, self.inbox.address, cause)
        };
        Ok((passed, renumbered.map(error)))
    }
}
