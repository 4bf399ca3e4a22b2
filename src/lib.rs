//! Incremental exchange of engineering files described by a container catalog: MSR 2.0, ASAM CC,
//! or the `index.xml` of an ODX `.pdx`.
//!
//! [`diff`] says what became of each object between two releases, [`pack`] writes a container with
//! only what the receiver needs, and [`apply()`] brings the receiver to the new release.
//!
//! ```
//! use std::path::Path;
//! use catsync::{ApplyOptions, Error, Options, PackOptions, Status};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let scratch = tempfile::tempdir()?;
//! # let [full, delta, site] = ["full.zip", "delta.zip", "site"].map(|name| scratch.path().join(name));
//! let (old, new) = (Path::new("testdata/v1"), Path::new("testdata/v2"));
//!
//! let preview = catsync::diff(old, new, &Options::default())?;
//! for object in preview.objects().filter(|object| object.status() != Status::Unchanged) {
//!     println!("{} {}", object.status(), object.name());
//! }
//! assert!(preview.shipped().bytes < preview.total().bytes);
//!
//! catsync::pack(old, None, &full, &PackOptions::default())?;
//! catsync::pack(new, Some(old), &delta, &PackOptions::default())?;
//!
//! // A delta fits only the release that it builds on.
//! let refused = catsync::apply(&delta, &site, &ApplyOptions::default());
//! assert!(matches!(refused, Err(Error::WrongBase { .. })));
//!
//! catsync::apply(&full, &site, &ApplyOptions::default())?;
//! catsync::apply(&delta, &site, &ApplyOptions::default())?;
//! assert!(catsync::diff(&site, new, &Options::default())?.is_empty());
//! # Ok(())
//! # }
//! ```
//!
//! The library never prints. It works on the current [rayon](https://docs.rs/rayon) thread pool.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod apply;
mod archive;
mod catalog;
mod check;
#[doc(hidden)]
pub mod cli;
mod compare;
mod container;
mod copy;
mod date;
mod durable;
mod error;
mod exchange;
mod finding;
mod hash;
mod indent;
mod inspect;
mod limits;
mod manifest;
mod metadata;
mod meter;
mod ops;
mod options;
mod path;
mod report;
mod restore;
mod scan;
mod snapshot;
mod source;
mod text;
mod trust;
mod wire;
mod xml;

pub use apply::Applied;
pub use catalog::Revisions;
pub use compare::Status;
pub use error::{ArchiveProblem, Conflict, ConflictKind, Error};
pub use finding::{Code, Finding, Severity};
pub use ops::{ApplyOptions, Change, Diff, PackOptions, Packed, Volume, apply, diff, pack};
pub use options::{Options, Unlisted};
