//! Where the system keeps a user's files, and how it spells a path.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io;
use std::path::{Component, Path, PathBuf, Prefix};

use etcetera::BaseStrategy;

use super::error::{IoContext, Result};
use super::portable::windows_fault;

/// `None` here and below if the user has no home folder.
pub(crate) fn data_folder() -> Option<PathBuf> {
    own_folder("XDG_DATA_HOME", || {
        Some(etcetera::choose_base_strategy().ok()?.data_dir())
    })
}

pub(crate) fn cache_folder() -> Option<PathBuf> {
    own_folder("XDG_CACHE_HOME", || {
        Some(etcetera::choose_base_strategy().ok()?.cache_dir())
    })
}

/// The variable counts on Windows too, so that one script keeps its files to itself on every system.
fn own_folder(variable: &str, usual: fn() -> Option<PathBuf>) -> Option<PathBuf> {
    let named = std::env::var_os(variable)
        .map(PathBuf::from)
        .filter(|path| path.has_root());
    Some(named.or_else(usual)?.join("catsync"))
}

/// The path from the root of the disk, through no link. Fails if there is nothing at `path`.
pub(crate) fn real(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|cause| {
        // Some drivers of Windows, such as those of RAM disks and cloud drives, cannot answer that.
        if !cfg!(windows)
            || !path
                .symlink_metadata()
                .is_ok_and(|found| !found.is_symlink())
        {
            return Err(cause);
        }
        let whole = std::path::absolute(path)?;
        match whole.parent().zip(whole.file_name()) {
            Some((folder, name)) => Ok(real(folder)?.join(name)),
            None => Ok(whole),
        }
    })
}

/// The same place by a path that has no link in it, so that a link which is turned during the run
/// cannot mix two releases. A path without links stays as the user wrote it. It need not exist.
pub(crate) fn pinned(path: &Path) -> Result<PathBuf> {
    // `components` drops a slash at the end, which would hide a link.
    let plain = path.components().as_path();
    let Some(link) = plain.ancestors().find(|above| above.is_symlink()) else {
        return Ok(path.to_owned());
    };
    let mut place = match real(link) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(path.to_owned()),
        other => other.cannot("open", path)?,
    };
    place.extend(plain.components().skip(link.components().count()));
    // Messages name this path, so it stays short where it can.
    if path.is_relative()
        && let Ok(here) = real(Path::new("."))
        && let Ok(below) = place.strip_prefix(here)
    {
        let is_here = below.as_os_str().is_empty();
        return Ok(if is_here { ".".into() } else { below.into() });
    }
    Ok(place)
}

/// The [`real`] path of the longest beginning of `path` that exists, and the rest.
pub(crate) fn real_start(path: &Path) -> Option<(PathBuf, &Path)> {
    path.ancestors()
        .find_map(|above| Some((real(above).ok()?, path.strip_prefix(above).ok()?)))
}

/// The form in which Windows takes a path that is long, or whose last name is that of a device.
/// The standard library handles long paths by itself, and other libraries do not.
pub(crate) fn literal(path: &Path) -> Cow<'_, Path> {
    /// Windows allows 260 characters, and some callers add an ending of their own.
    const SAFE_LENGTH: usize = 240;
    let convert = || {
        let name = path.file_name()?;
        let folder = std::path::absolute(path.with_file_name(".")).ok()?;
        if folder.as_os_str().len() + name.len() < SAFE_LENGTH
            && name.to_str().and_then(windows_fault).is_none()
        {
            return None;
        }
        let mut parts = folder.components();
        let Component::Prefix(prefix) = parts.next()? else {
            return None;
        };
        let mut out = match prefix.kind() {
            Prefix::Disk(letter) => PathBuf::from(format!(r"\\?\{}:\", char::from(letter))),
            Prefix::UNC(host, share) => {
                OsString::from_iter([r"\\?\UNC\".as_ref(), host, r"\".as_ref(), share]).into()
            }
            _ => return None,
        };
        out.extend(parts.filter(|part| *part != Component::RootDir));
        Some(out.join(name))
    };
    cfg!(windows)
        .then(convert)
        .flatten()
        .map_or(path.into(), Cow::Owned)
}

#[cfg(all(test, windows))]
mod tests {
    use super::*;

    #[test]
    fn only_paths_that_need_it_are_made_literal() {
        let long = "n".repeat(250);
        let convert = |text: &str| literal(Path::new(text)).display().to_string();
        assert_eq!(convert(r"C:\box/a.zip"), r"C:\box/a.zip");
        assert_eq!(convert(r"C:\x\..\box/con.sent"), r"\\?\C:\box\con.sent");
        assert_eq!(convert(&format!("C:/{long}")), format!(r"\\?\C:\{long}"));
        assert_eq!(
            convert(&format!(r"\\nas\out/{long}/a")),
            format!(r"\\?\UNC\nas\out\{long}\a")
        );
        assert_eq!(
            convert(&format!(r"\\?\C:\{long}")),
            format!(r"\\?\C:\{long}")
        );
    }
}
