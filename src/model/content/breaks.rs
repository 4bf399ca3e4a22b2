//! What the gate finds: the breaking changes of a whole release.

use std::fmt;

use super::change::{ChangeType, ContentChange, ContentDiff, FILE, Impact};
use super::phrase::{Length, affected, phrase};
use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};

use crate::base::text::counted;

/// So many are named in errors.
const MOST_NAMED: usize = 20;

/// A change that would break a user of a file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct BreakingChange {
    /// The file's path in the new release, or in the old one if it is gone.
    pub file: String,
    /// For a file that is gone or could not be compared, its kind is `file`, and its path is empty.
    pub change: ContentChange,
}

impl BreakingChange {
    pub(crate) fn removal(file: &str) -> Self {
        Self::of_file(file, ChangeType::Removed, None)
    }

    pub(crate) fn unchecked(file: &str, reason: &str) -> Self {
        Self::of_file(file, ChangeType::Changed, Some(reason.to_owned()))
    }

    fn of_file(file: &str, change: ChangeType, reason: Option<String>) -> Self {
        Self {
            file: file.to_owned(),
            change: ContentChange {
                impact: Impact::Breaking,
                reason,
                ..ContentChange::new(change, FILE, Vec::new())
            },
        }
    }

    /// Those of one edited file.
    pub(crate) fn all_in(file: &str, content: &ContentDiff) -> Vec<Self> {
        let mut all = Vec::from_iter(
            content
                .why_unchecked()
                .map(|why| Self::unchecked(file, why)),
        );
        for change in content.with_impact(Impact::Breaking) {
            all.push(Self {
                file: file.to_owned(),
                change: change.clone(),
            });
        }
        all
    }

    /// What happened, without the file's path.
    pub(crate) fn words(&self) -> String {
        let change = &self.change;
        match &change.reason {
            Some(reason) if change.path.is_empty() => format!("it could not be checked: {reason}"),
            Some(reason) => format!("{} could not be checked: {reason}", change.path.join("/")),
            None if change.path.is_empty() && change.field.is_none() => {
                "the file is gone".to_owned()
            }
            None => {
                let words = format!("{} {}", change.change, phrase(change, Length::Short));
                match affected([change], Length::Short) {
                    Some(names) => format!("{words} ({names})"),
                    None => words,
                }
            }
        }
    }
}

impl fmt::Display for BreakingChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.file, self.words())
    }
}

/// The breaking changes between two releases, from [`Diff::breaking_changes`](crate::Diff::breaking_changes).
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BreakingChanges {
    /// Sorted by file.
    pub changes: Vec<BreakingChange>,
    /// How many more [`Options::ignore`](field@crate::Options::ignore) took out.
    pub ignored: usize,
}

impl BreakingChanges {
    /// A warning for each of the first few, and one for the rest.
    pub(crate) fn findings(&self, place: impl fmt::Display) -> Vec<Finding> {
        let warning =
            |it: &BreakingChange| Finding::warning(Code::BREAKING_CHANGE, &it.file, it.words());
        let mut findings = Vec::from_iter(self.changes.iter().take(MOST_NAMED).map(warning));
        if let Some(rest @ 1..) = self.changes.len().checked_sub(MOST_NAMED) {
            let cause = format!("and {}", counted(rest, "more breaking change"));
            findings.push(Finding::warning(Code::BREAKING_CHANGE, place, cause));
        }
        if let Some(last) = findings.pop() {
            findings.push(last.with_remedy(Remedy::IgnoreChange));
        }
        findings
    }

    /// The warning that says how many were ignored, if any were.
    pub(crate) fn ignored_finding(&self, place: impl fmt::Display) -> Option<Finding> {
        let cause = format!("{} ignored", counted(self.ignored, "breaking change"));
        (self.ignored > 0).then(|| Finding::warning(Code::IGNORED_CHANGE, place, cause))
    }
}
