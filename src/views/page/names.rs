//! The names inside the files, for the page's search: services, signals, parameters and so on.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use serde::Serialize;

use super::html::json;
use super::subject::{PageFile, PageSubject};
use crate::model::compare::FileChange;
use crate::model::content::{
    Budget, ChangeType, ContentChange, FileSet, HEAD_BYTES, Impact, NodeName, may_have_names,
    names_in,
};
use crate::model::snapshot::FileEntry;
use crate::storage::edits::ReleaseFiles;
use crate::storage::source::Release;

/// The most that is read for the names that no change has.
const MOST_READ_BYTES: u64 = 128 << 20;

/// What became of that which has a name. The gravest sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
enum NameMark {
    Breaking,
    Removed,
    Added,
    Changed,
}

/// Names that share all else.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct NameGroup<'a> {
    node: usize,
    path: &'a str,
    kind: &'a str,
    mark: Option<NameMark>,
    has_changes: bool,
    names: Vec<&'a str>,
}

pub(super) struct NameIndex {
    /// A list of groups.
    pub json: Vec<u8>,
    /// The number of files of which it lacks names.
    pub left_out: usize,
}

impl NameIndex {
    /// The names that changes have come first, and then those of the `files` in their order.
    pub fn new(subject: &PageSubject, files: &[PageFile<'_>], most_bytes: u64) -> Self {
        let files = Vec::from_iter(
            files
                .iter()
                .filter(|it| it.is_engineering || it.content.is_some()),
        );
        let defined = read_names(subject, &files);
        let mut left_out = HashSet::default();
        let mut parts = Vec::new();
        for (at, (file, defined)) in files.iter().zip(&defined).enumerate() {
            if defined.is_none() {
                left_out.insert(at);
            }
            let defined = defined.as_deref().unwrap_or_default();
            let groups = groups_of(subject, file, defined).into_iter();
            parts.extend(groups.map(|group| (!group.has_changes, at, json(&group))));
        }
        parts.sort_by_key(|&(is_unchanged, at, _)| (is_unchanged, at));
        let (mut budget, mut json) = (Budget::new(most_bytes.saturating_sub(1)), Vec::new());
        for (_, at, part) in parts {
            if budget.spend(part.len() as u64 + 1).is_err() {
                left_out.insert(at);
                continue;
            }
            json.push(if json.is_empty() { b'[' } else { b',' });
            json.extend(part);
        }
        if !json.is_empty() {
            json.push(b']');
        }
        Self {
            json,
            left_out: left_out.len(),
        }
    }
}

/// For each file, its names; none if it has some that could not be read.
fn read_names(subject: &PageSubject, files: &[&PageFile<'_>]) -> Vec<Option<Vec<NodeName>>> {
    let mut budget = Budget::new(MOST_READ_BYTES);
    let mut names = vec![Some(Vec::new()); files.len()];
    let mut wanted = Vec::new();
    for (file, names) in files.iter().zip(&mut names) {
        if file.is_engineering
            && let Some((release, entry)) = subject.holder(file.pair)
            && head(release, entry).is_some_and(|head| may_have_names(&head))
        {
            match budget.spend(entry.size_bytes()) {
                Ok(()) => wanted.push((release, entry, names)),
                Err(_) => *names = None,
            }
        }
    }
    let encoding = subject.diff.reading.encoding;
    wanted.into_par_iter().for_each(|(release, entry, names)| {
        let bytes = (subject.diff.meter.check()).and_then(|()| release.content.read(entry));
        *names = bytes.ok().and_then(|bytes| names_in(bytes, encoding));
    });
    names
}

fn head(release: &Release, entry: &FileEntry) -> Option<Vec<u8>> {
    let file = ReleaseFiles {
        entries: std::slice::from_ref(entry),
        ..ReleaseFiles::of(release)
    };
    file.read(0, HEAD_BYTES as u64)
}

fn groups_of<'a>(
    subject: &PageSubject,
    file: &PageFile<'a>,
    defined: &'a [NodeName],
) -> Vec<NameGroup<'a>> {
    let mut kinds = HashMap::default();
    let mut marks = HashMap::<&str, NameMark>::default();
    for change in file.changes().filter(|it| it.impact != Impact::Cosmetic) {
        for (name, kind, mark) in names_of(change) {
            let gravest = marks.entry(name).or_insert(mark);
            *gravest = mark.min(*gravest);
            if let Some(kind) = kind {
                kinds.entry(name).or_insert(kind);
            }
        }
    }
    for NodeName { kind, name } in defined {
        kinds.entry(name).or_insert(kind);
    }
    let of_file = match subject.file_change(file.pair) {
        Some(FileChange::Added) if file.content.is_none() => Some(NameMark::Added),
        Some(FileChange::Dropped) => Some(NameMark::Removed),
        _ => None,
    };
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    let only_marked = marks.keys().filter(|name| !kinds.contains_key(*name));
    for &name in kinds.keys().chain(only_marked) {
        let kind = kinds.get(name).copied().unwrap_or("");
        let key = (marks.get(name).copied(), kind);
        groups.entry(key).or_default().push(name);
    }
    let group = |((mark, kind), mut names): ((Option<NameMark>, _), Vec<_>)| {
        names.sort_unstable();
        NameGroup {
            node: file.node,
            path: file.path,
            kind,
            mark: mark.or(of_file),
            has_changes: mark.is_some(),
            names,
        }
    };
    groups.into_iter().map(group).collect()
}

/// Each name with its kind, where the change tells that. `namesOfChange` in `changes.js` finds the same names.
fn names_of(change: &ContentChange) -> Vec<(&str, Option<&str>, NameMark)> {
    let around = match change.impact {
        Impact::Breaking => NameMark::Breaking,
        _ => NameMark::Changed,
    };
    let mut names = Vec::new();
    let Some((last, above)) = change.path.split_last() else {
        return names;
    };
    let others = above.iter().chain(&change.affects);
    names.extend(others.map(|name| (name.as_str(), None, around)));
    let values = change.values.iter().flatten();
    names.extend(values.map(|value| (value.name.as_str(), Some("parameter"), around)));
    let kind = Some(change.kind.as_str());
    match change.change {
        // The address of a range is no name.
        _ if change.start.is_some() => {}
        ChangeType::Added | ChangeType::Removed if change.field.is_some() => {
            names.push((last, None, around));
        }
        _ if change.line.is_some() => names.push((last, None, around)),
        ChangeType::Added => names.push((last, kind, around.min(NameMark::Added))),
        ChangeType::Removed => names.push((last, kind, around.min(NameMark::Removed))),
        ChangeType::Renamed => {
            let both = change.old.iter().chain([last]);
            names.extend(both.map(|name| (name.as_str(), kind, around)));
        }
        _ => names.push((last, kind, around)),
    }
    names
}
