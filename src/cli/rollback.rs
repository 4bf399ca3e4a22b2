//! `catsync rollback`

use std::path::PathBuf;

use super::apply::warn_of_kept;
use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::base::text::counted;
use crate::commands::RollbackOptions;

/// Restore the release that a target had before the last shipment, and hold it
///
/// The next receipt tells the sender, who heals nothing until it has a different release. The link
/// and the archive of the last `receive` follow. After an interruption, run the same command again.
#[derive(Debug, clap::Args)]
#[command(args = flags(RollbackOptions::keys()))]
#[command(mut_arg("resume", |flag| flag.conflicts_with("force")))]
pub(super) struct RollbackArgs {
    /// The folder that `receive` updates
    target: PathBuf,
}

impl RollbackArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options: RollbackOptions = console.options();
        let (done, target) = (
            console.with_progress(|| crate::rollback(&self.target, &options))?,
            self.target.display(),
        );
        console.warn(&done.warnings);
        console.say(match &done.applied {
            Some(applied) => {
                warn_of_kept(console, applied);
                format!(
                    "Rolled {target} back: {} written, {} removed.",
                    counted(applied.written.len(), "file"),
                    applied.removed.len()
                )
            }
            None if options.resume => format!(
                "{target} is no longer held; the next receipt asks the sender for its release."
            ),
            None => format!("{target} is rolled back already."),
        })?;
        done.outputs
            .iter()
            .try_for_each(|path| console.say(format_args!("Updated {}.", path.display())))?;
        Ok(Exit::Done)
    }
}
