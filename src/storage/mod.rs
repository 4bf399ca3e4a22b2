//! Everything that touches a disk or the network. [`open`] turns a name into a source.

pub(crate) mod boxes;
pub(crate) mod container;
pub(crate) mod open;
pub(crate) mod options;
pub(crate) mod source;
pub(crate) mod store;
pub(crate) mod target;
pub(crate) mod trust;
