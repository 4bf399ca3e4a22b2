//! What the index and the database of format 1 share: waiting for SQLite's locks, and its errors.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::{Duration, Instant};

use rusqlite::ErrorCode;

use crate::base::error::{Error, Result};
use crate::base::progress::Meter;
use crate::storage::boxes::with_rights_remedy;

/// How long SQLite itself waits for a lock. Nothing can cancel that.
pub(super) const BUSY_TIMEOUT: Duration = Duration::from_secs(1);
/// Longer than another run needs to apply the whole log.
const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// Repeats `work` while another program has the database locked. The outer error is that of a cancelled run.
pub(super) fn when_unlocked<T>(
    meter: &Meter,
    mut work: impl FnMut() -> rusqlite::Result<T>,
) -> Result<rusqlite::Result<T>> {
    let start = Instant::now();
    meter.wait_for(|| {
        let outcome = work();
        let is_busy = matches!(&outcome, Err(cause) if cause.sqlite_error_code() == Some(ErrorCode::DatabaseBusy));
        Ok((!is_busy || start.elapsed() > LONGEST_WAIT).then_some(outcome))
    })
}

pub(super) fn database_error(path: &Path, cause: rusqlite::Error) -> Error {
    use ErrorCode::{CannotOpen, DatabaseBusy, DiskFull, PermissionDenied, ReadOnly};
    let cause = match cause.sqlite_error_code() {
        Some(CannotOpen | PermissionDenied | ReadOnly) => {
            io::Error::new(ErrorKind::PermissionDenied, cause)
        }
        Some(DiskFull) => io::Error::new(ErrorKind::StorageFull, cause),
        Some(DatabaseBusy) => io::Error::new(
            ErrorKind::ResourceBusy,
            "another program keeps it locked; close that program",
        ),
        _ => io::Error::other(cause),
    };
    with_rights_remedy(Error::io("use", path, cause))
}
