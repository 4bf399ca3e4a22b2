//! The merge of DBC, whose tree is not the order of its text.

mod faults;
mod write;

pub(super) use faults::{changed_meaning, faults};
pub(super) use write::write_merge;
