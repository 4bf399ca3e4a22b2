//! The progress bar.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::base::progress::{Monitor, Phase, Progress};
use crate::base::text::human_size;

/// Remembers the latest progress of a run.
#[derive(Default)]
pub(super) struct Watcher(Mutex<Progress>);

impl Monitor for Watcher {
    fn progress(&self, progress: Progress) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = progress;
    }
}

impl Watcher {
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
                    let reading = *self.0.lock().unwrap_or_else(PoisonError::into_inner);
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
