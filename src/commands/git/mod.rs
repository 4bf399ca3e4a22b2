//! catsync inside git: the drivers, and what makes git call them.

mod attributes;
mod diff;
mod program;
mod setup;

pub use diff::git_diff;
pub(crate) use program::wants_colour;
pub use setup::{GitChange, GitSetupOptions, git_setup};
