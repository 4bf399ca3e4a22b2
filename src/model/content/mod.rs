//! What changed inside a file. No I/O: the callers bring the bytes.
//!
//! ```text
//! file ──► xml, a2l, dbc, dcm ──► tree ──► compare (siblings, align) ──► describe, rules ──► changes
//!      ──► flash, archive, lines, binary ────────────────────────────────────────────────► changes
//! ```
//!
//! A new format is a file with a `READER`, which `file.rs` lists. Its table of `rules` gives each
//! change its impact. `references` and `neighbours` find what an ID leads to, also in other files.

mod a2l;
mod align;
mod alike;
mod archive;
mod binary;
mod breaks;
mod calibration;
mod catalog;
mod change;
mod checked;
mod compare;
mod dbc;
mod dcm;
mod describe;
mod file;
mod flash;
mod headings;
mod ids;
mod limits;
mod lines;
mod memo;
mod merge;
mod names;
mod neighbours;
mod numbers;
pub(crate) mod phrase;
mod reader;
mod references;
mod rules;
mod siblings;
mod tree;
mod values;
mod words;
mod xml;
mod zip;

pub(crate) use archive::MEMBER;
pub(crate) use binary::{HEAD_BYTES, are_binary, is_binary};
pub use breaks::{BreakingChange, BreakingChanges};
pub(crate) use calibration::A2lFile;
pub(crate) use catalog::CatalogDiff;
pub(crate) use change::{COMMENT, by_impact};
pub use change::{ChangeType, ContentChange, ContentDiff, ContentFormat, Impact};
pub(crate) use checked::{is_checked, name_without_version};
pub(crate) use file::compare_files;
pub(crate) use limits::{BINARY_SIZE, Budget, FILE_SIZE, INFLATED_SIZE};
pub(crate) use merge::{CatalogGuide, MergedBytes, ObjectPlaces, merge_file, merge_with_markers};
pub use merge::{MergeCause, MergeConflict, MergeSide};
pub(crate) use names::{NodeName, may_have_names, names_in};
pub(crate) use neighbours::{FileSet, Surroundings};
pub use values::{CellValue, ChangedTable, ChangedValue, ValueList, ValueTable};
pub(crate) use xml::neighbours;
