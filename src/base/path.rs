//! Paths inside a release. No string from a catalog or a ZIP reaches the disk except as a [`RelPath`].

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use unicode_normalization::UnicodeNormalization;

/// The folder for catsync's own records, in a container and in a target.
pub(crate) const OWN_DIR: &str = ".catsync";

/// A path below a root, with `/` separators, that cannot leave the root or enter [`OWN_DIR`].
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RelPath(Arc<str>);

/// Why some text is not a [`RelPath`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PathError {
    #[error("it names no file")]
    Empty,
    #[error("it leaves the root")]
    LeavesRoot,
    #[error("it has a drive letter")]
    Drive,
    #[error("it is a network (UNC) path")]
    Unc,
    #[error("the name .catsync is reserved")]
    Reserved,
    #[error("it has a character that a path cannot hold")]
    Character,
}

impl RelPath {
    /// Reads a path as people write it, relative to `folder` (`""` for the root): either
    /// separator, `.` and `..`, and one leading separator for the root.
    pub fn resolve(folder: &str, text: &str) -> Result<Self, PathError> {
        if folder.is_empty()
            && let Ok(path) = text.parse()
        {
            return Ok(path);
        }
        let normal = normalise(folder, text)?;
        normal.parse()
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub(crate) fn extension(&self) -> &str {
        self.file_name().rsplit_once('.').map_or("", |it| it.1)
    }

    pub fn file_name(&self) -> &str {
        self.last_separator()
            .map_or(&self.0, |at| &self.0[at + 1..])
    }

    /// The folder that holds it; `""` for the root.
    pub fn folder(&self) -> &str {
        &self.0[..self.last_separator().unwrap_or(0)]
    }

    fn last_separator(&self) -> Option<usize> {
        self.0.bytes().rposition(|byte| byte == b'/')
    }

    /// The folders above it, outermost first, without the root.
    pub fn folders(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.0.match_indices('/').map(|(at, _)| &self.0[..at])
    }

    pub fn under(&self, root: &Path) -> PathBuf {
        let mut path = PathBuf::with_capacity(root.as_os_str().len() + self.0.len() + 1);
        path.push(root);
        path.push(&*self.0);
        path
    }
}

/// Applies `.`, `..` and separators, and nothing else.
pub(crate) fn normalise(folder: &str, text: &str) -> Result<String, PathError> {
    let is_separator = |c| c == '/' || c == '\\';
    let rest = text.strip_prefix(is_separator);
    if rest.is_some_and(|rest| rest.starts_with(is_separator)) {
        return Err(PathError::Unc);
    }
    if has_drive(text) {
        return Err(PathError::Drive);
    }
    let start = if rest.is_some() { "" } else { folder };
    let mut names = Vec::new();
    for name in start.split('/').chain(text.split(is_separator)) {
        match name {
            "" | "." => {}
            ".." => drop(names.pop().ok_or(PathError::LeavesRoot)?),
            _ => names.push(name),
        }
    }
    Ok(names.join("/"))
}

/// Without an early exit, so that the compiler tests many bytes at once.
pub(super) fn has_any(text: impl AsRef<[u8]>, wanted: impl Fn(u8) -> bool) -> bool {
    text.as_ref()
        .iter()
        .fold(false, |found, &byte| found | wanted(byte))
}

fn has_drive(text: &str) -> bool {
    matches!(text.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic())
}

/// Whether a file system could take `name` for [`OWN_DIR`].
pub(crate) fn is_own_dir(name: &str) -> bool {
    name.starts_with('.') && fold(name.trim_end_matches(['.', ' '])) == OWN_DIR
}

/// What a version control system, an editor or a file manager keeps for itself. It is never part
/// of a release unless it is listed.
pub(crate) fn is_litter(path: &str) -> bool {
    let mut folder = "";
    path.split('/')
        .any(|name| is_litter_name(std::mem::replace(&mut folder, name), name))
}

fn is_litter_name(folder: &str, name: &str) -> bool {
    const NAMES: [&str; 23] = [
        ".bzr",
        ".fslckout",
        ".git",
        ".hg",
        ".jazz5",
        ".jj",
        ".pijul",
        ".plastic",
        ".repo",
        ".sl",
        ".svn",
        "$tf",
        "_darcs",
        "_FOSSIL_",
        "_svn",
        ".AppleDouble",
        ".DS_Store",
        "__MACOSX",
        "$RECYCLE.BIN",
        "System Volume Information",
        "desktop.ini",
        "ehthumbs.db",
        "Thumbs.db",
    ];
    let is_lock = match name.as_bytes() {
        // Office, macOS, Emacs twice, LibreOffice and Vim.
        [b'~', b'$', ..]
        | [b'.', b'_' | b'#', _, ..]
        | [b'#', .., b'#']
        | [b'.', b'~', .., b'#'] => true,
        [b'.', _, .., b'.', b's', b'w', b'n'..=b'p'] => true,
        _ => false,
    };
    // Engineers have folders of these three names too, so only the systems' own files count.
    let is_old_system = match folder {
        "CVS" => {
            matches!(name, "Root" | "Repository" | "Tag" | "Template" | "Baserev")
                || name.split('.').next() == Some("Entries")
        }
        "RCS" => name.ends_with(",v"),
        "SCCS" => name.starts_with("s.") || name.starts_with("p."),
        _ => false,
    };
    is_lock || is_old_system || NAMES.iter().any(|known| name.eq_ignore_ascii_case(known))
}

/// The form in which names that differ only in letter case or Unicode normalisation are equal.
pub(crate) fn fold(text: &str) -> Cow<'_, str> {
    if !text.is_ascii() {
        // Through upper case, so that ſ and ς meet s and σ. ß stays apart from ss, as on disks.
        let upper = |c: char| {
            Some(c.to_uppercase())
                .filter(|u| u.len() == 1)
                .and_then(|mut u| u.next())
        };
        text.nfd()
            .flat_map(|c| upper(c).unwrap_or(c).to_lowercase())
            .collect()
    } else if has_any(text, |b| b.is_ascii_uppercase()) {
        text.to_ascii_lowercase().into()
    } else {
        text.into()
    }
}

