//! One change in words.

use crate::base::text::human_size;
use crate::model::content::{ChangeType, ContentChange};

/// How much of a change is spelled out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Length {
    /// The last names of its path, and the telling part of each value.
    Short,
    Whole,
}

const SHORT_NAMES: usize = 2;
const SHORT_CHARS: usize = 64;
/// So much of what two long values share is kept before their first difference.
const LEAD_CHARS: usize = 12;

/// What follows the word for its type.
pub(super) fn phrase(change: &ContentChange, length: Length) -> String {
    let (kind, place) = (&change.kind, place(&change.path, length));
    let [old, new] = [&change.old, &change.new].map(|it| it.as_deref().unwrap_or(""));
    let above = || self::place(above(change), length);
    if let Some((start, size)) = change.start.zip(change.length) {
        let range = format!("{} at 0x{start:08X}", human_size(size));
        return with_colons([above(), range, values(change, length)]);
    }
    if let Some(line) = change.line {
        let under = change
            .heading
            .as_ref()
            .map_or(String::new(), |it| format!(", under {it}"));
        return with_colons([place, format!("line {line}{under}")]);
    }
    match change.change {
        ChangeType::Renamed => match above() {
            above if above.is_empty() => format!("{kind} {old} → {new}"),
            above => format!("{kind} {old} → {new} in {above}"),
        },
        ChangeType::Moved => {
            let [old, new] = [old, new].map(|it| if it.is_empty() { "the top" } else { it });
            let name = change.path.last().map_or("", String::as_str);
            format!("{kind} {name} from {old} to {new}")
        }
        // The kind is that of the field's last step, and not that of the path.
        ChangeType::Added | ChangeType::Removed if change.field.is_some() => {
            with_colons([place, detail(change, length)])
        }
        _ if place == *kind => with_colons([place, detail(change, length)]),
        _ if place.is_empty() && change.field.is_some() => detail(change, length),
        _ => with_colons([
            format!("{kind} {place}").trim_end().to_owned(),
            detail(change, length),
        ]),
    }
}

/// The change without the first name of its path, for a place that shows that name.
pub(crate) fn field_phrase(change: &ContentChange) -> String {
    let below = place(change.path.get(1..).unwrap_or_default(), Length::Whole);
    let phrase = with_colons([below, detail(change, Length::Short)]);
    match change.change {
        ChangeType::Changed => phrase,
        other => format!("{other} {phrase}"),
    }
}

pub(super) fn with_colons<const N: usize>(parts: [String; N]) -> String {
    Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(": ")
}

/// The path without its last name.
pub(super) fn above(change: &ContentChange) -> &[String] {
    &change.path[..change.path.len().saturating_sub(1)]
}

pub(super) fn place(path: &[String], length: Length) -> String {
    match length {
        Length::Short => path[path.len().saturating_sub(SHORT_NAMES)..].join("/"),
        Length::Whole => path.join("/"),
    }
}

fn detail(change: &ContentChange, length: Length) -> String {
    let parts = [field(change), values(change, length)];
    let detail = Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(" ");
    with_colons([detail, change.reason.clone().unwrap_or_default()])
}

/// `DOP-REF` says all that `DOP-REF/ID-REF` does.
pub(super) fn field(change: &ContentChange) -> String {
    let field = change.field.as_deref().unwrap_or("");
    field.strip_suffix("/ID-REF").unwrap_or(field).to_owned()
}

/// `old → new`, or the one value of what came or went. A reference is shown as its target.
pub(super) fn values(change: &ContentChange, length: Length) -> String {
    let sides = [
        (&change.old, &change.old_target),
        (&change.new, &change.new_target),
    ];
    let [old, new] = sides.map(|(value, target)| target.as_ref().or(value.as_ref()));
    let shared = match (&old, &new) {
        (Some(old), Some(new)) => old
            .chars()
            .zip(new.chars())
            .take_while(|(old, new)| old == new)
            .count(),
        _ => 0,
    };
    let [old, new] = sides.map(|(value, target)| {
        let shown = target.as_ref().or(value.as_ref())?;
        let shown = quoted(match length {
            Length::Short => shortened(shown, shared),
            Length::Whole => shown.clone(),
        });
        let shows_id = target.is_some() && (length == Length::Whole || old == new);
        Some(match value.as_ref().filter(|_| shows_id) {
            Some(id) => format!("{shown} ({id})"),
            None if value.is_none() => format!("{shown} (default)"),
            None => shown,
        })
    });
    match (change.change, old, new) {
        (_, None, None) => String::new(),
        (ChangeType::Added | ChangeType::Removed, old, new) => old.or(new).unwrap_or_default(),
        (_, old, new) => {
            let [old, new] = [old, new].map(|value| value.unwrap_or_else(|| "none".to_owned()));
            format!("{old} → {new}")
        }
    }
}

/// Keeps the part around the first difference, which comes after `shared` characters.
fn shortened(value: &str, shared: usize) -> String {
    let skipped = if shared + LEAD_CHARS > SHORT_CHARS {
        shared - LEAD_CHARS
    } else {
        0
    };
    let mut rest = value.chars().skip(skipped);
    let kept: String = rest.by_ref().take(SHORT_CHARS).collect();
    let dots = |is_cut| if is_cut { "…" } else { "" };
    format!("{}{kept}{}", dots(skipped > 0), dots(rest.next().is_some()))
}

/// Quotes where the ends of a value would not show, or where it would read as no value.
pub(super) fn quoted(value: String) -> String {
    match value.is_empty()
        || value == "none"
        || (value.contains(char::is_whitespace) && !value.contains('"'))
    {
        true => format!("\"{value}\""),
        false => value,
    }
}
