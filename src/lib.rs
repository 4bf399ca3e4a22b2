//! Incremental exchange of engineering files described by a container catalog: MSR 2.0, ASAM CC,
//! or the `index.xml` of an ODX `.pdx`.
//!
//! [`diff()`] says what became of each object between two releases, [`pack`] writes a container with
//! only what the receiver needs, and [`apply`] brings the receiver to the new release.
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
//! Every command of `catsync` is the function of its name, with options and a typed result:
//!
//! | To | Call |
//! |---|---|
//! | compare, pack and apply | [`diff()`], [`pack`], [`apply`] |
//! | take changes back | [`merge()`] |
//! | read a release | [`open()`] |
//! | compare two files in memory, or inside git | [`compare_bytes`], [`git_setup`], [`git_diff`] |
//! | work on a catalog | [`scan()`], [`check`], [`indent`], [`copy`] |
//! | show a release | [`inspect`], [`export`], [`Diff::preview`] |
//! | exchange every night | [`run()`], [`send`], [`receive`], [`status`], [`target_status`], [`rollback`] |
//! | keep a store | [`log`], [`import`], [`prune`], [`forget`] |
//!
//! Options start from `default()`, and each field has a setter. With [`SetOptions`], [`SetPackOptions`]
//! and [`SetStoreQuery`] in scope, the setters of the options inside work too:
//!
//! ```
//! use catsync::{Cut, SendOptions, SetOptions, SetPackOptions};
//!
//! let cut = Cut::default().owners(["ACME"]);
//! let options = SendOptions::default().purpose("hotfix").compact(true).cut(cut).store("store");
//! assert_eq!(options.pack.sources.store, Some("store".into()));
//! ```
//!
//! A [`Monitor`] follows a run and can cancel it. A [`Finding`] has a [`Code`] to match on, and may have a [`Remedy`].
//!
//! The library never prints. It works on the current [rayon](https://docs.rs/rayon) thread pool.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod base;
#[doc(hidden)]
pub mod cli;
mod commands;
mod container;
mod diff;
mod formats;
mod metadata;
mod model;
mod opener;
mod options;
mod receiver;
mod scan;
mod storage;
mod store;
mod views;

pub use base::code::Code;
pub use base::error::{ArchiveProblem, Conflict, ConflictCause, ConflictKind, Error, Result};
pub use base::finding::{Finding, Remedy, Severity};
pub use base::progress::{Monitor, Phase, Progress};
pub use commands::*;
pub use container::{PackOptions, SetPackOptions, compact::CompactFormat};
pub use diff::{Change, ChangedFile, Diff, Estimate};
pub use metadata::export::ExportFormat;
pub use metadata::profile::Profile;
pub use metadata::{BadSetting, Setting, TitleField};
pub use model::catalog::cut::{BadVariant, Cut, CutReason, LeftOut, Variant};
pub use model::catalog::{Dialect, Revisions};
pub use model::compare::{FileChange, Reason, Status};
pub use model::content::{MergeCause, MergeConflict, MergeSide};
pub use model::exchange::brake::{BadMaxRemoved, MaxRemoved};
pub use model::exchange::entry::{Direction, LogEntry, PartnerRefusal, SendReason};
pub use model::exchange::name::{BadPartner, Partner};
pub use model::exchange::receipt::Problem;
pub use model::exchange::standing::{PartnerState, Standing};
pub use model::snapshot::Volume;
pub use options::{Options, SetOptions, Unlisted};
pub use receiver::Applied;
pub use scan::{ScanOptions, Tally};
pub use storage::boxes::{BadAddress, BoxAddress};
pub use storage::source::{Release, ReleaseFile, ReleaseObject};
pub use store::{ObjectRevision, ObjectState, Pruned, StoredFile};

pub use views::*;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
