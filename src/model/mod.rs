//! Releases as plain values, and the rules that work on them. Nothing here does I/O.

pub(crate) mod catalog;
pub(crate) mod check;
pub(crate) mod compare;
pub(crate) mod content;
pub(crate) mod exchange;
pub(crate) mod manifest;
pub(crate) mod merge;
pub(crate) mod private;
pub(crate) mod snapshot;
