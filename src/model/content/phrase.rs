//! One change in words, for the preview and for the findings of the gate.

use std::collections::BTreeSet;

use super::change::{ChangeType, ContentChange};
use crate::base::text::human_size;

/// How much of a change is spelled out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Length {
    /// The last names of its path, and the telling part of each value.
    Short,
    Whole,
}

/// A short text stops naming nodes once their names are this long.
const MOST_NAMES_BYTES: usize = 60;
/// Even a whole text shows only the part that differs of a longer value.
const LONG_CHARS: usize = 500;
const SHORT_FIELD_BYTES: usize = 60;
const SHORT_NAMES: usize = 2;
const SHORT_CHARS: usize = 64;
/// So much of what two long values share is kept before their first difference.
const LEAD_CHARS: usize = 12;

/// What follows the word for its type.
pub(crate) fn phrase(change: &ContentChange, length: Length) -> String {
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

/// `affects A, B`. None if the changes are not known to affect anybody.
pub(crate) fn affected<'c>(
    changes: impl IntoIterator<Item = &'c ContentChange>,
    length: Length,
) -> Option<String> {
    let mut names = BTreeSet::new();
    for change in changes {
        // That a removed service affects itself goes without saying.
        if change.affects.len() > 1 || change.affects.last() != change.path.last() {
            names.extend(change.affects.iter().map(String::as_str));
        }
    }
    names.first()?;
    Some(match length {
        Length::Short => format!("affects {}", first_few(names.into_iter())),
        Length::Whole => format!("affects {}", Vec::from_iter(names).join(", ")),
    })
}

pub(crate) fn first_few(names: impl Iterator<Item = impl AsRef<str>>) -> String {
    let (mut names, mut few) = (names, Vec::<String>::new());
    while few.concat().len() < MOST_NAMES_BYTES
        && few.len() < 5
        && let Some(name) = names.next()
    {
        few.push(name.as_ref().to_owned());
    }
    if let rest @ 1.. = names.count() {
        few.push(format!("and {rest} more"));
    }
    few.join(", ")
}

pub(crate) fn with_colons<const N: usize>(parts: [String; N]) -> String {
    Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(": ")
}

/// The path without its last name.
pub(crate) fn above(change: &ContentChange) -> &[String] {
    &change.path[..change.path.len().saturating_sub(1)]
}

pub(crate) fn place(path: &[String], length: Length) -> String {
    match length {
        Length::Short => path[path.len().saturating_sub(SHORT_NAMES)..].join("/"),
        Length::Whole => path.join("/"),
    }
}

fn detail(change: &ContentChange, length: Length) -> String {
    let parts = [shown_field(change, length), values(change, length)];
    let detail = Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(" ");
    with_colons([detail, change.reason.clone().unwrap_or_default()])
}

/// `DOP-REF` says all that `DOP-REF/ID-REF` does, and an ECUC value goes by its parameter.
pub(crate) fn field(change: &ContentChange) -> String {
    if let Some((parameter, below)) = ecuc_parameter(change) {
        let is_value = matches!(below, "/VALUE" | "/VALUE-REF");
        return [parameter, if is_value { "" } else { below }].concat();
    }
    let field = change.field.as_deref().unwrap_or("");
    field.strip_suffix("/ID-REF").unwrap_or(field).to_owned()
}

/// A short text leaves the steps that only wrap others out of a long field.
pub(crate) fn shown_field(change: &ContentChange, length: Length) -> String {
    let field = field(change);
    if length == Length::Whole || field.len() <= SHORT_FIELD_BYTES {
        return field;
    }
    let mut steps = Vec::from_iter(field.split('/'));
    let last = steps.pop();
    let is_wrapper = |step: &str| {
        step.ends_with('S')
            || step.ends_with("-CONDITIONAL")
            || matches!(step, "COMPU-METHOD" | "COMPU-CONST")
    };
    steps.retain(|&step| !is_wrapper(step));
    steps.extend(last);
    steps.join("/")
}

/// The parameter in a field such as `PARAMETER-VALUES/ECUC-NUMERICAL-PARAM-VALUE[BaudRate]/VALUE`, and the rest.
pub(crate) fn ecuc_parameter(change: &ContentChange) -> Option<(&str, &str)> {
    let (way, rest) = change.field.as_deref()?.split_once("-VALUE[")?;
    let is_ecuc = ["PARAMETER-VALUES/", "REFERENCE-VALUES/", "ECUC-"]
        .iter()
        .any(|it| way.starts_with(it));
    rest.split_once(']')
        .filter(|(name, _)| is_ecuc && name.parse::<u32>().is_err())
}

/// `old → new`, or the one value of what came or went. A reference is shown as its target.
pub(crate) fn values(change: &ContentChange, length: Length) -> String {
    // Such a node is summed up by all its parts, of which the field has named the definition.
    if let Some((_, "")) = ecuc_parameter(change) {
        let parts = change
            .old
            .iter()
            .chain(&change.new)
            .flat_map(|it| it.split(", "));
        let mut values =
            parts.filter_map(|it| it.strip_prefix("VALUE ").or(it.strip_prefix("VALUE-REF ")));
        return values
            .next()
            .map_or(String::new(), |value| shortened(value, 0));
    }
    if length == Length::Whole
        && let Some(part) = differing_part(change)
    {
        return part;
    }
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
        (ChangeType::Added, None, Some(only)) | (ChangeType::Removed, Some(only), None) => only,
        (_, old, new) => {
            let [old, new] = [old, new].map(|value| value.unwrap_or_else(|| "none".to_owned()));
            format!("{old} → {new}")
        }
    }
}

/// None unless a value is long. Only what lies between the first and the last difference is shown.
fn differing_part(change: &ContentChange) -> Option<String> {
    let sides @ [old, new] = [&change.old, &change.new].map(|it| it.as_deref().unwrap_or(""));
    let counts = sides.map(|value| value.chars().count());
    if counts.iter().all(|&count| count <= LONG_CHARS) {
        return None;
    }
    let is_same = |(old, new): &(char, char)| old == new;
    let before = old.chars().zip(new.chars()).take_while(is_same).count();
    let from_behind = old.chars().rev().zip(new.chars().rev());
    let after = from_behind
        .take(counts[0].min(counts[1]) - before)
        .take_while(is_same)
        .count();
    let [old, new] = [0, 1].map(|side| {
        let start = before.saturating_sub(LEAD_CHARS);
        let end = (counts[side] - after + LEAD_CHARS)
            .min(before + LONG_CHARS / 4)
            .min(counts[side]);
        let kept = String::from_iter(sides[side].chars().take(end).skip(start));
        let dots = |is_cut| if is_cut { "…" } else { "" };
        quoted(format!(
            "{}{kept}{}",
            dots(start > 0),
            dots(end < counts[side])
        ))
    });
    let side = usize::from(counts[1] > before + after);
    let (end, count) = (counts[side] - after, counts[side]);
    Some(match (&change.old, &change.new) {
        (Some(_), Some(_)) => format!(
            "{old} → {new} (characters {} to {end} of {count})",
            before + 1
        ),
        (Some(_), None) if change.change == ChangeType::Changed => {
            format!("{old} ({count} characters) → none")
        }
        (None, Some(_)) if change.change == ChangeType::Changed => {
            format!("none → {new} ({count} characters)")
        }
        _ => format!("{} ({count} characters)", [old, new][side]),
    })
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
pub(crate) fn quoted(value: String) -> String {
    match value.is_empty()
        || value == "none"
        || (value.contains(char::is_whitespace) && !value.contains('"'))
    {
        true => format!("\"{value}\""),
        false => value,
    }
}
