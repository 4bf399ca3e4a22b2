//! What a sender is told.

use std::time::Duration;

use crate::container::PackOptions;
use crate::storage::boxes::BoxAddress;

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
