//! Brings a receiver to the release in a container.

use std::path::{Path, PathBuf};

use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::keys::heading::TRUST;
use crate::base::keys::{flag, options, switch};
use crate::model::exchange::brake::MaxRemoved;
use crate::opener::Source;
use crate::options::Options;
use crate::receiver::{Applied, Incoming, Obstacles, Rules, apply_in_place, rebuild, rehearse};

options! {
    /// How a container is applied.
    #[derive(Debug, Clone, Default)]
    pub struct ApplyOptions {
        /// How the container and the target are read. Only the catalog's name, the ZIP encoding, the source
        /// of versions, the identities, the store, the cache, the monitor, and the allowed and denied codes matter here.
        pub sources: Options,
        /// Leave the target alone, and write the whole new release as an archive.
        pub output: Option<PathBuf> = flag("output", "OUT.pdx").short('o'),
        /// Verify and list what would change, and change nothing.
        pub dry_run: bool = switch("dry-run").short('n'),
        /// Replace or remove files that are not as expected, and keep them under `.catsync/conflicts/`.
        pub force: bool = switch("force"),
        /// Stop if more files than this would be removed or emptied, such as 20 or 50%.
        pub max_removed: Option<MaxRemoved> = flag("max-removed", "N|N%"),
        /// Accept only what an SSH public key in this file has signed.
        pub trust: Vec<PathBuf> = flag("trust", "KEY.pub").under(TRUST),
    }
    keys [Options::only(&["catalog", "company", "zip-encoding", "store", "identity", "ignore"])]
    reaches [Options: sources]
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
                sources.inputs.output(output)?.try_out()?;
            }
            Ok(applied)
        }
        None if options.dry_run => rehearse(incoming, target, rules, sources),
        None => apply_in_place(incoming, target, rules, sources),
    }
}
