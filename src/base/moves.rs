//! Renames and removals that work on Windows as they do elsewhere. No other module calls the system for these.
//!
//! Windows refuses both for a file that is read-only, or that another program has open. So the flag
//! is cleared, and a refusal is tried again for a moment, as a virus scanner opens every new file.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use super::cause::is_in_use;
use super::location::literal;

pub(crate) use system::{open_folder, try_out_folder};

/// Each wait is twice the one before, which makes about 2.5 seconds in all.
const WAITS: u32 = 8;
const FIRST_WAIT: Duration = Duration::from_millis(10);

/// Replaces whatever file is at `to`.
pub(crate) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    even_if_read_only(to, || match fs::rename(from, to) {
        // Windows says only that access is denied.
        Err(cause) if is_transient(&cause) => Err(system::open_to_remove(to)
            .err()
            .filter(is_in_use)
            .unwrap_or(cause)),
        other => other,
    })
}

/// Fails with [`ErrorKind::AlreadyExists`] if the name is taken.
pub(crate) fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let unless_taken = || {
        let mut from = tempfile::TempPath::try_from_path(literal(from))?;
        from.disable_cleanup(true);
        match from.persist_noclobber(literal(to)) {
            Err(_) if fs::symlink_metadata(to).is_ok() => Err(ErrorKind::AlreadyExists.into()),
            other => other.map_err(|failure| failure.error),
        }
    };
    match with_retries(unless_taken) {
        // Some FUSE file systems have neither hard links nor a rename that refuses to replace.
        Err(cause) if cause.kind() != ErrorKind::AlreadyExists && cfg!(unix) => {
            match fs::symlink_metadata(to) {
                Err(absent) if absent.kind() == ErrorKind::NotFound => rename(from, to),
                Err(_) => Err(cause),
                Ok(_) => Err(ErrorKind::AlreadyExists.into()),
            }
        }
        other => other,
    }
}

pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    // Windows removes a link to a folder as a folder.
    even_if_read_only(path, || match fs::remove_file(path) {
        Err(_) if cfg!(windows) && path.is_symlink() => fs::remove_dir(path),
        other => other,
    })
}

/// Removes a folder with all in it, if there is one.
pub(crate) fn remove_folder(path: &Path) -> io::Result<()> {
    with_retries(|| match fs::remove_dir_all(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        Err(cause) if is_transient(&cause) => {
            let all = walkdir::WalkDir::new(path).into_iter().flatten();
            for entry in all {
                clear_flag(entry.path());
            }
            Err(cause)
        }
        other => other,
    })
}

/// Fails if it is known now that whatever is at `path` could not be replaced, moved or removed.
pub(crate) fn try_out(path: &Path) -> io::Result<()> {
    match with_retries(|| system::open_to_remove(path)) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        other => other,
    }
}

/// The flag is set again if the work fails all the same.
fn even_if_read_only(path: &Path, work: impl Fn() -> io::Result<()>) -> io::Result<()> {
    let mut before = None;
    let outcome = with_retries(|| match work() {
        Err(cause) if is_transient(&cause) && before.is_none() => {
            before = clear_flag(path);
            before.as_ref().map_or(Err(cause), |_| work())
        }
        other => other,
    });
    if outcome.is_err()
        && let Some(permissions) = before
    {
        let _ = fs::set_permissions(path, permissions);
    }
    outcome
}

/// Returns the permissions before, if the read-only flag was set.
#[expect(
    clippy::permissions_set_readonly_false,
    reason = "only Windows gets here"
)]
fn clear_flag(path: &Path) -> Option<fs::Permissions> {
    let before = fs::symlink_metadata(path).ok()?.permissions();
    let mut after = before.clone();
    after.set_readonly(false);
    (before.readonly() && fs::set_permissions(path, after).is_ok()).then_some(before)
}

/// Every rename and removal goes through here.
fn with_retries(mut work: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    kill_point();
    let mut outcome = work();
    for step in 0..WAITS {
        if !outcome.as_ref().is_err_and(is_transient) {
            break;
        }
        std::thread::sleep(FIRST_WAIT * (1 << step));
        outcome = work();
    }
    kill_point();
    outcome
}

