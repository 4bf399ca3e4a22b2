//! An archive in brief: a line for each member that changed, and its changes if few did or they break.

use foldhash::HashSet;

use super::counts::counts;
use super::outline::{ContentDetail, ContentOutline, Line, importance};
use crate::base::text::counted;
use crate::model::content::{ChangeType, ContentChange, Impact, MEMBER};

const MOST_MEMBERS: usize = 5;
/// With no more changed members than this, each also has its first changes.
const MOST_OPENED_MEMBERS: usize = 2;
const MOST_LINES: usize = 4;

pub(super) fn archive_in_brief(changes: &[&ContentChange]) -> ContentOutline {
    // Such as a member that was added, or that is executable now.
    let is_whole = |it: &&ContentChange| {
        let is_of_member = it.path.len() == 1 && it.kind == MEMBER;
        it.path.is_empty()
            || (is_of_member && (it.field.is_some() || it.change != ChangeType::Changed))
    };
    let (whole, inner): (Vec<_>, Vec<_>) = changes.iter().copied().partition(is_whole);
    let mut members = Vec::from_iter(inner.chunk_by(|one, other| one.path[0] == other.path[0]));
    // What describes an archive lies at its top, as a rule.
    let impact = |changes: &[&ContentChange]| changes.iter().map(|it| it.impact).min();
    members
        .sort_by_cached_key(|changes| (impact(changes), changes[0].path[0].matches('/').count()));

    let mut outline = ContentOutline::default();
    let (fields, others): (Vec<_>, Vec<_>) = whole
        .iter()
        .copied()
        .partition(|it| it.change == ChangeType::Changed);
    let changed =
        HashSet::from_iter(fields.iter().chain(&inner).filter_map(|it| it.path.first())).len();
    let changed = (changed > 0).then(|| format!("{} changed", counted(changed, MEMBER)));
    outline.add_counts(counts(others).into_iter().chain(changed).collect());
    outline.add_changes(&whole, ContentDetail::Brief, MOST_LINES, importance);
    for changes in members.iter().take(MOST_MEMBERS) {
        let (name, reason) = (&changes[0].path[0], changes[0].reason.as_ref());
        let (own, within): (Vec<&ContentChange>, Vec<_>) = changes
            .iter()
            .partition(|it| it.path.len() == 1 && it.field.is_none() && it.line.is_none());
        let sizes = own.iter().filter_map(|it| {
            Some(format!(
                "binary, {} → {}",
                it.old.as_ref()?,
                it.new.as_ref()?
            ))
        });
        let sizes: Vec<_> = sizes.collect();
        // The ranges of a binary member would crowd out the members that can be read.
        let within = if sizes.is_empty() { within } else { Vec::new() };
        let words = Vec::from_iter(
            reason
                .cloned()
                .into_iter()
                .chain(sizes)
                .chain(counts(within.iter().copied())),
        );
        let is_unchecked = reason.is_some() && changes[0].impact == Impact::Breaking;
        let mark = if is_unchecked {
            "  [breaking, since it could not be checked]"
        } else {
            ""
        };
        outline.lines.push(Line::Change(
            ChangeType::Changed,
            format!("{name}: {}{mark}", words.join("; ")),
        ));
        let nodes = Vec::from_iter(within.into_iter().filter(|it| it.line.is_none()));
        match members.len() <= MOST_OPENED_MEMBERS || impact(&nodes) == Some(Impact::Breaking) {
            true => outline.add_changes(&nodes, ContentDetail::Brief, MOST_LINES, importance),
            false => outline.is_abridged |= !nodes.is_empty(),
        }
    }
    if let Some(rest @ 1..) = members.len().checked_sub(MOST_MEMBERS) {
        outline.note(format!(
            "… and {} that changed",
            counted(rest, "more member")
        ));
        outline.is_abridged = true;
    }
    outline
}
