//! What a receiver is told, and what it reports.

use std::path::PathBuf;

use crate::base::error::Error;
use crate::base::finding::Finding;
use crate::model::exchange::brake::MaxRemoved;
use crate::model::exchange::name::Partner;
use crate::storage::boxes::BoxAddress;
use crate::storage::options::Options;
use crate::storage::target::Applied;
use crate::views::Diff;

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

/// What [`receive`](crate::receive()) did.
#[derive(Debug, Default)]
#[non_exhaustive]
#[must_use = "its `trouble` says whether the target is up to date"]
pub struct Received {
    /// The shipments that were applied, in their order.
    pub shipments: Vec<ReceivedShipment>,
    /// The shipment that the target holds now, or 0.
    pub number: u64,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
    /// Why the target does not hold the newest shipment whole, if it does not.
    pub trouble: Option<Trouble>,
    /// Whether the target holds a release that was restored by [`rollback`](crate::rollback()).
    pub is_rolled_back: bool,
    /// The archive and the link, if this run brought them up to date.
    pub outputs: Vec<PathBuf>,
    /// In a dry run, what the shipments would change.
    pub preview: Option<Diff>,
}

/// One shipment that was applied.
#[derive(Debug)]
#[non_exhaustive]
pub struct ReceivedShipment {
    /// Its number.
    pub number: u64,
    /// What the sender gave as its purpose.
    pub purpose: Option<String>,
    /// What it changed.
    pub applied: Applied,
}

/// Why a target does not hold the newest shipment. The receipt tells the sender.
#[derive(Debug)]
#[non_exhaustive]
pub enum Trouble {
    /// A shipment could not be used.
    Refused(Error),
    /// A gap, or damaged files. The sender heals these once it has the receipt.
    Behind(Finding),
}
