//! `catsync import`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::commands::ImportOptions;
use crate::model::exchange::name::Partner;
use crate::views::exchange::entry::changes;

/// Record a partner's release in the store, with its objects, revisions and files
///
/// It is then the source store:from/PARTNER@NUMBER, and `catsync log --object` shows its objects.
#[derive(Debug, clap::Args)]
#[command(args = flags(ImportOptions::keys()))]
pub(super) struct ImportArgs {
    /// The release to record
    source: PathBuf,

    /// Who it came from
    #[arg(long, value_name = "PARTNER")]
    from: Partner,
}

impl ImportArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options: ImportOptions = console.options();
        let imported =
            console.with_progress(|| crate::import(&self.source, &self.from, &options))?;
        console.warn(&imported.warnings);
        let name = imported.entry.name().display().to_string();
        console.say(match imported.is_new {
            true => format!("Imported as {name}: {}.", changes(&imported.entry)),
            false => format!("Already imported as {name}."),
        })?;
        Ok(Exit::Done)
    }
}
