//! The calibration values of a flash image, as lines.

use crate::model::content::phrase::{Length, above, place, quoted, with_colons};
use crate::model::content::{ChangedValue, ContentChange};

/// In a short text, a parameter with more changed values than this has one line for all.
const MOST_SHORT_VALUES: usize = 2;

/// Each line, and the number of values that it stands for.
pub(super) fn value_lines(changes: &[&ContentChange], length: Length) -> Vec<(String, usize)> {
    let mut values = Vec::new();
    for change in changes {
        values.extend(
            change
                .values
                .iter()
                .flatten()
                .map(|value| (above(change), value)),
        );
    }
    let mut lines = Vec::new();
    for group in values.chunk_by(|one, next| (one.0, &one.1.name) == (next.0, &next.1.name)) {
        let (place, first) = (place(group[0].0, length), group[0].1);
        if length == Length::Short && group.len() > MOST_SHORT_VALUES {
            let all = format!(
                "{} values of {}, such as {}",
                group.len(),
                first.name,
                cell_phrase(first).trim_start_matches([':', '/', ' '])
            );
            lines.push((with_colons([place, all]), group.len()));
            continue;
        }
        for (_, value) in group {
            let phrase = format!("{}{}", value.name, cell_phrase(value));
            lines.push((with_colons([place.clone(), phrase]), 1));
        }
    }
    lines
}

/// What follows the name, such as `[2,0]: 3 → 9 rpm`.
fn cell_phrase(value: &ChangedValue) -> String {
    let mut phrase = value
        .axis
        .map_or(String::new(), |axis| format!(" {axis} axis"));
    if !value.index.is_empty() {
        let index: Vec<_> = value.index.iter().map(usize::to_string).collect();
        phrase += &format!("[{}]", index.join(","));
    }
    let [old, new] =
        [&value.old, &value.new].map(|it| it.clone().map_or("none".to_owned(), quoted));
    let unit = if value.is_raw { "(raw)" } else { &value.unit };
    format!("{phrase}: {old} → {new} {unit}")
        .trim_end()
        .to_owned()
}
