//! Records a shipment and puts it into the box.

use jiff::Timestamp;

use super::knowledge::PartnerKnowledge;
use super::outgoing;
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
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::envelope::Envelope;
use crate::model::exchange::habits::Habits;
use crate::model::exchange::name::ShipmentName;
use crate::store::{Arrival, FileListId, ObjectChanges};

impl Sender<'_> {
    /// Finishes the shipment that an interrupted run left pending.
    pub(super) fn resume(&mut self, gone: Option<&Finding>) -> Result<()> {
        let last = self.store.last(self.partner, Direction::Sent)?;
        let Some(entry) = last.filter(|entry| entry.pending) else {
            return Ok(());
        };
        self.options
            .pack
            .sources
            .judge(Vec::from_iter(gone.cloned()))?;
        // Plain text never follows once the user has asked for encryption.
        let may_follow =
            entry.file().is_some_and(ShipmentName::is_encrypted) || !self.protection.encrypts();
        match may_follow
            .then(|| self.store.spooled(&entry))
            .transpose()?
            .flatten()
        {
            Some(_) if self.options.pack.dry_run => {}
            Some(mut file) => {
                outgoing::dispatch(&mut self.store, &entry, &mut file, &*self.outbox)?
            }
            // The copy is also gone once its own sender, on another machine, has finished.
            None if !self.store.is_pending(&entry)? => {}
            None => {
                self.given_up = Some(entry);
                return Ok(());
            }
        }
        self.sent.resumed = Some(entry.number);
        Ok(())
    }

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
            ..contents.entry(self.partner, Direction::Sent, basis.number, diff.parts())
        }
    }

    /// The first step of the interruption guarantee.
    pub(super) fn spool(
        &mut self,
        entry: &mut LogEntry,
        basis: &Basis<'_>,
        diff: &Diff,
        makeup: ContainerKey,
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
        };
        let ready = self.shared.members(&makeup);
        let spooled = outgoing::spool(&self.store, diff, ready, &envelope, &self.protection, pack)?;
        self.shared.keep_members(makeup, spooled.members.clone());
        entry.size_bytes = Some(spooled.size_bytes);
        Ok(spooled)
    }

    /// Takes its other steps, in their order.
    pub(super) fn ship(
        &mut self,
        entry: &mut LogEntry,
        mut spooled: outgoing::Spooled,
        diff: &Diff,
        contents: &FileListId,
        changes: &ObjectChanges,
    ) -> Result<()> {
        let pack = &self.options.pack;
        // From the record on, the run can no longer be cancelled.
        pack.sources.meter.check()?;
        let (signed, was_cut) = (self.protection.signs(), !pack.sources.cut.is_whole());
        // A guard is raised before the record, and lifted only by a shipment that is bound to go out.
        let raised = Habits {
            signed: signed || self.habits.signed,
            was_cut: was_cut || self.habits.was_cut,
            forgotten: false,
            ..self.habits.clone()
        };
        self.remember(raised.clone())?;
        let container = (pack.level != Some(0)).then_some(&*spooled.members);
        let arrival = Arrival {
            release: &diff.new,
            contents,
            container,
            before: diff.old.as_ref().map(|old| &old.snapshot),
        };
        self.store
            .record(entry, arrival, changes, Some(&mut spooled.spool))?;
        self.remember(Habits {
            signed,
            was_cut,
            ..raised.clone()
        })?;
        let outcome = outgoing::dispatch(
            &mut self.store,
            entry,
            &mut spooled.spool.file,
            &*self.outbox,
        );
        if outcome
            .as_ref()
            .is_err_and(|error| error.has_code(Code::NUMBER_TAKEN))
        {
            self.remember(raised)?;
        }
        outcome?;
        entry.pending = false;
        let outbox_is_mounted = self.address.folder().is_some_and(is_mount_point);
        self.remember(Habits {
            outbox: Some(self.address.to_string()),
            outbox_is_mounted,
            ..self.habits.clone()
        })
    }
}
