//! The one tree that the readers build: a flat array in document order, 28 bytes to a node.
//!
//! Kinds, names and values are spans of the file's text, and are copied only where they had to be
//! changed. Each node has a hash of all below it, so that equal subtrees cost one comparison.

mod builder;
mod nodes;
mod places;

pub(super) use builder::{ReadFault, TreeBuilder};
pub(super) use nodes::{ContentTree, Node, NodeKey, Role, TargetLink, hash_of};
pub(super) use places::range_in;
