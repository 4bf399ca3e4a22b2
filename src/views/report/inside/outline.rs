//! The lines under an edited file or the catalog, and which changes are worth one in brief.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::calibration::value_lines;
use super::fold::{fold, folded_phrase};
use crate::base::text::counted;
use crate::model::content::phrase::{Length, affected, field};
use crate::model::content::{COMMENT, ChangeType, ContentChange, ContentDiff, Impact};

/// Counts up to this long share a line.
const MOST_JOINED_CHARS: usize = 80;

/// In brief, breaking changes get so many lines, even if that leaves none for others.
const MOST_BREAKING_LINES: usize = 12;
/// From this [`importance`] on, a change comes last even if all are shown.
const ASIDE_RANK: u8 = 3;
const MOST_COSMETIC_KINDS: usize = 4;

/// How much a [`Preview`](crate::Preview) says about what changed inside the files and the catalog.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ContentDetail {
    /// Nothing, and none of that work is done.
    None,
    /// A few lines for each file in text and Markdown, within a budget. This is the default.
    #[default]
    Brief,
    /// Every change, in JSON and CSV too, and without a budget.
    Full,
}

pub(crate) enum Line {
    Note(String),
    Change(ChangeType, String),
    /// A line of text that was added or removed, under the change that it belongs to.
    Quote(ChangeType, String),
}

#[derive(Default)]
pub(crate) struct ContentOutline {
    pub lines: Vec<Line>,
    /// Whether [`ContentDetail::Full`] would list more.
    pub is_abridged: bool,
}

impl ContentOutline {
    pub(super) fn add_counts(&mut self, counts: Vec<String>) {
        match counts.join("; ") {
            joined if joined.is_empty() => {}
            joined if joined.len() <= MOST_JOINED_CHARS => self.note(joined),
            _ => self.lines.extend(counts.into_iter().map(Line::Note)),
        }
    }

    pub(super) fn note(&mut self, text: String) {
        self.lines.push(Line::Note(text));
    }

    /// What has no line of its own: changes that are cosmetic, ignored, or too many.
    pub(super) fn add_unlisted(&mut self, content: &ContentDiff) {
        if let Some(words) = cosmetic_words(content) {
            self.note(words);
        }
        if content.ignored > 0 {
            self.note(format!("{} ignored", counted(content.ignored, "change")));
        }
        if content.omitted > 0 {
            self.note(format!(
                "… and {} that the list has no room for",
                counted(content.omitted, "more change")
            ));
        }
    }

    fn add_values(&mut self, changes: &[&ContentChange], length: Length, most: usize) {
        let (mut lines, mut hidden) = (value_lines(changes, length), 0);
        if length == Length::Short && lines.len() > most + 1 {
            hidden = lines.drain(most..).map(|(_, values)| values).sum();
        }
        for (line, values) in lines {
            self.lines.push(Line::Change(ChangeType::Changed, line));
            self.is_abridged |= values > 1;
        }
        if hidden > 0 {
            self.note(format!("… and {}", counted(hidden, "more value")));
            self.is_abridged = true;
        }
    }

    /// The gravest come first. In brief, the `most` lines whose first changes have the lowest `rank`, the fullest first.
    pub(super) fn add_changes(
        &mut self,
        changes: &[&ContentChange],
        detail: ContentDetail,
        most: usize,
        rank: fn(&ContentChange) -> u8,
    ) {
        let length = if detail == ContentDetail::Full {
            Length::Whole
        } else {
            Length::Short
        };
        self.add_values(changes, length, most);
        let (mut groups, mut hidden) = (fold(changes, length), Vec::new());
        let is_breaking = |change: &ContentChange| change.impact == Impact::Breaking;
        let breaking = groups.iter().filter(|group| is_breaking(group[0])).count();
        let most = most.max(breaking.min(MOST_BREAKING_LINES));
        // Of the ranges of an image or a binary file, the largest come first.
        let size = |group: &[&ContentChange]| group.iter().filter_map(|it| it.length).sum::<u64>();
        if length == Length::Short {
            groups.sort_by_cached_key(|group| group[0].length.map(|_| Reverse(size(group))));
        }
        // A line that says "one more" might as well show it.
        if length == Length::Short && groups.len() > most + 1 {
            groups.sort_by_key(|group| {
                (
                    group[0].impact,
                    rank(group[0]),
                    Reverse(group[0].length.map_or(group.len(), |_| usize::MAX)),
                )
            });
            hidden = groups.split_off(most).concat();
        }
        groups.sort_by_key(|group| (group[0].impact, rank(group[0]) >= ASIDE_RANK));
        for group in groups {
            let first = group[0];
            let mut words = folded_phrase(&group, length);
            if is_breaking(first) {
                let whom = affected(group.iter().copied(), length);
                words += &whom.map_or("  [breaking]".to_owned(), |it| {
                    format!("  [breaking, {it}]")
                });
            }
            self.lines.push(Line::Change(first.change, words));
            if first.line.is_some() {
                for (way, text) in [
                    (ChangeType::Removed, &first.old),
                    (ChangeType::Added, &first.new),
                ] {
                    let lines = text.iter().flat_map(|text| text.split('\n'));
                    self.lines
                        .extend(lines.map(|line| Line::Quote(way, line.to_owned())));
                }
            }
        }
        if !hidden.is_empty() {
            let more = counted(hidden.len(), "more change");
            self.note(match hidden.iter().filter(|it| is_breaking(it)).count() {
                0 => format!("… and {more}"),
                breaking => format!("… and {more}, {breaking} of them breaking"),
            });
            self.is_abridged = true;
        }
    }
}

/// Such as `14 cosmetic changes: UUID, DATE`, with the most frequent first.
fn cosmetic_words(content: &ContentDiff) -> Option<String> {
    let mut kinds = BTreeMap::<String, usize>::new();
    for change in content.with_impact(Impact::Cosmetic) {
        let field = field(change);
        let last = field
            .rsplit('/')
            .next()
            .and_then(|step| step.split('[').next());
        let kind = match last.filter(|last| !last.is_empty()) {
            _ if change.change == ChangeType::Reordered => "order",
            _ if change.old_target.is_some() => "reference",
            last => last.unwrap_or(&change.kind),
        };
        *kinds.entry(kind.to_owned()).or_default() += 1;
    }
    let total = counted(kinds.values().sum(), "cosmetic change");
    let mut kinds = Vec::from_iter(kinds);
    kinds.sort_by_key(|&(_, count)| Reverse(count));
    let named = kinds
        .iter()
        .take(MOST_COSMETIC_KINDS)
        .map(|(kind, _)| kind.as_str());
    let rest = (kinds.len() > MOST_COSMETIC_KINDS).then_some("…");
    let named = Vec::from_iter(named.chain(rest)).join(", ");
    (!kinds.is_empty()).then(|| format!("{total}: {named}"))
}

/// What is gone or has another name can break whoever uses the file. Comments cannot.
pub(super) fn importance(change: &ContentChange) -> u8 {
    let field = change.field.as_deref();
    match (change.change, field) {
        (_, Some(field))
            if field
                .rsplit('/')
                .next()
                .is_some_and(|last| last.starts_with(COMMENT)) =>
        {
            4
        }
        (_, Some(field)) if field.starts_with("A2ML") || field.starts_with("ADMIN-DATA") => 3,
        (ChangeType::Reordered, _) => 2,
        (ChangeType::Removed | ChangeType::Renamed, None)
            if change.line.or(change.start).is_none() =>
        {
            0
        }
        _ => 1,
    }
}
