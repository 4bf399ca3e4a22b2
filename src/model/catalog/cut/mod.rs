//! One partner's part of a release. A cut is a pure function of the catalog.
//!
//! [`select`] decides what is left out, and [`write`](mod@write) makes the catalog of the rest. Time is linear
//! in objects and references.

mod paths;
mod select;
mod values;
mod write;

pub(crate) use paths::PathPatterns;
pub(crate) use select::{CutFiles, Selection};
pub(crate) use values::key as name_key;
pub use values::{BadVariant, Cut, CutReason, LeftOut, Variant};
