//! A cache of the parts of packs that were read last.
//!
//! A lone blob costs one request for exactly its bytes. Reads that follow one another fetch twice as
//! much each time, so a whole release needs few requests and not one for each file.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::base::error::Result;
use crate::store::log::Id;

/// A read this close behind the one before still follows it.
const GAP_BYTES: u64 = 1 << 10;
pub(super) const WIDEST_BYTES: u64 = 1 << 20;
pub(super) const KEPT_BYTES: u64 = 16 << 20;

#[derive(Default)]
pub(super) struct Windows(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    by_start: BTreeMap<(Id, u64), Arc<Vec<u8>>>,
    by_age: VecDeque<(Id, u64)>,
    size_bytes: u64,
}

impl Windows {
    /// The bytes in `range`, or as many of the first of them as are at hand or exist.
    pub fn read(
        &self,
        pack: Id,
        range: Range<u64>,
        fetch: impl FnOnce(Range<u64>) -> Result<Vec<u8>>,
    ) -> Result<Vec<u8>> {
        let wanted_bytes = range.end - range.start;
        let first = |bytes: &[u8]| bytes[..bytes.len().min(wanted_bytes as usize)].to_vec();
        let nearest = self.kept().nearest(pack, range.start);
        let ahead_bytes = match &nearest {
            Some((skip, bytes)) if *skip < bytes.len() as u64 => {
                return Ok(first(&bytes[*skip as usize..]));
            }
            Some((skip, bytes)) if *skip <= bytes.len() as u64 + GAP_BYTES => {
                2 * bytes.len() as u64
            }
            _ => 0,
        };
        if wanted_bytes > WIDEST_BYTES {
            return fetch(range);
        }
        let end = range
            .start
            .saturating_add(ahead_bytes.clamp(wanted_bytes, WIDEST_BYTES));
        let bytes = fetch(range.start..end)?;
        let wanted = first(&bytes);
        self.kept().add((pack, range.start), bytes);
        Ok(wanted)
    }

    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Kept {
    /// The last window that begins no later than `start`, and how much earlier it begins.
    fn nearest(&self, pack: Id, start: u64) -> Option<(u64, Arc<Vec<u8>>)> {
        let ((_, begin), bytes) = self.by_start.range((pack, 0)..=(pack, start)).next_back()?;
        Some((start - begin, bytes.clone()))
    }

    fn add(&mut self, key: (Id, u64), bytes: Vec<u8>) {
        if bytes.is_empty() || self.by_start.contains_key(&key) {
            return;
        }
        self.size_bytes += bytes.len() as u64;
        self.by_start.insert(key, Arc::new(bytes));
        self.by_age.push_back(key);
        while self.size_bytes > KEPT_BYTES
            && let Some(bytes) = self
                .by_age
                .pop_front()
                .and_then(|key| self.by_start.remove(&key))
        {
            self.size_bytes -= bytes.len() as u64;
        }
    }
}
