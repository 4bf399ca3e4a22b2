//! Incremental exchange of engineering files described by a container catalog.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod archive;
mod catalog;
mod date;
mod durable;
mod error;
mod finding;
mod hash;
mod limits;
mod manifest;
mod meter;
mod options;
mod path;
mod restore;
mod snapshot;
mod source;
mod text;
mod wire;
mod xml;

pub use catalog::Revisions;
pub use error::{ArchiveProblem, Conflict, ConflictKind, Error};
pub use finding::{Code, Finding, Severity};
pub use options::{Options, Unlisted};
