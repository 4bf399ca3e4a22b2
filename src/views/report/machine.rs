//! The preview for programs. Objects are written one by one, and never all held at once.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::{Contents, Hints};
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::text::{counted, printable_lines, spreadsheet_cell};
use crate::diff::{Diff, Estimate};
use crate::metadata::{FieldChange, TitleField, title_block};
use crate::model::catalog::cut::LeftOut;
use crate::model::compare::{FileChange, FilePair, Reason, Status};
use crate::model::content::{ContentChange, ContentDiff, Impact, by_impact};
use crate::model::snapshot::Volume;

/// What the rows are made from.
#[derive(Clone, Copy)]
pub(super) struct RowFacts<'a> {
    pub diff: &'a Diff,
    pub hints: &'a Hints,
    /// Only if every change is to be written.
    pub contents: Option<&'a Contents>,
}

impl<'a> RowFacts<'a> {
    fn catalog(self) -> Option<&'a ContentDiff> {
        Some(&self.contents?.catalog.as_ref()?.content)
    }
}

#[derive(Serialize)]
struct Report<'a> {
    summary: StatusCounts<'a>,
    ship: Volume,
    full: Volume,
    #[serde(skip_serializing_if = "Option::is_none")]
    estimate: Option<Estimate>,
    objects: Objects<'a>,
    unlisted: Vec<FileRow<'a>>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    left_out: &'a [LeftOut],
    #[serde(skip_serializing_if = "Option::is_none")]
    catalog: Option<&'a ContentDiff>,
    warnings: &'a [Finding],
}

struct StatusCounts<'a>(&'a Diff);

impl Serialize for StatusCounts<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Status::ALL.map(|status| (status, self.0.count(status))))
    }
}

struct Objects<'a>(RowFacts<'a>);

impl Serialize for Objects<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(object_rows(self.0))
    }
}

#[derive(Serialize)]
struct ObjectRow<'a> {
    name: &'a str,
    class: Option<&'a str>,
    status: Status,
    reasons: Vec<&'static str>,
    old_version: Option<String>,
    new_version: Option<String>,
    old_parents: Vec<&'a str>,
    new_parents: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    renamed_from: Option<&'a str>,
    files: Vec<FileRow<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    dropped_files: Vec<FileRow<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    title_block: Vec<TitleField>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    changed_fields: Vec<FieldChange>,
}

#[derive(Serialize)]
struct FileRow<'a> {
    path: &'a str,
    size: Option<u64>,
    blake3: Option<Digest>,
    ship: bool,
    change: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    old_path: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    line_ends_only: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    content: Option<&'a ContentDiff>,
}

