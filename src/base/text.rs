//! Line ends, wording helpers, and the guards that keep users' text as text.

use std::borrow::Cow;
use std::fmt::{Display, Write};

/// With each line end as LF.
pub(crate) fn unix_lines(text: &str) -> Cow<'_, str> {
    if !text.contains('\r') {
        return text.into();
    }
    text.replace("\r\n", "\n").replace('\r', "\n").into()
}

/// The line end and indentation before `at`, if nothing else stands between.
pub(crate) fn line_before(text: &str, at: usize) -> &str {
    let before = text[..at].trim_end_matches([' ', '\t']);
    let previous = before
        .strip_suffix("\r\n")
        .or_else(|| before.strip_suffix(['\n', '\r']));
    previous.map_or("", |previous| &text[previous.len()..at])
}

/// Replaces whatever a terminal would take as a command, line breaks included.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    escape_where(text, steers_terminal)
}

/// As [`printable`], for content in which tabs and line ends are ordinary.
pub(crate) fn printable_lines(text: &str) -> Cow<'_, str> {
    escape_where(text, |c| steers_terminal(c) && !matches!(c, '\n' | '\t'))
}

fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape_where(text: &str, escaped: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.chars().any(&escaped) {
        return text.into();
    }
    let mut out = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if escaped(c) {
            out.extend(c.escape_default());
        } else {
            out.push(c);
        }
    }
    out.into()
}

/// Keeps a spreadsheet from running a cell as a formula.
pub(crate) fn spreadsheet_cell(text: &str) -> Cow<'_, str> {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// `1 file`, `2 files`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `512 B`, `1.5 KiB`.
pub(crate) fn human_size(bytes: u64) -> String {
    const UNITS: [&str; 6] = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    match bytes.checked_ilog(1024).unwrap_or(0) {
        0 => format!("{bytes} B"),
        power => {
            let value = bytes as f64 / 1024f64.powi(power as i32);
            format!("{value:.1} {}", UNITS[power as usize - 1])
        }
    }
}

/// The one of the `known` words that is most like `word`.
pub(crate) fn nearest<'k>(word: &str, known: impl IntoIterator<Item = &'k str>) -> Option<&'k str> {
    known
        .into_iter()
        .min_by_key(|other| strsim::damerau_levenshtein(word, other))
}

/// The first few items with commas between them, and how many are left out.
pub(crate) fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    joined(items, ", ", 5)
}

/// The first items, one to a line, and how many are left out.
pub(crate) fn lines<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    joined(items, "\n", 50)
}

fn joined<T: Display>(items: impl IntoIterator<Item = T>, separator: &str, most: usize) -> String {
    let (mut items, mut out) = (items.into_iter(), String::new());
    for (index, item) in items.by_ref().take(most).enumerate() {
        out.push_str(if index == 0 { "" } else { separator });
        out.push_str(&printable(&item.to_string()));
    }
    if let rest @ 1.. = items.count() {
        let _ = write!(out, "{separator}and {rest} more");
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terminal_controls_are_shown_not_obeyed() {
        assert_eq!(printable("a\x1b[2J\n\u{202e}ü"), "a\\u{1b}[2J\\n\\u{202e}ü");
        assert_eq!(printable_lines("a\tb\r\n"), "a\tb\\r\n");
    }

    #[test]
    fn long_lists_are_cut_with_a_count() {
        assert_eq!(listed(1..=7), "1, 2, 3, 4, 5, and 2 more");
    }

    #[test]
    fn sizes_pick_their_unit() {
        assert_eq!(
            [0, 1023, 1536, u64::MAX].map(human_size),
            ["0 B", "1023 B", "1.5 KiB", "16.0 EiB"]
        );
    }
}
