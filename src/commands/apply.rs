//! Brings a receiver to the release in a container.

use std::path::{Path, PathBuf};

use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::model::exchange::brake::MaxRemoved;
use crate::opener::Source;
use crate::options::Options;
use crate::receiver::{Applied, Incoming, Obstacles, Rules, Target, rebuild, rehearse};

/// How a container is applied. Start from [`ApplyOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ApplyOptions {
    /// How the container and the target are read. Only the catalog's name, the ZIP encoding, the
    /// source of versions, the identities, the store, the cache, the monitor, and the allowed and denied codes matter here.
    pub sources: Options,
    /// Leaves the target alone, and writes the whole new release as a ZIP file here.
    pub output: Option<PathBuf>,
    /// Replaces or removes files that are not as expected, and keeps them under `.catsync/conflicts/`.
    pub force: bool,
    /// Verifies everything, and changes nothing.
    pub dry_run: bool,
    /// Files with SSH public keys. If there are any, one of them must have signed the container.
    pub trust: Vec<PathBuf>,
    /// Refuses a step that removes or empties more files than this.
    pub max_removed: Option<MaxRemoved>,
}

/// Applies `container` to the folder `target`, which is created if need be.
///
/// Everything is verified before anything is touched. If the run is interrupted, the same call
/// finishes it.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// catsync::pack("testdata/v1", None, work.join("full.zip"), &Default::default())?;
/// let applied = catsync::apply(work.join("full.zip"), work.join("site"), &Default::default())?;
/// assert!(applied.written.iter().any(|path| path == "catalog.xml"));
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// [`WrongBase`](crate::Error::WrongBase), [`Damaged`](crate::Error::Damaged), [`Untrusted`](crate::Error::Untrusted)
/// and [`Locked`](crate::Error::Locked) leave the target as it was.
pub fn apply(
    container: impl AsRef<Path>,
    target: impl AsRef<Path>,
    options: &ApplyOptions,
) -> Result<Applied> {
    let container = container.as_ref();
    if container.is_dir() {
        let cause = "this is a folder, and a container is a ZIP file; the container comes first, and then the target";
        return Err(Finding::error(Code::USAGE, container.display(), cause).into());
    }
    let (sources, target) = (&options.sources.for_target(), target.as_ref());
    if let Some(output) = &options.output {
        // Before the container is judged, since the two may have been swapped.
        sources.inputs.add_file(container, "the container");
        sources.inputs.add_file(target, "the base");
        sources.inputs.output(output)?;
    }
    let archive = Source::open_container(container, &options.trust, sources)?;
    let incoming = Incoming::open(archive, sources)?;
    let rules = Rules {
        obstacles: Obstacles::forced_if(options.force),
        max_removed: options.max_removed,
    };
    match &options.output {
        Some(output) => {
            let applied = rebuild(
                incoming,
                target,
                (!options.dry_run).then_some(output),
                rules,
                sources,
            )?;
            // The base's files are known only now, and a dry run has not asked yet.
            if options.dry_run {
                sources.inputs.output(output)?;
            }
            Ok(applied)
        }
        None if options.dry_run => rehearse(incoming, target, rules, sources),
        None => Target::lock(target)?.apply(incoming, rules, sources),
    }
}
