//! What changed inside a file. No I/O: the callers bring the bytes.
//!
//! ```text
//! file ──► xml, a2l, dbc ──► tree ──► compare (siblings, align) ──► describe, rules ──► changes
//!      ──► flash, archive, lines ───────────────────────────────────────────────────► changes
//! ```
//!
//! A new format is a file with a `READER`, which `file.rs` lists.

mod a2l;
mod align;
mod alike;
mod archive;
mod catalog;
mod change;
mod compare;
mod dbc;
mod describe;
mod file;
mod flash;
mod limits;
mod lines;
mod numbers;
mod reader;
mod references;
#[allow(dead_code, reason = "not every part has a format that uses it yet")]
mod rules;
mod siblings;
#[allow(dead_code, reason = "not every part has a format that uses it yet")]
mod tree;
mod words;
mod xml;

pub(crate) use archive::MEMBER;
pub(crate) use catalog::CatalogDiff;
pub(crate) use change::{COMMENT, Side};
pub use change::{ChangeType, ContentChange, ContentDiff, ContentFormat, Impact};
pub(crate) use file::{HEAD_BYTES, compare_files, is_binary};
pub(crate) use limits::{Budget, FILE_SIZE};
pub(crate) use references::{OpenReferences, may_hold_targets};
