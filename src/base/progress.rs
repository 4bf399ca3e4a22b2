//! How a caller follows a run, and stops it.

use std::fmt;
use std::io::{self, Read};
use std::panic::RefUnwindSafe;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::error::{Error, Result};

/// A wait can be cancelled once it has lasted this long. A shorter one is left alone, so that a
/// cancelled run can still finish its step and clean up.
pub(crate) const SHORT_WAIT: Duration = Duration::from_millis(250);

/// Follows a run, and may stop it. Set it as [`Options::monitor`](crate::Options::monitor).
///
/// Both methods are called often and from several threads, so they must be quick.
///
/// ```
/// use std::sync::Arc;
/// use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
/// use catsync::{Error, Monitor, Options, Progress};
///
/// #[derive(Default)]
/// struct Impatient(AtomicUsize);
///
/// impl Monitor for Impatient {
///     fn progress(&self, progress: Progress) {
///         self.0.store(progress.done_files as usize, Relaxed);
///     }
///
///     fn is_cancelled(&self) -> bool {
///         self.0.load(Relaxed) >= 3
///     }
/// }
///
/// let mut options = Options::default();
/// options.monitor = Some(Arc::new(Impatient::default()));
/// let stopped = catsync::diff("testdata/v1", "testdata/v2", &options);
/// assert!(matches!(stopped, Err(Error::Cancelled)));
/// ```
pub trait Monitor: Send + Sync + RefUnwindSafe {
    /// Hears how far the current phase has got.
    fn progress(&self, _progress: Progress) {}

    /// Once this is true, the run ends with [`Error::Cancelled`] as soon as that is safe.
    /// A commit to a target that has begun is finished first.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl fmt::Debug for dyn Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Monitor")
    }
}

/// What the counted files are going through.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Phase {
    /// They are hashed.
    #[default]
    Reading,
    /// They are compressed into a container.
    Packing,
    /// They are verified and written to a folder.
    Unpacking,
}

/// How far a phase has got. The counters start again with each phase.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub phase: Phase,
    /// How many files are known so far; the number may grow.
    pub total_files: u64,
    /// How many of them are done.
    pub done_files: u64,
    /// The bytes that were really read. A hit in the hash cache adds none.
    pub done_bytes: u64,
}

/// Counts the work of one run for its [`Monitor`].
#[derive(Debug, Default)]
pub(crate) struct Meter {
    monitor: Option<Arc<dyn Monitor>>,
    progress: Mutex<Progress>,
}

impl Meter {
    pub fn new(monitor: Option<Arc<dyn Monitor>>) -> Self {
        Self {
            monitor,
            progress: Mutex::default(),
        }
    }

    /// Announces more files.
    pub fn expect(&self, phase: Phase, files: usize) {
        self.update(|progress| {
            if progress.phase != phase {
                *progress = Progress {
                    phase,
                    ..Progress::default()
                };
            }
            progress.total_files += files as u64;
        });
    }

    /// Counts work that is done, and fails if the run is cancelled.
    pub fn advance(&self, files: usize, bytes: u64) -> Result<()> {
        self.update(|progress| {
            progress.done_files += files as u64;
            progress.done_bytes += bytes;
        });
        self.check()
    }

    /// Fails if the run is cancelled.
    pub fn check(&self) -> Result<()> {
        match &self.monitor {
            Some(monitor) if monitor.is_cancelled() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Repeats `attempt` until it gives a value, or the run is cancelled. This is the way to wait for another run.
    pub fn wait_for<T>(&self, mut attempt: impl FnMut() -> Result<Option<T>>) -> Result<T> {
        let start = Instant::now();
        loop {
            if let Some(value) = attempt()? {
                return Ok(value);
            }
            let waited = start.elapsed();
            if waited > SHORT_WAIT {
                self.check()?;
            }
            std::thread::sleep((waited / 4).clamp(Duration::from_millis(1), SHORT_WAIT / 5));
        }
    }

    /// A reader that fails once the run is cancelled, so that one large file does not delay that.
    pub fn watch<R: Read>(&self, reader: R) -> impl Read {
        Watched {
            reader,
            meter: self,
        }
    }

    /// The monitor is called under the lock, so that it never sees the counters go back.
    fn update(&self, change: impl FnOnce(&mut Progress)) {
        if let Some(monitor) = &self.monitor {
            let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
            change(&mut progress);
            monitor.progress(*progress);
        }
    }
}

struct Watched<'a, R> {
    reader: R,
    meter: &'a Meter,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.meter.check().map_err(io::Error::other)?;
        self.reader.read(buffer)
    }
}
