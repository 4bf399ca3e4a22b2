//! The lines under an edited file: counts by kind, and then its changes.

use foldhash::HashSet;

use super::counts::counts;
use super::members::archive_in_brief;
use super::outline::{ContentDetail, ContentOutline, Line, importance};
use crate::model::content::phrase::first_few;
use crate::model::content::{ContentChange, ContentDiff, ContentFormat, Impact};

const MOST_BRIEF_LINES: usize = 6;
const MOST_BRIEF_RANGES: usize = 3;

pub(crate) fn file_outline(content: &ContentDiff, detail: ContentDetail) -> ContentOutline {
    let mut outline = ContentOutline::default();
    outline.lines.extend(content.reason.as_ref().map(|reason| {
        Line::Note(match content.format {
            None => format!("not compared: {reason}"),
            Some(ContentFormat::Binary) => format!("compared by size: {reason}"),
            Some(ContentFormat::Hex) => format!("no calibration values: {reason}"),
            Some(_) => format!("compared by lines: {reason}"),
        })
    }));
    if content.unchecked {
        outline.note("breaking, since it could not be checked".to_owned());
    }
    let meant = Vec::from_iter(
        content
            .changes
            .iter()
            .filter(|it| it.impact != Impact::Cosmetic),
    );
    let is_brief = detail != ContentDetail::Full;
    match (content.format, &content.changes[..]) {
        (None, _) => {}
        _ if content.is_formatting_only() => outline.note("formatting only".to_owned()),
        (
            Some(ContentFormat::Binary),
            [
                ContentChange {
                    old: Some(old),
                    new: Some(new),
                    ..
                },
                ranges @ ..,
            ],
        ) => {
            outline.note(format!("binary, {old} → {new}"));
            if ranges.len() > MOST_BRIEF_RANGES {
                outline.add_counts(counts(ranges));
            }
            outline.add_changes(
                &Vec::from_iter(ranges),
                detail,
                MOST_BRIEF_RANGES,
                importance,
            );
        }
        (Some(ContentFormat::Text), changes) if is_brief => {
            let mut seen = HashSet::default();
            let headings = changes.iter().filter_map(|it| it.heading.as_ref());
            let headings = first_few(
                headings
                    .filter(|&heading| seen.insert(heading))
                    .map(|it| format!("\"{it}\"")),
            );
            outline.add_counts(counts(changes));
            if !headings.is_empty() {
                outline.note(format!("under {headings}"));
            }
        }
        (Some(ContentFormat::Zip), _) if is_brief => outline = archive_in_brief(&meant),
        _ => {
            if meant.len() > 1 {
                outline.add_counts(counts(meant.iter().copied()));
            }
            outline.add_changes(&meant, detail, MOST_BRIEF_LINES, importance);
        }
    }
    outline.add_unlisted(content);
    outline
}
