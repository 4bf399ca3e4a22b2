//! The public operations, each with its options and its result. One file or folder is one command;
//! [`owners`] is a rule that several of them share.

mod apply;
mod check;
mod copy;
mod diff;
mod export;
mod import;
mod indent;
mod inspect;
mod log;
mod owners;
mod pack;
mod prune;
mod receive;
mod scan;
mod send;
mod status;

pub use apply::{ApplyOptions, apply};
pub use check::{CheckOptions, Checked, check};
pub use copy::{Copied, CopiedFile, CopyOptions, CopyOutcome, copy};
pub use diff::diff;
pub use export::{ExportOptions, Exported, export};
pub use import::{ImportOptions, Imported, import};
pub use indent::{IndentOptions, IndentOutput, Indented, indent};
pub use inspect::{InspectOptions, Inspected, inspect};
pub use log::{LogOptions, log};
pub use pack::{PackOptions, Packed, pack};
pub use prune::{PruneOptions, prune};
pub use receive::{ReceiveOptions, Received, ReceivedShipment, Trouble, receive};
pub use scan::{AttachedMetadata, ScanOptions, Scanned, Tally, scan};
pub use send::{SendOptions, Sent, Shipment, send};
pub use status::{StatusOptions, StoreQuery, status};
