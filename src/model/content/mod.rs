//! What changed inside a file. No I/O: the callers bring the bytes.
//!
//! ```text
//! file ──► xml, a2l, dbc, dcm ──► tree ──► compare (siblings, align) ──► describe, rules ──► changes
//!      ──► flash, archive, lines, binary ────────────────────────────────────────────────► changes
//! ```
//!
//! A new format is a file with a `READER`, which `file.rs` lists.

mod a2l;
mod align;
mod alike;
mod archive;
mod binary;
mod calibration;
mod catalog;
mod change;
mod compare;
mod dbc;
mod dcm;
mod describe;
mod file;
mod flash;
mod headings;
mod limits;
mod lines;
mod memo;
mod numbers;
mod reader;
mod references;
#[allow(dead_code, reason = "not every part has a format that uses it yet")]
mod rules;
mod siblings;
#[allow(dead_code, reason = "not every part has a format that uses it yet")]
mod tree;
mod values;
mod words;
mod xml;

pub(crate) use archive::MEMBER;
pub(crate) use binary::{HEAD_BYTES, are_binary, is_binary};
pub(crate) use calibration::A2lFile;
pub(crate) use catalog::CatalogDiff;
pub(crate) use change::{COMMENT, Side};
pub use change::{ChangeType, ContentChange, ContentDiff, ContentFormat, Impact};
pub(crate) use file::compare_files;
pub(crate) use limits::{BINARY_SIZE, Budget, FILE_SIZE};
pub(crate) use references::{OpenReferences, may_hold_targets};
pub use values::{CellValue, ChangedTable, ChangedValue, ValueList, ValueTable};
