//! Everything that changes a [`Store`]. Each change is one record in the log.

use std::fs::File;
use std::num::NonZeroUsize;
use std::path::Path;

use jiff::Timestamp;

use super::arrival::Arrival;
use super::blobs::{PACKS, Staged};
use super::changes::ObjectChanges;
use super::log::{EntryRecord, Event, LogIndex, Time, record_name};
use super::open::{Access, join_writers};
use super::prune::{Pruned, Pruning};
use super::read::Store;
use super::spool::{SPOOLS, Spool, spool_name};
use super::{format1, partners, place};
use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::presence::require_writable;
use crate::model::exchange::entry::{Direction, LogEntry, UsedOutbox};
use crate::model::exchange::name::Partner;
use crate::model::exchange::receipt::Receipt;
use crate::model::exchange::terms::Terms;
use crate::model::exchange::withheld::Trace;
use crate::storage::boxes::{BoxAddress, is_full_disk, is_refusal, with_rights_remedy};

impl Store {
    /// Puts back whatever the store has lost of a release that it has an entry for.
    pub fn repair(&mut self, arrival: Arrival<'_>) -> Result<()> {
        self.make_writable()?;
        self.blobs.mark_missing_packs()?;
        let mut staged = Staged::new(&self.blobs);
        self.blobs.log.append(|| {
            staged.begin()?;
            arrival.stage(&self.blobs, &staged, None, &self.options.meter)?;
            Ok(staged.offer())
        })
    }

    /// Adds an entry, with all that it needs. Fails if another run has added one for the partner
    /// since `changes` were made.
    pub fn record(
        &mut self,
        entry: &LogEntry,
        arrival: Arrival<'_>,
        changes: &ObjectChanges,
        mut spool: Option<&mut Spool>,
    ) -> Result<()> {
        self.make_writable()?;
        self.blobs.mark_missing_packs()?;
        let mut line = EntryRecord {
            retired: Some(changes.retired.hash),
            terms: (entry.direction == Direction::Sent).then(|| entry.terms.clone()),
            ..EntryRecord::new(entry, changes.history.hash)
        };
        let (mut staged, mut staged_at) = (Staged::new(&self.blobs), None);
        let mut given_up = None;
        self.blobs.log.append(|| {
            staged.begin()?;
            if let Some(spool) = &mut spool {
                spool.begin()?;
            }
            given_up = match &changes.given_up {
                Some(before) => self.index().pending(before)?,
                None => None,
            };
            self.refuse_if_overtaken(entry, changes, given_up.is_some())?;
            let losses = self.index().losses()?;
            if staged_at.replace(losses) != Some(losses) {
                arrival.stage(&self.blobs, &staged, Some(changes), &self.options.meter)?;
            }
            line.spool = spool.as_deref_mut().map(Spool::offer);
            let mut events = staged.offer();
            let (line, issues) = (Box::new(line.clone()), changes.issues.clone());
            // In one record, so that it stays pending until its replacement is.
            if let Some(before) = &given_up {
                let (partner, number) = (before.partner.clone(), before.number);
                events.push(Event::GivenUp { partner, number });
            }
            events.push(Event::Entry { line, issues });
            Ok(events)
        })?;
        self.drop_spool(given_up);
        Ok(())
    }

    fn refuse_if_overtaken(
        &self,
        entry: &LogEntry,
        changes: &ObjectChanges,
        gives_up: bool,
    ) -> Result<()> {
        let last = self.index().last(&entry.partner, entry.direction)?;
        let identity =
            |line: &Option<EntryRecord>| line.as_ref().map(|line| (line.number, line.release));
        if identity(&last) == identity(&changes.previous)
            && last.is_none_or(|last| (gives_up || !last.pending) && last.number < entry.number)
        {
            return Ok(());
        }
        let cause = "another run with the same store was first to take this number; run again";
        Err(Finding::error(Code::NUMBER_TAKEN, entry.name().display(), cause).into())
    }

    /// Keeps the shipment that `fill` writes into an empty file, for [`record`](Self::record).
    pub fn spool<T>(&self, fill: impl FnOnce(&mut File, &Path) -> Result<T>) -> Result<(Spool, T)> {
        Spool::write(&self.blobs, fill)
    }

    /// Notes that a pending shipment is in the box from now on, unless another run has settled it.
    pub fn confirm(&mut self, entry: &LogEntry, outbox: &UsedOutbox) -> Result<()> {
        self.settle(entry, || Event::Delivered {
            partner: entry.partner.clone(),
            number: entry.number,
            time: Time(Timestamp::now()),
            outbox: Some(outbox.clone()),
        })
    }

    /// Takes back a pending shipment that never got its number.
    pub fn withdraw(&mut self, entry: &LogEntry) -> Result<()> {
        let event = || Event::Withdrawn {
            partner: entry.partner.clone(),
            number: entry.number,
        };
        self.settle(entry, event)
    }

