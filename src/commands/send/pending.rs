//! A shipment that an interrupted run has left pending: it is delivered, or given up.

use jiff::Timestamp;

use super::knowledge::PartnerKnowledge;
use super::sender::Sender;
use super::withheld::Withheld;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::model::exchange::entry::LogEntry;
use crate::model::exchange::withheld::new_unowned;
use crate::model::snapshot::Snapshot;

impl Sender<'_> {
    /// `guards` are those that stop any delivery. Afterwards `known` is as the store will be, in a dry run too.
    pub(super) fn settle_pending(
        &mut self,
        known: &mut PartnerKnowledge,
        withheld: &Withheld,
        guards: &[Finding],
    ) -> Result<()> {
        let follows_other_sender = known.other_sender_before_pending().is_some();
        let Some((entry, before)) = known
            .earlier
            .split_last_mut()
            .filter(|(last, _)| last.pending)
        else {
            return Ok(());
        };
        self.options.pack.sources.judge(guards.to_vec())?;
        // With another store's shipment before it, only a replacement can warn that the memory has a gap.
        let mut is_outdated = !entry.terms.are_same_as(&self.terms)
            || (follows_other_sender && entry.terms.safeguards.cut);
        if !is_outdated && (entry.terms.safeguards.cut || !withheld.is_empty()) {
            match self
                .store
                .usable_release(entry, &self.options.pack.sources)?
            {
                Some(release) if !withheld.is_in(&release.snapshot) => {
                    self.repeat_new_unowned(&release.snapshot, before)?
                }
                _ => is_outdated = true,
            }
        }
        let mut file = None;
        if is_outdated {
            self.note(Vec::from_iter(self.already_in_box(entry)))?;
        } else {
            file = match self.store.spooled(entry) {
                // Another machine has delivered it, and removed the copy while we were reading that.
                Err(_) if !self.store.is_pending(entry)? => None,
                other => other?,
            };
        }
        let is_delivered = match file {
            Some(_) if self.options.pack.dry_run => true,
            Some(mut file) => match self.deliver(entry, &mut file) {
                // A box that only takes uploads can never say whose file has the name.
                Err(error)
                    if error.has_code(Code::NUMBER_TAKEN) && self.store.is_pending(entry)? =>
                {
                    false
                }
                outcome => outcome.map(|()| true)?,
            },
            // Its own sender, on another machine, may have delivered it meanwhile.
            None => !self.store.is_pending(entry)?,
        };
        if !is_delivered {
            self.given_up = Some(entry.clone());
            entry.given_up = true;
            return Ok(());
        }
        // Transit time counts from delivery.
        (entry.pending, entry.time) = (false, Timestamp::now());
        self.sent.resumed = Some(entry.number);
        Ok(())
    }

    /// A run can be killed after the copy and before the confirmation. A box that cannot be listed tells nothing.
    fn already_in_box(&self, entry: &LogEntry) -> Option<Finding> {
        let (file, names) = (entry.file()?, self.outbox.shipments().ok()?);
        names.iter().find(|name| name.file == file)?;
        let cause = "this shipment is given up, as its terms or its content no longer hold, but it is in the box already; take it out";
        Some(Finding::warning(
            Code::PASSED_OVER,
            self.outbox.locate(file),
            cause,
        ))
    }

    /// The run that made the shipment has failed, and so could not report this warning.
    fn repeat_new_unowned(&mut self, release: &Snapshot, before: &[LogEntry]) -> Result<()> {
        let sources = &self.options.pack.sources;
        if !sources.cut.owners.is_empty()
            && let Some(last) = before.iter().rfind(|entry| !entry.is_given_up())
            && let Some(held) = self.store.usable_release(last, sources)?
        {
            self.judge(Vec::from_iter(new_unowned(
                self.partner,
                &held.snapshot,
                release,
            )))?;
        }
        Ok(())
    }
}
