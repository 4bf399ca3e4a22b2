//! Shipments, partners and the log, as tables and as JSON.

pub(crate) mod entry;
pub(crate) mod log;
pub(crate) mod status;
pub(crate) mod table;