    fn settle(&mut self, entry: &LogEntry, event: impl Fn() -> Event) -> Result<()> {
        let mut settled = None;
        self.append(|index| {
            settled = index.pending(entry)?;
            Ok(settled.iter().map(|_| event()).collect())
        })?;
        self.drop_spool(settled);
        Ok(())
    }

    /// Deletes the copy of a shipment that is no longer pending. If that fails, a prune removes it.
    fn drop_spool(&self, settled: Option<EntryRecord>) {
        if let Some(id) = settled.and_then(|line| line.spool) {
            let _ = self.blobs.log.place.delete(&spool_name(id));
        }
    }

    /// Says whether that is a change.
    pub fn set_forgotten(&mut self, partner: &Partner, forgotten: bool) -> Result<bool> {
        let mut is_change = false;
        self.append(|index| {
            is_change = index.known(partner)?.service.is_forgotten != forgotten;
            let partner = partner.clone();
            Ok(Vec::from_iter(
                is_change.then_some(Event::Forgotten { partner, forgotten }),
            ))
        })?;
        Ok(is_change)
    }

    /// Gives a shipment other terms, under which it would have been the same.
    pub fn amend_terms(&mut self, entry: &LogEntry, terms: &Terms) -> Result<()> {
        if entry.terms == *terms {
            return Ok(());
        }
        self.append(|_| {
            Ok(vec![Event::Terms {
                partner: entry.partner.clone(),
                number: entry.number,
                terms: Box::new(terms.clone()),
            }])
        })
    }

    /// Changes the memory of what was withheld from a partner.
    pub fn change_withheld(
        &mut self,
        partner: &Partner,
        add: &[Trace],
        remove: &[Trace],
    ) -> Result<()> {
        if self.access == Access::DryRun || (add.is_empty() && remove.is_empty()) {
            return Ok(());
        }
        self.append(|index| Ok(Vec::from_iter(index.withheld_event(partner, add, remove)?)))
    }

    /// Records a receipt unless it is older than the recorded one, and returns the newer of the two.
    pub fn record_receipt(
        &mut self,
        partner: &Partner,
        from: Option<&BoxAddress>,
        fetched: Option<Receipt>,
    ) -> Result<Option<Receipt>> {
        let (mut counts, is_reader) = (None, self.access == Access::Existing);
        let mut decide = |index: &LogIndex| {
            let events;
            (events, counts) = partners::receipt_events(index, partner, from, fetched.as_ref())?;
            Ok(events)
        };
        match self.append(&mut decide) {
            // The receipt stays in its box, so the next run that can write records it.
            Err(error) if is_reader && (is_refusal(&error) || is_full_disk(&error)) => {
                let events = decide(&self.index())?;
                self.blobs.log.pretend(events)?;
            }
            other => other?,
        }
        Ok(counts)
    }

    /// Frees the files of all but the last `keep` shipments and imports of each partner.
    pub fn prune(mut self, keep: NonZeroUsize) -> Result<Pruned> {
        if !self.access.is_dry_run() {
            self.make_writable()?;
            return Pruning::new(&self.blobs, keep).run();
        }
        let pruned = Pruning::new(&self.blobs, keep).dry_run()?;
        if !pruned.entries.is_empty() || pruned.freed.files > 0 {
            self.try_out()?;
        }
        Ok(pruned)
    }

    /// For a dry run: fails if it is known now that the store could not be written.
    pub fn try_out(&self) -> Result<()> {
        let Ok(folder) = place::folder(&self.options) else {
            return Ok(());
        };
        let next_record = folder.join(record_name(self.index().head()?.0 + 1));
        [
            folder_of(&next_record),
            &folder.join(PACKS),
            &folder.join(SPOOLS),
        ]
        .into_iter()
        .try_for_each(require_writable)
        .map_err(with_rights_remedy)
    }

    /// Migrates a store of format 1, or finishes that.
    fn make_writable(&mut self) -> Result<()> {
        if self.is_writer {
            return Ok(());
        }
        if self.blobs.loose.is_some() {
            *self = Self {
                access: self.access,
                ..Self::open(&self.options, Access::Create)?
            };
        } else {
            self.writers_lock = join_writers(&self.blobs.log.place)?;
        }
        self.is_writer = true;
        // Until now, this run's own lock may have kept the old files.
        match self.blobs.log.place.folder() {
            Some(folder) => format1::retire(folder, &self.options.meter),
            None => Ok(()),
        }
    }

    /// As `EventLog::append`. A dry run only decides, and with nothing to add a reader writes nothing.
    fn append(&mut self, mut decide: impl FnMut(&LogIndex) -> Result<Vec<Event>>) -> Result<()> {
        if !self.is_writer && decide(&self.index())?.is_empty() {
            return Ok(());
        }
        if self.access.is_dry_run() {
            return self.try_out();
        }
        self.make_writable()?;
        self.blobs.log.append(|| decide(&self.index()))
    }
}
