//! The preview for programs. Objects are written one by one, and never all held at once.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::Hints;
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::text::spreadsheet_cell;
use crate::metadata::{FieldChange, TitleField, title_block};
use crate::model::compare::{FileChange, FilePair, Reason, Status};
use crate::model::snapshot::Volume;
use crate::views::{Diff, Estimate};

#[derive(Serialize)]
struct Report<'a> {
    format: u32,
    summary: Summary<'a>,
    ship: Volume,
    full: Volume,
    #[serde(skip_serializing_if = "Option::is_none")]
    estimate: Option<Estimate>,
    objects: Objects<'a>,
    unlisted: Vec<FileRow<'a>>,
    warnings: &'a [Finding],
}

struct Summary<'a>(&'a Diff);

impl Serialize for Summary<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Status::ALL.map(|status| (status, self.0.count(status))))
    }
}

struct Objects<'a>(&'a Diff, &'a Hints);

impl Serialize for Objects<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(object_rows(self.0, self.1))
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
}

fn object_rows<'a>(diff: &'a Diff, hints: &'a Hints) -> impl Iterator<Item = ObjectRow<'a>> {
    diff.objects().enumerate().map(move |(index, change)| {
        let is_unused = change.status() == Status::Unused;
        let (files, dropped): (Vec<_>, Vec<_>) = change
            .file_pairs()
            .into_iter()
            .partition(|pair| is_unused || pair.new.is_some());
        let rows = |pairs: Vec<FilePair>| {
            pairs
                .into_iter()
                .filter_map(|pair| file_row(diff, hints, pair))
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

fn file_row<'a>(diff: &'a Diff, hints: &Hints, pair: FilePair) -> Option<FileRow<'a>> {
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
    })
}

fn unlisted_rows<'a>(diff: &'a Diff, hints: &'a Hints) -> impl Iterator<Item = FileRow<'a>> {
    diff.unlisted_changes()
        .filter_map(|pair| file_row(diff, hints, pair))
}

pub(crate) fn write_json(
    out: &mut dyn Write,
    diff: &Diff,
    hints: &Hints,
    estimate: Option<Estimate>,
) -> io::Result<()> {
    let report = Report {
        format: 1,
        summary: Summary(diff),
        ship: diff.shipped(),
        full: diff.total(),
        estimate,
        objects: Objects(diff, hints),
        unlisted: unlisted_rows(diff, hints).collect(),
        warnings: diff.warnings(),
    };
    serde_json::to_writer_pretty(&mut *out, &report)?;
    writeln!(out)
}

/// One row for each file of each object, and one for an object that has none.
pub(crate) fn write_csv(out: &mut dyn Write, diff: &Diff, hints: &Hints) -> io::Result<()> {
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
    csv.write_record(OBJECT.iter().chain(&FILE))?;
    let mut write = |object: &[String; 8], file: Option<&FileRow<'_>>| {
        let file = file.map_or_else(Default::default, |file| {
            let (size, hash) = (
                file.size.map(|size| size.to_string()),
                file.blake3.map(|hash| hash.to_string()),
            );
            [
                file.path.into(),
                size.unwrap_or_default(),
                hash.unwrap_or_default(),
                file.ship.to_string(),
                file.change.into(),
            ]
        });
        let cells = object
            .iter()
            .chain(&file)
            .map(|cell| crate::base::text::printable_lines(&spreadsheet_cell(cell)).into_owned());
        csv.write_record(cells)
    };
    for row in object_rows(diff, hints) {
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
        files
            .iter()
            .copied()
            .map(Some)
            .chain(files.is_empty().then_some(None))
            .try_for_each(|file| write(&object, file))?;
    }
    unlisted_rows(diff, hints).try_for_each(|file| write(&Default::default(), Some(&file)))?;
    csv.flush()
}
