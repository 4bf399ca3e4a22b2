//! The progress bar, and stopping on a signal.

use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::{consts, flag};

use crate::base::progress::{Monitor, Phase, Progress};
use crate::base::text::human_size;

#[cfg(unix)]
const SIGNALS: [i32; 2] = [consts::SIGINT, consts::SIGTERM];
#[cfg(windows)]
const SIGNALS: [i32; 2] = [consts::SIGINT, consts::SIGBREAK];
/// How Windows ends a program on Ctrl-C. Its C library would exit with 3, which means a wrong base here.
const CONTROL_C_EXIT: i32 = 0xC000_013A_u32.cast_signed();

/// Ends the process so that a shell or a service manager sees why.
pub(super) fn end_by(signal: i32) {
    if cfg!(windows) {
        std::process::exit(CONTROL_C_EXIT);
    }
    let _ = signal_hook::low_level::emulate_default_handler(signal);
}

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
    /// The first signal asks the run to stop, and a second one ends it on the spot.
    pub fn catch_signals(&self) -> io::Result<()> {
        let has_come = Arc::new(AtomicBool::new(false));
        for signal in SIGNALS {
            if cfg!(windows) {
                flag::register_conditional_shutdown(signal, CONTROL_C_EXIT, has_come.clone())?;
            } else {
                flag::register_conditional_default(signal, has_come.clone())?;
            }
            flag::register(signal, has_come.clone())?;
            flag::register_usize(signal, self.signal.clone(), signal as usize)?;
        }
        Ok(())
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
