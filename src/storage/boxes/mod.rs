//! Boxes: the places where shipments and receipts wait.

mod address;
mod backend;
mod folder;
pub(crate) mod peek;
mod receipts;
#[cfg(feature = "s3")]
mod s3;

pub use address::{BadAddress, BoxAddress};
pub(crate) use backend::{Backend, Created};
#[cfg(feature = "s3")]
pub(crate) use s3::S3;
