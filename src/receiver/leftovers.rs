//! Removes what is no longer needed. A failure here is a warning, and never stops the job.

use std::path::Path;

use crate::base::code::Code;
use crate::base::durable::{pending_name, remove_folder};
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::moves;
use crate::base::presence::{kind_at, paths_in};

/// The warning for something at `place` that should have been removed.
pub(crate) fn not_cleaned_up(place: impl std::fmt::Display, error: &Error) -> Finding {
    let cause = match error {
        Error::Io { source, .. } => source.to_string(),
        other => other.to_string(),
    };
    let message = format!(
        "this is no longer needed, and cannot be removed: {cause}; remove it by hand, or give this user the right to"
    );
    Finding::warning(Code::NOT_CLEANED_UP, place, message)
}

/// Removes each file and folder in `folder` that `is_left_over`.
pub(super) fn remove_in(folder: &Path, is_left_over: impl Fn(&Path) -> bool) -> Vec<Finding> {
    let paths = match paths_in(folder) {
        Ok(paths) => paths,
        Err(error) => {
            let cause = format!("old files may be left here: {}", error.with_cause());
            return vec![Finding::warning(
                Code::NOT_CLEANED_UP,
                folder.display(),
                cause,
            )];
        }
    };
    let mut warnings = Vec::new();
    for path in paths.iter().filter(|path| is_left_over(path)) {
        if let Err(error) = remove(path) {
            warnings.push(not_cleaned_up(path.display(), &error));
        }
    }
    warnings
}

fn remove(path: &Path) -> Result<()> {
    match kind_at(path)? {
        Some(kind) if kind.is_dir() => remove_folder(path),
        Some(_) => moves::remove_file(path).cannot("remove", path),
        None => Ok(()),
    }
}

/// Frees a name that the job needs. What cannot be removed, such as a folder that root has written, is renamed.
pub(super) fn make_room(path: &Path) -> Result<()> {
    let Err(error) = remove(path) else {
        return Ok(());
    };
    let mut aside = pending_name(path);
    while kind_at(&aside)?.is_some() {
        aside = pending_name(&aside);
    }
    moves::rename(path, &aside).map_err(|_| error)
}
