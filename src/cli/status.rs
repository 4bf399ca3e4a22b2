//! `catsync status`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, FormatFlag, flags};
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::commands::StatusOptions;
use crate::model::exchange::name::Partner;

/// Show what each partner was sent last, and what it has acknowledged
#[derive(Debug, clap::Args)]
#[command(args = flags(StatusOptions::keys()))]
pub(super) struct StatusArgs {
    /// Show what this receiver's folder holds, and not the store; exit 1 if files are damaged
    #[arg(long, value_name = "DIR", conflicts_with_all = ["max-age", "partner", "offline"])]
    target: Option<PathBuf>,

    /// Only this partner
    partner: Option<Partner>,

    #[command(flatten)]
    shown: FormatFlag,
}

impl StatusArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let format = self.shown.format;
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
        let mut options: StatusOptions = console.options();
        options.query.partner = self.partner;
        let standings = crate::status(&options)?;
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
