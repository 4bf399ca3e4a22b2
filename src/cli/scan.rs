//! `catsync scan`

use std::path::PathBuf;

use clap::ValueEnum;

use super::Exit;
use super::console::Console;
use crate::catalog::Dialect;
use crate::error::Result;
use crate::metadata::{Sources, attach};
use crate::options::Options;
use crate::scan::{Scan, Tally};
use crate::text::counted;

/// Give a folder a catalog, or bring its catalog up to date
///
/// Each file becomes an object with a version derived from its content, and each folder a group.
/// What people or other tools wrote into an existing catalog is kept.
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// The dialect of a new catalog [default: msr]
    #[arg(long)]
    dialect: Option<DialectFlag>,

    /// Leave out what this gitignore-style pattern matches, as a line of .catsyncignore does; repeatable
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<String>,

    /// Attach title blocks and parts lists from VEC, IEC 82045-2 XML or EN 15016-4 tables: a file or a folder; repeatable
    ///
    /// An index.vec at the top of DIR is read without this flag.
    #[arg(long, value_name = "PATH")]
    metadata: Vec<PathBuf>,

    /// The catalog's name in the folder [default: the one that is there, else catalog.xml or index.xml]
    #[arg(long, value_name = "NAME")]
    catalog: Option<String>,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum DialectFlag {
    /// MSR container catalog 2.0, as catalog.xml
    Msr,
    /// The index.xml of a PDX
    Odx,
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = Options {
            catalog: self.catalog,
            ..console.options()
        };
        let dialect = self.dialect.map(|flag| match flag {
            DialectFlag::Msr => Dialect::Msr,
            DialectFlag::Odx => Dialect::Odx,
        });
        let scan =
            console.with_progress(|| Scan::of(&self.folder, dialect, &self.exclude, &options))?;
        console.warn(&scan.warnings);
        let sources = Sources::of_scan(&scan, &self.metadata)?;
        let attached = (!sources.is_empty())
            .then(|| attach(&scan.catalog, &scan.path, &sources))
            .transpose()?;
        let is_written = scan.write(
            attached
                .as_ref()
                .map_or(scan.bytes(), |attached| &attached.bytes),
        )?;
        let Tally {
            listed,
            added,
            changed,
            moved,
            removed,
        } = scan.tally;
        let (path, files) = (scan.path.display(), counted(listed, "file"));
        console.say(if is_written {
            format!("Wrote {path}: {files} ({added} added, {changed} changed, {moved} moved, {removed} removed).")
        } else {
            format!("{path} is up to date: {files}.")
        })?;
        if let Some(attached) = attached {
            console.warn(&attached.warnings);
            let (files, parts) = (
                counted(attached.documents, "file"),
                counted(attached.parts, "part"),
            );
            console.say(format_args!("Metadata: {files}, {parts}."))?;
        }
        Ok(Exit::Done)
    }
}
