//! Where the system keeps a user's files, and how it spells a path.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io;
use std::path::{Component, Path, PathBuf, Prefix};

use etcetera::BaseStrategy;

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

/// The [`real`] path of the longest beginning of `path` that exists, and the rest.
pub(crate) fn real_start(path: &Path) -> Option<(PathBuf, &Path)> {
    path.ancestors()
        .find_map(|above| Some((real(above).ok()?, path.strip_prefix(above).ok()?)))
}

/// The form in which Windows takes a path that is long, or whose last name is that of a device.
/// The standard library sees to long paths by itself, and other libraries do not.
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

/// A path as a job file in `folder` has it. Stored releases, addresses and keys that are written out are no paths.
pub(crate) fn typed_path(folder: &Path, text: &str) -> Result<PathBuf, &'static str> {
    let is_key = text.starts_with("ssh-") && text.contains(' ')
        || text.starts_with("age1") && text.len() > 60;
    let is_of_windows = matches!(text.as_bytes(), [b'\\', b'\\', ..] | [b'A'..=b'Z' | b'a'..=b'z', b':', b'\\' | b'/', ..]);
    match text
        .strip_prefix('~')
        .and_then(|rest| rest.strip_prefix(std::path::is_separator))
    {
        _ if text.is_empty() => Err("it is empty"),
        _ if text.contains(char::is_control) => {
            Err("it has a control character; write a path with backslashes in single quotes")
        }
        // It would become a folder of that name beside the job file, where nobody looks.
        _ if is_of_windows && !cfg!(windows) => {
            Err("it is a path of Windows, which this system cannot reach")
        }
        _ if text.starts_with("store:") || text.contains("://") || is_key => Ok(text.into()),
        Some(below) => std::env::home_dir()
            .map(|home| home.join(below))
            .ok_or("there is no home folder"),
        None => Ok(folder.join(text)),
    }
}