impl FromStr for RelPath {
    type Err = PathError;

    /// Takes only a path that is in normal form already.
    fn from_str(text: &str) -> Result<Self, PathError> {
        if has_drive(text) {
            return Err(PathError::Drive);
        }
        if has_any(text, |b| (b == 0) | (b == b'\\')) {
            return Err(PathError::Character);
        }
        // Only a name that is empty or starts with a dot can be wrong.
        let (bytes, is_suspect) = (text.as_bytes(), |byte: u8| (byte == b'/') | (byte == b'.'));
        let pairs = bytes.iter().zip(bytes.iter().skip(1));
        let has_suspect = pairs.fold(false, |found, (&a, &b)| {
            found | ((a == b'/') & is_suspect(b))
        });
        if !has_suspect
            && bytes.first().is_some_and(|&first| !is_suspect(first))
            && !text.ends_with('/')
        {
            return Ok(Self(text.into()));
        }
        for name in bytes.split(|&b| b == b'/') {
            match name {
                b"" | b"." => return Err(PathError::Empty),
                b".." => return Err(PathError::LeavesRoot),
                [b'.', ..] if str::from_utf8(name).is_ok_and(is_own_dir) => {
                    return Err(PathError::Reserved);
                }
                _ => {}
            }
        }
        Ok(Self(text.into()))
    }
}

impl Borrow<str> for RelPath {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for RelPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl fmt::Debug for RelPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for RelPath {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for RelPath {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::base::hash::parse_string(deserializer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_resolve_inside_the_root_or_not_at_all() {
        let resolve = |text| RelPath::resolve("cfg", text).map(|path| path.to_string());
        assert_eq!(resolve(".\\sim\\a.xim").unwrap(), "cfg/sim/a.xim");
        assert_eq!(resolve("\\flash//App.HEX").unwrap(), "flash/App.HEX");
        assert_eq!(resolve("../a%20b.c").unwrap(), "a%20b.c");
        assert_eq!(resolve("../../a"), Err(PathError::LeavesRoot));
        assert_eq!(resolve("/../a"), Err(PathError::LeavesRoot));
        assert_eq!(resolve("C:\\a"), Err(PathError::Drive));
        assert_eq!(resolve("../C:/a"), Err(PathError::Drive));
        assert_eq!(resolve("\\\\host\\a"), Err(PathError::Unc));
        assert_eq!(resolve("../.CatSync./lock"), Err(PathError::Reserved));
        assert_eq!(resolve(".."), Err(PathError::Empty));
    }

    #[test]
    fn folding_joins_case_and_normalisation_only() {
        assert_eq!(fold("TÜR.c"), fold("tu\u{308}r.C"));
        assert_ne!(fold("Maße"), fold("Masse"));
    }
}
