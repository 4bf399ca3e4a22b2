//! One file, or none at all, as a release.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::by_path::{CATALOG_NAME, release_by_path};
use crate::base::error::{IoContext, Result};
use crate::base::hash::Blob;
use crate::base::path::RelPath;
use crate::formats::archive::SharedReader;
use crate::model::snapshot::{FileEntry, FileState};
use crate::options::Options;
use crate::storage::source::{Content, Release, ReleaseShape};

/// The release that has `file` at `path`, whatever its name on disk.
pub(crate) fn release_of_file(
    file: &Path,
    path: RelPath,
    shape: ReleaseShape,
    options: &Options,
) -> Result<Release> {
    let read = |opened| Blob::read(options.meter.watch(opened));
    let entry = FileEntry {
        path,
        state: FileState::Known(File::open(file).and_then(read).cannot("read", file)?),
        executable: false,
        listed: true,
    };
    let content = Box::new(SingleFile(file.to_owned()));
    let mut release = release_by_path(file.to_owned(), shape, CATALOG_NAME, &[entry], content)?;
    // Only its bytes are asked about.
    release.forget_modes();
    Ok(release)
}

pub(crate) fn empty_release(origin: &Path) -> Result<Release> {
    let content = Box::new(SingleFile(origin.to_owned()));
    release_by_path(
        origin.to_owned(),
        ReleaseShape::Nothing,
        CATALOG_NAME,
        &[],
        content,
    )
}

/// The nearest to `name` that a catalog can list.
pub(crate) fn listable_path(name: &str) -> RelPath {
    let is_unfit = |c: char| c.is_control() || matches!(c, '\\' | '\u{fffe}' | '\u{ffff}');
    let name = name.trim_end().replace(is_unfit, "\u{fffd}");
    name.parse().unwrap_or_else(|_| {
        let plain = format!("_{}", name.replace(['/', ':'], "_"));
        plain.parse().expect("nothing is left that a path refuses")
    })
}

struct SingleFile(PathBuf);

impl Content for SingleFile {
    fn has(&self, _: &FileEntry) -> bool {
        true
    }

    fn open(&self, _: &FileEntry) -> Result<SharedReader<'_>> {
        Ok(Box::new(File::open(&self.0).cannot("read", &self.0)?))
    }

    fn plain_path(&self, _: &FileEntry) -> Option<PathBuf> {
        Some(self.0.clone())
    }

    fn locate(&self, _: &FileEntry) -> PathBuf {
        self.0.clone()
    }
}
