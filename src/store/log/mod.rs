//! The log: numbered records of events, which are all that a store knows.
//!
//! A record is written only if its number is free. A writer that loses reads what the winner wrote,
//! decides again, and tries the next number. So every decision is made on the state that it changes,
//! and nobody holds a lock or waits.

mod event;
mod files;
mod index;
mod tables;
mod withheld;

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use self::event::LogRecord;
use self::files::Since;
use super::place::Place;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;

pub(super) use event::{BlobRow, Coding, EntryRecord, Event, FORMAT, Id, Issue, Kind, Pack, Time};
pub(super) use files::{BUNDLES, RECORDS, record_name};
pub(super) use index::LogIndex;
pub(super) use tables::PackHead;
pub(crate) use tables::Service;

pub(super) struct EventLog {
    pub place: Place,
    index: Mutex<LogIndex>,
}

impl EventLog {
    /// Reads what the index at `path` lacks. If there is none or it cannot be used, a temporary one serves.
    pub fn open(place: Place, path: Option<&Path>) -> Result<Self> {
        let mut index = load(&place, path);
        if let Some(path) = path {
            // A damaged one is gone after the first try.
            if matches!(&index, Err(error) if LogIndex::is_subject_of(path, error) && is_damage(error))
            {
                index = load(&place, Some(path));
            }
            if matches!(&index, Err(error) if LogIndex::is_subject_of(path, error)) {
                index = load(&place, None);
            }
        }
        let index = Mutex::new(index?);
        Ok(Self { place, index })
    }

    pub fn index(&self) -> MutexGuard<'_, LogIndex> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads what others have written, and returns the number of the last record.
    pub fn refresh(&self) -> Result<u64> {
        let (after, _) = self.index().head()?;
        let records = files::read_after(&self.place, after, Since::LastLook)?;
        let last = after + records.len() as u64;
        self.apply(after, records)?;
        Ok(last)
    }

    /// Adds the events that `decide` gives, if any. It is asked again whenever another writer was first.
    pub fn append(&self, mut decide: impl FnMut() -> Result<Vec<Event>>) -> Result<()> {
        loop {
            let after = self.refresh()?;
            let events = decide()?;
            if events.is_empty() {
                return Ok(());
            }
            if self.place.is_dry_run {
                return self.pretend(events);
            }
            let record = LogRecord::new(after + 1, events);
            match files::write(&self.place, &record)? {
                None => return self.apply(after, [Ok(record)]),
                Some(winner) => self.apply(after, [Ok(winner)])?,
            }
        }
    }

    /// Lets the events take effect for this run alone.
    pub fn pretend(&self, events: Vec<Event>) -> Result<()> {
        self.close_shared_index()?;
        self.index().apply_unrecorded(events)
    }

    /// Goes on with a temporary index.
    pub fn close_shared_index(&self) -> Result<()> {
        let mut index = self.index();
        if index.path().is_some() {
            *index = load(&self.place, None)?;
        }
        Ok(())
    }

    /// The records are in the log by now, so an index that is read-only, locked or full stops no run.
    fn apply(
        &self,
        after: u64,
        records: impl IntoIterator<Item = Result<LogRecord>>,
    ) -> Result<()> {
        let mut index = self.index();
        let outcome = index.apply(after, records, None);
        if let (Err(error), Some(path)) = (&outcome, index.path())
            && LogIndex::is_subject_of(path, error)
        {
            drop(index);
            return self.close_shared_index();
        }
        outcome
    }

    /// Runs `read` again if it missed something while a prune was at work: that may lie elsewhere now.
    pub fn retry_after_prune<T>(&self, mut read: impl FnMut() -> Result<T>) -> Result<T> {
        loop {
            let losses = self.index().losses()?;
            match read() {
                Err(Error::Invalid { .. }) if self.index().losses()? != losses => {}
                outcome => return outcome,
            }
        }
    }

    /// Reads every record and bundle, and names those that are damaged or missing.
    pub fn faults(place: &Place) -> Result<Vec<Finding>> {
        files::faults(place)
    }
}

/// Opens an index, and brings it up to date.
fn load(place: &Place, path: Option<&Path>) -> Result<LogIndex> {
    let mut index = LogIndex::open(path, place)?;
    let (number, id) = index.head()?;
    // The store may have been put back from a backup.
    let is_ours = number == 0 || files::has(place, number, id)?;
    let after = if is_ours { number } else { 0 };
    let records = files::read_after(place, after, Since::EarlierRun)?;
    index.apply(after, records, (!is_ours).then_some(id))?;
    Ok(index)
}

pub(super) fn is_damage(error: &Error) -> bool {
    error.has_code(Code::STORE_DAMAGED)
}
