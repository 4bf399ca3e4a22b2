//! The preview for people: what differs, under its groups, with the rest folded away.

use std::io::{self, Write};

use super::Hints;
use super::details::Details;
use super::inside::Line;
use super::wording::{explain_file, explain_with_fields};
use crate::base::finding::Remedy;
use crate::base::text::{counted, listed, printable, printable_lines};
use crate::diff::Diff;
use crate::model::catalog::Parent;
use crate::model::catalog::cut::{CutReason, LeftOut};
use crate::model::compare::Status;
use crate::model::content::ChangeType;
use crate::views::style::TextStyle;

/// Deeper rows are indented no further, so that a long chain does not print a triangle.
const MOST_INDENTS: usize = 16;
/// Patterns are also the way to look at a part, so more than this of what they leave out is only counted.
const MOST_OTHER_PATHS: usize = 10;

enum Row {
    Object(usize),
    /// An object that has been shown under another parent.
    Again(usize),
    Folded(usize),
}

struct Outline<'a> {
    diff: &'a Diff,
    /// For each entry, whether it or anything below it differs.
    differs: Vec<bool>,
    shown: Vec<bool>,
}

/// Writes at most `limit` rows, and says how many objects that leaves out.
pub(super) fn write_tree(
    out: &mut dyn Write,
    diff: &Diff,
    hints: &Hints,
    details: &Details<'_>,
    palette: TextStyle,
    limit: usize,
) -> io::Result<()> {
    let mut tree = Outline::new(diff);
    let (dim, bold) = (palette.dim(), palette.bold());
    let entries = &diff.delta.entries;
    let roots = diff
        .new
        .snapshot
        .catalog
        .roots()
        .iter()
        .map(|root| root.target as usize);
    let parentless = (0..entries.len()).filter(|&index| tree.parents(index).next().is_none());
    let mut tops: Vec<_> = roots.chain(parentless).collect();
    // What hangs only from a cycle comes last.
    tops.extend((0..entries.len()).filter(|&index| entries[index].status != Status::Unchanged));

    let mut rows = 0;
    for top in tops {
        let mut levels = vec![Vec::from_iter(
            (tree.differs[top] && !tree.shown[top]).then_some(Row::Object(top)),
        )];
        while let Some(level) = levels.last_mut().filter(|_| rows < limit) {
            let row = match level.pop() {
                Some(Row::Object(index)) if std::mem::replace(&mut tree.shown[index], true) => {
                    Row::Again(index)
                }
                Some(row) => row,
                None => {
                    levels.pop();
                    continue;
                }
            };
            rows += 1;
            let branches = branches(&levels);
            match row {
                Row::Folded(count) => {
                    writeln!(out, "{:10}{dim}{branches}{count} unchanged{dim:#}", "")?
                }
                Row::Object(index) | Row::Again(index) => {
                    let (change, is_first) = (diff.object(index), matches!(row, Row::Object(_)));
                    let (status, style) = (change.status(), palette.status(change.status()));
                    let name = printable(if change.name().is_empty() {
                        "(no name)"
                    } else {
                        change.name()
                    });
                    let why = if is_first {
                        explain_with_fields(diff, hints, index).join("; ")
                    } else {
                        "see above".into()
                    };
                    let gap = if why.is_empty() { "" } else { "  " };
                    writeln!(
                        out,
                        "{style}{status:9}{style:#} {dim}{branches}{dim:#}{bold}{name}{bold:#}{gap}{}",
                        printable(&why)
                    )?;
                    if is_first {
                        levels.push(tree.rows_below(index));
                        let margin = format!("{:10}{dim}{}{dim:#}", "", stems(&levels[1..]));
                        let files = Vec::from_iter(details.of_files(change.file_pairs()));
                        match &files[..] {
                            [(_, lines)] if change.paths().count() == 1 => {
                                write_lines(out, lines, &margin, palette)?
                            }
                            _ => write_files(out, files, &margin, palette)?,
                        }
                    }
                }
            }
        }
    }
    let hidden = entries
        .iter()
        .zip(&tree.shown)
        .filter(|(entry, shown)| entry.status != Status::Unchanged && !**shown)
        .count();
    if hidden > 0 {
        writeln!(
            out,
            "… and {} that differ{}",
            counted(hidden, "more object"),
            palette.hint(Some(Remedy::AllRows))
        )?;
    }
    let notes = notes(diff, hints);
    notes
        .iter()
        .try_for_each(|note| writeln!(out, "{}", printable(note)))?;
    write_files(
        out,
        details.of_files(diff.unlisted_changes()).take(limit),
        "  ",
        palette,
    )?;
    let catalog = details.of_catalog();
    if !catalog.is_empty() {
        writeln!(out, "In the catalog itself:")?;
        write_lines(out, &catalog, "  ", palette)?;
    }
    write_left_out(out, diff.left_out(), palette, limit)?;
    if rows + notes.len() + catalog.len() + diff.left_out().len() > 0 {
        writeln!(out)
    } else {
        Ok(())
    }
}

