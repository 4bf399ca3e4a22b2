//! The result of a merge, as text and as JSON.

use std::io::{self, Write};

use serde::Serialize;

use crate::base::finding::Finding;
use crate::base::text::{counted, printable};
use crate::model::content::{ContentDiff, MergeCause, MergeConflict, MergeSide, MergedBytes};
use crate::views::report::inside::file_outline;
use crate::views::report::write_lines;
use crate::views::{ContentDetail, TextStyle, json};

/// The text has so many files in each of its lists. The JSON has all.
const MOST_FILES: usize = 200;
const MOST_VALUE_CHARS: usize = 100;

/// What [`merge`](crate::merge()) did, or would do.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
#[must_use = "with any of its `conflicts`, nothing was written"]
pub struct Merged {
    /// False with a conflict, in a dry run, and if ours had everything already.
    #[serde(rename = "written")]
    pub is_written: bool,
    /// The files that they changed, and those of the base that we changed. At a conflict they count as we have it.
    pub files: Vec<MergedFile>,
    /// The objects that the catalog gains, each with its class. Other partners may get them from now on.
    pub new_objects: Vec<String>,
    /// Those that are open.
    pub conflicts: Vec<MergeConflict>,
    /// Those that a pattern has settled.
    pub settled: Vec<MergeConflict>,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
}

/// One file of a merge.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct MergedFile {
    /// Its path in the result; or the one that it had, if it is removed.
    pub path: String,
    /// Its path in ours, if they moved it.
    pub old_path: Option<String>,
    /// Whose bytes it has.
    pub outcome: MergeOutcome,
    /// Its executable bit, if they changed that.
    pub executable: Option<bool>,
    /// What came from them: the changes from ours to the result.
    pub from_theirs: Option<ContentDiff>,
    /// What stayed ours in a file that both sides changed: the changes from theirs to the result.
    pub kept_ours: Option<ContentDiff>,
}

/// Where the bytes of a [`MergedFile`] come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MergeOutcome {
    /// They stay as we have them.
    Ours,
    /// Theirs replace ours.
    Theirs,
    /// It has changes of both sides.
    Merged,
    /// They added the file.
    Added,
    /// They removed the file.
    Removed,
}

impl MergeOutcome {
    pub(crate) fn of(bytes: &MergedBytes) -> Self {
        match bytes {
            MergedBytes::Whole(MergeSide::Ours) => Self::Ours,
            MergedBytes::Whole(MergeSide::Theirs) => Self::Theirs,
            MergedBytes::Mixed(_) => Self::Merged,
        }
    }
}

impl MergedFile {
    pub(crate) fn new(path: &str, outcome: MergeOutcome) -> Self {
        Self {
            path: path.to_owned(),
            old_path: None,
            outcome,
            executable: None,
            from_theirs: None,
            kept_ours: None,
        }
    }

    pub(crate) fn takes_anything(&self) -> bool {
        self.outcome != MergeOutcome::Ours || self.old_path.is_some() || self.executable.is_some()
    }

    fn words(&self) -> String {
        let outcome = match self.outcome {
            MergeOutcome::Ours => None,
            MergeOutcome::Theirs | MergeOutcome::Merged => Some("edited".to_owned()),
            MergeOutcome::Added => Some("added".to_owned()),
            MergeOutcome::Removed => Some("removed".to_owned()),
        };
        let moved = self
            .old_path
            .as_ref()
            .map(|path| format!("moved from {path}"));
        let mode = self.executable.map(|is_on| {
            if is_on {
                "now executable"
            } else {
                "no longer executable"
            }
            .to_owned()
        });
        [outcome, moved, mode]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join("; ")
    }
}

impl Merged {
    pub(crate) fn new(files: Vec<MergedFile>, conflicts: Vec<MergeConflict>) -> Self {
        let (settled, conflicts) = conflicts.into_iter().partition(|it| it.settled.is_some());
        Self {
            files,
            conflicts,
            settled,
            ..Self::default()
        }
    }

