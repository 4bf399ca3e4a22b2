//! Modes, owners and groups. Of these only the executable bit is packed; the rest is the receiver's.

#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(not(unix))]
pub(crate) use without_modes::*;

/// Whether a file on disk has an executable bit.
pub(crate) const HAS_MODES: bool = cfg!(unix);

#[cfg(unix)]
mod unix {
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    const SETGID: u32 = 0o2000;

    pub(crate) fn is_executable(found: &Metadata) -> bool {
        found.mode() & 0o100 != 0
    }

    /// The permissions of a file once it is executable, or is not. New bytes never inherit setuid.
    pub(crate) fn permissions(found: &Metadata, executable: bool) -> Permissions {
        let mode = found.mode() & 0o777;
        Permissions::from_mode(match (is_executable(found), executable) {
            (false, true) => mode | 0o100 | (mode & 0o444) >> 2,
            (true, false) => mode & !0o111,
            _ => mode,
        })
    }

    /// Gives a new file the mode of the one that it replaces, and its owner and group as far as the user may.
    pub(crate) fn take_over(new: &File, old: &Metadata, executable: bool) -> io::Result<()> {
        let now = new.metadata()?;
        if (now.uid(), now.gid()) != (old.uid(), old.gid()) {
            let _ = fchown(new, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(new, None, Some(old.gid())));
        }
        let wanted = permissions(old, executable);
        // A file system without modes shows every file alike, often as executable, and refuses any change.
        let is_close =
            now.mode() & 0o666 == wanted.mode() & 0o666 && (is_executable(&now) || !executable);
        new.set_permissions(wanted)
            .or_else(|cause| if is_close { Ok(()) } else { Err(cause) })
    }

    /// Gives a new file the group that it would have got in `folder`, as far as the user may.
    pub(crate) fn inherit(new: &File, folder: &Metadata) {
        if folder.mode() & SETGID != 0 {
            let _ = fchown(new, None, Some(folder.gid()));
        }
    }

    pub(crate) fn may_change_mode(found: &Metadata) -> bool {
        let user = rustix::process::geteuid();
        user.is_root() || user.as_raw() == found.uid()
    }

    /// Whether a change of its mode would show under another name too.
    pub(crate) fn has_other_names(found: &Metadata) -> bool {
        found.nlink() > 1
    }

    pub(crate) fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
        (one.dev(), one.ino()) == (other.dev(), other.ino())
    }
}

#[cfg(not(unix))]
mod without_modes {
    use std::fs::{File, Metadata, Permissions};
    use std::io;

    pub(crate) fn is_executable(_: &Metadata) -> bool {
        false
    }

    pub(crate) fn permissions(found: &Metadata, _: bool) -> Permissions {
        found.permissions()
    }

    /// Only the read-only flag is inherited. The other attributes say how the old bytes were stored.
    pub(crate) fn take_over(new: &File, old: &Metadata, _: bool) -> io::Result<()> {
        if !old.permissions().readonly() {
            return Ok(());
        }
        let mut wanted = new.metadata()?.permissions();
        wanted.set_readonly(true);
        new.set_permissions(wanted)
    }

    pub(crate) fn inherit(_: &File, _: &Metadata) {}

    pub(crate) fn may_change_mode(_: &Metadata) -> bool {
        true
    }

    pub(crate) fn has_other_names(_: &Metadata) -> bool {
        false
    }

    /// Never known here, so callers compare paths or bytes.
    pub(crate) fn is_same_file(_: &Metadata, _: &Metadata) -> bool {
        false
    }
}