fn write_left_out(
    out: &mut dyn Write,
    all: &[LeftOut],
    palette: TextStyle,
    limit: usize,
) -> io::Result<()> {
    if !all.is_empty() {
        writeln!(out, "Left out:")?;
    }
    let (mut shown, mut other_paths): (Vec<_>, Vec<_>) =
        all.iter().partition(|it| it.reason != CutReason::Path);
    if other_paths.len() <= MOST_OTHER_PATHS || limit == usize::MAX {
        shown.append(&mut other_paths);
    }
    for LeftOut { name, reason, .. } in shown.iter().take(limit) {
        writeln!(out, "  {}", printable(&format!("{name} {reason}")))?;
    }
    let hint = palette.hint(Some(Remedy::AllRows));
    if let more @ 1.. = shown.len().saturating_sub(limit) {
        writeln!(out, "  … and {more} more{hint}")?;
    }
    if let count @ 1.. = other_paths.len() {
        writeln!(out, "  {count} objects that are not in the paths{hint}")?;
    }
    Ok(())
}

/// The lines that lead to the row just taken from the last level.
fn branches(levels: &[Vec<Row>]) -> String {
    let Some((last, above)) = levels[1..].split_last() else {
        return String::new();
    };
    stems(above)
        + if last.is_empty() {
            "└─ "
        } else {
            "├─ "
        }
}

/// A line for each level that has more rows to come.
fn stems(levels: &[Vec<Row>]) -> String {
    let levels = levels.iter().take(MOST_INDENTS);
    levels
        .map(|level| if level.is_empty() { "   " } else { "│  " })
        .collect()
}

fn write_files<'a>(
    out: &mut dyn Write,
    files: impl IntoIterator<Item = (&'a str, Vec<Line>)>,
    margin: &str,
    palette: TextStyle,
) -> io::Result<()> {
    files
        .into_iter()
        .try_for_each(|(path, lines)| match &lines[..] {
            [Line::Note(only)] => writeln!(out, "{margin}{}: {}", printable(path), printable(only)),
            _ => {
                writeln!(out, "{margin}{}:", printable(path))?;
                write_lines(out, &lines, &format!("{margin}  "), palette)
            }
        })
}

pub(crate) fn write_lines(
    out: &mut dyn Write,
    lines: &[Line],
    margin: &str,
    palette: TextStyle,
) -> io::Result<()> {
    lines.iter().try_for_each(|line| match line {
        Line::Note(text) => writeln!(out, "{margin}{}", printable(text)),
        Line::Change(change, text) => {
            let style = palette.change(*change);
            writeln!(
                out,
                "{margin}{style}{change:7}{style:#} {}",
                printable(text)
            )
        }
        Line::Quote(change, text) => {
            let (style, sign) = (
                palette.change(*change),
                if *change == ChangeType::Added {
                    '+'
                } else {
                    '-'
                },
            );
            writeln!(
                out,
                "{margin}  {style}{sign}{}{style:#}",
                printable_lines(text)
            )
        }
    })
}

impl<'a> Outline<'a> {
    fn new(diff: &'a Diff) -> Self {
        let differs: Vec<_> = diff
            .objects()
            .map(|change| {
                change.status() != Status::Unchanged || !change.changed_fields().is_empty()
            })
            .collect();
        let mut work: Vec<_> = (0..differs.len()).filter(|&index| differs[index]).collect();
        let mut tree = Self {
            diff,
            shown: vec![false; differs.len()],
            differs,
        };
        while let Some(index) = work.pop() {
            work.extend(
                tree.parents(index)
                    .filter(|&parent| !std::mem::replace(&mut tree.differs[parent], true)),
            );
        }
        tree
    }

