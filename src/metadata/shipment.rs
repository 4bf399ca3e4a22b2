//! A release as it is delivered.

use jiff::Timestamp;

use crate::model::catalog::Catalog;
use crate::model::compare::Status;
use crate::model::snapshot::Snapshot;

/// What a store knows about the sending of a release.
#[derive(Clone, Debug)]
pub(crate) struct Delivery {
    pub number: u64,
    pub partner: String,
    /// Whether the partner sent it to us.
    pub is_inbound: bool,
    pub time: Timestamp,
    pub purpose: Option<String>,
    pub acknowledged: Option<Timestamp>,
}

/// What is known of the release that the receiver had.
pub(crate) enum EarlierRelease<'a> {
    Nothing,
    Release {
        snapshot: &'a Snapshot,
        /// For each of its objects, the index of that object in the new release.
        successors: Vec<Option<usize>>,
    },
    /// A container's catalog, with its tombstones.
    Marks(Box<Catalog>),
}

/// A release as it is delivered.
pub(crate) struct DeliveredRelease<'a> {
    pub snapshot: &'a Snapshot,
    /// The status of each object against the reference, by its index.
    pub statuses: Vec<Status>,
    pub before: EarlierRelease<'a>,
    pub delivery: Option<Delivery>,
    /// The date of a shipment that has no other.
    pub now: Timestamp,
}

impl DeliveredRelease<'_> {
    pub(super) fn status(&self, object: usize) -> Status {
        self.statuses[object]
    }

    pub(super) fn ships(&self, object: usize) -> bool {
        self.status(object).ships()
    }
}
