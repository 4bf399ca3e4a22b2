//! Results to stdout; warnings, errors and progress to stderr.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use anstream::{AutoStream, ColorChoice};
use anstyle::AnsiColor;
use etcetera::BaseStrategy;
use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, IoContext, Result};
use crate::finding::Finding;
use crate::meter::{Meter, Phase};
use crate::options::Options;
use crate::report::Palette;
use crate::text::{human_size, printable, printable_lines};

/// Further warnings with the same code are only counted.
const MOST_WARNINGS_OF_A_KIND: usize = 10;

pub(super) struct Console {
    quiet: bool,
    no_cache: bool,
    meter: Arc<Meter>,
}

impl Console {
    pub fn new(quiet: bool, no_cache: bool) -> Self {
        Self {
            quiet,
            no_cache,
            meter: Arc::default(),
        }
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    /// The options that every command starts from: the user's hash cache, and the progress meter.
    pub fn options(&self) -> Options {
        let folders = (!self.no_cache)
            .then(etcetera::choose_base_strategy)
            .and_then(Result::ok);
        Options {
            cache_dir: folders.map(|folders| folders.cache_dir().join("catsync")),
            meter: self.meter.clone(),
            ..Options::default()
        }
    }

    /// Writes a result, unless the run is quiet.
    pub fn print(
        &self,
        write: impl FnOnce(&mut dyn Write, Palette) -> io::Result<()>,
    ) -> Result<()> {
        if self.quiet {
            Ok(())
        } else {
            self.print_always(write)
        }
    }

    /// Writes to stdout even in a quiet run: for a failure's report, or for data that was asked for.
    pub fn print_always(
        &self,
        write: impl FnOnce(&mut dyn Write, Palette) -> io::Result<()>,
    ) -> Result<()> {
        let colour = AutoStream::choice(&io::stdout()) != ColorChoice::Never;
        let stream: Box<dyn Write> = if colour {
            Box::new(AutoStream::always(io::stdout().lock()))
        } else {
            Box::new(io::stdout().lock())
        };
        let mut out = BufWriter::with_capacity(64 << 10, UntilClosed(stream));
        write(&mut out, Palette { colour })
            .and_then(|()| out.flush())
            .cannot("write", "standard output")
    }

    /// One line of result, in which users' text cannot steer the terminal.
    pub fn say(&self, line: impl Display) -> Result<()> {
        self.print(|out, _| writeln!(out, "{}", printable(&line.to_string())))
    }

    pub fn note(&self, line: impl Display) {
        if !self.quiet {
            label("note", AnsiColor::Cyan, &printable(&line.to_string()));
        }
    }

    pub fn warn(&self, warnings: &[Finding]) {
        let mut counts = std::collections::BTreeMap::<_, usize>::new();
        for warning in warnings.iter().filter(|_| !self.quiet) {
            let count = counts.entry(warning.code).or_default();
            *count += 1;
            if *count <= MOST_WARNINGS_OF_A_KIND {
                label(
                    "warning",
                    AnsiColor::Yellow,
                    &printable(&warning.to_string()),
                );
            }
        }
        for (code, count) in counts
            .into_iter()
            .filter(|&(_, count)| count > MOST_WARNINGS_OF_A_KIND)
        {
            label(
                "warning",
                AnsiColor::Yellow,
                &format!(
                    "{} more of this kind [{code}]",
                    count - MOST_WARNINGS_OF_A_KIND
                ),
            );
        }
    }

    pub fn error(&self, error: &Error) {
        let text = error.to_string();
        match error {
            Error::Invalid { .. } => text
                .lines()
                .for_each(|line| label("error", AnsiColor::Red, line)),
            _ => label("error", AnsiColor::Red, &printable_lines(&text)),
        }
        if let Error::WrongBase { conflicts, .. } = error {
            let hint = match conflicts
                .iter()
                .filter(|conflict| !conflict.forceable)
                .count()
            {
                0 => "--force goes ahead, and keeps what it replaces under .catsync/conflicts/"
                    .to_owned(),
                count => format!(
                    "--force cannot make up for {}; restore the base, or ask the sender for a full container",
                    if count == conflicts.len() {
                        "this".into()
                    } else {
                        format!("{count} of these")
                    }
                ),
            };
            label("hint", AnsiColor::Cyan, &hint);
        }
    }

    /// Runs `work`, with a progress bar if stderr is a terminal and the work lasts.
    pub fn with_progress<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.quiet || !io::stderr().is_terminal() {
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
                    let reading = self.meter.read();
                    bar.update(|state| {
                        state.set_len(reading.total_files);
                        state.set_pos(reading.done_files);
                    });
                    bar.set_message(human_size(reading.done_bytes));
                    bar.set_prefix(match reading.phase {
                        Phase::Reading => "Reading",
                        Phase::Packing => "Packing",
                        Phase::Staging => "Unpacking",
                    });
                }
                bar.finish_and_clear();
            });
            let _running = running;
            work()
        })
    }
}

fn label(word: &str, colour: AnsiColor, text: &str) {
    let style = colour.on_default().bold();
    let _ = writeln!(
        AutoStream::auto(io::stderr()),
        "{style}{word}:{style:#} {text}"
    );
}

/// A reader that has seen enough, as `head` does, is no failure and changes no exit code.
struct UntilClosed<W>(W);

impl<W: Write> Write for UntilClosed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).or_else(|cause| {
            if cause.kind() == io::ErrorKind::BrokenPipe {
                Ok(bytes.len())
            } else {
                Err(cause)
            }
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().or_else(|cause| {
            if cause.kind() == io::ErrorKind::BrokenPipe {
                Ok(())
            } else {
                Err(cause)
            }
        })
    }
}
