//! Whether a target still holds its release.

use std::collections::BTreeSet;
use std::path::Path;

use crate::base::error::Result;
use crate::model::manifest::Manifest;
use crate::options::Options;
use crate::storage::source::Folder;

/// The files of the release on record that are missing or have other bytes.
pub(crate) fn damaged_files(
    root: &Path,
    record: &Manifest,
    options: &Options,
) -> Result<BTreeSet<String>> {
    let files = record.files.iter().map(|file| (&file.path, file.blake3));
    let (present, missing): (Vec<_>, Vec<_>) = files
        .chain([(&record.catalog.path, record.catalog.blake3)])
        .partition(|(path, _)| {
            path.under(root)
                .symlink_metadata()
                .is_ok_and(|found| found.is_file())
        });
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
