//! Names that some common file system cannot hold, alone or beside others.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;

use foldhash::HashMap;

use super::code::Code;
use super::finding::Finding;
use super::path::{RelPath, fold, has_any};

impl RelPath {
    /// Why some common file system could not hold this name.
    pub fn unportable(&self) -> Option<&'static str> {
        let text = self.as_str();
        let is_long = text.len() > 255 && text.split('/').any(|name| name.len() > 255);
        windows_fault(text)
            .or(is_long.then_some("is longer than the 255 bytes that most file systems allow"))
    }
}

/// Why a path must not be given to this system, which would take it for something else.
pub(crate) fn fault_here(path: &str) -> Option<&'static str> {
    cfg!(windows).then(|| windows_fault(path)).flatten()
}

/// The error for a path that cannot be written under `root`.
pub(crate) fn refusal(root: &Path, path: impl Display, cause: impl Display) -> Finding {
    let cause = format!("this file system cannot hold {path}: {cause}");
    Finding::error(Code::UNPORTABLE_NAME, root.display(), cause)
}

/// Why Windows would refuse a path, or open a device, a stream or another file for it.
pub(super) fn windows_fault(path: &str) -> Option<&'static str> {
    path.as_bytes().split(|&b| b == b'/').find_map(|name| {
        if matches!(name.last(), Some(b'.' | b' ')) {
            Some("ends in a dot or a space, which Windows drops")
        } else if has_any(name, |b| {
            matches!(b, ..b' ' | b'<' | b'>' | b':' | b'"' | b'|' | b'?' | b'*')
        }) {
            Some("has a character that Windows forbids")
        } else if is_device_name(name) {
            Some("is the name of a device on Windows")
        } else if matches!(name, [head @ .., b'~', b'1'..=b'9'] if head.eq_ignore_ascii_case(b"CATSYN")) {
            Some("is the short name of .catsync on Windows")
        } else {
            None
        }
    })
}

fn is_device_name(name: &[u8]) -> bool {
    let stem = name
        .split(|&b| b == b'.')
        .next()
        .unwrap_or(name)
        .trim_ascii_end();
    let among = |stem: &[u8], names: &[&[u8]]| names.iter().any(|n| stem.eq_ignore_ascii_case(n));
    match stem {
        [_, _, _] => among(stem, &[b"CON", b"PRN", b"AUX", b"NUL"]),
        // Windows takes ¹, ² and ³ for digits here.
        [port @ .., b'1'..=b'9'] | [port @ .., 0xc2, 0xb9 | 0xb2 | 0xb3] => {
            among(port, &[b"COM", b"LPT"])
        }
        [.., b'$'] => among(stem, &[b"CONIN$", b"CONOUT$"]),
        _ => false,
    }
}

/// Each path that some common file system could not hold, alone or beside the others, and why.
pub(crate) fn portability_faults<'a>(
    paths: impl Iterator<Item = &'a RelPath> + Clone,
) -> impl Iterator<Item = (&'a RelPath, String)> {
    let clashes = collisions(paths.clone()).into_iter().map(|[one, other]| {
        let cause = "differ only in letter case or normalisation, which Windows and macOS ignore";
        (other, format!("{one} and {other} {cause}"))
    });
    let odd = |path: &'a RelPath| Some((path, format!("the name {path} {}", path.unportable()?)));
    paths.filter_map(odd).chain(clashes)
}

/// Pairs of paths that are one file, or lie in one folder, only where letter case or
/// normalisation is ignored.
pub(crate) fn collisions<'a>(
    paths: impl Iterator<Item = &'a RelPath> + Clone,
) -> Vec<[&'a RelPath; 2]> {
    if paths
        .clone()
        .all(|path| matches!(fold(path.as_str()), Cow::Borrowed(_)))
    {
        return Vec::new();
    }
    let mut seen = HashMap::with_capacity_and_hasher(paths.size_hint().0, Default::default());
    let (mut found, mut last_folder) = (Vec::new(), "");
    for path in paths {
        let is_new_folder = std::mem::replace(&mut last_folder, path.folder()) != path.folder();
        let mut rival = None;
        for part in is_new_folder
            .then(|| path.folders())
            .into_iter()
            .flatten()
            .chain([path.as_str()])
        {
            let earlier = seen.insert(fold(part), (part, path));
            rival = rival.or(earlier.filter(|&(spelling, _)| spelling != part));
        }
        found.extend(rival.map(|(_, other)| [other, path]));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unportable_names_are_told_from_ordinary_ones() {
        let unportable = |text: &str| text.parse::<RelPath>().unwrap().unportable().is_some();
        assert!(
            [
                "CON.c",
                "a/com1",
                "a./b",
                "a?b",
                "catsyn~1/lock",
                "CONIN$",
                "a/conout$.txt",
                "COM¹",
                "lpt³.c",
                "ab.c:stream",
                ".catsync::$INDEX_ALLOCATION/lock"
            ]
            .into_iter()
            .all(unportable)
        );
        assert!(
            ![
                "CONFIG.c",
                "com10",
                ".a",
                "a b",
                "PROGRA~1.TXT",
                "COM⁴",
                "CON$"
            ]
            .into_iter()
            .any(unportable)
        );
    }
}
