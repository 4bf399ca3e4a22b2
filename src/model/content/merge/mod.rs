//! Brings what THEIRS changed since BASE into the bytes of OURS.
//!
//! The readers and the pairing are those of the preview. [`plan`] decides on the three trees,
//! [`mod@write`] splices the bytes, and [`verify`] reads the result again. Whatever is in doubt at any of
//! the three is a conflict.
//!
//! ```text
//! base    SG_ Speed : 0|8@1+ …
//! ours    SG_ Rpm   : 0|8@1+ …   the same bits, so the same signal; only we changed its name
//! theirs  SG_ Speed : 8|8@1+ …   only they changed its start bit: one step, "revalue"
//! result  SG_ Rpm   : 8|8@1+ …   our line, with their one token in it
//! ```

mod changes;
mod conflict;
mod dbc;
mod faults;
mod file;
mod guide;
mod lines;
mod matching;
mod plan;
mod references;
mod shape;
mod splices;
mod steps;
mod trees;
mod verify;
mod write;

pub use conflict::{MergeCause, MergeConflict, MergeSide};
pub(crate) use file::{MergedBytes, merge_file, merge_with_markers};
pub(crate) use guide::{CatalogGuide, ObjectPlaces};
