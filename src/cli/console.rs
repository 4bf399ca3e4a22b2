//! Results to stdout; warnings, errors and progress to stderr.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use anstream::{AutoStream, ColorChoice};
use anstyle::AnsiColor;
use etcetera::BaseStrategy;

use super::hints;
use super::progress::Watcher;
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::text::{lines, nearest, printable, printable_lines};
use crate::storage::options::Options;
use crate::views::TextStyle;

/// Further warnings with the same code are only counted.
const MOST_WARNINGS_OF_A_KIND: usize = 10;

const HINTED: TextStyle = TextStyle {
    colour: false,
    hints: Some(hints::words),
};

/// The flags that every command has.
#[derive(Debug, Clone, clap::Args)]
pub(super) struct GeneralFlags {
    /// Print nothing on success, not even warnings
    #[arg(short, long, global = true, help_heading = "General")]
    quiet: bool,

    /// Hash every file afresh, and remember nothing
    #[arg(long, global = true, help_heading = "General")]
    no_cache: bool,

    /// Print warnings and errors, and no results; for cron
    #[arg(
        long,
        global = true,
        conflicts_with = "quiet",
        help_heading = "General"
    )]
    terse: bool,

    /// Silence a warning, or let a guard through; repeatable
    #[arg(long, global = true, value_name = "CODE", value_parser = allowed_code, help_heading = "General")]
    allow: Vec<Code>,

    /// Make a warning an error; repeatable
    #[arg(long, global = true, value_name = "CODE", value_parser = known_code, help_heading = "General")]
    deny: Vec<Code>,
}

pub(super) struct Console {
    flags: GeneralFlags,
    watcher: Arc<Watcher>,
}

impl Console {
    pub fn new(flags: GeneralFlags) -> Self {
        Self {
            flags,
            watcher: Arc::default(),
        }
    }

    /// Whether results are left out.
    pub fn is_quiet(&self) -> bool {
        self.flags.quiet || self.flags.terse
    }

    /// The options that every command starts from: the user's hash cache, and the progress meter.
    pub fn options(&self) -> Options {
        let folders = (!self.flags.no_cache)
            .then(etcetera::choose_base_strategy)
            .and_then(Result::ok);
        Options {
            cache_dir: folders.map(|folders| folders.cache_dir().join("catsync")),
            monitor: Some(self.watcher.clone()),
            allow: self.flags.allow.clone(),
            deny: self.flags.deny.clone(),
            ..Options::default()
        }
    }

    /// Writes a result, unless the run is quiet.
    pub fn print(
        &self,
        write: impl FnOnce(&mut dyn Write, TextStyle) -> io::Result<()>,
    ) -> Result<()> {
        if self.is_quiet() {
            Ok(())
        } else {
            self.print_always(write)
        }
    }

    /// Writes to stdout even in a quiet run: for a failure's report, or for data that was asked for.
    pub fn print_always(
        &self,
        write: impl FnOnce(&mut dyn Write, TextStyle) -> io::Result<()>,
    ) -> Result<()> {
        let colour = AutoStream::choice(&io::stdout()) != ColorChoice::Never;
        let stream: Box<dyn Write> = if colour {
            Box::new(AutoStream::always(io::stdout().lock()))
        } else {
            Box::new(io::stdout().lock())
        };
        let mut out = BufWriter::with_capacity(64 << 10, UntilClosed(stream));
        write(&mut out, TextStyle { colour, ..HINTED })
            .and_then(|()| out.flush())
            .cannot("write", "standard output")
    }

    /// One line of result, in which users' text cannot steer the terminal.
    pub fn say(&self, line: impl Display) -> Result<()> {
        self.print(|out, _| writeln!(out, "{}", printable(&line.to_string())))
    }

    pub fn note(&self, line: impl Display) {
        if !self.is_quiet() {
            label("note", AnsiColor::Cyan, &printable(&line.to_string()));
        }
    }

    pub fn warn(&self, warnings: &[Finding]) {
        let mut counts = std::collections::BTreeMap::<_, usize>::new();
        for warning in warnings.iter().filter(|_| !self.flags.quiet) {
            let count = counts.entry(warning.code).or_default();
            *count += 1;
            if *count <= MOST_WARNINGS_OF_A_KIND {
                label(
                    "warning",
                    AnsiColor::Yellow,
                    &printable(&HINTED.hinted(warning).to_string()),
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
        let say = |text: &str| label("error", AnsiColor::Red, text);
        match error {
            Error::Invalid { findings } => {
                lines(findings.iter().map(|finding| HINTED.hinted(finding)))
                    .lines()
                    .for_each(say)
            }
            _ => say(&printable_lines(&error.with_cause())),
        }
        if let Error::WrongBase { conflicts, .. } = error {
            label("hint", AnsiColor::Cyan, &hints::for_conflicts(conflicts));
        }
    }

    /// Runs `work`, with a progress bar if stderr is a terminal and the work lasts.
    pub fn with_progress<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.is_quiet() {
            work()
        } else {
            self.watcher.show(work)
        }
    }
}

pub(super) fn known_code(text: &str) -> Result<Code, String> {
    Code::named(text).ok_or_else(|| {
        let like = nearest(text, Code::ALL.iter().map(|code| code.as_str()));
        format!(
            "no finding has this code; did you mean {}?",
            like.unwrap_or_default()
        )
    })
}

pub(super) fn allowed_code(text: &str) -> Result<Code, String> {
    match known_code(text)? {
        Code::BOX_IN_SOURCE
        | Code::CANNOT_CUT
        | Code::DAMAGED
        | Code::DAMAGED_TARGET
        | Code::FOREIGN_OWNER
        | Code::GAP
        | Code::LIMIT
        | Code::NO_CATALOG
        | Code::OUTPUT_IS_INPUT
        | Code::UNSAFE_PATH => Err("this error cannot be allowed".into()),
        code => Ok(code),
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
