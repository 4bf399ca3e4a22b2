//! What the commands return, each with its text and JSON.

mod apply;
pub(crate) mod check;
pub(super) mod job;
pub(crate) mod merge;
pub(super) mod pack;
pub(super) mod receive;
pub(super) mod send;
pub(super) mod target;
