//! The store: what was sent and imported, in a folder or a bucket. `docs/store.md` has the format.
//!
//! Content lies in packs (`blobs`), and is durable before the record of the `log` that names it.
//! Every change is one such record, decided on the state that all earlier ones lead to. That is all
//! the coordination between senders, readers and a prune, on however many machines.
//!
//! Start at [`Store`]: `read` has the type and its queries, and `write` its changes. The other modules
//! are their parts, and know nothing of it.
//!
//! | Part | Job |
//! |---|---|
//! | `place`, `open`, `format1` | where the files lie; making a store; migrating an old one |
//! | `log`, `sqlite`, `partners` | the records, their index, and what they say of a partner |
//! | `blobs`, `spool` | content in packs; the copy of a pending shipment |
//! | `arrival`, `releases`, `content` | a release into packs, and out of them |
//! | `changes`, `history`, `objects` | how the objects differ from one entry to the next |
//! | `prune`, `strays`, `verify` | freeing space; what killed runs leave; finding damage |

mod arrival;
mod blobs;
mod changes;
mod content;
mod format1;
mod history;
mod log;
mod objects;
mod open;
mod partners;
mod place;
mod prune;
mod read;
mod releases;
mod spool;
mod sqlite;
mod strays;
mod verify;
mod write;

pub(crate) use arrival::Arrival;
pub(crate) use changes::ObjectChanges;
pub use objects::{ObjectRevision, ObjectState, StoredFile};
pub(crate) use open::{Access, existing_default};
pub(crate) use place::folder;
pub use prune::Pruned;
pub(crate) use read::Store;
pub(crate) use releases::FileListId;
pub(crate) use spool::Spool;
pub(crate) use verify::{Verified, verify};
