//! The preview of a [`Diff`](crate::Diff): a tree for people, JSON and CSV for programs, and patches.

mod estimate;
mod hints;
mod machine;
mod patch;
mod preview;
mod tree;
mod wording;

pub use estimate::Estimate;
pub(crate) use hints::Hints;
pub(crate) use patch::{Shown, line_diff};
pub use preview::{Preview, PreviewOptions};
pub(crate) use wording::{explain, explain_file};
