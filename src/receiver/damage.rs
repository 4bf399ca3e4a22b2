//! Whether a target still holds its release.

use std::collections::BTreeSet;
use std::path::Path;

use crate::base::error::Result;
use crate::base::path::RelPath;
use crate::base::presence::kind_at;
use crate::model::manifest::Manifest;
use crate::options::Options;
use crate::storage::source::Folder;

/// The files of the release on record that are missing or have other bytes.
pub(crate) fn damaged_files(
    root: &Path,
    record: &Manifest,
    options: &Options,
) -> Result<BTreeSet<String>> {
    find(root, record, options, |_| false)
}

/// `stands_for_file` says whether a link counts as the file that it leads to.
pub(super) fn find(
    root: &Path,
    record: &Manifest,
    options: &Options,
    stands_for_file: impl Fn(&RelPath) -> bool,
) -> Result<BTreeSet<String>> {
    let (mut present, mut missing) = (Vec::new(), Vec::new());
    let files = record.files.iter().map(|file| (&file.path, file.blake3));
    for file @ (path, _) in files.chain([(&record.catalog.path, record.catalog.blake3)]) {
        match kind_at(&path.under(root))? {
            Some(kind) if kind.is_file() || stands_for_file(path) => present.push(file),
            _ => missing.push(file),
        }
    }
    let paths: Vec<_> = present.iter().map(|&(path, _)| path).collect();
    let hashed = Folder {
        root: root.to_owned(),
    }
    .hash(&paths, options)?;
    let edited = present
        .iter()
        .zip(hashed)
        .filter(|((_, hash), found)| found.blob.hash != *hash);
    let damaged = edited.map(|(file, _)| file).chain(&missing);
    Ok(damaged.map(|(path, _)| path.to_string()).collect())
}
