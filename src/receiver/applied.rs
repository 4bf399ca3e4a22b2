//! The result of applying a container.

use std::path::PathBuf;

use crate::base::finding::Finding;

/// What [`apply`](crate::apply()) did, or in a dry run would do.
#[derive(Debug)]
#[non_exhaustive]
pub struct Applied {
    /// The paths of the files that were added or replaced, the catalog among them.
    pub written: Vec<String>,
    /// The paths of the files that were removed.
    pub removed: Vec<String>,
    /// Where files went that could not be verified, or that were forced out of the way.
    /// In a dry run, where they are now.
    pub kept: Vec<PathBuf>,
    /// Whether the target held the release before this run.
    pub already_applied: bool,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
}
