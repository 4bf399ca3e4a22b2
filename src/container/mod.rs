//! Writes containers: the standard one, which any ZIP tool can use, and the compact one.

pub(crate) mod compact;
mod marks;
mod standard;

pub(crate) use marks::marked_catalog;
pub(crate) use standard::{FileInput, write_standard};

use crate::compare::Delta;
use crate::source::Release;

/// What a container is made from.
#[derive(Clone, Copy)]
pub(crate) struct Parts<'a> {
    pub old: Option<&'a Release>,
    pub new: &'a Release,
    pub delta: &'a Delta,
}
