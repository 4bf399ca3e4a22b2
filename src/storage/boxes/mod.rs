//! Boxes, where shipments and receipts wait, and the folders and buckets behind them and the store.

mod address;
mod backend;
mod folder;
pub(crate) mod peek;
mod receipts;
mod rights;
#[cfg(feature = "s3")]
mod s3;

pub use address::{BadAddress, BoxAddress};
pub(crate) use backend::{Backend, Created, FileDraft};
pub(crate) use folder::{FolderBox, read_range};
pub(crate) use rights::{is_full_disk, is_refusal, with_rights_remedy};
