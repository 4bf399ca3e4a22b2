//! `catsync log`

use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, FormatFlag, flags};
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::commands::LogOptions;
use crate::model::exchange::name::Partner;

/// List what was sent and imported, or the history of one object
#[derive(Debug, clap::Args)]
#[command(args = flags(LogOptions::keys()))]
pub(super) struct LogArgs {
    /// Only this partner
    partner: Option<Partner>,

    #[command(flatten)]
    shown: FormatFlag,
}

impl LogArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let format = self.shown.format;
        let mut options: LogOptions = console.options();
        options.query.partner = self.partner;
        let log = crate::log(&options)?;
        console.warn(&log.warnings);
        console.print(|out, _| match format {
            Format::Json => log.write_json(out),
            Format::Text => log.write_text(out),
        })?;
        Ok(Exit::Done)
    }
}
