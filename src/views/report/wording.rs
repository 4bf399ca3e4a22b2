//! Why an object has its status, in words. The text is not escaped for any medium.

use foldhash::HashSet;

use super::Hints;
use crate::base::text::listed;
use crate::diff::{Change, Diff};
use crate::metadata::{FieldChange, caption};
use crate::model::catalog::Parent;
use crate::model::catalog::label::{ContentLabel, is_content_label, is_scanned_folder};
use crate::model::compare::{FileChange, FilePair, Reason, Status};
use crate::model::snapshot::FileEntry;

/// As [`explain`], with the document's number and title before it and its changed fields behind.
pub(crate) fn explain_with_fields(diff: &Diff, hints: &Hints, index: usize) -> Vec<String> {
    let change = diff.object(index);
    let is_said =
        |field: &FieldChange| field.is_version() && change.entry.reasons.has(Reason::Version);
    let fields = listed(
        change
            .changed_fields()
            .into_iter()
            .filter(|field| !is_said(field)),
    );
    let phrases = caption(change.latest())
        .into_iter()
        .chain(explain(diff, hints, index));
    phrases
        .chain((!fields.is_empty()).then_some(fields))
        .collect()
}

/// The path of a scanned object's only file, if the object's name and that of its folder's group tell it.
pub(super) fn path_in_name<'a>(change: Change<'a>) -> Option<&'a str> {
    let (object, delta) = (change.latest(), &change.diff.delta);
    ContentLabel::find(object)?;
    let mut files = change.release().snapshot.files_of(object);
    let (Some(FileEntry { path, .. }), None) = (files.next(), files.next()) else {
        return None;
    };
    let parents = if change.status() == Status::Unused {
        &delta.old_parents
    } else {
        &delta.new_parents
    };
    let is_its_folder = |parent| matches!(parent, Parent::Object(at) if object.catalog().object(at).name() == path.folder());
    let is_told = object.name() == path.as_str()
        || (object.name() == path.file_name() && parents.of(object.index()).any(is_its_folder));
    is_told.then_some(path.as_str())
}

/// One phrase for each thing to say about the object at a place in the entries.
pub(crate) fn explain(diff: &Diff, hints: &Hints, index: usize) -> Vec<String> {
    let change = diff.object(index);
    let mut phrases = Vec::new();
    let is_path_told = path_in_name(change).is_some();
    if let (Some(was), Some(is)) = (change.old(), change.new_object()) {
        let or_none = |text: String| {
            if text.is_empty() {
                "none".to_owned()
            } else {
                text
            }
        };
        let is_hash = |version: Option<String>| version.is_some_and(|it| is_content_label(&it));
        let version = |version: Option<String>| match is_hash(version.clone()) {
            true => "a content label".to_owned(),
            false => or_none(version.unwrap_or_default()),
        };
        for reason in change.entry.reasons.iter() {
            match reason {
                // A hash tells a reader nothing, and another reason says what differs.
                Reason::Version
                    if is_hash(change.old_version()) && is_hash(change.new_version()) =>
                {
                    if change.entry.reasons.iter().all(|it| it == Reason::Version)
                        && !is_scanned_folder(is)
                    {
                        phrases.push("its content label differs".into());
                    }
                }
                Reason::Version => phrases.push(format!(
                    "version {} → {}",
                    version(change.old_version()),
                    version(change.new_version())
                )),
                Reason::Class => phrases.push(format!(
                    "class {} → {}",
                    or_none(was.class().into()),
                    or_none(is.class().into())
                )),
                Reason::Members => phrases.extend(member_changes(change)),
                Reason::NoRevision => phrases.push("no hash or version to compare".into()),
                Reason::MemberChanged if is_scanned_folder(is) => {}
                Reason::Parents if is_path_told && change.entry.reasons.has(Reason::Paths) => {}
                Reason::MemberChanged => phrases.push("a member changed".into()),
                Reason::Parents => phrases.push(format!(
                    "from {} to {}",
                    or_none(listed(change.old_parents())),
                    or_none(listed(change.new_parents()))
                )),
                Reason::ParentsMoved => {
                    phrases.push(format!("moved with {}", listed(change.new_parents())))
                }
                Reason::Content | Reason::Files | Reason::Paths => {}
            }
        }
        let files: Vec<_> = match change.file_pairs()[..] {
            [only] if is_path_told => explain_own_file(diff, hints, only),
            ref pairs => pairs
                .iter()
                .filter_map(|&pair| explain_file(diff, hints, pair))
                .collect(),
        };
        if !files.is_empty() {
            phrases.push(listed(files));
        } else if change.entry.reasons.has(Reason::Files) {
            phrases.push("its URIs differ".into());
        }
        return phrases;
    }
    phrases.extend(
        change
            .latest()
            .version()
            .filter(|version| !is_content_label(&version.to_string()))
            .map(|version| format!("version {version}")),
    );
    if !is_path_told && change.paths().next().is_some() {
        phrases.push(listed(change.paths()));
    }
    if change.status() == Status::Reused {
        phrases.push("known from an earlier release".into());
    }
    if let Some(other) = hints.renames.get(&index).map(|&other| diff.object(other)) {
        // A shared name would say nothing.
        let name = if other.name() == change.name() || path_in_name(other).is_some() {
            listed(other.paths())
        } else {
            other.name().to_owned()
        };
        let direction = if change.status() == Status::Unused {
            "to"
        } else {
            "from"
        };
        phrases.push(format!("likely renamed {direction} {name}"));
    }
    phrases
}