fn object_rows(facts: RowFacts<'_>) -> impl Iterator<Item = ObjectRow<'_>> {
    let RowFacts { diff, hints, .. } = facts;
    diff.objects().enumerate().map(move |(index, change)| {
        let is_unused = change.status() == Status::Unused;
        let (files, dropped): (Vec<_>, Vec<_>) = change
            .file_pairs()
            .into_iter()
            .partition(|pair| is_unused || pair.new.is_some());
        let rows = |pairs: Vec<FilePair>| {
            pairs
                .into_iter()
                .filter_map(|pair| file_row(facts, pair))
                .collect()
        };
        ObjectRow {
            name: change.name(),
            class: change.class(),
            status: change.status(),
            reasons: change.entry.reasons.iter().map(Reason::as_str).collect(),
            old_version: change.old_version(),
            new_version: change.new_version(),
            old_parents: change.old_parents().collect(),
            new_parents: change.new_parents().collect(),
            renamed_from: hints
                .renames
                .get(&index)
                .filter(|_| !is_unused)
                .map(|&old| diff.object(old).name()),
            files: rows(files),
            dropped_files: rows(dropped),
            title_block: title_block(change.latest()),
            changed_fields: change.changed_fields(),
        }
    })
}

fn file_row(facts: RowFacts<'_>, pair: FilePair) -> Option<FileRow<'_>> {
    let RowFacts {
        diff,
        hints,
        contents,
    } = facts;
    let (old, new) = diff.files_of(pair);
    let file = new.or(old)?;
    Some(FileRow {
        path: file.path.as_str(),
        size: file.blob().map(|blob| blob.size_bytes),
        blake3: file.blob().map(|blob| blob.hash),
        ship: pair.new.is_some_and(|at| diff.delta.ships[at]),
        change: match pair.change {
            FileChange::Same => "same",
            FileChange::Unverified => "unverified",
            FileChange::Edited | FileChange::Damaged => "edited",
            FileChange::Added => "added",
            FileChange::Dropped => "dropped",
        },
        old_path: old
            .filter(|_| pair.is_relocated)
            .map(|old| old.path.as_str()),
        line_ends_only: pair.change == FileChange::Edited
            && pair
                .new
                .is_some_and(|at| hints.line_ends_only.contains(&at)),
        content: contents.and_then(|contents| contents.of(diff, pair)),
    })
}

fn unlisted_rows(facts: RowFacts<'_>) -> impl Iterator<Item = FileRow<'_>> {
    facts
        .diff
        .unlisted_changes()
        .filter_map(move |pair| file_row(facts, pair))
}

pub(super) fn write_json(
    out: &mut dyn Write,
    facts: RowFacts<'_>,
    estimate: Option<Estimate>,
) -> io::Result<()> {
    let diff = facts.diff;
    let report = Report {
        summary: StatusCounts(diff),
        ship: diff.shipped(),
        full: diff.total(),
        estimate,
        objects: Objects(facts),
        unlisted: unlisted_rows(facts).collect(),
        left_out: diff.left_out(),
        catalog: facts.catalog(),
        warnings: diff.warnings(),
    };
    crate::views::json::write(out, report)
}

/// One row for each file of each object, and one for an object that has none. With contents, an
/// edited file has a row for each of its changes, and so has the catalog.
pub(super) fn write_csv(out: &mut dyn Write, facts: RowFacts<'_>) -> io::Result<()> {
    const OBJECT: [&str; 8] = [
        "name",
        "class",
        "status",
        "reasons",
        "old_version",
        "new_version",
        "old_parents",
        "new_parents",
    ];
    const FILE: [&str; 5] = ["path", "size", "blake3", "ship", "change"];
    let mut csv = csv::Writer::from_writer(out);
    let content_columns = if facts.contents.is_some() {
        CONTENT.len()
    } else {
        0
    };
    csv.write_record(
        OBJECT
            .iter()
            .chain(&FILE)
            .chain(&CONTENT[..content_columns]),
    )?;
    let mut write = |object: &[String; 8], file: [String; 5], content: Option<&ContentDiff>| {
        content_rows(content).try_for_each(|content| {
            let cells = object
                .iter()
                .chain(&file)
                .chain(&content[..content_columns]);
            csv.write_record(
                cells.map(|cell| printable_lines(&spreadsheet_cell(cell)).into_owned()),
            )
        })
    };
    for row in object_rows(facts) {
        let object = [
            row.name.into(),
            row.class.unwrap_or("").into(),
            row.status.to_string(),
            row.reasons.join(" "),
            row.old_version.unwrap_or_default(),
            row.new_version.unwrap_or_default(),
            row.old_parents.join("; "),
            row.new_parents.join("; "),
        ];
        let files: Vec<_> = row.files.iter().chain(&row.dropped_files).collect();
        if files.is_empty() {
            write(&object, Default::default(), None)?;
        }
        files
            .iter()
            .try_for_each(|file| write(&object, file_cells(file), file.content))?;
    }
    unlisted_rows(facts)
        .try_for_each(|file| write(&Default::default(), file_cells(&file), file.content))?;
    if let Some(catalog) = facts.catalog().filter(|it| !it.is_formatting_only()) {
        let path = facts.diff.new.snapshot.catalog_path.as_str();
        write(
            &Default::default(),
            [path, "", "", "true", "edited"].map(str::to_owned),
            Some(catalog),
        )?;
    }
    csv.flush()
}

fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn file_cells(file: &FileRow<'_>) -> [String; 5] {
    [
        file.path.into(),
        cell(file.size),
        cell(file.blake3),
        file.ship.to_string(),
        file.change.into(),
    ]
}

const CONTENT: [&str; 14] = [
    "content_change",
    "kind",
    "node",
    "field",
    "old",
    "new",
    "old_target",
    "new_target",
    "start",
    "length",
    "line",
    "note",
    "impact",
    "affects",
];
const NOTE: usize = 11;

/// At least one row. What is said of the file as a whole has a row with only a note.
fn content_rows(content: Option<&ContentDiff>) -> impl Iterator<Item = [String; 14]> {
    let notes = match content {
        None => vec![String::new()],
        Some(content) => {
            let formatting = content
                .is_formatting_only()
                .then(|| "formatting only".to_owned());
            let omitted = (content.omitted > 0)
                .then(|| format!("{} more changes are not listed", content.omitted));
            let ignored = (content.ignored > 0)
                .then(|| format!("{} ignored", counted(content.ignored, "change")));
            let reason = content.why_unchecked().or(content.reason.as_deref());
            let notes = [reason.map(str::to_owned), formatting, omitted, ignored];
            notes.into_iter().flatten().collect()
        }
    };
    let of_note = move |note| {
        let mut row = <[String; 14]>::default();
        row[NOTE] = note;
        if content.is_some_and(|it| it.unchecked) {
            row[NOTE + 1] = Impact::Breaking.to_string();
        }
        row
    };
    let of_change = |change: &ContentChange| {
        let texts = [
            &change.field,
            &change.old,
            &change.new,
            &change.old_target,
            &change.new_target,
            &change.reason,
        ];
        let [field, old, new, old_target, new_target, note] = texts.map(|text| cell(text.as_ref()));
        let [start, length, line] = [change.start, change.length, change.line].map(cell);
        let (kind, node) = (change.kind.clone(), change.path.join("/"));
        [
            change.change.to_string(),
            kind,
            node,
            field,
            old,
            new,
            old_target,
            new_target,
            start,
            length,
            line,
            note,
            change.impact.to_string(),
            change.affects.join("; "),
        ]
    };
    let changes = content
        .into_iter()
        .flat_map(|content| by_impact(&content.changes));
    notes.into_iter().map(of_note).chain(changes.map(of_change))
}
