//! A stand-in for a target, in which a dry run takes the real steps.

use std::path::Path;
use std::{fs, io};

use crate::base::durable::{PendingFolder, link_or_copy, symlink};
use crate::base::error::{IoContext, Result};
use crate::base::path::OWN_DIR;
use crate::model::manifest::LOCK_NAME;

/// Files are hard links where that is possible. Applying never writes into a file, so the target stays as it is.
pub(super) fn make(root: &Path) -> Result<PendingFolder> {
    let (own, elsewhere) = (root.join(OWN_DIR), std::env::temp_dir());
    let shadow = PendingFolder::create_in(&own)
        .or_else(|_| PendingFolder::create_in(&elsewhere))
        .cannot("write to", &elsewhere)?;
    if !root.exists() {
        return Ok(shadow);
    }
    let matters = |entry: &walkdir::DirEntry| {
        let is_own_folder = entry.path().parent() == Some(&own) && entry.file_type().is_dir();
        entry.path() != root.join(LOCK_NAME) && (!is_own_folder || entry.file_name() == "stage")
    };
    // What cannot be read cannot be part of the release, or else the plan finds it missing.
    for entry in walkdir::WalkDir::new(root)
        .min_depth(1)
        .into_iter()
        .filter_entry(matters)
        .flatten()
    {
        let (from, kind) = (entry.path(), entry.file_type());
        let to = shadow.path().join(from.strip_prefix(root).unwrap_or(from));
        if kind.is_dir() {
            fs::create_dir(&to).cannot("create", &to)?;
        } else if kind.is_file() {
            match link_or_copy(from, &to) {
                Err(error) if error.io_kind() == Some(io::ErrorKind::PermissionDenied) => {}
                other => other?,
            }
        } else if cfg!(windows) {
            // Few users may make a link there. A file is in the way just as well.
            link_or_copy(from, &to).or_else(|_| fs::write(&to, b"").cannot("create", &to))?;
        } else {
            // A pipe or a device is in the way just as a link that leads nowhere is.
            symlink(&fs::read_link(from).unwrap_or_else(|_| OWN_DIR.into()), &to)
                .cannot("create", &to)?;
        }
    }
    Ok(shadow)
}
