//! `catsync status`

use std::path::PathBuf;
use std::time::Duration;

use super::console::Console;
use super::exchange_flags::QueryFlags;
use super::exit::Exit;
use super::flags::Format;
use crate::base::duration::duration;
use crate::base::error::Result;
use crate::commands::StatusOptions;

/// Show what each partner was sent last, and what it has acknowledged
#[derive(Debug, clap::Args)]
pub(super) struct StatusArgs {
    /// Exit 1 if a shipment has gone unacknowledged for longer than this, such as 36h or 2d
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    max_age: Option<Duration>,

    /// Show what this receiver's folder holds, and not the store; exit 1 if files are damaged
    #[arg(long, value_name = "DIR", conflicts_with_all = ["max_age", "partner", "offline"])]
    target: Option<PathBuf>,

    #[command(flatten)]
    query: QueryFlags,
}

impl StatusArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let format = self.query.format;
        if let Some(target) = &self.target {
            let status =
                console.with_progress(|| crate::target_status(target, &console.options()))?;
            if !status.damaged.is_empty() || !console.is_quiet() {
                console.print_always(|out, _| match format {
                    Format::Json => status.write_json(out),
                    Format::Text => status.write_text(out),
                })?;
            }
            return Ok(if status.damaged.is_empty() {
                Exit::Done
            } else {
                Exit::Found
            });
        }
        let standings = crate::status(&StatusOptions {
            query: self.query.query(console),
            max_age: self.max_age,
        })?;
        console.warn(&standings.warnings);
        let is_overdue = standings
            .partners
            .iter()
            .any(|standing| standing.is_overdue);
        if is_overdue || !console.is_quiet() {
            console.print_always(|out, _| match format {
                Format::Json => standings.write_json(out),
                Format::Text => standings.write_text(out),
            })?;
        }
        Ok(if is_overdue { Exit::Found } else { Exit::Done })
    }
}
