//! The preview as release notes. Users' text stands only in code spans, where nothing is markup,
//! a link or a mention.

mod fit;

use std::io::{self, Write};

use self::fit::{Item, Section, lay_out};
use super::Hints;
use super::details::{Details, Weight};
use super::inside::{ContentDetail, Line};
use super::two_files::two_file_lines;
use super::wording::{explain_file, explain_with_fields, path_in_name};
use crate::base::text::{counted, printable};
use crate::diff::Diff;
use crate::model::catalog::label::is_scanned_folder;
use crate::model::compare::Status;
use crate::model::content::ChangeType;
use crate::storage::source::ReleaseShape;

/// A comment on GitHub holds 65,536 characters. What is left over is for the job that posts it.
const MOST_BYTES: usize = 64_000;
const MOST_HEADING_CHARS: usize = 200;

/// Writes at most `limit` objects, and says how many that leaves out.
pub(super) fn write_markdown(
    out: &mut dyn Write,
    diff: &Diff,
    hints: &Hints,
    details: &Details<'_>,
    limit: usize,
) -> io::Result<()> {
    let heading = heading(diff);
    let (items, hidden) = if diff.is_of_two_files() {
        let lines = two_file_lines(diff, hints, details);
        (line_items(&lines, Section::TwoFiles), 0)
    } else {
        let (mut items, hidden) = object_items(diff, hints, details, limit);
        items.extend(other_items(diff, hints, details));
        (items, hidden)
    };
    let most_bytes = match details.detail() {
        ContentDetail::Full => usize::MAX,
        _ => MOST_BYTES.saturating_sub(heading.len()),
    };
    let notes = lay_out(items, hidden, most_bytes);
    if notes.is_cut {
        details.set_abridged();
    }
    write!(out, "{heading}{}", notes.text)
}

fn heading(diff: &Diff) -> String {
    let short = |text: &str| match text.char_indices().nth(MOST_HEADING_CHARS) {
        Some((end, _)) => code(&format!("{}…", &text[..end])),
        None => code(text),
    };
    let mut text = match diff.new.snapshot.catalog.name() {
        name if !name.is_empty() && diff.new.shape == ReleaseShape::Catalogued => {
            format!("# Changes in {}\n", short(name))
        }
        _ => "# Changes\n".to_owned(),
    };
    if let Some(old) = &diff.old {
        let [old, new] = [&old.origin, &diff.new.origin].map(|it| short(&it.to_string_lossy()));
        text += &format!("\nFrom {old} to {new}.\n");
    }
    if diff.is_of_two_files() {
        return text
            + if diff.is_empty() {
                "\nThe files are equal.\n"
            } else {
                ""
            };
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
    let (shipped, total) = (diff.shipped(), diff.total());
    let files = &diff.new.snapshot.files;
    let volume = if files.iter().all(|file| file.blob().is_some()) {
        format!("{shipped}. Full release: {total}")
    } else {
        format!("{} of {}", shipped.files, counted(total.files, "file"))
    };
    text + &format!("\nObjects: {counts}. To ship: {volume}.\n")
}

/// The `limit` objects that weigh most, and the number of the others.
fn object_items(
    diff: &Diff,
    hints: &Hints,
    details: &Details<'_>,
    limit: usize,
) -> (Vec<Item>, usize) {
    let mut listed = Vec::new();
    for (index, object) in diff.objects().enumerate() {
        if object.status() == Status::Unchanged && object.changed_fields().is_empty() {
            continue;
        }
        // The paths of its files tell of a folder.
        if is_scanned_folder(object.latest()) && explain_with_fields(diff, hints, index).is_empty()
        {
            continue;
        }
        listed.push((details.weight(object.file_pairs()), index));
    }
    listed.sort_unstable();
    let hidden = listed.len().saturating_sub(limit);
    let item = |(weight, index)| {
        let object = diff.object(index);
        let own_path = path_in_name(object);
        let name = match own_path.unwrap_or(object.name()) {
            "" => "(no name)".to_owned(),
            name => code(name),
        };
        let head = match explain_with_fields(diff, hints, index).join("; ") {
            why if why.is_empty() => format!("- **{name}**\n"),
            why => format!("- **{name}**: {}\n", code(&why)),
        };
        let body = details
            .of_files(object.file_pairs())
            .map(|(path, lines)| match own_path {
                Some(_) => list(&lines, "  "),
                None => format!("  - {}\n{}", code(path), list(&lines, "    ")),
            });
        Item {
            section: section(object.status()),
            weight,
            head,
            body: body.collect(),
        }
    };
    (listed.into_iter().take(limit).map(item).collect(), hidden)
}

fn section(status: Status) -> Section {
    match status {
        Status::Changed => Section::Changed,
        Status::New => Section::New,
        Status::Reused => Section::Reused,
        Status::Moved => Section::Moved,
        Status::Unused => Section::Removed,
        Status::Unchanged => Section::TitleBlock,
    }
}

/// What differs outside the objects.
fn other_items(diff: &Diff, hints: &Hints, details: &Details<'_>) -> Vec<Item> {
    let unlisted = diff.unlisted_changes().map(|pair| Item {
        section: Section::Unlisted,
        weight: details.weight([pair]),
        head: format!(
            "- {}\n",
            code(&explain_file(diff, hints, pair).unwrap_or_default())
        ),
        body: details
            .of_files([pair])
            .map(|(_, lines)| list(&lines, "  "))
            .collect(),
    });
    let modes = diff.mode_changes().map(|file| Item {
        section: Section::Modes,
        weight: Weight::OtherFile,
        head: format!("- {}\n", code(file.path.as_str())),
        body: String::new(),
    });
    let catalog = line_items(&details.of_catalog(), Section::Catalog);
    unlisted.chain(modes).chain(catalog).collect()
}

/// An item for each line, with the text that it quotes.
fn line_items(lines: &[Line], section: Section) -> Vec<Item> {
    let groups = lines.chunk_by(|_, next| matches!(next, Line::Quote(..)));
    let item = |group: &[Line]| Item {
        section,
        weight: Weight::Engineering,
        head: list(&group[..1], ""),
        body: list(&group[1..], ""),
    };
    groups.map(item).collect()
}

fn list(lines: &[Line], indent: &str) -> String {
    let item = |line: &Line| match line {
        Line::Note(text) => format!("{indent}- *{}*\n", code(text)),
        Line::Change(change, text) => format!("{indent}- {change} {}\n", code(text)),
        Line::Quote(ChangeType::Removed, text) => {
            format!("{indent}  - {}\n", code(&format!("-{text}")))
        }
        Line::Quote(_, text) => format!("{indent}  - {}\n", code(&format!("+{text}"))),
    };
    lines.iter().map(item).collect()
}

/// A code span on one line, fenced by more backticks than the text has in a row.
fn code(text: &str) -> String {
    let text = printable(text);
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let (fence, space) = ("`".repeat(longest + 1), if longest > 0 { " " } else { "" });
    format!("{fence}{space}{text}{space}{fence}")
}
