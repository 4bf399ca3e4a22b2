//! Writes containers: the standard one, which any ZIP tool can use, and the compact one.

pub(crate) mod compact;
mod marks;
mod options;
mod parts;
mod standard;

pub(crate) use marks::marked_catalog;
pub(crate) use standard::{FileInput, write_standard};

pub use options::{PackOptions, SetPackOptions};
pub(crate) use parts::Parts;
