//! Finds out what the partner holds, and so whether a shipment is needed.

use std::fs::File;
use std::io::ErrorKind;

use jiff::{SignedDuration, Timestamp};

use super::sender::Sender;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::limits::RECORD_SIZE;
use crate::container::compact::CompactFormat;
use crate::formats::archive::Archive;
use crate::model::exchange::basis::{Basis, Situation};
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::envelope::{ENVELOPE_NAME, Envelope};
use crate::model::exchange::name::ShipmentName;
use crate::model::exchange::receipt::Receipt;
use crate::model::exchange::terms::Safeguards;
use crate::storage::boxes::peek::{self, BoxFileKind};
use crate::store::FileListId;

/// What is known of the partner.
pub(super) struct PartnerKnowledge {
    pub earlier: Vec<LogEntry>,
    pub receipt: Option<Receipt>,
    /// One that the partner reads, unless the user has chosen.
    pub compact_format: CompactFormat,
    /// The latest shipment in the outbox that the store has no entry for.
    pub in_box: Option<(ShipmentName, Safeguards)>,
    /// The numbers of files in the outbox that only have the name of a shipment.
    pub false_numbers: Vec<u64>,
}

impl PartnerKnowledge {
    /// Whether the only word of the last shipment is the receipt of an older receiver, which cannot say if it was cut.
    pub fn lacks_terms(&self) -> bool {
        self.in_box.is_none()
            && self
                .receipt
                .as_ref()
                .is_some_and(|it| it.terms.is_none() && it.is_beyond(&self.earlier))
    }

    /// The number of another sender's shipment, if all of ours that follow it are pending or given up.
    pub fn other_sender_before_pending(&self) -> Option<u64> {
        let has_left = |entry: &LogEntry| !entry.pending && !entry.is_given_up();
        let delivered = self.earlier.iter().rposition(has_left);
        let first = delivered.map_or(0, |at| self.earlier[at].number) + 1;
        let waiting = &self.earlier[delivered.map_or(0, |at| at + 1)..];
        let mut numbers = waiting.iter().map(|entry| entry.number).zip(first..);
        let (after_gap, _) = numbers.find(|(number, expected)| number > expected)?;
        Some(after_gap - 1)
    }
}

impl Sender<'_> {
    /// Records the partner's receipt, reads the log, and looks into the outbox.
    pub(super) fn learn(&mut self) -> Result<PartnerKnowledge> {
        let (partner, mut warnings) = (self.partner, Vec::new());
        let receipts = self.receipts.open(&self.options.pack.sources)?;
        let fetched = Receipt::fetch(&*receipts, partner, &mut warnings)?;
        let receipt = self
            .store
            .record_receipt(partner, Some(&self.receipts), fetched)?;
        warnings.extend(receipt.as_ref().and_then(Receipt::warning));
        let listed = receipt.iter().flat_map(|receipt| &receipt.compact_formats);
        let newest = listed
            .filter_map(|&number| CompactFormat::from_number(number))
            .max();
        let chosen = self.options.pack.compact_format;
        let mut known = PartnerKnowledge {
            compact_format: chosen.or(newest).unwrap_or(CompactFormat::V1),
            earlier: self.store.entries(partner, Direction::Sent)?,
            receipt,
            in_box: None,
            false_numbers: Vec::new(),
        };
        self.look_into_outbox(&mut known, &mut warnings)?;
        self.note(warnings)?;
        Ok(known)
    }

    /// Finds the highest number that another sender has used. Only files above our own numbers are opened.
    fn look_into_outbox(
        &self,
        known: &mut PartnerKnowledge,
        warnings: &mut Vec<Finding>,
    ) -> Result<()> {
        let names = match self.outbox.shipments() {
            // It is made on the first use, and a drop box cannot be listed.
            Err(error)
                if matches!(
                    error.io_kind(),
                    Some(ErrorKind::NotFound | ErrorKind::PermissionDenied)
                ) =>
            {
                Vec::new()
            }
            other => other?,
        };
        let last = known.earlier.last().map_or(0, |last| last.number);
        for name in names
            .iter()
            .rev()
            .filter(|name| name.partner == *self.partner && name.number > last)
        {
            let (kind, safeguards) = match peek::fetch(&*self.outbox, &name.file) {
                Ok(copy) => {
                    let safeguards = safeguards_in(&copy, name);
                    (BoxFileKind::of(copy, name.file.as_ref())?, safeguards)
                }
                Err(_) => (BoxFileKind::Unclear, None),
            };
            if kind == BoxFileKind::Shipment
                || (kind == BoxFileKind::Unclear && !name.is_far_beyond(last))
            {
                let mut safeguards = safeguards.unwrap_or_default();
                safeguards.encrypted |= ShipmentName::is_encrypted(&name.file);
                known.in_box = Some((name.clone(), safeguards));
                break;
            }
            known.false_numbers.push(name.number);
            warnings.push(peek::unrelated_warning(&*self.outbox, name));
        }
        Ok(())
    }

    pub(super) fn decide<'k>(
        &self,
        known: &'k PartnerKnowledge,
        contents: &FileListId,
    ) -> Option<Basis<'k>> {
        let situation = Situation {
            sent: &known.earlier,
            receipt: known.receipt.as_ref(),
            in_box: known.in_box.as_ref().map_or(0, |(name, _)| name.number),
            false_numbers: &known.false_numbers,
            release: contents.release,
            now: Timestamp::now(),
            changed: known
                .earlier
                .last()
                .is_none_or(|last| last.contents != Some(contents.hash)),
            transit: self
                .options
                .transit
                .try_into()
                .unwrap_or(SignedDuration::MAX),
            full: self.options.full,
        };
        situation.basis()
    }
}

/// What the envelope of another sender's shipment says, unless that is encrypted or cannot be read.
fn safeguards_in(copy: &File, name: &ShipmentName) -> Option<Safeguards> {
    let archive = Archive::from_file(copy.try_clone().ok()?, name.file.as_ref()).ok()?;
    let mut members = archive.members().iter();
    let member = members.find(|member| &*member.name == ENVELOPE_NAME)?;
    let bytes = archive.read(member, RECORD_SIZE).ok()?;
    Envelope::parse(&bytes, archive.path(), name).ok()?.terms
}
