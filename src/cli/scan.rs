//! `catsync scan`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::base::text::counted;
use crate::{ScanOptions, Tally};

/// Give a folder a catalog, or bring its catalog up to date
///
/// Each file becomes an object with a version derived from its content, and each folder a group.
/// What people or other tools wrote into an existing catalog is kept.
#[derive(Debug, clap::Args)]
#[command(args = flags(ScanOptions::keys()))]
#[command(mut_arg("catalog", |flag| flag.value_name("NAME").help("The catalog's name in the folder. By default the one that is there, else catalog.xml or index.xml")))]
#[command(mut_arg("company", |flag| flag.help("Our own company, whose CRIs are never adopted. By default the one that gives our versions")))]
pub(super) struct ScanArgs {
    /// The folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl ScanArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options: ScanOptions = console.options();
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
