//! The rules of a scan: from a folder, and the catalog that it has, to a catalog that fits it.
//!
//! A new catalog is an empty one that is brought up to date, so both cases use the same code. All
//! changes are edits in place, and depend neither on the time nor on where the folder lies.

mod draft;
mod dropped;
mod fates;
mod namesakes;
mod options;
mod spelling;
mod survey;
mod update;

pub(crate) use draft::Draft;
pub use options::ScanOptions;
pub use update::Tally;
