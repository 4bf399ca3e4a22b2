//! Brings a target to the release in a container.
//!
//! The container and the target are read ([`incoming`], [`site`]), a pure [`plan`] is made from the
//! two, new files are written aside and verified ([`stage`]), and the [`journal`] commits them.
//!
//! # The interruption guarantee
//!
//! Until the journal is in place, nothing outside `.catsync/` has changed. From then on every step
//! can be repeated, and the next run on the target finishes them before it does anything else.
//! A file is deleted or overwritten only if, at that moment, it has the hash that the plan
//! expected; any other is moved to `.catsync/conflicts/`. The catalog is replaced last.
//!
//! It assumes that the file system honours `fsync` and renames atomically. It does not cover a
//! program that writes to a file in the instant between that last hashing and the rename.

mod compact;
mod fault;
mod foreign;
mod incoming;
mod journal;
mod names;
mod plan;
mod rebuild;
mod site;
mod stage;
mod target;

use std::path::{Path, PathBuf};

pub(crate) use incoming::Incoming;
pub(crate) use rebuild::rebuild;
pub(crate) use target::Target;

use crate::error::Result;
use crate::finding::Finding;
use crate::options::Options;
use crate::source::refuse_if_interrupted;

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

/// Verifies all that [`Target::apply`] would, and writes nothing.
pub(crate) fn rehearse(
    incoming: Incoming,
    target: &Path,
    force: bool,
    options: &Options,
) -> Result<Applied> {
    target::refuse_unless_free(target)?;
    refuse_if_interrupted(target)?;
    let mut site = site::Site::of_folder(target, options)?;
    let (update, plan) = incoming.plan(&mut site, &std::env::temp_dir(), force)?;
    update.verify(|_| true, options)?;
    let kept = plan.kept.iter().map(|path| path.under(target)).collect();
    Ok(Applied {
        kept,
        ..plan.outcome(&update)
    })
}

#[cfg(test)]
mod tests;
