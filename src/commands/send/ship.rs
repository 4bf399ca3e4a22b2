//! Records a shipment and puts it into the box.

use std::fs::File;

use jiff::Timestamp;

use super::knowledge::PartnerKnowledge;
use super::outgoing::{self, BoxedFile};
use super::sender::Sender;
use super::shared::ContainerKey;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::mount::is_mount_point;
use crate::container::PackOptions;
use crate::container::compact::CompactFormat;
use crate::diff::Diff;
use crate::model::exchange::basis::Basis;
use crate::model::exchange::entry::{Direction, LogEntry, UsedOutbox};
use crate::model::exchange::envelope::Envelope;
use crate::model::exchange::name::ShipmentName;
use crate::store::{Arrival, FileListId, ObjectChanges};

impl Sender<'_> {
    pub(super) fn entry(
        &self,
        basis: &Basis<'_>,
        known: &PartnerKnowledge,
        contents: &FileListId,
        diff: &Diff,
    ) -> LogEntry {
        LogEntry {
            purpose: self.options.purpose.clone(),
            reason: Some(basis.reason),
            base: basis.base.map(|base| base.number),
            repairs: basis.damaged.clone(),
            answers: known.receipt.as_ref().map(|receipt| receipt.written),
            file: Some(
                ShipmentName::new(self.partner, basis.number, self.protection.encrypts()).file,
            ),
            pending: true,
            terms: self.terms.clone(),
            ..contents.entry(self.partner, Direction::Sent, basis.number, diff.parts())
        }
    }

    /// Writes the shipment into the store.
    pub(super) fn spool(
        &mut self,
        entry: &mut LogEntry,
        basis: &Basis<'_>,
        diff: &Diff,
        key: ContainerKey,
        format: CompactFormat,
    ) -> Result<outgoing::Spooled> {
        let pack = &PackOptions {
            compact_format: Some(format),
            ..self.options.pack.clone()
        };
        let envelope = Envelope {
            partner: self.partner.clone(),
            number: entry.number,
            base: basis.base.map(|base| base.release),
            release: entry.release,
            sent: Timestamp::from_second(entry.time.as_second()).unwrap_or(entry.time),
            purpose: entry.purpose.clone(),
            terms: Some(entry.terms.safeguards),
        };
        let ready = self.shared.members(&key);
        let spooled = outgoing::spool(&self.store, diff, ready, &envelope, &self.protection, pack)?;
        self.shared.keep_members(key, spooled.members.clone());
        entry.size_bytes = Some(spooled.size_bytes);
        Ok(spooled)
    }

    /// Records the shipment as pending, and delivers it.
    pub(super) fn record_and_deliver(
        &mut self,
        entry: &mut LogEntry,
        mut spooled: outgoing::Spooled,
        diff: &Diff,
        contents: &FileListId,
        changes: &ObjectChanges,
    ) -> Result<()> {
        let pack = &self.options.pack;
        // From the record on, a cancelled run leaves the shipment pending.
        pack.sources.meter.check()?;
        let container = (pack.level != Some(0)).then_some(&*spooled.members);
        let arrival = Arrival {
            release: &diff.new,
            contents,
            container,
            before: diff.old.as_ref().map(|old| &old.snapshot),
        };
        self.store
            .record(entry, arrival, changes, Some(&mut spooled.spool))?;
        self.deliver(entry, &mut spooled.spool.file)?;
        entry.pending = false;
        Ok(())
    }

    /// Copies a pending shipment into the box, and confirms it. After a failure it stays pending, as it may be there.
    pub(super) fn deliver(&mut self, entry: &LogEntry, file: &mut File) -> Result<()> {
        let name = entry.file().unwrap_or_default();
        let taken =
            |cause| Err(Finding::error(Code::NUMBER_TAKEN, self.outbox.locate(name), cause).into());
        match outgoing::put(&*self.outbox, name, file)? {
            BoxedFile::Ours => {}
            BoxedFile::Another => {
                self.store.withdraw(entry)?;
                return taken(
                    "another sender has taken this number, and its file was left alone; run again",
                );
            }
            BoxedFile::Unknown => {
                return taken(
                    "a file has this name already, and cannot be read to see if it is this shipment; run again, and a full one follows",
                );
            }
        }
        let outbox = UsedOutbox {
            address: self.address.to_string(),
            is_mounted: self.address.folder().is_some_and(is_mount_point),
        };
        self.store.confirm(entry, &outbox)
    }
}
