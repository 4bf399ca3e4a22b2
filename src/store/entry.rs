//! The entries that say what was sent and imported, and the way of a pending one.

use std::fs::File;
use std::path::Path;

use jiff::Timestamp;

use super::log::{EntryRecord, Event, LogIndex, Time};
use super::open::Store;
use super::spool::{Spool, open_loose, spool_name};
use crate::base::error::Result;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::Partner;

impl Store {
    /// A partner's shipments or imports, by rising number.
    pub fn entries(&self, partner: &Partner, direction: Direction) -> Result<Vec<LogEntry>> {
        let lines = self.index().lines(partner, direction)?;
        Ok(lines.into_iter().map(EntryRecord::into_entry).collect())
    }

    pub fn last(&self, partner: &Partner, direction: Direction) -> Result<Option<LogEntry>> {
        Ok(self
            .index()
            .last(partner, direction)?
            .map(EntryRecord::into_entry))
    }

    /// Keeps the shipment that `fill` writes into an empty file, for [`record`](Self::record).
    pub fn spool<T>(&self, fill: impl FnOnce(&mut File, &Path) -> Result<T>) -> Result<(Spool, T)> {
        Spool::write(&self.blobs, fill)
    }

    /// The bytes of a pending shipment. `None` if they are lost, or another run has settled it.
    pub fn spooled(&self, entry: &LogEntry) -> Result<Option<File>> {
        if let Some(loose) = &self.blobs.loose {
            return open_loose(&loose.folder, &entry.partner);
        }
        let spool = pending(&self.index(), entry)?.and_then(|line| line.spool);
        spool.map_or(Ok(None), |id| self.blobs.log.place.open(&spool_name(id)))
    }

    /// By the latest news, since another run may settle it at any time.
    pub fn is_pending(&self, entry: &LogEntry) -> Result<bool> {
        self.blobs.log.refresh()?;
        Ok(pending(&self.index(), entry)?.is_some())
    }

    /// Notes that a pending shipment is in the box from now on, unless another run has settled it.
    pub fn confirm(&mut self, entry: &LogEntry) -> Result<()> {
        self.settle(entry, || {
            delivered(&entry.partner, entry.number, Timestamp::now())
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
            settled = pending(index, entry)?;
            Ok(settled.iter().map(|_| event()).collect())
        })?;
        self.drop_spool(settled);
        Ok(())
    }

    /// The shipment has gone its way. A prune removes what stays.
    pub(super) fn drop_spool(&self, settled: Option<EntryRecord>) {
        if let Some(id) = settled.and_then(|line| line.spool) {
            let _ = self.blobs.log.place.delete(&spool_name(id));
        }
    }
}

pub(super) fn delivered(partner: &Partner, number: u64, time: Timestamp) -> Event {
    Event::Delivered {
        partner: partner.clone(),
        number,
        time: Time(time),
    }
}

/// The time tells it from a later shipment that got the number after this one was withdrawn.
pub(super) fn pending(index: &LogIndex, entry: &LogEntry) -> Result<Option<EntryRecord>> {
    let line = index.line(&entry.partner, entry.direction, entry.number)?;
    Ok(line.filter(|line| line.pending && line.time.0 == entry.time))
}
