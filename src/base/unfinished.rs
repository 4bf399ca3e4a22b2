//! Counts the work in this process that a sudden end would leave half done.
//!
//! A run that is asked to stop does so at its next check. Some waits have none, such as for a dead
//! share or a full pipe. The command then ends the process, but only while this count is zero.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

static COUNT: AtomicUsize = AtomicUsize::new(0);

/// A temporary file or a commit. It counts until it is dropped.
pub(crate) struct UnfinishedWork(());

impl UnfinishedWork {
    pub fn begin() -> Self {
        COUNT.fetch_add(1, SeqCst);
        Self(())
    }

    pub fn exists() -> bool {
        COUNT.load(SeqCst) > 0
    }
}

impl Drop for UnfinishedWork {
    fn drop(&mut self) {
        COUNT.fetch_sub(1, SeqCst);
    }
}
