//! `catsync log`

use super::console::Console;
use super::exchange_flags::QueryFlags;
use super::exit::Exit;
use super::flags::Format;
use crate::base::error::Result;
use crate::commands::LogOptions;

/// List what was sent and imported, or the history of one object
#[derive(Debug, clap::Args)]
pub(super) struct LogArgs {
    /// Show each state that the objects of this name have had
    #[arg(long, value_name = "NAME")]
    object: Option<String>,

    #[command(flatten)]
    query: QueryFlags,
}

impl LogArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let format = self.query.format;
        let log = crate::log(&LogOptions {
            query: self.query.query(console),
            object: self.object,
        })?;
        console.warn(&log.warnings);
        console.print(|out, _| match format {
            Format::Json => log.write_json(out),
            Format::Text => log.write_text(out),
        })?;
        Ok(Exit::Done)
    }
}
