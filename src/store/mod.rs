//! The store: what was sent and imported, in a folder or a bucket. `docs/store.md` has the format.
//!
//! Content lies in packs (`blobs`), and is durable before the record of the `log` that names it.
//! Every change is one such record, decided on the state that all earlier ones lead to. That is all
//! the coordination between senders, readers and a prune, on however many machines.

mod blobs;
mod changes;
mod content;
mod entry;
mod format1;
mod history;
mod keep;
mod log;
mod objects;
mod open;
mod partners;
mod place;
mod prune;
mod releases;
mod spool;
mod verify;

pub(crate) use changes::ObjectChanges;
pub(crate) use keep::Arrival;
pub use objects::{ObjectRevision, ObjectState, StoredFile};
pub(crate) use open::{Access, Store};
pub(crate) use place::folder;
pub use prune::Pruned;
pub(crate) use releases::FileListId;
pub(crate) use spool::Spool;
pub(crate) use verify::{Verified, verify};
