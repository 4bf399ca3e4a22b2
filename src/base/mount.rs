//! Which mount a path is on.

use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(crate) enum Mount {
    /// This tells a bind mount from the rest of its device.
    Numbered(u64),
    Device(u64),
}

/// A link is not followed. `None` if the path is absent, or the system does not say.
pub(crate) fn mount(path: &Path) -> Option<Mount> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, StatxFlags, statx};
        if let Ok(found) = statx(CWD, path, AtFlags::SYMLINK_NOFOLLOW, StatxFlags::MNT_ID)
            && StatxFlags::from_bits_retain(found.stx_mask).contains(StatxFlags::MNT_ID)
        {
            return Some(Mount::Numbered(found.stx_mnt_id));
        }
    }
    #[cfg(unix)]
    return path
        .symlink_metadata()
        .ok()
        .map(|found| Mount::Device(std::os::unix::fs::MetadataExt::dev(&found)));
    #[cfg(not(unix))]
    path.parent().and(None)
}

/// Whether something is mounted at this very folder.
pub(crate) fn is_mount_point(folder: &Path) -> bool {
    super::location::real(folder).is_ok_and(|real| {
        real.parent()
            .is_some_and(|above| mount(above) != mount(&real))
    })
}

/// The innermost mount point at or above a real path, other than the root of the disk.
pub(crate) fn mount_point_of(path: &Path) -> Option<&Path> {
    path.ancestors().find(|above| is_mount_point(above))
}
