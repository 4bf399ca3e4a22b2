//! The rules of a scan: from a folder, and the catalog that it has, to a catalog that fits it.
//!
//! A new catalog is an empty one that is brought up to date, so both cases use the same code. All
//! changes are edits in place, and depend neither on the time nor on where the folder lies.
//!
//! Files without a catalog get a simpler one in memory, from [`by_path`].

mod by_path;
mod draft;
mod dropped;
mod fates;
mod loose;
mod namesakes;
mod options;
mod relabel;
mod single;
mod spelling;
mod survey;
mod update;

pub(crate) use by_path::renamed_by_path;
pub(crate) use draft::Draft;
pub(crate) use loose::LooseFiles;
pub use options::ScanOptions;
pub(crate) use relabel::relabel;
pub(crate) use single::{empty_release, listable_path, release_of_file};
pub use update::Tally;
