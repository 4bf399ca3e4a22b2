//! The preview of a [`Diff`](crate::Diff): a tree and Markdown for people, JSON and CSV for programs, and patches.

mod contents;
mod details;
mod hints;
pub(super) mod inside;
mod machine;
mod markdown;
mod patch;
mod preview;
mod tree;
mod two_files;
mod wording;

pub(crate) use contents::Contents;
pub(crate) use hints::Hints;
pub use inside::ContentDetail;
pub(crate) use patch::{ShownFile, line_diff};
pub use preview::{Preview, PreviewOptions};
pub(crate) use tree::write_lines;
pub(crate) use two_files::write_for_git;
pub(crate) use wording::{explain, explain_file};