/// None for a file that is as it was.
pub(crate) fn explain_file(diff: &Diff, hints: &Hints, pair: FilePair) -> Option<String> {
    let place = match diff.files_of(pair) {
        (Some(old), Some(new)) if pair.is_relocated => format!("{} → {}", old.path, new.path),
        (old, new) => new.or(old)?.path.to_string(),
    };
    match verb(hints, pair) {
        Some(verb) => Some(format!("{place} {verb}")),
        None => pair.is_relocated.then_some(place),
    }
}

/// As [`explain_file`], for a row that has the file's path already.
fn explain_own_file(diff: &Diff, hints: &Hints, pair: FilePair) -> Vec<String> {
    let mut phrases = Vec::new();
    if let (Some(old), _) = diff.files_of(pair)
        && pair.is_relocated
    {
        phrases.push(format!("from {}", old.path));
    }
    phrases.extend(verb(hints, pair).map(str::to_owned));
    phrases
}

/// What became of a file's bytes, if anything.
pub(super) fn verb(hints: &Hints, pair: FilePair) -> Option<&'static str> {
    Some(match pair.change {
        FileChange::Same | FileChange::Unverified => return None,
        FileChange::Edited
            if pair
                .new
                .is_some_and(|at| hints.line_ends_only.contains(&at)) =>
        {
            "differs only in line ends"
        }
        FileChange::Edited => "edited",
        FileChange::Damaged => "is damaged at the receiver",
        FileChange::Added => "added",
        FileChange::Dropped => "dropped",
    })
}

fn member_changes(change: Change<'_>) -> Vec<String> {
    let before: Vec<_> = change
        .old()
        .into_iter()
        .flat_map(|old| change.diff.delta.old_members(old))
        .collect();
    let after: Vec<_> = change
        .latest()
        .members()
        .iter()
        .map(|member| member.target as usize)
        .collect();
    let only = |these: &[usize], others: &[usize]| {
        let mut seen: HashSet<_> = others.iter().collect();
        let members = these.iter().filter(|member| seen.insert(member));
        Vec::from_iter(members.map(|&member| change.diff.object(member)))
    };
    let (mut gained, mut lost) = (only(&after, &before), only(&before, &after));
    if gained.is_empty() && lost.is_empty() {
        return vec!["SEQUENCE or VIEW of a member differs".into()];
    }
    if is_scanned_folder(change.latest()) {
        // Their own rows stand below the folder's.
        gained.clear();
        lost.retain(|member| member.status() != Status::Unused);
    }
    let mut phrases = Vec::new();
    for (verb, members) in [("gained", gained), ("lost", lost)] {
        if !members.is_empty() {
            phrases.push(format!(
                "{verb} {}",
                listed(members.iter().map(Change::name))
            ));
        }
    }
    phrases
}
