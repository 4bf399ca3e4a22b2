//! Results to stdout; warnings, errors and progress to stderr.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use anstream::{AutoStream, ColorChoice};
use anstyle::AnsiColor;
use clap::ArgMatches;

use super::exit::Exit;
use super::flags::{fill, flags};
use super::hints;
use super::job_file::{self, StoreUse};
use super::progress::Watcher;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::keys::Declared;
use crate::base::keys::heading::GENERAL;
use crate::base::location;
use crate::base::text::{lines, printable, printable_lines};
use crate::commands::JobFile;
use crate::options::{Options, SetOptions};
use crate::views::TextStyle;

/// Further warnings with the same code are only counted.
const MOST_WARNINGS_OF_A_KIND: usize = 10;

const HINTED: TextStyle = TextStyle {
    colour: false,
    hints: Some(hints::words),
};

/// The flags that every command has.
#[derive(Debug, Clone, clap::Args)]
#[command(args = flags(Options::only::<Options>(&[GENERAL])).map(|flag| flag.global(true)))]
pub(super) struct GeneralFlags {
    /// Print nothing on success, not even warnings
    #[arg(short, long, global = true, help_heading = "General")]
    quiet: bool,

    /// Print warnings and errors, and no results; for cron
    #[arg(
        long,
        global = true,
        conflicts_with = "quiet",
        help_heading = "General"
    )]
    terse: bool,

    /// The job file, which also gives other commands their store, and `send` the partner's terms
    /// [default: CATSYNC_CONFIG, or else catsync.toml in the working folder]
    #[arg(
        short,
        long,
        global = true,
        value_name = "FILE",
        help_heading = "General"
    )]
    config: Option<PathBuf>,
}

pub(super) struct Console {
    flags: GeneralFlags,
    command: String,
    /// Those of the command.
    matches: ArgMatches,
    watcher: Arc<Watcher>,
    /// Stands before each warning and error.
    job: String,
    /// That of the job file, if the command needs a store and names none.
    store: Option<PathBuf>,
}

impl Console {
    pub fn new(flags: GeneralFlags, command: String, matches: ArgMatches) -> Self {
        Self {
            flags,
            command,
            matches,
            watcher: Arc::default(),
            job: String::new(),
            store: None,
        }
    }

    /// The console of one job, which says whose lines these are. Results are left out if it is `terse`.
    pub fn for_job(&self, name: &str, terse: bool) -> Self {
        let flags = GeneralFlags {
            terse: self.flags.terse || terse,
            ..self.flags.clone()
        };
        Self {
            flags,
            command: self.command.clone(),
            matches: self.matches.clone(),
            watcher: self.watcher.clone(),
            job: format!("[{}] ", printable(name)),
            store: None,
        }
    }

    pub fn job_file(&self) -> Option<PathBuf> {
        job_file::find(self.flags.config.as_deref())
    }

    /// Lets the job file choose the store of `command`, if that needs one.
    pub fn choose_store(&mut self, command: &str) -> Result<()> {
        let (Some(wanted), Some(path)) = (StoreUse::of(command, &self.matches), self.job_file())
        else {
            return Ok(());
        };
        let mut options = self.options::<Options>();
        self.warn(&JobFile::new(path).choose_store(wanted.partner.as_ref(), &mut options)?);
        self.store = options.store;
        Ok(())
    }

    pub fn watcher(&self) -> &Watcher {
        &self.watcher
    }

    /// Whether results are left out.
    pub fn is_quiet(&self) -> bool {
        self.flags.quiet || self.flags.terse
    }

    /// The options that the command line gives, with the user's hash cache and the progress meter.
    pub fn options<T: Declared + AsMut<Options>>(&self) -> T {
        let mut options = T::default().monitor(self.watcher.clone());
        options.as_mut().cache_dir = location::cache_folder();
        options.as_mut().store = self.store.clone();
        let own = T::keys()
            .into_iter()
            .filter(|key| key.flag.heading != Some(GENERAL));
        fill(
            &mut options,
            own.chain(Options::only(&[GENERAL])),
            &self.matches,
        );
        options
    }

    /// For a command that reads no source.
    pub fn plain_options<T: Declared>(&self) -> T {
        let mut options = T::default();
        fill(&mut options, T::keys(), &self.matches);
        options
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
        self.print_in_colour(false, write)
    }

    /// As [`print_always`](Self::print_always). `is_paged` says that a pipe leads to a pager that shows colours.
    pub fn print_in_colour(
        &self,
        is_paged: bool,
        write: impl FnOnce(&mut dyn Write, TextStyle) -> io::Result<()>,
    ) -> Result<()> {
        let colour = is_paged || AutoStream::choice(&io::stdout()) != ColorChoice::Never;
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
            self.label("note", AnsiColor::Cyan, &printable(&line.to_string()));
        }
    }

    pub fn warn(&self, warnings: &[Finding]) {
        let mut counts = std::collections::BTreeMap::<_, usize>::new();
        for warning in warnings.iter().filter(|_| !self.flags.quiet) {
            let count = counts.entry(warning.code).or_default();
            *count += 1;
            if *count <= MOST_WARNINGS_OF_A_KIND {
                self.label(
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
            self.label(
                "warning",
                AnsiColor::Yellow,
                &format!(
                    "{} more of this kind [{code}]",
                    count - MOST_WARNINGS_OF_A_KIND
                ),
            );
        }
    }

    /// Prints the error, and gives its exit code.
    pub fn fail(&self, error: &Error) -> Exit {
        self.error(error);
        Exit::from(error)
    }

    pub fn error(&self, error: &Error) {
        let say = |text: &str| self.label("error", AnsiColor::Red, text);
        match error {
            Error::Invalid { findings } => {
                lines(findings.iter().map(|finding| HINTED.hinted(finding)))
                    .lines()
                    .for_each(say)
            }
            _ => say(&printable_lines(&error.with_cause())),
        }
        if let Error::WrongBase { conflicts, .. } = error {
            self.label(
                "hint",
                AnsiColor::Cyan,
                &hints::for_conflicts(conflicts, self.command == "apply"),
            );
        }
    }

    pub fn label(&self, word: &str, colour: AnsiColor, text: &str) {
        let style = colour.on_default().bold();
        let _ = writeln!(
            AutoStream::auto(io::stderr()),
            "{style}{word}:{style:#} {}{text}",
            self.job
        );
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
