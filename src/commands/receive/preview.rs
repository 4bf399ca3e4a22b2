//! What a dry run would change, as a comparison of the target with its stand-in.

use std::path::{Path, PathBuf};

use crate::base::code::Code;
use crate::base::error::Result;
use crate::diff::Diff;
use crate::formats::archive::SharedReader;
use crate::model::snapshot::FileEntry;
use crate::options::Options;
use crate::receiver::Target;
use crate::storage::source::{Content, Package, Release};
use crate::views::Received;

/// `None` if no shipment was applied to the `rehearsed` target.
pub(super) fn of(
    root: &Path,
    rehearsed: Target,
    received: &Received,
    options: &Options,
) -> Result<Option<Diff>> {
    if received.shipments.is_empty() {
        return Ok(None);
    }
    // The receiver's own files, and the faults of the sender's catalog, are no part of this verdict.
    let options = &Options {
        lenient_versions: true,
        cache_dir: None,
        allow: Code::ALL.to_vec(),
        deny: Vec::new(),
        ..options.clone()
    };
    let read = |folder: &Path| Release::read(Package::on_disk(folder, options)?, options)?.whole();
    // An empty or damaged target has no release to compare with.
    let (old, mut new) = (read(root).ok(), read(rehearsed.root())?);
    new.origin = root.to_owned();
    new.content = Box::new(Rehearsed {
        files: new.content,
        _target: rehearsed,
    });
    Diff::of(old, new, &[], options).map(Some)
}

/// Keeps the stand-in for as long as its files may be read.
struct Rehearsed {
    files: Box<dyn Content>,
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
