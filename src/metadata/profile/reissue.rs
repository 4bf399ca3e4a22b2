//! IEC 62507-1 across releases: a number, or a version of it, is never issued again for something else.

use std::collections::{HashMap, HashSet};

use super::identifiers::{Issued, owner_codes, titles_differ};
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::metadata::catalog::Collected;
use crate::metadata::field::Field;
use crate::metadata::record::{Fields, Record, RowKind};
use crate::model::snapshot::Snapshot;

/// Compares one release with earlier ones, one at a time, so that a long history takes no more memory than a short one.
pub(crate) struct Reissues<'r> {
    collected: &'r Collected,
    snapshot: &'r Snapshot,
    /// The records whose number a release of this series, later than the current one, did not have.
    retired: HashSet<usize>,
    reported: HashSet<(usize, Code)>,
    pub findings: Vec<Finding>,
}

impl<'r> Reissues<'r> {
    pub(super) fn new(collected: &'r Collected, snapshot: &'r Snapshot) -> Self {
        let (retired, reported, findings) = Default::default();
        Reissues {
            collected,
            snapshot,
            retired,
            reported,
            findings,
        }
    }

    /// The releases that follow are one series, newest first.
    pub fn start_series(&mut self) {
        self.retired.clear();
    }

    pub fn compare(&mut self, earlier: &Snapshot) {
        let records = Collected::of(earlier);
        let codes = owner_codes([&records, self.collected]);
        let (then, source) = (
            Issued::all(&records, earlier, &codes),
            earlier.catalog.document().source().file(),
        );
        let mut by_number = HashMap::<_, Vec<_>>::new();
        let mut by_representation = HashMap::<_, Vec<_>>::new();
        for old in &then {
            by_number.entry(old.identifier).or_default().push(old);
            by_representation
                .entry(old.representation())
                .or_default()
                .push(old);
        }
        for (index, new) in Issued::all(self.collected, self.snapshot, &codes)
            .iter()
            .enumerate()
        {
            let Some(namesakes) = by_number.get(&new.identifier) else {
                self.retired.insert(index);
                continue;
            };
            let (representation, name) = (new.representation(), || new.entry.name());
            let was_retired = self.retired.contains(&index);
            let (code, message) = if namesakes
                .iter()
                .all(|old| is_something_else(old, new, was_retired))
            {
                let old = &namesakes[0].entry.record;
                let what = old
                    .fields
                    .first(Field::Title)
                    .or(old.file_name())
                    .unwrap_or_default();
                let message = format!(
                    "{} has the number that stood for \"{what}\" in {source}; give it a new one",
                    name()
                );
                (Code::REISSUED_IDENTIFIER, message)
            } else if let Some(version) = representation.version
                && let Some(twins) = by_representation.get(&representation)
                && twins.iter().all(|old| has_other_content(old, new))
            {
                let message = format!(
                    "version {version} of {} had other content in {source}; give it a new version",
                    name()
                );
                (Code::REISSUED_VERSION, message)
            } else {
                continue;
            };
            if self.reported.insert((index, code)) {
                self.findings.push(new.entry.origin.error(code, message));
            }
        }
    }
}

/// A document may be retitled or renamed in its life. Two such breaks at once, or one after the number was
/// out of use, mean that it is another document.
fn is_something_else(old: &Issued<'_>, new: &Issued<'_>, was_retired: bool) -> bool {
    if old.content.is_some() && old.content == new.content {
        return false;
    }
    let (old, new) = (&old.entry.record, &new.entry.record);
    let differs = |field| matches!((old.fields.first(field), new.fields.first(field)), (Some(one), Some(other)) if one != other);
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
    matches!((old.content, new.content), (Some(one), Some(other)) if one != other)
        || items(old) != items(new)
}
