//! What a dry run would change, as a comparison of the target with its stand-in.

use std::path::{Path, PathBuf};

use crate::base::code::Code;
use crate::base::error::Result;
use crate::diff::Diff;
use crate::formats::archive::SharedReader;
use crate::model::snapshot::FileEntry;
use crate::options::Options;
use crate::receiver::Target;
use crate::storage::source::{Content, Folder, Package, Release};
use crate::views::Received;

/// `None` if no shipment was applied to the `rehearsed` target.
pub(super) fn of(
    root: &Path,
    mut rehearsed: Target,
    received: &Received,
    options: &Options,
) -> Result<Option<Diff>> {
    let record = match rehearsed.record()? {
        Some(record) if !received.shipments.is_empty() => record,
        _ => return Ok(None),
    };
    // The receiver's own files, and the faults of the sender's catalog, are no part of this verdict.
    let options = &Options {
        lenient_versions: true,
        cache_dir: None,
        allow: Code::ALL.to_vec(),
        deny: Vec::new(),
        ..options.clone()
    };
    let read_old = || Release::read(Package::on_disk(root, options)?, options)?.whole();
    // An empty or damaged target has no release to compare with.
    let old = read_old().ok();
    options.meter.check()?;
    let files = Rehearsed {
        files: Folder {
            root: rehearsed.root().to_owned(),
        },
        _target: rehearsed,
    };
    let new = Release::recorded(
        root.to_owned(),
        record.catalog.path.clone(),
        files.read(&record.catalog.entry())?,
        &record.files,
        record.retired.clone(),
        Box::new(files),
        &options.versioning(),
    )?;
    Diff::of(old, new.whole()?, &[], options).map(Some)
}

/// Keeps the stand-in for as long as its files may be read.
struct Rehearsed {
    files: Folder,
    _target: Target,
}

impl Content for Rehearsed {
    fn has(&self, file: &FileEntry) -> bool {
        self.files.has(file)
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        self.files.open(file)
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        self.files.locate(file)
    }
}
