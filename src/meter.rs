//! Counters of work done, which the command shows as progress and tests assert on.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What the counted files are going through.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Phase {
    #[default]
    Reading,
    Packing,
    Staging,
}

#[derive(Debug, Default)]
pub(crate) struct Meter {
    phase: Mutex<Phase>,
    total_files: AtomicU64,
    done_files: AtomicU64,
    done_bytes: AtomicU64,
}

/// The counters at one moment.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reading {
    pub phase: Phase,
    pub total_files: u64,
    pub done_files: u64,
    /// Bytes really read in this phase; a hit in the hash cache adds none.
    pub done_bytes: u64,
}

impl Meter {
    /// Announces more files. The counters start again when the phase changes.
    pub fn expect(&self, phase: Phase, files: usize) {
        if let Ok(mut current) = self.phase.lock()
            && std::mem::replace(&mut *current, phase) != phase
        {
            for counter in [&self.total_files, &self.done_files, &self.done_bytes] {
                counter.store(0, Relaxed);
            }
        }
        self.total_files.fetch_add(files as u64, Relaxed);
    }

    pub fn advance(&self, files: usize, bytes: u64) {
        self.done_files.fetch_add(files as u64, Relaxed);
        self.done_bytes.fetch_add(bytes, Relaxed);
    }

    pub fn read(&self) -> Reading {
        Reading {
            phase: self.phase.lock().map(|phase| *phase).unwrap_or_default(),
            total_files: self.total_files.load(Relaxed),
            done_files: self.done_files.load(Relaxed),
            done_bytes: self.done_bytes.load(Relaxed),
        }
    }
}
