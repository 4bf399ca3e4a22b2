//! `catsync merge`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, FormatFlag, flags};
use crate::MergeOptions;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::base::text::counted;

/// Bring what a partner changed into your own files or release
///
/// BASE, OURS and THEIRS are three files or three releases, and THEIRS may be a delta. With any
/// conflict nothing is written, and the exit code is 1.
#[derive(Debug, clap::Args)]
#[command(args = flags(MergeOptions::keys()))]
pub(super) struct MergeArgs {
    /// What both sides started from, such as store:acme@4
    base: PathBuf,

    /// Your own state; it gets the result
    #[arg(value_name = "OURS")]
    our_state: PathBuf,

    /// What the partner returned
    #[arg(value_name = "THEIRS")]
    their_state: PathBuf,

    #[command(flatten)]
    shown: FormatFlag,
}

impl MergeArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options: MergeOptions = console.options();
        let merged = console.with_progress(|| {
            crate::merge(&self.base, &self.our_state, &self.their_state, &options)
        })?;
        console.warn(&merged.warnings);
        let exit = if merged.conflicts.is_empty() {
            Exit::Done
        } else {
            Exit::Found
        };
        if self.shown.format == Format::Json {
            return console
                .print_always(|out, _| merged.write_json(out))
                .map(|()| exit);
        }
        if exit == Exit::Found {
            console.print_always(|out, style| {
                merged.write_text(out, style)?;
                let conflicts = counted(merged.conflicts.len(), "conflict");
                writeln!(out, "{conflicts}, so nothing was written. Edit one side, or settle files with --ours PATTERN or --theirs PATTERN.")
            })?;
            return Ok(exit);
        }
        console.print(|out, style| merged.write_text(out, style))?;
        let ours = self.our_state.display();
        console.say(match &options.output {
            _ if options.dry_run => {
                "Dry run: there is no conflict, and nothing was written.".to_owned()
            }
            Some(output) if merged.is_written => format!("Wrote {}.", output.display()),
            _ if merged.is_written => format!("Merged into {ours}."),
            _ => format!("There is nothing to bring into {ours}."),
        })?;
        Ok(exit)
    }
}
