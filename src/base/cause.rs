//! Two causes of failure that only Windows has: a drive that is not there, and a file that is open.

use std::io;
use std::path::{Component, Path};

/// Fails if `path` is on a drive or a share of Windows that is not there. No folder can be made on one.
pub(crate) fn require_drive(path: &Path) -> io::Result<()> {
    let Some(Component::Prefix(drive)) = path.components().next() else {
        return Ok(());
    };
    let drive = Path::new(drive.as_os_str());
    match drive.join(std::path::MAIN_SEPARATOR_STR).try_exists() {
        Ok(false) => Err(io::Error::new(
            io::ErrorKind::NotFound,
            format!("the drive or share {} is not there", drive.display()),
        )),
        _ => Ok(()),
    }
}

pub(crate) fn is_in_use(cause: &io::Error) -> bool {
    const SHARING_VIOLATION: i32 = 32;
    const LOCK_VIOLATION: i32 = 33;
    const USER_MAPPED_FILE: i32 = 1224;
    cfg!(windows)
        && matches!(
            cause.raw_os_error(),
            Some(SHARING_VIOLATION | LOCK_VIOLATION | USER_MAPPED_FILE)
        )
}

/// Windows itself says "sharing violation" and "file not found".
pub(super) fn in_plain_words(cause: io::Error, path: &Path) -> io::Error {
    match cause.kind() {
        _ if is_in_use(&cause) => {
            io::Error::new(io::ErrorKind::ResourceBusy, "another program has it open")
        }
        io::ErrorKind::NotFound => require_drive(path).err().unwrap_or(cause),
        _ => cause,
    }
}
