//! How text for people looks.

use anstyle::{AnsiColor, Style};

use crate::base::finding::{Finding, Remedy};
use crate::model::compare::Status;
use crate::model::content::ChangeType;

/// How text for people looks.
#[derive(Debug, Clone, Copy, Default)]
pub struct TextStyle {
    pub(crate) colour: bool,
    /// The command line's words for each remedy.
    pub(crate) hints: Option<fn(Remedy) -> &'static str>,
}

impl TextStyle {
    /// Without colours. This is the default.
    pub const PLAIN: Self = Self {
        colour: false,
        hints: None,
    };
    /// With the escape sequences of a terminal.
    pub const COLOUR: Self = Self {
        colour: true,
        hints: None,
    };

    /// What to add to a message that has this remedy.
    pub(crate) fn hint(self, remedy: Option<Remedy>) -> String {
        self.hints
            .zip(remedy)
            .map_or_else(String::new, |(words, remedy)| {
                format!("; {}", words(remedy))
            })
    }

    /// The finding with its hint in its message.
    pub(crate) fn hinted(self, finding: &Finding) -> Finding {
        Finding {
            message: finding.message.clone() + &self.hint(finding.remedy),
            ..finding.clone()
        }
    }

    pub(crate) fn style(self, style: Style) -> Style {
        if self.colour { style } else { Style::new() }
    }

    pub(crate) fn dim(self) -> Style {
        self.style(Style::new().dimmed())
    }

    pub(crate) fn bold(self) -> Style {
        self.style(Style::new().bold())
    }

    pub(crate) fn change(self, change: ChangeType) -> Style {
        self.status(match change {
            ChangeType::Added => Status::New,
            ChangeType::Removed => Status::Unused,
            ChangeType::Changed => Status::Changed,
            ChangeType::Renamed | ChangeType::Moved | ChangeType::Reordered => Status::Moved,
        })
    }

    pub(crate) fn status(self, status: Status) -> Style {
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
