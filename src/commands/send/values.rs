//! What a sender is told, and what it reports.

use std::time::Duration;

use crate::base::finding::Finding;
use crate::commands::pack::PackOptions;
use crate::model::exchange::entry::LogEntry;
use crate::storage::boxes::BoxAddress;
use crate::views::Diff;

/// How a release is sent. Start from [`SendOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SendOptions {
    /// How the container is made. Its `sources` also say where the store is.
    pub pack: PackOptions,
    /// Where the partner's receipts arrive. By default `receipts` in the outbox.
    pub receipts: Option<BoxAddress>,
    /// Why it is sent; shown in the log and to the receiver.
    pub purpose: Option<String>,
    /// How long a shipment may be on its way before a receipt that lacks it means that it is lost.
    pub transit: Duration,
    /// Sends the whole release, whatever the partner holds.
    pub full: bool,
}

/// What [`send`](crate::send()) did, or in a dry run would do.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Sent {
    /// The number of a shipment that an interrupted run had begun, and this one finished.
    pub resumed: Option<u64>,
    /// `None` if the partner lacks nothing.
    pub shipment: Option<Shipment>,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
}

/// A numbered container for one partner.
#[derive(Debug)]
#[non_exhaustive]
pub struct Shipment {
    /// Its line in the log.
    pub entry: LogEntry,
    /// The comparison that decided what it holds.
    pub diff: Diff,
}
