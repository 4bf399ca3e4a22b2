//! The store: a SQLite database of what was sent and imported, and the files beside it.
//!
//! Content is durable before the row that refers to it. Every run holds a shared lock on the
//! store, which pruning takes for itself, and a writer also locks its partner.

mod blobs;
mod columns;
mod database;
mod entry;
mod objects;
mod partners;
mod prune;
mod releases;

pub(crate) use database::{Access, Store, folder};
pub use objects::{ObjectRevision, ObjectState, StoredFile};
pub use prune::Pruned;
pub(crate) use releases::Contents;
