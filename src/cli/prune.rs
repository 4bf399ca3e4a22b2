//! `catsync prune`

use std::num::NonZeroUsize;

use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::base::text::{counted, human_size};
use crate::commands::PruneOptions;

/// Free the space of old releases in the store
///
/// What a partner's next shipment may build on is always kept, and so is the log.
#[derive(Debug, clap::Args)]
#[command(args = flags(PruneOptions::keys()))]
pub(super) struct PruneArgs {
    /// How many shipments, and how many imports, to keep for each partner
    #[arg(long, value_name = "N", value_parser = at_least_one)]
    keep: NonZeroUsize,
}

fn at_least_one(text: &str) -> Result<NonZeroUsize, &'static str> {
    let count = text
        .parse()
        .map_err(|_| "write a whole number, 1 or more")?;
    NonZeroUsize::new(count).ok_or(
        "the next shipment builds on the latest release, so use `--keep 1` to free all that can go",
    )
}

impl PruneArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options: PruneOptions = console.options();
        let pruned = crate::prune(self.keep, &options)?;
        console.warn(&pruned.warnings);
        console.say(format_args!(
            "{} {}: {}, {}.",
            if options.dry_run {
                "Dry run: would prune"
            } else {
                "Pruned"
            },
            counted(pruned.entries.len(), "release"),
            counted(pruned.freed.files, "file"),
            human_size(pruned.freed.bytes)
        ))?;
        Ok(Exit::Done)
    }
}