    pub(crate) fn takes_anything(&self) -> bool {
        self.files.iter().any(MergedFile::takes_anything)
    }

    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        json::write(out, self)
    }

    /// Writes what came from them, what stayed ours, and the conflicts.
    pub fn write_text(&self, out: &mut dyn Write, style: TextStyle) -> io::Result<()> {
        let taken = self.files.iter().filter(|file| file.takes_anything());
        write_files(
            out,
            style,
            "From them:",
            taken
                .map(|file| (file, file.words(), &file.from_theirs))
                .collect(),
        )?;
        if !self.new_objects.is_empty() {
            heading(
                out,
                style,
                "New objects, which other partners may get from now on:",
            )?;
            for object in &self.new_objects {
                writeln!(out, "  {}", printable(object))?;
            }
        }
        let kept = self.files.iter().filter(|file| match &file.kept_ours {
            Some(content) => !content.changes.is_empty(),
            None => !file.takes_anything(),
        });
        write_files(
            out,
            style,
            "Stays ours:",
            kept.map(|file| (file, "edited".to_owned(), &file.kept_ours))
                .collect(),
        )?;
        for (title, conflicts) in [("Settled:", &self.settled), ("Conflicts:", &self.conflicts)] {
            if !conflicts.is_empty() {
                heading(out, style, title)?;
                write_conflicts(out, conflicts)?;
            }
        }
        Ok(())
    }
}

fn heading(out: &mut dyn Write, style: TextStyle, title: &str) -> io::Result<()> {
    let bold = style.bold();
    writeln!(out, "{bold}{title}{bold:#}")
}

fn write_files(
    out: &mut dyn Write,
    style: TextStyle,
    title: &str,
    files: Vec<(&MergedFile, String, &Option<ContentDiff>)>,
) -> io::Result<()> {
    if !files.is_empty() {
        heading(out, style, title)?;
    }
    for (file, words, content) in files.iter().take(MOST_FILES) {
        writeln!(out, "  {}  {}", printable(&file.path), printable(words))?;
        if let Some(content) = content {
            write_lines(
                out,
                &file_outline(content, ContentDetail::Brief).lines,
                "      ",
                style,
            )?;
        }
    }
    match files.len().saturating_sub(MOST_FILES) {
        0 => Ok(()),
        more => writeln!(out, "  … and {}", counted(more, "more file")),
    }
}

pub(crate) fn write_conflicts(out: &mut dyn Write, conflicts: &[MergeConflict]) -> io::Result<()> {
    for conflict in conflicts {
        let node = conflict
            .kind
            .as_ref()
            .filter(|_| !conflict.path.is_empty())
            .map(|kind| format!("{kind} {}", conflict.path.join("/")));
        let place: Vec<_> = node.into_iter().chain(conflict.field.clone()).collect();
        let ending = match conflict.settled {
            Some(MergeSide::Ours) => "; ours stays",
            Some(MergeSide::Theirs) => "; theirs is taken",
            None if conflict.cause == MergeCause::WidensCut => "; only ours can settle this",
            None => "",
        };
        let place = if place.is_empty() {
            String::new()
        } else {
            place.join(", ") + ": "
        };
        writeln!(
            out,
            "  {}",
            printable(&format!(
                "{}  {place}{}{ending}",
                conflict.file, conflict.message
            ))
        )?;
        let values = [
            ("base", &conflict.base),
            ("ours", &conflict.ours),
            ("theirs", &conflict.theirs),
        ];
        if values.iter().any(|(_, value)| value.is_some()) {
            for (side, value) in values {
                write_value(out, side, value.as_deref().unwrap_or("(none)"))?;
            }
        }
    }
    Ok(())
}

fn write_value(out: &mut dyn Write, mut side: &str, value: &str) -> io::Result<()> {
    for line in value.split('\n') {
        let start: String = line.chars().take(MOST_VALUE_CHARS).collect();
        let rest = if start.len() < line.len() { "…" } else { "" };
        writeln!(
            out,
            "      {:7} {}{rest}",
            std::mem::take(&mut side),
            printable(&start)
        )?;
    }
    Ok(())
}
