//! Compares two releases, or two files in memory.

use std::path::Path;

use crate::base::error::Result;
use crate::diff::Diff;
use crate::model::content::{
    Budget, ContentDiff, FileSet, Surroundings, compare_files, neighbours,
};
use crate::options::Options;

/// Compares the release at `new` with the one at `old`, which the receiver holds.
///
/// Each is a folder, a ZIP or PDX, a container, a stored release, a catalog file or any other file. Without a
/// catalog, files pair by path; two single files are compared with each other. `/dev/null` and `NUL` are empty.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// use catsync::{FileChange, Reason};
///
/// let diff = catsync::diff("testdata/v2", "testdata/v3", &Default::default())?;
/// let pump = diff.objects().find(|object| object.name() == "pump_control").unwrap();
/// assert!(pump.reasons().any(|reason| reason == Reason::Content));
/// assert!(pump.new_parents().eq(["control"]));
/// let edited = pump.files().filter(|file| file.change() == FileChange::Edited);
/// assert!(edited.map(|file| file.path()).eq(["src/pump_control.c"]));
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If either cannot be read whole, or on a warning under [`Options::strict`].
pub fn diff(old: impl AsRef<Path>, new: impl AsRef<Path>, options: &Options) -> Result<Diff> {
    Diff::open_any(Some(old.as_ref()), new.as_ref(), &options.for_run())
}

/// Says what changed between two versions of one file. `None` if they are equal.
///
/// The format is told by the content. Bytes that cannot be read in it are compared by lines or as binary, and the result says why.
///
/// ```
/// let (old, new) = (br#"<pump name="main" rpm="6000"/>"#, br#"<pump name="main" rpm="7200"/>"#);
/// let content = catsync::compare_bytes(old, new).unwrap();
/// assert_eq!(content.changes[0].new.as_deref(), Some("7200"));
/// ```
#[must_use]
pub fn compare_bytes(old: &[u8], new: &[u8]) -> Option<ContentDiff> {
    if old == new {
        return None;
    }
    Some(compare_alone(
        [old.to_vec(), new.to_vec()],
        &mut Budget::new(u64::MAX),
    ))
}

/// Compares two files as if their releases had no others.
pub(super) fn compare_alone(bytes: [Vec<u8>; 2], budget: &mut Budget) -> ContentDiff {
    let surroundings = Surroundings {
        neighbours: &neighbours([&NoFiles, &NoFiles], 0),
        paths: ["", ""],
        outer: None,
    };
    compare_files(bytes, budget, None, surroundings)
}

/// Bytes in memory have no other files that a reference could lead to.
struct NoFiles;

impl FileSet for NoFiles {
    fn count(&self) -> usize {
        0
    }

    fn entry(&self, _: usize) -> (&str, u64) {
        ("", 0)
    }

    fn read(&self, _: usize, _: u64) -> Option<Vec<u8>> {
        None
    }
}
