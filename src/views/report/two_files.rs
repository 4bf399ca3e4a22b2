//! One file against another: only their changes, with no word of objects or shipping.

use std::io::{self, Write};

use super::contents::Contents;
use super::details::Details;
use super::hints::Hints;
use super::inside::{ContentDetail, Line, file_outline};
use super::patch::{ShownFile, write_patch};
use super::tree::write_lines;
use super::wording::verb;
use crate::base::text::{human_size, printable};
use crate::diff::Diff;
use crate::model::compare::FilePair;
use crate::model::content::ContentFormat;
use crate::views::style::TextStyle;

/// Up to this many lines, two files show every change without being asked.
const MOST_UNASKED_LINES: usize = 50;

/// None if the files are equal.
pub(super) fn two_file_lines(diff: &Diff, hints: &Hints, details: &Details<'_>) -> Vec<Line> {
    let Some(pair) = only_pair(diff) else {
        return Vec::new();
    };
    let lines = details.in_full_up_to(pair, MOST_UNASKED_LINES);
    match (verb(hints, pair), diff.files_of(pair)) {
        _ if !lines.is_empty() => lines,
        (None, _) => Vec::new(),
        (Some(verb), (Some(only), None) | (None, Some(only))) => {
            let size = human_size(only.size_bytes());
            vec![Line::Note(format!("{} {verb}, {size}", only.path))]
        }
        (Some(verb), _) => vec![Line::Note(verb.to_owned())],
    }
}

fn only_pair(diff: &Diff) -> Option<FilePair> {
    diff.objects().next()?.file_pairs().pop()
}

/// Every change; and where the format says nothing, the line diff that git would have shown.
pub(crate) fn write_for_git(out: &mut dyn Write, diff: &Diff, style: TextStyle) -> io::Result<()> {
    // A fault in a reader must not end `git log` at this file.
    let find = std::panic::AssertUnwindSafe(|| Contents::find(diff, u64::MAX));
    let contents = std::panic::catch_unwind(find).unwrap_or_default();
    let Some(content) = only_pair(diff).and_then(|pair| contents.of(diff, pair)) else {
        return write_patch(out, diff, style);
    };
    let is_text = || {
        let mut releases = diff.old.iter().chain([&diff.new]);
        releases.all(|it| {
            matches!(
                ShownFile::of(it, &it.snapshot.files[0]),
                Ok(ShownFile::Text(_))
            )
        })
    };
    if content.format != Some(ContentFormat::Text) || content.changes.is_empty() || !is_text() {
        return write_lines(
            out,
            &file_outline(content, ContentDetail::Full).lines,
            "",
            style,
        );
    }
    if let Some(reason) = &content.reason {
        writeln!(out, "compared by lines: {}", printable(reason))?;
    }
    write_patch(out, diff, style)
}
