//! `catsync indent`

use std::path::PathBuf;

use super::Exit;
use super::console::Console;
use crate::durable;
use crate::error::{IoContext, Result};
use crate::finding::{Finding, code};
use crate::indent::{indent, indent_as_xml};
use crate::ops::locate;
use crate::source::Tree;
use crate::text::printable;

/// Write a catalog with one element to a line, indented by its depth
///
/// Only white space between tags changes: text, comments and the encoding stay as they are.
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// A catalog file, or the folder, ZIP or container that holds it
    catalog: PathBuf,

    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE", group = "destination")]
    output: Option<PathBuf>,

    /// Replace the catalog
    #[arg(short, long, group = "destination")]
    in_place: bool,

    /// Write nothing, and exit with 1 if the catalog would change
    #[arg(long, group = "destination")]
    check: bool,

    /// Turn an SGML catalog into XML
    #[arg(long)]
    xml: bool,
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let package = locate(&self.catalog, &console.options())?;
        let document = package.document()?;
        console.warn(document.warnings());
        let bytes = if self.xml {
            indent_as_xml(&document)?
        } else {
            indent(&document)
        };
        let is_indented = bytes == document.source().bytes();
        let name = package.catalog_name();
        let real = |path: &std::path::Path| path.canonicalize().ok();
        let hits_source =
            self.in_place || self.output.as_deref().and_then(real) == real(package.tree.path());
        if hits_source && matches!(package.tree, Tree::Zip(_)) {
            let cause =
                "a catalog inside an archive cannot be replaced; write it to another file with -o";
            return Err(Finding::error(code::USAGE, name, cause).into());
        }
        if let Some(output) = &self.output {
            durable::write(output, &bytes)?;
        } else if !self.check && !self.in_place {
            console.print_always(|out, _| out.write_all(&bytes))?;
        } else if is_indented {
            console.say(format_args!("{name} is indented already."))?;
        } else if self.check {
            console.print_always(|out, _| {
                writeln!(
                    out,
                    "{} would change; run again with --in-place.",
                    printable(&name)
                )
            })?;
            return Ok(Exit::Found);
        } else {
            let path = package.catalog_path.under(package.tree.path());
            durable::write(&path.canonicalize().cannot("open", &path)?, &bytes)?;
            console.say(format_args!("Indented {name}."))?;
        }
        Ok(Exit::Done)
    }
}
