//! Boxes, where shipments and receipts wait, and the folders and buckets behind them and the store.

mod address;
mod backend;
mod folder;
pub(crate) mod peek;
mod receipts;
#[cfg(feature = "s3")]
mod s3;

pub use address::{BadAddress, BoxAddress};
pub(crate) use backend::{Backend, Created, FileDraft};
pub(crate) use folder::{FolderBox, read_range};
