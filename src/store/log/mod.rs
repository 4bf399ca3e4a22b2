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
        let open = |path| {
            let mut index = LogIndex::open(path)?;
            let (number, id) = index.head()?;
            // The store may have been put back from a backup.
            let is_ours = number == 0 || files::has(&place, number, id)?;
            let after = if is_ours { number } else { 0 };
            index.apply(
                after,
                files::read_after(&place, after)?,
                (!is_ours).then_some(id),
            )?;
            Ok(index)
        };
        let blames_index = |outcome: &Result<LogIndex>| {
            path.zip(outcome.as_ref().err())
                .is_some_and(|(path, error)| LogIndex::is_subject_of(path, error))
        };
        let mut index = open(path);
        // A damaged one is gone after the first try.
        for next in [path, None] {
            if blames_index(&index) {
                index = open(next);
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
        let records = files::read_after(&self.place, after)?;
        let last = after + records.len() as u64;
        self.index().apply(after, records, None)?;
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
            let record = LogRecord::new(after + 1, events);
            match files::write(&self.place, &record)? {
                None => return self.index().apply(after, [Ok(record)], None),
                Some(winner) => self.index().apply(after, [Ok(winner)], None)?,
            }
        }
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

pub(super) fn is_damage(error: &Error) -> bool {
    error.has_code(Code::STORE_DAMAGED)
}
