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
//! After a power cut, only what was synced is sure to be there, and the rest may be there in any
//! selection. So a folder is synced before a file is moved into it, and a file that is moved aside
//! before another takes its name.
//!
//! It assumes that the file system honours `fsync` and renames atomically. It does not cover a
//! program that writes to a file in the instant between that last hashing and the rename.

mod applied;
mod breaks;
mod commit;
mod compact;
mod damage;
mod edition;
mod fault;
mod foreign;
mod incoming;
mod journal;
mod leftovers;
mod locked;
mod names;
mod partial;
mod plan;
mod position;
mod prepare;
mod previous;
mod publish;
mod rebuild;
mod shadow;
mod site;
mod stage;
mod update;
mod writable;

pub use applied::Applied;
pub(crate) use damage::damaged_files;
pub(crate) use edition::Edition;
pub(crate) use incoming::Incoming;
pub(crate) use leftovers::not_cleaned_up;
pub(crate) use locked::{Target, apply_in_place, rehearse};
pub(crate) use plan::Obstacles;
pub(crate) use position::{Hold, Outlets, Position};
pub(crate) use prepare::Rules;
pub(crate) use previous::Previous;
pub(crate) use publish::PublishedLink;
pub(crate) use rebuild::{archive_holds, rebuild, write_archive};

#[cfg(test)]
mod tests;
