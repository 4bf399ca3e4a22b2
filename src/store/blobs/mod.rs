//! Content by its hash, in packs. Whatever is read is checked against that hash.

mod delta;
mod documents;
mod located;
mod read;
mod windows;
mod write;

pub(super) use documents::{DocumentCopies, DocumentCopy, MOST_DELTAS};
pub(super) use located::Located;
pub(super) use read::{Blobs, Location, Loose, PACKS, locations, loose_path, pack_name};
pub(super) use write::{PackWriter, Staged};
