//! Files on a disk or in a bucket: sources and their checks, boxes, and keys.

pub(crate) mod boxes;
pub(crate) mod check;
pub(crate) mod edits;
pub(crate) mod source;
pub(crate) mod trust;
