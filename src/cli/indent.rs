//! `catsync indent`

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::base::text::printable;
use crate::formats::xml::Decoded;
use crate::{IndentOptions, IndentOutput};

/// Write a catalog with one element to a line, indented by its depth
///
/// Only white space between tags changes: text, comments and the encoding stay as they are.
#[derive(Debug, clap::Args)]
#[command(args = flags(IndentOptions::keys()))]
pub(super) struct IndentArgs {
    /// A catalog file, or any source that holds one
    #[arg(value_name = "CATALOG")]
    source: PathBuf,

    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE", group = "destination")]
    output: Option<PathBuf>,

    /// Replace the catalog
    #[arg(short, long, group = "destination")]
    in_place: bool,

    /// Write nothing, and exit with 1 if the catalog would change
    #[arg(long, group = "destination")]
    check: bool,
}

impl IndentArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let output = match self.output {
            Some(path) => IndentOutput::File(path),
            None if self.in_place => IndentOutput::InPlace,
            None => IndentOutput::Nowhere,
        };
        let options = console.options::<IndentOptions>().output(output);
        let indented = crate::indent(&self.source, &options)?;
        console.warn(&indented.warnings);
        let name = &indented.catalog;
        match options.output {
            IndentOutput::File(_) => {}
            // A console of Windows takes text, and refuses bytes in any other encoding than UTF-8.
            IndentOutput::Nowhere if !self.check && cfg!(windows) && io::stdout().is_terminal() => {
                let text = Decoded::new(name.clone(), indented.bytes)?;
                console.print_always(|out, _| out.write_all(text.text().as_bytes()))?
            }
            IndentOutput::Nowhere if !self.check => {
                console.print_always(|out, _| out.write_all(&indented.bytes))?
            }
            _ if !indented.is_changed => {
                console.say(format_args!("{name} is indented already."))?
            }
            IndentOutput::InPlace => console.say(format_args!("Indented {name}."))?,
            IndentOutput::Nowhere => {
                console.print_always(|out, _| {
                    writeln!(
                        out,
                        "{} would change; run again with --in-place.",
                        printable(name)
                    )
                })?;
                return Ok(Exit::Found);
            }
        }
        Ok(Exit::Done)
    }
}
