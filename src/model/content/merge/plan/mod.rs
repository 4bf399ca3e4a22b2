//! Decides, on the three trees, which of their changes become steps and which are conflicts.
//!
//! It goes down only where they changed something, and no deeper than the readers' limit.

mod additions;
mod decisions;
mod walk;

pub(super) use decisions::{Clash, MergePlanner, mark_of};
