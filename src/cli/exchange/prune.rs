//! `catsync prune`

use std::num::NonZeroUsize;

use crate::cli::Exit;
use crate::cli::console::Console;
use crate::cli::flags::StoreFlag;
use crate::error::Result;
use crate::exchange::store::Store;
use crate::text::{counted, human_size};

/// Free the space of old releases in the store
///
/// What a partner's next shipment may build on is always kept, and so is the log.
#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// How many shipments, and how many imports, to keep for each partner
    #[arg(long, value_name = "N")]
    keep: NonZeroUsize,

    /// Say what would be freed, and delete nothing
    #[arg(short = 'n', long)]
    dry_run: bool,

    #[command(flatten)]
    store: StoreFlag,
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let store = Store::open_existing(self.store.store.as_deref())?;
        let pruned = store.prune(self.keep.get(), self.dry_run)?;
        console.say(format_args!(
            "{} {}: {}, {}.",
            if self.dry_run {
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
