//! Gives a folder a catalog, or brings the one that it has up to date.

mod adopt;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

pub(super) use self::adopt::PartnerRelease;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::metadata::attach;
use crate::scan::{Draft, ScanOptions, Tally};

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
    /// How many CRIs were new, if there was a release to adopt them from.
    pub adopted: Option<usize>,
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
    let partner = options
        .adopt
        .as_deref()
        .map(|source| adopt::read_catalog(source, sources))
        .transpose()?;
    let mut draft = Draft::of(folder.as_ref(), options, sources)?;
    let mut warnings = std::mem::take(&mut draft.warnings);
    let (mut bytes, mut metadata) = (Cow::from(draft.bytes()), None);
    if !draft.records.is_empty() {
        let attached = attach(&draft.catalog, &draft.path, &draft.records)?;
        warnings.extend(attached.warnings);
        metadata = Some(AttachedMetadata {
            documents: attached.documents,
            parts: attached.parts,
        });
        bytes = attached.bytes.into();
    }
    let adopted = (options.adopt.as_deref().zip(partner.as_ref()))
        .map(|(source, snapshot)| PartnerRelease::new(source, snapshot, sources))
        .map(|partner| partner.adopt_into(bytes.to_mut(), &draft.path, &draft.name, &mut warnings))
        .transpose()?;
    Ok(Scanned {
        warnings: sources.judge(warnings)?,
        is_written: draft.write(&bytes)?,
        metadata,
        adopted,
        files: draft.tally,
        catalog: draft.path,
    })
}
