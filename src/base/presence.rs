//! Whether something is there, and can be written. `Path::exists` and its kin say no when they cannot look; these fail.

use std::fs::{self, FileType};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::error::{IoContext, Result};
use super::moves;

/// `None` if there is nothing at the path that was asked for.
pub(crate) fn if_present<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        other => other.map(Some),
    }
}

/// What is at a path. A link is not followed.
pub(crate) fn kind_at(path: &Path) -> Result<Option<FileType>> {
    let found = if_present(fs::symlink_metadata(path)).cannot("read", path)?;
    Ok(found.map(|found| found.file_type()))
}

/// Whether the path leads to anything.
pub(crate) fn exists(path: &Path) -> Result<bool> {
    let found = if_present(fs::metadata(path)).cannot("read", path)?;
    Ok(found.is_some())
}

/// Whether the path leads to a plain file.
pub(crate) fn is_file(path: &Path) -> Result<bool> {
    let found = if_present(fs::metadata(path)).cannot("read", path)?;
    Ok(found.is_some_and(|found| found.is_file()))
}

/// What is directly in a folder. One that does not exist is empty.
pub(crate) fn paths_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let Some(entries) = if_present(fs::read_dir(folder)).cannot("list", folder)? else {
        return Ok(Vec::new());
    };
    entries
        .map(|entry| Ok(entry.cannot("list", folder)?.path()))
        .collect()
}

/// The folder itself, or the innermost above it that exists.
pub(crate) fn nearest_folder(folder: &Path) -> PathBuf {
    folder
        .ancestors()
        .find(|above| above.is_dir())
        .unwrap_or(Path::new("."))
        .to_owned()
}

/// Fails if it is known now that no name can be added to `folder`, which may have to be made first.
pub(crate) fn require_writable(folder: &Path) -> Result<()> {
    let nearest = nearest_folder(folder);
    // A file, or a link that leads nowhere, stands where a folder would have to be made.
    let mut missing = folder.ancestors().take_while(|above| *above != nearest);
    if let Some(obstacle) = missing.find(|above| above.symlink_metadata().is_ok()) {
        return Err(ErrorKind::NotADirectory.into()).cannot("write to", obstacle);
    }
    moves::try_out_folder(&nearest).cannot("write to", &nearest)
}
