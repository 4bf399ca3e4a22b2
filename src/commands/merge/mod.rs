//! Brings what a partner changed into our own files or release.

mod files;
mod options;
mod output;
mod release;
mod sources;

use std::path::Path;

use self::sources::MergeSources;
use crate::base::error::Result;
use crate::model::merge::Settling;
use crate::views::Merged;

pub use files::merge_for_git;
pub use options::MergeOptions;

/// Brings what `theirs` changed since `base` into `ours`. They are three files, or three sources of any kind.
///
/// It is all or nothing: with any conflict that is not settled, nothing is written. A folder is
/// changed as safely as by [`apply`](crate::apply()), and after an interruption the same call finishes it.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let [base, ours, theirs] = ["base", "ours", "theirs"].map(|name| scratch.path().join(name));
/// std::fs::write(&base, "speed 10\nmode eco\nlimit 80\n")?;
/// std::fs::write(&ours, "speed 12\nmode eco\nlimit 80\n")?;
/// std::fs::write(&theirs, "speed 10\nmode eco\nlimit 90\n")?;
///
/// let merged = catsync::merge(&base, &ours, &theirs, &Default::default())?;
/// assert!(merged.conflicts.is_empty());
/// assert_eq!(std::fs::read_to_string(&ours)?, "speed 12\nmode eco\nlimit 90\n");
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// [`OtherBase`](crate::Error::OtherBase) if `theirs` is a delta that builds on another release, and
/// if a source cannot be read whole. A conflict is no error.
pub fn merge(
    base: impl AsRef<Path>,
    ours: impl AsRef<Path>,
    theirs: impl AsRef<Path>,
    options: &MergeOptions,
) -> Result<Merged> {
    let mut options = MergeOptions {
        sources: options.sources.for_run(),
        ..options.clone()
    };
    options.sources.cut = Default::default();
    let settling = Settling::new(&options.ours, &options.theirs)?;
    match MergeSources::open([base.as_ref(), ours.as_ref(), theirs.as_ref()], &options)? {
        MergeSources::Files(paths) => files::merge(&paths, &settling, &options),
        MergeSources::Releases(releases) => release::merge(*releases, &settling, &options),
    }
}
