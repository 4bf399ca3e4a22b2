//! What a sender remembers of how a partner is served.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Habits {
    /// Where the last shipment went, as an absolute address.
    pub outbox: Option<String>,
    /// Whether something was mounted at that very folder.
    pub outbox_is_mounted: bool,
    /// Whether the last shipment was signed.
    pub signed: bool,
    /// Whether the last shipment was cut.
    pub was_cut: bool,
    /// The user has ended this partner. The next send to it begins it again.
    pub forgotten: bool,
}
