//! `catsync apply`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, FormatFlag, flags};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::keys::Declared;
use crate::base::text::{counted, printable};
use crate::{Applied, ApplyOptions, Options};

/// Bring a folder to the release in a container
///
/// Everything is verified before anything is touched. After an interruption, run the same command
/// again.
#[derive(Debug, clap::Args)]
#[command(args = flags(ApplyOptions::keys()))]
#[command(mut_arg("catalog", |flag| flag.help("The catalog's path inside a container from another tool, where it is not found by itself")))]
#[command(mut_arg("company", |flag| flag.help("Whose revision labels count, for a container from another tool")))]
pub(super) struct ApplyArgs {
    /// The container, from catsync or from another tool
    container: PathBuf,

    /// The folder to update; with -o, any source that holds the old release
    target: PathBuf,

    #[command(flatten)]
    shown: FormatFlag,
}

impl ApplyArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options: ApplyOptions = console.options();
        let applied =
            console.with_progress(|| crate::apply(&self.container, &self.target, &options))?;
        console.warn(&applied.warnings);
        if self.shown.format == Format::Json {
            return console
                .print_always(|out, _| applied.write_json(out))
                .map(|()| Exit::Done);
        }
        let (target, written, removed) = (
            self.target.display(),
            counted(applied.written.len(), "file"),
            applied.removed.len(),
        );
        if options.dry_run {
            print_steps(console, &applied)?;
        } else {
            warn_of_kept(console, &applied);
        }
        console.say(match &options.output {
            Some(_) if options.dry_run => {
                "Dry run: the container fits, and nothing was written.".to_owned()
            }
            Some(output) => format!("Wrote {}.", output.display()),
            None if applied.already_applied => format!("{target} already holds this release."),
            None if options.dry_run => {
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
    console.warn(&console.options::<Options>().grade(kept.collect()));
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
