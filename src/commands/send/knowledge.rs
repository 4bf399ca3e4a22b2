//! Finds out what the partner holds, and so whether a shipment is needed.

use std::io::ErrorKind;

use jiff::{SignedDuration, Timestamp};

use super::sender::Sender;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::container::compact::CompactFormat;
use crate::model::exchange::basis::{Basis, Situation};
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::ShipmentName;
use crate::model::exchange::receipt::Receipt;
use crate::storage::boxes::peek::{self, Nature};
use crate::store::FileListId;

/// What is known of the partner.
pub(super) struct PartnerKnowledge {
    pub earlier: Vec<LogEntry>,
    pub receipt: Option<Receipt>,
    /// One that the partner reads, unless the user has chosen.
    pub compact_format: CompactFormat,
    /// The latest shipment in the outbox that the store has no entry for.
    pub in_box: Option<ShipmentName>,
    pub strangers: Vec<u64>,
}

impl Sender<'_> {
    /// Takes in the partner's receipt, and looks into the outbox.
    pub(super) fn read_receipt(&mut self) -> Result<PartnerKnowledge> {
        let (partner, mut warnings) = (self.partner, Vec::new());
        let receipts = self.receipts.open(&self.options.pack.sources)?;
        let fetched = Receipt::fetch(&*receipts, partner, &mut warnings);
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
            strangers: Vec::new(),
        };
        // The way of a shipment begins when it is finished, which a dry run has not recorded.
        let is_resumed =
            |last: &&mut LogEntry| last.pending && self.sent.resumed == Some(last.number);
        if let Some(last) = known.earlier.last_mut().filter(is_resumed) {
            last.time = Timestamp::now();
        }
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
            let nature = match peek::fetch(&*self.outbox, &name.file) {
                Ok(copy) => Nature::of(copy, name.file.as_ref())?,
                Err(_) => Nature::Unclear,
            };
            if nature == Nature::Shipment
                || (nature == Nature::Unclear && !name.is_far_beyond(last))
            {
                known.in_box = Some(name.clone());
                break;
            }
            known.strangers.push(name.number);
            warnings.push(peek::stranger_warning(&*self.outbox, name));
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
            in_box: known.in_box.as_ref().map_or(0, |name| name.number),
            strangers: &known.strangers,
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
            full: self.options.full || self.given_up.is_some(),
        };
        situation.basis()
    }
}
