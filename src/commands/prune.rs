//! Frees the space of old releases in the store.

use std::num::NonZeroUsize;

use crate::base::error::Result;
use crate::base::keys::{options, switch};
use crate::options::Options;
use crate::store::{Access, Pruned, Store};

options! {
    /// How a store is pruned.
    #[derive(Debug, Clone, Default)]
    pub struct PruneOptions {
        /// Where the store is.
        pub sources: Options,
        /// Say what would be freed, and delete nothing.
        pub dry_run: bool = switch("dry-run").short('n'),
    }
    keys [Options::only(&["store"])]
    reaches [Options: sources]
}

/// Frees the files of all but the last `keep` shipments, and imports, of each partner.
/// The log stays, and so does whatever a partner's next shipment may build on. Other runs may use
/// the store meanwhile.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// # let send = catsync::SendOptions::default().store(work.join("store"));
/// # let (acme, outbox) = ("acme".parse()?, work.join("box").into());
/// # catsync::send("testdata/v1", &acme, &outbox, &send)?;
/// # catsync::send("testdata/v2", &acme, &outbox, &send)?;
/// use catsync::SetOptions;
/// let options = catsync::PruneOptions::default().store(work.join("store"));
/// let pruned = catsync::prune(std::num::NonZeroUsize::MIN, &options)?;
/// assert_eq!(pruned.entries[0].number(), 1);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If there is no store, or the list of files of a release that must stay is damaged.
pub fn prune(keep: NonZeroUsize, options: &PruneOptions) -> Result<Pruned> {
    let access = if options.dry_run {
        Access::DryRunOfExisting
    } else {
        Access::Existing
    };
    let mut pruned = Store::open(&options.sources.for_run(), access)?.prune(keep)?;
    pruned.warnings = options.sources.judge(pruned.warnings)?;
    Ok(pruned)
}
