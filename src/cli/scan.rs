//! `catsync scan`

use std::path::PathBuf;

use clap::ValueEnum;

use super::console::Console;
use super::exit::Exit;
use super::flags::StoreFlag;
use super::trust::IdentityFlag;
use crate::base::error::Result;
use crate::base::text::counted;
use crate::model::catalog::Dialect;
use crate::options::Options;
use crate::{ScanOptions, Tally};

/// Give a folder a catalog, or bring its catalog up to date
///
/// Each file becomes an object with a version derived from its content, and each folder a group.
/// What people or other tools wrote into an existing catalog is kept.
#[derive(Debug, clap::Args)]
pub(super) struct ScanArgs {
    /// The folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// The dialect of a new catalog [default: msr]
    #[arg(long)]
    dialect: Option<DialectFlag>,

    /// Leave out what this gitignore-style pattern matches, as a line of .catsyncignore does; repeatable
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<String>,

    /// Attach title blocks and parts lists from a CSV or .xlsx list, VEC, IEC 82045-2 XML or EN 15016-4 tables: a file or a folder; repeatable
    ///
    /// An index.vec at the top of DIR is read without this flag.
    #[arg(long, value_name = "PATH")]
    metadata: Vec<PathBuf>,

    /// The catalog's name in the folder [default: the one that is there, else catalog.xml or index.xml]
    #[arg(long, value_name = "NAME")]
    catalog: Option<String>,

    /// Copy a partner's CRIs, with their PRIVATE values, from this release, such as store:from/acme
    #[arg(long, value_name = "SOURCE")]
    adopt: Option<PathBuf>,

    /// Our own company, whose CRIs are never adopted [default: the one that gives our versions]
    #[arg(long, value_name = "NAME")]
    company: Option<String>,

    #[command(flatten)]
    store: StoreFlag,

    #[command(flatten)]
    identity: IdentityFlag,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum DialectFlag {
    /// MSR container catalog 2.0, as catalog.xml
    Msr,
    /// The index.xml of a PDX
    Odx,
}

impl ScanArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = ScanOptions {
            sources: Options {
                catalog: self.catalog,
                company: self.company,
                store: self.store.store,
                identities: self.identity.identity,
                ..console.options()
            },
            dialect: self.dialect.map(|flag| match flag {
                DialectFlag::Msr => Dialect::Msr,
                DialectFlag::Odx => Dialect::Odx,
            }),
            excludes: self.exclude,
            metadata: self.metadata,
            adopt: self.adopt,
        };
        let scanned = console.with_progress(|| crate::scan(&self.folder, &options))?;
        console.warn(&scanned.warnings);
        let Tally {
            listed,
            added,
            changed,
            moved,
            removed,
            restored,
        } = scanned.files;
        let (path, files) = (scanned.catalog.display(), counted(listed, "file"));
        console.say(if scanned.is_written {
            format!("Wrote {path}: {files} ({added} added, {changed} changed, {moved} moved, {removed} removed).")
        } else {
            format!("{path} is up to date: {files}.")
        })?;
        if restored > 0 {
            console.say(format_args!(
                "Back with what an earlier scan dropped: {}.",
                counted(restored, "file")
            ))?;
        }
        if let Some(adopted) = scanned.adopted {
            console.say(format_args!("Adopted {}.", counted(adopted, "CRI")))?;
        }
        if let Some(attached) = scanned.metadata {
            let (files, parts) = (
                counted(attached.documents, "file"),
                counted(attached.parts, "part"),
            );
            console.say(format_args!("Metadata: {files}, {parts}."))?;
        }
        Ok(Exit::Done)
    }
}
