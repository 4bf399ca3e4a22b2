//! What a receiver is told.

use std::path::PathBuf;

use crate::base::keys::heading::{EXCHANGE, TRUST};
use crate::base::keys::{flag, options, switch};
use crate::model::exchange::brake::MaxRemoved;
use crate::model::exchange::name::Partner;
use crate::options::Options;
use crate::storage::boxes::BoxAddress;

options! {
    /// How shipments are received.
    #[derive(Debug, Clone, Default)]
    pub struct ReceiveOptions {
        /// How the shipments and the target are read.
        pub sources: Options,
        /// The name under which the sender knows you. By default as before, or the only one in the box.
        pub partner: Option<Partner> = flag("as", "PARTNER"),
        /// Where the receipt goes. By default `receipts` in the box.
        pub receipts: Option<BoxAddress> = flag("receipts", "BOX").under(EXCHANGE),
        /// Delete shipments from the box once they are applied or overtaken.
        pub delete: bool = switch("delete"),
        /// Move files that are in the way to `.catsync/conflicts/`.
        pub force: bool = switch("force"),
        /// Also write the whole release as one archive.
        pub output: Option<PathBuf> = flag("output", "OUT.pdx").short('o'),
        /// Point this symbolic link at a complete copy of the release, in one step.
        pub publish: Option<PathBuf> = flag("publish", "LINK"),
        /// Show what the shipments would change, and change nothing.
        ///
        /// No receipt is written.
        pub dry_run: bool = switch("dry-run").short('n'),
        /// Stop if more files than this would be removed or emptied, such as 20 or 50%.
        pub max_removed: Option<MaxRemoved> = flag("max-removed", "N|N%"),
        /// Accept only what an SSH public key in this file has signed.
        pub trust: Vec<PathBuf> = flag("trust", "KEY.pub").under(TRUST),
    }
    keys [Options::only(&["identity", "ignore", EXCHANGE])]
    reaches [Options: sources]
}
