//! Compares text line by line, where no reader takes it. Each run of changed lines is one change.

use super::align::{align, gaps};
use super::change::{ChangeType, ContentChange, ContentDiff, ContentFormat};
use super::headings::Headings;
use super::limits::LINE_DIFF_SIZE;
use super::tree::hash_of;
use crate::base::text::unix_lines;

pub(super) fn diff_lines(texts: [&str; 2]) -> ContentDiff {
    if texts
        .iter()
        .any(|text| LINE_DIFF_SIZE.is_exceeded_by(text.len()))
    {
        return ContentDiff::not_compared(LINE_DIFF_SIZE.message());
    }
    let texts = texts.map(unix_lines);
    let lines = texts.each_ref().map(|text| Vec::from_iter(text.lines()));
    let [old, new] = lines
        .each_ref()
        .map(|lines| Vec::from_iter(lines.iter().map(hash_of)));
    let mut diff = ContentDiff::new(ContentFormat::Text);
    let mut headings = lines.each_ref().map(|lines| Headings::new(lines));
    for ranges in gaps(&align(&old, &new), (old.len(), new.len())) {
        diff.push(|| {
            let [old, new] = [0, 1].map(|side| {
                let run = &lines[side][ranges[side].clone()];
                (!run.is_empty()).then(|| run.join("\n"))
            });
            let change = match (&old, &new) {
                (None, _) => ChangeType::Added,
                (_, None) => ChangeType::Removed,
                _ => ChangeType::Changed,
            };
            let side = usize::from(new.is_some());
            ContentChange {
                heading: headings[side].above(ranges[side].clone()),
                old,
                new,
                line: Some(ranges[1].start as u64 + 1),
                ..ContentChange::new(change, "line", Vec::new())
            }
        });
    }
    diff
}
