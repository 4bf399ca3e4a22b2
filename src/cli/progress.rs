//! The progress bar, and stopping on a signal.

use std::io::{self, IsTerminal};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::base::progress::{Monitor, Phase, Progress};
use crate::base::text::human_size;
use crate::base::unfinished::UnfinishedWork;

/// Remembers the latest progress of a run, and the signal that has asked it to stop.
#[derive(Default)]
pub(super) struct Watcher {
    progress: Mutex<Progress>,
    signal: Arc<AtomicUsize>,
}

impl Monitor for Watcher {
    fn progress(&self, progress: Progress) {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = progress;
    }

    fn is_cancelled(&self) -> bool {
        self.signal().is_some()
    }
}

impl Watcher {
    pub fn catch_signals(&self) -> io::Result<()> {
        super::signals::catch(&self.signal)?;
        let signal = self.signal.clone();
        let thread = std::thread::Builder::new();
        thread.spawn(move || end_if_stuck(&signal)).map(drop)
    }

    pub fn signal(&self) -> Option<i32> {
        Some(self.signal.load(Relaxed) as i32).filter(|&signal| signal != 0)
    }

    /// Runs `work`, with a progress bar if stderr is a terminal and the work lasts.
    pub fn show<T>(&self, work: impl FnOnce() -> T) -> T {
        if !io::stderr().is_terminal() {
            return work();
        }
        let (running, stopped) = channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let style = ProgressStyle::with_template(
                    "{prefix:>9.bold} [{bar:30}] {pos}/{len} files, {msg}",
                );
                let bar = ProgressBar::no_length().with_style(
                    style
                        .unwrap_or_else(|_| ProgressStyle::default_bar())
                        .progress_chars("=> "),
                );
                while stopped.recv_timeout(Duration::from_millis(150))
                    == Err(RecvTimeoutError::Timeout)
                {
                    let reading = *self.progress.lock().unwrap_or_else(PoisonError::into_inner);
                    bar.update(|state| {
                        state.set_len(reading.total_files);
                        state.set_pos(reading.done_files);
                    });
                    bar.set_message(human_size(reading.done_bytes));
                    bar.set_prefix(match reading.phase {
                        Phase::Reading => "Reading",
                        Phase::Packing => "Packing",
                        Phase::Unpacking => "Unpacking",
                    });
                }
                bar.finish_and_clear();
            });
            let _running = running;
            work()
        })
    }
}

/// Ends the process a second after a signal, unless that would leave work half done.
fn end_if_stuck(signal: &AtomicUsize) {
    let mut tenths = 0;
    while tenths < 10 {
        std::thread::sleep(Duration::from_millis(100));
        let may_end = signal.load(Relaxed) != 0 && !UnfinishedWork::exists();
        tenths = if may_end { tenths + 1 } else { 0 };
    }
    super::signals::end_by(signal.load(Relaxed) as i32);
}
