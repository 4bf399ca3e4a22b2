//! `catsync import`

use std::path::PathBuf;

use super::changes;
use crate::cli::Exit;
use crate::cli::console::Console;
use crate::cli::flags::CompareFlags;
use crate::error::Result;
use crate::exchange::{Partner, import};

/// Record a partner's release in the store, with its objects, revisions and files
///
/// It is then the source store:from/PARTNER@NUMBER, and `catsync log --object` shows its objects.
#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// The release to record
    source: PathBuf,

    /// Who it came from
    #[arg(long, value_name = "PARTNER")]
    from: Partner,

    /// Why it came; shown in the log
    #[arg(long, value_name = "TEXT")]
    purpose: Option<String>,

    #[command(flatten)]
    compare: CompareFlags,
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = self.compare.options(console);
        let imported =
            console.with_progress(|| import(&self.source, &self.from, self.purpose, &options))?;
        console.warn(&imported.warnings);
        let name = imported.entry.name();
        console.say(match imported.is_new {
            true => format!("Imported as {name}: {}.", changes(&imported.entry)),
            false => format!("Already imported as {name}."),
        })?;
        Ok(Exit::Done)
    }
}
