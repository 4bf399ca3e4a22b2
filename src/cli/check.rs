//! `catsync check`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, FormatFlag, flags};
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::commands::CheckOptions;

/// Report every error and warning in a catalog and its files
///
/// A container is also held against the hashes in its manifest, and a receiver's folder against
/// the release that was last applied there. Exits with 1 if there is an error.
#[derive(Debug, clap::Args)]
#[command(args = flags(CheckOptions::keys()))]
#[command(mut_arg("strict", |flag| flag.help("Treat every warning as an error")))]
#[command(mut_arg("history", |flag| flag.requires("profile").help("An earlier release, in which the iec62507 profile looks for numbers that are issued again; oldest first")))]
pub(super) struct CheckArgs {
    /// A folder, a catalog file, a ZIP or PDX, a container, or `store:` for the whole store
    source: PathBuf,

    #[command(flatten)]
    shown: FormatFlag,
}

impl CheckArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options: CheckOptions = console.options();
        let checked = console.with_progress(|| crate::check(&self.source, &options))?;
        let is_sound = checked.error_count() == 0;
        match self.shown.format {
            Format::Json => console.print_always(|out, _| checked.write_json(out))?,
            Format::Text if is_sound && console.is_quiet() => {}
            Format::Text => console.print_always(|out, style| checked.write_text(out, style))?,
        }
        Ok(if is_sound { Exit::Done } else { Exit::Found })
    }
}
