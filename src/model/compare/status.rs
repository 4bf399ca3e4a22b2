//! The status of each paired object: what differs in itself, and then the two propagations.

use rayon::prelude::*;

use super::delta::Reasons;
use super::{Delta, FileChange, Reason, Status};
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::model::catalog::{Dialect, Object, Parent};
use crate::model::snapshot::Snapshot;

pub(super) fn decide(delta: &mut Delta, old: &Snapshot, new: &Snapshot) {
    let own = |index: usize| {
        let was = old.catalog.object(delta.entries[index].old? as usize);
        Some(own_differences(
            delta,
            (old, was),
            (new, new.catalog.object(index)),
        ))
    };
    let found: Vec<_> = (0..new.catalog.len())
        .into_par_iter()
        .with_min_len(1024)
        .map(own)
        .collect();
    // ODX has no word for MOVED, so a receiver must be given the files.
    let moved = if new.catalog.dialect() == Dialect::Odx {
        Status::Changed
    } else {
        Status::Moved
    };
    for (entry, (reasons, warning)) in delta
        .entries
        .iter_mut()
        .zip(found)
        .filter_map(|(entry, found)| Some((entry, found?)))
    {
        entry.reasons = reasons;
        if reasons.make_changed() {
            entry.status = Status::Changed;
        } else if reasons != Reasons::default() {
            entry.status = moved;
        }
        delta.warnings.extend(warning.map(|warning| *warning));
    }
    spread_changed(delta);
    spread_moved(delta, new);
}

fn own_differences(
    delta: &Delta,
    (old, was): (&Snapshot, Object<'_>),
    (new, is): (&Snapshot, Object<'_>),
) -> (Reasons, Option<Box<Finding>>) {
    let mut reasons = Reasons::default();
    let ignores_case = old.catalog.ignores_case() || new.catalog.ignores_case();
    let same_class = if ignores_case {
        was.class().eq_ignore_ascii_case(is.class())
    } else {
        was.class() == is.class()
    };
    reasons.add_if(was.version() != is.version(), Reason::Version);
    reasons.add_if(!same_class, Reason::Class);
    let old_members = members(was, ignores_case, |target| {
        delta.entry_of_old[target as usize]
    });
    reasons.add_if(
        !same_set(old_members, members(is, ignores_case, |target| target)),
        Reason::Members,
    );
    reasons.add_if(
        !same_set(
            delta.former_parents(was.index() as u32),
            delta.new_parents.of(is.index()),
        ),
        Reason::Parents,
    );
    reasons.add_if(!same_set(old.uris_of(was), new.uris_of(is)), Reason::Files);

    let (mut unverified, mut other_bytes) = (false, None);
    delta.file_map.pair((old, was), (new, is), |pair| {
        use FileChange::{Added, Damaged, Dropped, Edited, Unverified};
        reasons.add_if(matches!(pair.change, Edited | Damaged), Reason::Content);
        reasons.add_if(matches!(pair.change, Added | Dropped), Reason::Files);
        reasons.add_if(pair.is_relocated, Reason::Paths);
        unverified |= pair.change == Unverified;
        if matches!(pair.change, Edited | Added | Dropped) {
            let path = pair
                .new
                .map(|at| &new.files[at].path)
                .or(pair.old.map(|at| &old.files[at].path));
            other_bytes = other_bytes.or(path);
        }
    });
    let warning = match (is.version(), other_bytes) {
        _ if reasons.has(Reason::Version) => None,
        (Some(version), Some(path)) => Some((
            Code::STALE_REVISION,
            format!("{is} is still version {version}, but {path} differs, so it counts as CHANGED"),
        )),
        (None, _) if unverified => {
            reasons.add_if(true, Reason::NoRevision);
            Some((
                Code::NO_REVISION,
                format!(
                    "{is} has neither hashes nor a version to compare, so it counts as CHANGED"
                ),
            ))
        }
        _ => None,
    };
    (
        reasons,
        warning.map(|(code, cause)| Box::new(is.element().warning(code, cause))),
    )
}

/// Each member as its place among the entries, with its SEQUENCE and its set of VIEW tokens.
fn members<'a>(
    group: Object<'a>,
    ignores_case: bool,
    place: impl Fn(u32) -> u32 + Clone,
) -> impl Iterator<Item = (u32, &'a str, Vec<String>)> + Clone {
    group.members().iter().map(move |member| {
        let aref = group.catalog().document().element(member.element);
        let token = |token: &str| {
            if ignores_case {
                token.to_ascii_uppercase()
            } else {
                token.to_owned()
            }
        };
        let mut views: Vec<_> = aref
            .value("VIEW")
            .unwrap_or("")
            .split_whitespace()
            .map(token)
            .collect();
        views.sort_unstable();
        views.dedup();
        (
            place(member.target),
            aref.value("SEQUENCE").unwrap_or(""),
            views,
        )
    })
}

fn same_set<T: Ord>(
    one: impl Iterator<Item = T> + Clone,
    other: impl Iterator<Item = T> + Clone,
) -> bool {
    use std::collections::BTreeSet;
    one.clone().eq(other.clone()) || BTreeSet::from_iter(one) == BTreeSet::from_iter(other)
}

fn with_status(delta: &Delta, status: Status) -> Vec<usize> {
    (0..delta.entries.len())
        .filter(|&index| delta.entries[index].status == status)
        .collect()
}

/// A group with a CHANGED member is CHANGED. Each object enters the work list once.
fn spread_changed(delta: &mut Delta) {
    let mut work = with_status(delta, Status::Changed);
    while let Some(index) = work.pop() {
        for parent in delta.new_parents.of(index) {
            let Parent::Object(parent) = parent else {
                continue;
            };
            let entry = &mut delta.entries[parent];
            if entry.old.is_some() {
                entry.reasons.add_if(true, Reason::MemberChanged);
                if std::mem::replace(&mut entry.status, Status::Changed) != Status::Changed {
                    work.push(parent);
                }
            }
        }
    }
}

/// An object whose parents are all MOVED is MOVED. Counting up from none gives the least fixed point.
fn spread_moved(delta: &mut Delta, new: &Snapshot) {
    let mut work = with_status(delta, Status::Moved);
    let mut moved_parents = vec![0; new.catalog.len()];
    while let Some(index) = work.pop() {
        let mut members: Vec<_> = new
            .catalog
            .object(index)
            .members()
            .iter()
            .map(|member| member.target as usize)
            .collect();
        members.sort_unstable();
        members.dedup();
        for member in members {
            moved_parents[member] += 1;
            let entry = &mut delta.entries[member];
            if entry.status == Status::Unchanged
                && moved_parents[member] == delta.new_parents.of(member).len()
            {
                entry.status = Status::Moved;
                entry.reasons.add_if(true, Reason::ParentsMoved);
                work.push(member);
            }
        }
    }
}
