//! `catsync copy`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::commands::CopyOptions;

/// Copy the files that a catalog lists into one folder
///
/// A repeated name gets a running number on its extension (m.c, m.c1), and nothing is overwritten.
#[derive(Debug, clap::Args)]
#[command(args = flags(CopyOptions::keys()))]
pub(super) struct CopyArgs {
    /// A folder, a catalog file, a ZIP or PDX, or a container
    source: PathBuf,

    /// The folder to copy into; it is created if need be
    #[arg(value_name = "DIR")]
    target: PathBuf,
}

impl CopyArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options: CopyOptions = console.options();
        let copied = console.with_progress(|| crate::copy(&self.source, &self.target, &options))?;
        console.warn(&copied.warnings);
        copied.notes.iter().for_each(|note| console.note(note));
        copied.failures().for_each(|failure| console.error(failure));
        console.say(copied.summary())?;
        Ok(copied.failures().next().map_or(Exit::Done, Exit::from))
    }
}
