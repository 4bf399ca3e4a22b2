//! Views of a [`Diff`](crate::Diff): a tree for people, JSON and CSV for programs, and patches.
//! They write to whatever they are given; only the command prints.

mod hints;
mod machine;
mod patch;
mod tree;
mod wording;

use anstyle::{AnsiColor, Style};

pub(crate) use hints::Hints;
pub(crate) use machine::{write_csv, write_json};
pub(crate) use patch::{Shown, line_diff, write_patch};
pub(crate) use tree::{write_summary, write_tree};
pub(crate) use wording::{explain, explain_file};

use crate::compare::Status;

/// Styles, or none of them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Palette {
    pub colour: bool,
}

impl Palette {
    pub fn style(self, style: Style) -> Style {
        if self.colour { style } else { Style::new() }
    }

    pub fn dim(self) -> Style {
        self.style(Style::new().dimmed())
    }

    pub fn bold(self) -> Style {
        self.style(Style::new().bold())
    }

    pub fn status(self, status: Status) -> Style {
        self.style(match status {
            Status::New => AnsiColor::Green.on_default(),
            Status::Changed => AnsiColor::Yellow.on_default(),
            Status::Unchanged => Style::new().dimmed(),
            Status::Moved => AnsiColor::Cyan.on_default(),
            Status::Reused => AnsiColor::Magenta.on_default(),
            Status::Unused => AnsiColor::Red.on_default(),
        })
    }
}
