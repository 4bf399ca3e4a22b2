//! What a receiver is told.

use std::path::PathBuf;

use crate::model::exchange::brake::MaxRemoved;
use crate::model::exchange::name::Partner;
use crate::options::Options;
use crate::storage::boxes::BoxAddress;

/// How shipments are received. Start from [`ReceiveOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReceiveOptions {
    /// How the shipments and the target are read.
    pub sources: Options,
    /// Files with SSH public keys. If there are any, one of them must have signed each shipment.
    pub trust: Vec<PathBuf>,
    /// Whose shipments to take. By default those that the target took before, or the only ones there.
    pub partner: Option<Partner>,
    /// Where the receipt goes. By default `receipts` in the box.
    pub receipts: Option<BoxAddress>,
    /// Moves files that are in the way to `.catsync/conflicts/`.
    pub force: bool,
    /// Removes shipments from the box once they are applied or overtaken.
    pub delete: bool,
    /// Refuses a shipment that removes or empties more files than this.
    pub max_removed: Option<MaxRemoved>,
    /// Also writes the whole release as one archive here.
    pub output: Option<PathBuf>,
    /// Points this symbolic link at a complete copy of the release, in one step.
    pub publish: Option<PathBuf>,
    /// Gives the verdict and a preview, and changes nothing. No receipt is written.
    pub dry_run: bool,
}
