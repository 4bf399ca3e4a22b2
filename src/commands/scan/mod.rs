//! Gives a folder a catalog, or brings the one that it has up to date.
//!
//! A new catalog is an empty one that is brought up to date, so both cases take the same way. All
//! changes are edits in place, and depend on nothing but the names and bytes of the files.

mod draft;
mod spelling;
mod survey;
mod update;

use std::path::{Path, PathBuf};

use self::draft::Draft;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::metadata::{Sources, attach};
use crate::model::catalog::Dialect;
use crate::storage::options::Options;

pub use update::Tally;

/// How a folder is scanned. Start from [`ScanOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ScanOptions {
    /// How the folder is read. Its `catalog` also names a new catalog.
    pub sources: Options,
    /// The dialect of a new catalog: MSR, which is the default, or ODX.
    pub dialect: Option<Dialect>,
    /// Gitignore-style patterns for what is left out.
    pub excludes: Vec<String>,
    /// Files or folders with title blocks and parts lists to attach.
    pub metadata: Vec<PathBuf>,
}

/// What [`scan`] did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Scanned {
    /// The catalog's path.
    pub catalog: PathBuf,
    /// False if the catalog was up to date.
    pub is_written: bool,
    /// What became of the files.
    pub files: Tally,
    /// What was attached, if there was any metadata.
    pub metadata: Option<AttachedMetadata>,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
}

/// How much metadata a scan attached.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct AttachedMetadata {
    /// The files that got a record.
    pub documents: usize,
    /// The parts of all parts lists.
    pub parts: usize,
}

/// Gives a folder a catalog, or brings its catalog up to date.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// std::fs::write(work.join("pump.c"), "int speed;")?;
/// assert_eq!(catsync::scan(work, &Default::default())?.files.added, 1);
/// assert!(!catsync::scan(work, &Default::default())?.is_written);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If a file cannot be read or listed, or the catalog that is there has errors. Nothing is written then.
pub fn scan(folder: impl AsRef<Path>, options: &ScanOptions) -> Result<Scanned> {
    let sources = &options.sources.for_run();
    let mut draft = Draft::of(folder.as_ref(), options.dialect, &options.excludes, sources)?;
    let records = Sources::of_scan(
        &draft.catalog,
        &draft.path,
        |name| draft.is_unchanged(name),
        &options.metadata,
    )?;
    let mut attached = (!records.is_empty())
        .then(|| attach(&draft.catalog, &draft.path, &records))
        .transpose()?;
    let mut warnings = std::mem::take(&mut draft.warnings);
    warnings.extend(
        attached
            .iter_mut()
            .flat_map(|attached| attached.warnings.drain(..)),
    );
    Ok(Scanned {
        warnings: sources.judge(warnings)?,
        is_written: draft.write(
            attached
                .as_ref()
                .map_or(draft.bytes(), |attached| &attached.bytes),
        )?,
        metadata: attached.map(|attached| AttachedMetadata {
            documents: attached.documents,
            parts: attached.parts,
        }),
        files: draft.tally,
        catalog: draft.path,
    })
}
