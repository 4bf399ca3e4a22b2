//! Whose version an object has after a merge.

use super::sides::MergeSides;
use crate::formats::xml::{Edits, Element};
use crate::model::catalog::label::{ContentLabel, is_content_label};
use crate::model::catalog::{Object, latest_revision};
use crate::model::content::MergeSide;
use crate::model::snapshot::Snapshot;

/// What the two sides did to one object.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum VersionRule {
    /// Their version comes with their other changes, if they gave it one.
    Follow,
    /// Ours stays, or is made again from the content.
    Keep,
    /// Both changed it, so the result is no version that anybody has released.
    Merged,
}

fn has_same_files(one: (&Snapshot, Object<'_>), other: (&Snapshot, Object<'_>)) -> bool {
    let [one, other] =
        [one, other].map(|(snapshot, object)| snapshot.files_of(object).map(|file| file.blob()));
    one.eq(other)
}

/// Members do not count: a base that is a cut lacks some of ours.
pub(super) fn version_rule(sides: &MergeSides<'_>, base: Object<'_>) -> VersionRule {
    let [Some(ours), Some(theirs)] =
        [MergeSide::Ours, MergeSide::Theirs].map(|side| sides.partner(side, base))
    else {
        return VersionRule::Follow;
    };
    if ContentLabel::find(ours).is_some() && ContentLabel::find(theirs).is_some() {
        return VersionRule::Keep;
    }
    let differ = |one: (&Snapshot, Object<'_>), other: (&Snapshot, Object<'_>)| {
        one.1.version() != other.1.version() || !has_same_files(one, other)
    };
    let [base, ours, theirs] = [
        (sides.base, base),
        (sides.ours, ours),
        (sides.theirs, theirs),
    ];
    if !differ(base, ours) {
        VersionRule::Follow
    } else if differ(base, theirs) && differ(ours, theirs) {
        VersionRule::Merged
    } else {
        VersionRule::Keep
    }
}

fn latest_cris(object: Object<'_>) -> impl Iterator<Item = Element<'_>> + Clone {
    latest_revision(object.element())
        .into_iter()
        .flat_map(|revision| revision.children_named("CRI"))
}

fn version_of(element: Element<'_>) -> [Option<&str>; 3] {
    ["REV", "VAR", "LABEL"].map(|name| {
        element
            .value(name)
            .filter(|it| !it.is_empty() && !is_content_label(it))
    })
}

/// Names their version as the second parent in our CRI (MSR section 2.2.2.2), if the object has one.
pub(super) fn name_second_parent<'d>(
    merged: Object<'d>,
    [base, theirs]: [Object<'_>; 2],
    company: Option<&str>,
    edits: &mut Edits<'d>,
) {
    let is_ours = |cri: &Element<'_>| {
        company.is_none_or(|it| {
            cri.value("COMPANY")
                .is_some_and(|own| own.eq_ignore_ascii_case(it))
        })
    };
    let Some(cri) = latest_cris(merged).find(is_ours) else {
        return;
    };
    let versions = |object| {
        [object]
            .map(Object::element)
            .into_iter()
            .chain(latest_cris(object))
    };
    let is_new = |it: &Element<'_>| {
        !versions(base).any(|old| {
            version_of(old) == version_of(*it) && old.value("COMPANY") == it.value("COMPANY")
        })
    };
    let mut given = versions(theirs).filter(|&it| version_of(it) != [None; 3]);
    let Some(parent) = given.clone().find(is_new).or_else(|| given.next()) else {
        return;
    };
    for (name, value) in ["REV-P2", "VAR-P2", "LABEL-P2"]
        .into_iter()
        .zip(version_of(parent))
    {
        match value {
            Some(value) if cri.value(name) != Some(value) => edits.set_attribute(cri, name, value),
            _ => {}
        }
    }
}
