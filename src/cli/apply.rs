//! `catsync apply`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, StepFlags, StoreFlag};
use super::trust::{IdentityFlag, TrustFlag};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::text::{counted, printable};
use crate::{Applied, ApplyOptions, Options};

/// Bring a folder to the release in a container
///
/// Everything is verified before anything is touched. After an interruption, run the same command
/// again.
#[derive(Debug, clap::Args)]
pub(super) struct ApplyArgs {
    /// The container, from catsync or from another tool
    container: PathBuf,

    /// The folder to update; with -o, any source that holds the old release
    target: PathBuf,

    /// Leave TARGET alone, and write the whole new release as an archive
    #[arg(short, long, value_name = "OUT.pdx")]
    output: Option<PathBuf>,

    /// Verify and list what would change, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,

    /// Replace or remove files that are not as expected, keeping them under .catsync/conflicts/
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    step: StepFlags,

    /// The catalog's path inside a container from another tool, where it is not found by itself
    #[arg(long, value_name = "PATH", help_heading = "Reading sources")]
    catalog: Option<String>,

    /// Whose revision labels count, for a container from another tool
    #[arg(long, value_name = "NAME", help_heading = "Reading sources")]
    company: Option<String>,

    /// The code page of ZIP member names that are not UTF-8, such as shift_jis
    #[arg(long, value_name = "NAME", help_heading = "Reading sources")]
    zip_encoding: Option<String>,

    #[command(flatten)]
    trust: TrustFlag,

    #[command(flatten)]
    identity: IdentityFlag,

    #[command(flatten)]
    store: StoreFlag,
}

impl ApplyArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let sources = Options {
            catalog: self.catalog,
            company: self.company,
            zip_encoding: self.zip_encoding,
            identities: self.identity.identity,
            store: self.store.store,
            ..console.options()
        };
        let options = ApplyOptions {
            sources,
            output: self.output,
            force: self.force,
            dry_run: self.dry_run,
            trust: self.trust.trust,
            max_removed: self.step.max_removed,
        };
        let applied =
            console.with_progress(|| crate::apply(&self.container, &self.target, &options))?;
        console.warn(&applied.warnings);
        if self.step.format == Format::Json {
            return console
                .print_always(|out, _| applied.write_json(out))
                .map(|()| Exit::Done);
        }
        let (target, written, removed) = (
            self.target.display(),
            counted(applied.written.len(), "file"),
            applied.removed.len(),
        );
        if self.dry_run {
            print_steps(console, &applied)?;
        } else {
            warn_of_kept(console, &applied);
        }
        console.say(match &options.output {
            Some(_) if self.dry_run => {
                "Dry run: the container fits, and nothing was written.".to_owned()
            }
            Some(output) => format!("Wrote {}.", output.display()),
            None if applied.already_applied => format!("{target} already holds this release."),
            None if self.dry_run => {
                format!("Dry run: {written} would be written and {removed} removed.")
            }
            None if applied.written.is_empty() && removed == 0 => format!("Updated {target}."),
            None => format!("Updated {target}: {written} written, {removed} removed."),
        })?;
        Ok(Exit::Done)
    }
}

pub(super) fn warn_of_kept(console: &Console, applied: &Applied) {
    let cause = "this was in the target, could not be verified as the sender's, and is kept here";
    let kept = applied
        .kept
        .iter()
        .map(|path| Finding::warning(Code::KEPT_FILE, path.display(), cause));
    console.warn(&console.options().grade(kept.collect()));
}

fn print_steps(console: &Console, applied: &Applied) -> Result<()> {
    let kept: Vec<_> = applied
        .kept
        .iter()
        .map(|path| path.display().to_string())
        .collect();
    console.print(|out, _| {
        let mut steps = [
            ("keep", &kept),
            ("remove", &applied.removed),
            ("write", &applied.written),
        ]
        .into_iter();
        steps.try_for_each(|(verb, paths)| {
            paths
                .iter()
                .try_for_each(|path| writeln!(out, "{verb:6} {}", printable(path)))
        })
    })
}
