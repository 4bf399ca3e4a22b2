//! The merge of three releases: what becomes of each file, and of the catalog. No I/O.
//!
//! The base may be a cut of ours, so whatever we have beyond it is not ours to show: see [`terms`].

mod catalog;
mod fences;
mod files;
mod sides;
mod terms;
mod versions;

pub(crate) use catalog::merge_catalog;
pub(crate) use files::{FileFuture, FileTriple, decide_files};
pub(crate) use sides::{MergeSides, Settling};
