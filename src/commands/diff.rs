//! Compares two releases.

use std::path::Path;

use crate::base::error::Result;
use crate::diff::Diff;
use crate::options::Options;

/// Compares the release at `new` with the one at `old`, which the receiver holds.
///
/// Each is a folder, a catalog file, a ZIP or PDX, a container, or a stored release.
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
    Diff::open(Some(old.as_ref()), new.as_ref(), &options.for_run())
}