    /// An UNUSED object hangs where it was.
    fn parents(&self, index: usize) -> impl Iterator<Item = usize> + use<'a> {
        let (delta, entry) = (&self.diff.delta, self.diff.delta.entries[index]);
        let present = entry
            .new
            .into_iter()
            .flat_map(|new| delta.new_parents.of(new as usize));
        let former = entry
            .old
            .filter(|_| entry.new.is_none())
            .into_iter()
            .flat_map(|old| delta.former_parents(old));
        present.chain(former).filter_map(|parent| {
            if let Parent::Object(index) = parent {
                Some(index)
            } else {
                None
            }
        })
    }

    /// In reverse, to be taken from the end.
    fn rows_below(&self, index: usize) -> Vec<Row> {
        let (change, delta) = (self.diff.object(index), &self.diff.delta);
        let present = change
            .new_object()
            .into_iter()
            .flat_map(|new| new.members())
            .map(|member| member.target as usize);
        let former = change
            .old()
            .into_iter()
            .flat_map(|old| delta.old_members(old));
        let members =
            present.chain(former.filter(|&member| delta.entries[member].status == Status::Unused));
        let (open, folded): (Vec<_>, Vec<_>) = members.partition(|&member| self.differs[member]);
        let folded = (!folded.is_empty()).then_some(Row::Folded(folded.len()));
        folded
            .into_iter()
            .chain(open.into_iter().rev().map(Row::Object))
            .collect()
    }
}

/// What differs outside the objects.
fn notes(diff: &Diff, hints: &Hints) -> Vec<String> {
    let unlisted = listed(
        diff.unlisted_changes()
            .filter_map(|pair| explain_file(diff, hints, pair)),
    );
    let modes = listed(diff.mode_changes().map(|file| &file.path));
    let mut notes = Vec::new();
    notes.extend((!unlisted.is_empty()).then(|| format!("Not listed in the catalog: {unlisted}.")));
    notes.extend((!modes.is_empty()).then(|| format!("Only the executable bit differs: {modes}.")));
    if diff.is_empty()
        && diff
            .old
            .as_ref()
            .is_some_and(|old| old.snapshot.catalog_bytes() != diff.new.snapshot.catalog_bytes())
    {
        let has_changed_fields = diff
            .objects()
            .any(|change| !change.changed_fields().is_empty());
        let what = if has_changed_fields {
            "status"
        } else {
            "object"
        };
        notes.push(format!(
            "No {what} differs. The catalog's text does, and it always travels."
        ));
    }
    notes
}

/// The count of each status, and what is shipped beside the whole.
pub(crate) fn write_summary(
    out: &mut dyn Write,
    diff: &Diff,
    palette: TextStyle,
) -> io::Result<()> {
    for release in diff.old.as_deref().into_iter().chain([&*diff.new]) {
        let files = &release.snapshot.files;
        if !files.is_empty() && files.iter().all(|file| file.blob().is_none()) {
            let origin = release.origin.display().to_string();
            writeln!(
                out,
                "{} has none of its files, so only versions were compared.",
                printable(&origin)
            )?;
        }
    }
    let counts = Status::ALL.map(|status| {
        let count = diff.count(status);
        let style = if count == 0 {
            palette.dim()
        } else {
            palette.status(status)
        };
        format!("{style}{count} {status}{style:#}")
    });
    writeln!(out, "{}", counts.join(", "))?;
    let (shipped, total, bold) = (diff.shipped(), diff.total(), palette.bold());
    if diff
        .new
        .snapshot
        .files
        .iter()
        .any(|file| file.blob().is_none())
    {
        return writeln!(
            out,
            "To ship: {bold}{}{bold:#}. Full release: {}.",
            counted(shipped.files, "file"),
            counted(total.files, "file")
        );
    }
    writeln!(
        out,
        "To ship: {bold}{shipped}{bold:#}. Full release: {total}."
    )
}
