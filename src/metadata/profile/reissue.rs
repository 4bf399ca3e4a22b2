//! IEC 62507-1 across releases: a number, or a version of it, is never issued again for something else.

use std::collections::{HashMap, HashSet};

use super::identifiers::{Issued, owner_codes, titles_differ};
use crate::finding::Finding;
use crate::metadata::catalog::Collected;
use crate::metadata::code;
use crate::metadata::field::Field;
use crate::metadata::record::{Fields, Record, RowKind};
use crate::snapshot::Snapshot;

/// `history` is oldest first.
pub(super) fn check(
    collected: &Collected,
    snapshot: &Snapshot,
    history: &[Snapshot],
) -> Vec<Finding> {
    let earlier: Vec<_> = history.iter().map(Collected::of).collect();
    let codes = owner_codes(earlier.iter().chain([collected]));
    let now = Issued::all(collected, snapshot, &codes);
    let (mut findings, mut reported) = (Vec::new(), HashSet::new());
    // The numbers that some release between the one in hand and the present did not have.
    let mut was_retired = vec![false; now.len()];
    for (release, records) in history.iter().zip(&earlier).rev() {
        let (then, source) = (
            Issued::all(records, release, &codes),
            release.catalog.document().source().file(),
        );
        let (mut by_number, mut by_representation) =
            (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
        for old in &then {
            by_number.entry(old.identifier).or_default().push(old);
            by_representation
                .entry(old.representation())
                .or_default()
                .push(old);
        }
        for (index, new) in now.iter().enumerate() {
            let Some(namesakes) = by_number.get(&new.identifier) else {
                was_retired[index] = true;
                continue;
            };
            let (representation, record) = (new.representation(), &new.entry.record);
            let twins = by_representation
                .get(&representation)
                .filter(|_| representation.version.is_some());
            let (code, message) = if namesakes
                .iter()
                .all(|old| is_something_else(old, new, was_retired[index]))
            {
                let old = &namesakes[0].entry.record;
                let what = old
                    .fields
                    .first(Field::Title)
                    .or(old.file_name())
                    .unwrap_or_default();
                (
                    code::REISSUED_IDENTIFIER,
                    format!(
                        "{} has the number that stood for \"{what}\" in {source}; give it a new one",
                        new.entry.name()
                    ),
                )
            } else if twins.is_some_and(|twins| twins.iter().all(|old| has_other_content(old, new)))
            {
                let version = record.version().unwrap_or_default();
                (
                    code::REISSUED_VERSION,
                    format!(
                        "version {version} of {} had other content in {source}; give it a new version",
                        new.entry.name()
                    ),
                )
            } else {
                continue;
            };
            if reported.insert((index, code)) {
                findings.push(new.entry.origin.error(code, message));
            }
        }
    }
    findings
}

/// A document may be retitled or renamed in its life. Two such breaks at once, or one after the number was
/// out of use, mean that it is another document.
fn is_something_else(old: &Issued<'_>, new: &Issued<'_>, was_retired: bool) -> bool {
    if old.content.is_some() && old.content == new.content {
        return false;
    }
    let (old, new) = (&old.entry.record, &new.entry.record);
    let differs = |field| {
        old.fields
            .first(field)
            .zip(new.fields.first(field))
            .is_some_and(|(one, other)| one != other)
    };
    let file_name = |record: &Record| {
        record
            .file_name()
            .map(|path| path.rsplit('/').next().unwrap_or(path).to_lowercase())
    };
    let is_other_kind = [
        Field::DocumentClassIdIEC61355,
        Field::DocumentClassName,
        Field::MaterialType,
    ]
    .into_iter()
    .any(differs);
    let breaks = [
        titles_differ(old, new),
        file_name(old) != file_name(new),
        is_other_kind,
        was_retired,
    ];
    breaks.into_iter().filter(|&broken| broken).count() >= 2
}

/// The content of a parts list is its items.
fn has_other_content(old: &Issued<'_>, new: &Issued<'_>) -> bool {
    let items = |issued: &Issued<'_>| {
        let item = |row: &Fields| {
            [Field::ItemNumber, Field::Component, Field::Quantity]
                .map(|field| row.first(field).map(str::to_owned))
        };
        issued
            .entry
            .record
            .rows(RowKind::Item)
            .iter()
            .map(item)
            .collect::<HashSet<_>>()
    };
    old.content
        .zip(new.content)
        .is_some_and(|(one, other)| one != other)
        || items(old) != items(new)
}