/// Lets a test end a debug build as a kill would, at the call that `CATSYNC_TEST_KILL_AT` counts to.
fn kill_point() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    if cfg!(debug_assertions)
        && let Ok(chosen) = std::env::var("CATSYNC_TEST_KILL_AT")
        && chosen.parse() == Ok(CALLS.fetch_add(1, Relaxed))
    {
        std::process::exit(137);
    }
}

/// An open file also shows as a lack of rights, and one that is being removed as a folder that is not empty.
fn is_transient(cause: &io::Error) -> bool {
    let kinds = [ErrorKind::PermissionDenied, ErrorKind::DirectoryNotEmpty];
    is_in_use(cause) || (cfg!(windows) && kinds.contains(&cause.kind()))
}

#[cfg(unix)]
mod system {
    use rustix::fs::{Access, AtFlags, CWD, accessat};
    use rustix::io::Errno;

    use super::*;

    /// Only the rights on its folder count.
    pub(super) fn open_to_remove(_: &Path) -> io::Result<()> {
        Ok(())
    }

    /// Fails if it is known now that no name can be added to `folder`.
    pub(crate) fn try_out_folder(folder: &Path) -> io::Result<()> {
        match accessat(CWD, folder, Access::WRITE_OK, AtFlags::EACCESS) {
            Err(cause @ (Errno::ACCESS | Errno::ROFS)) => Err(cause.into()),
            _ => Ok(()),
        }
    }

    /// A handle that it can be synced by.
    pub(crate) fn open_folder(folder: &Path) -> io::Result<fs::File> {
        fs::File::open(folder)
    }
}

#[cfg(windows)]
mod system {
    use std::os::windows::fs::OpenOptionsExt;

    use super::*;

    const DELETE: u32 = 0x0001_0000;
    /// For a folder, the right to add a file.
    const WRITE_DATA: u32 = 0x0002;
    /// Without it no folder can be opened.
    const BACKUP_SEMANTICS: u32 = 0x0200_0000;
    const OPEN_REPARSE_POINT: u32 = 0x0020_0000;

    /// Any other holder of a file counts: FAT and most shares cannot replace it even if that one allows it.
    pub(super) fn open_to_remove(path: &Path) -> io::Result<()> {
        let mut options = fs::File::options();
        options.custom_flags(BACKUP_SEMANTICS | OPEN_REPARSE_POINT);
        // A window that shows a folder has it open, and is not in the way.
        if path.is_dir() {
            return options.access_mode(DELETE).open(path).map(drop);
        }
        options.share_mode(0).access_mode(DELETE).open(path)?;
        // A program that is running shows only here. Nothing is written.
        match options.access_mode(WRITE_DATA).open(path) {
            Err(cause) if is_in_use(&cause) => Err(cause),
            _ => Ok(()),
        }
    }

    /// Fails if it is known now that no name can be added to `folder`.
    pub(crate) fn try_out_folder(folder: &Path) -> io::Result<()> {
        let kinds = [ErrorKind::PermissionDenied, ErrorKind::ReadOnlyFilesystem];
        match open_folder(folder) {
            Err(cause) if kinds.contains(&cause.kind()) => Err(cause),
            _ => Ok(()),
        }
    }

    /// A handle that it can be synced by.
    pub(crate) fn open_folder(folder: &Path) -> io::Result<fs::File> {
        let mut options = fs::File::options();
        options
            .custom_flags(BACKUP_SEMANTICS)
            .access_mode(WRITE_DATA)
            .open(folder)
    }
}

#[cfg(all(test, windows))]
mod tests {
    use std::os::windows::fs::OpenOptionsExt;

    use super::*;

    #[test]
    fn a_file_that_is_open_for_a_moment_is_waited_for() {
        let folder = tempfile::tempdir().unwrap();
        let [from, to] = ["from", "to"].map(|name| folder.path().join(name));
        fs::write(&from, "new").unwrap();
        fs::write(&to, "old").unwrap();
        let holder = fs::File::options().read(true).share_mode(1).open(&to);
        let (mut holder, mut attempts) = (Some(holder.unwrap()), 0);
        let outcome = with_retries(|| {
            attempts += 1;
            if attempts == 3 {
                drop(holder.take());
            }
            fs::rename(&from, &to)
        });
        outcome.unwrap();
        assert_eq!((attempts, &*fs::read(&to).unwrap()), (3, &b"new"[..]));
    }
}
