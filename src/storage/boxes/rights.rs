//! A place that this user may not read or write, or that is full.

use std::io::{self, ErrorKind};
use std::path::Path;

use crate::base::durable::folder_of;
use crate::base::error::Error;

/// Whether a right is missing, or the disk is read-only.
pub(crate) fn is_refusal(error: &Error) -> bool {
    matches!(
        error.io_kind(),
        Some(ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem)
    )
}

pub(crate) fn is_full_disk(error: &Error) -> bool {
    matches!(
        error.io_kind(),
        Some(ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
    )
}

/// Adds to a [refusal](is_refusal) what is in the way, and what to do. Other errors stay as they are.
pub(crate) fn with_rights_remedy(error: Error) -> Error {
    let is_refused = is_refusal(&error);
    match error {
        Error::Io {
            action,
            path,
            source,
        } if is_refused => {
            let found = nearest_existing(&path);
            let (kind, name) = (source.kind(), found.display());
            let remedy = match other_owner(found) {
                _ if kind == ErrorKind::ReadOnlyFilesystem => "mount it for writing".to_owned(),
                Some(user) => format!(
                    "{name} belongs to user {user}: run as that user, or give this one the rights, as `chown -R` does"
                ),
                None => format!("give this user the rights to {name}"),
            };
            Error::io(
                action,
                &path,
                io::Error::new(kind, format!("{source}; {remedy}")),
            )
        }
        other => other,
    }
}

fn nearest_existing(mut path: &Path) -> &Path {
    while path.symlink_metadata().is_err() && folder_of(path) != path {
        path = folder_of(path);
    }
    path
}

#[cfg(unix)]
fn other_owner(path: &Path) -> Option<u32> {
    let owner = std::os::unix::fs::MetadataExt::uid(&path.metadata().ok()?);
    (owner != rustix::process::geteuid().as_raw()).then_some(owner)
}

#[cfg(not(unix))]
fn other_owner(_: &Path) -> Option<u32> {
    None
}
