//! The preview as release notes. Users' text stands only in code spans, where nothing is markup,
//! a link or a mention.

use std::io::{self, Write};

use super::Hints;
use super::details::Details;
use super::inside::Line;
use super::wording::{explain_file, explain_with_fields};
use crate::base::text::{counted, printable};
use crate::diff::{Change, Diff};
use crate::model::compare::Status;
use crate::model::content::ChangeType;

const SECTIONS: [(Status, &str); 6] = [
    (Status::Changed, "Changed"),
    (Status::New, "New"),
    (Status::Reused, "Back from an earlier release"),
    (Status::Moved, "Moved"),
    (Status::Unused, "Removed"),
    (Status::Unchanged, "Only the title block differs"),
];

/// Writes at most `limit` objects, and says how many that leaves out.
pub(super) fn write_markdown(
    out: &mut dyn Write,
    diff: &Diff,
    hints: &Hints,
    details: &Details<'_>,
    limit: usize,
) -> io::Result<()> {
    write_heading(out, diff)?;
    let is_listed =
        |it: &Change<'_>| it.status() != Status::Unchanged || !it.changed_fields().is_empty();
    let mut listed = Vec::from_iter(diff.objects().enumerate().filter(|(_, it)| is_listed(it)));
    // Groups come last: most of them are changed only because a member is.
    listed.sort_by_key(|(_, it)| it.members().next().is_some());
    let hidden = listed.len().saturating_sub(limit);
    listed.truncate(limit);
    for (status, title) in SECTIONS {
        let objects = listed.iter().filter(|(_, it)| it.status() == status);
        for (at, &(index, object)) in objects.enumerate() {
            if at == 0 {
                writeln!(out, "\n## {title}\n")?;
            }
            let name = Some(object.name()).filter(|name| !name.is_empty());
            let why = explain_with_fields(diff, hints, index).join("; ");
            let why = if why.is_empty() {
                why
            } else {
                format!(": {}", code(&why))
            };
            writeln!(out, "- **{}**{why}", name.map_or("(no name)".into(), code))?;
            for (path, lines) in details.of_files(object.file_pairs()) {
                writeln!(out, "  - {}", code(path))?;
                write_lines(out, &lines, "    ")?;
            }
        }
    }
    if hidden > 0 {
        writeln!(
            out,
            "\n… and {} that differ.",
            counted(hidden, "more object")
        )?;
    }
    write_other_files(out, diff, hints, details)?;
    let catalog = details.of_catalog();
    if !catalog.is_empty() {
        writeln!(out, "\n## The catalog\n")?;
        write_lines(out, &catalog, "")?;
    }
    Ok(())
}

fn write_heading(out: &mut dyn Write, diff: &Diff) -> io::Result<()> {
    match diff.new.snapshot.catalog.name() {
        "" => writeln!(out, "# Changes\n")?,
        name => writeln!(out, "# Changes in {}\n", code(name))?,
    }
    if let Some(old) = &diff.old {
        let [old, new] = [&old.origin, &diff.new.origin].map(|it| code(&it.to_string_lossy()));
        writeln!(out, "From {old} to {new}.\n")?;
    }
    let present = Status::ALL
        .into_iter()
        .filter(|&status| diff.count(status) > 0);
    let counts = Vec::from_iter(present.map(|status| format!("{} {status}", diff.count(status))));
    let counts = if counts.is_empty() {
        "none".to_owned()
    } else {
        counts.join(", ")
    };
    write!(out, "Objects: {counts}. ")?;
    let (shipped, total) = (diff.shipped(), diff.total());
    match diff
        .new
        .snapshot
        .files
        .iter()
        .all(|file| file.blob().is_some())
    {
        true => writeln!(out, "To ship: {shipped}. Full release: {total}."),
        false => writeln!(
            out,
            "To ship: {} of {}.",
            shipped.files,
            counted(total.files, "file")
        ),
    }
}

fn write_other_files(
    out: &mut dyn Write,
    diff: &Diff,
    hints: &Hints,
    details: &Details<'_>,
) -> io::Result<()> {
    if diff.unlisted_changes().next().is_some() {
        writeln!(out, "\n## Not listed in the catalog\n")?;
    }
    for pair in diff.unlisted_changes() {
        writeln!(
            out,
            "- {}",
            code(&explain_file(diff, hints, pair).unwrap_or_default())
        )?;
        details
            .of_files([pair])
            .try_for_each(|(_, lines)| write_lines(out, &lines, "  "))?;
    }
    if diff.mode_changes().next().is_some() {
        writeln!(out, "\n## Only the executable bit differs\n")?;
    }
    diff.mode_changes()
        .try_for_each(|file| writeln!(out, "- {}", code(file.path.as_str())))
}

fn write_lines(out: &mut dyn Write, lines: &[Line], indent: &str) -> io::Result<()> {
    lines.iter().try_for_each(|line| match line {
        Line::Note(text) => writeln!(out, "{indent}- *{}*", code(text)),
        Line::Change(change, text) => writeln!(out, "{indent}- {change} {}", code(text)),
        Line::Quote(ChangeType::Removed, text) => {
            writeln!(out, "{indent}  - {}", code(&format!("-{text}")))
        }
        Line::Quote(_, text) => writeln!(out, "{indent}  - {}", code(&format!("+{text}"))),
    })
}

/// A code span on one line, fenced by more backticks than the text has in a row.
fn code(text: &str) -> String {
    let text = printable(text);
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let (fence, space) = ("`".repeat(longest + 1), if longest > 0 { " " } else { "" });
    format!("{fence}{space}{text}{space}{fence}")
}
