//! How many nodes of each kind were added, removed and so on.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::base::text::{counted, human_size};
use crate::model::content::{ChangeType, ContentChange};

/// So many kinds are named for each type of change.
const MOST_KINDS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unit<'c> {
    Bytes,
    Nodes(&'c str),
}

/// One phrase for each type of change, such as `7 DIAG-SERVICE, 2 DTC added`.
pub(crate) fn counts<'c>(changes: impl IntoIterator<Item = &'c ContentChange>) -> Vec<String> {
    let mut totals = BTreeMap::<ChangeType, BTreeMap<Unit<'_>, u64>>::new();
    let mut add =
        |change, unit, count| *totals.entry(change).or_default().entry(unit).or_default() += count;
    let mut changed = HashSet::default();
    for change in changes {
        let nodes = Unit::Nodes(&change.kind);
        if let Some(length) = change.length {
            add(change.change, Unit::Bytes, length);
        } else if change.line.is_some() {
            for (way, lines) in [
                (ChangeType::Added, &change.new),
                (ChangeType::Removed, &change.old),
            ] {
                lines
                    .iter()
                    .for_each(|lines| add(way, nodes, lines.split('\n').count() as u64));
            }
        } else if change.change != ChangeType::Changed
            || changed.insert((&change.kind, &change.path))
        {
            add(change.change, nodes, 1);
        }
    }
    let phrase = |(change, units): (ChangeType, BTreeMap<Unit<'_>, u64>)| {
        let mut units = Vec::from_iter(units);
        units.sort_by_key(|&(_, count)| Reverse(count));
        let mut words = Vec::from_iter(units.iter().take(MOST_KINDS).map(
            |&(unit, count)| match unit {
                Unit::Bytes => human_size(count),
                Unit::Nodes(kind) => of_kind(count as usize, kind),
            },
        ));
        let others: u64 = units.iter().skip(MOST_KINDS).map(|(_, count)| count).sum();
        words.extend((others > 0).then(|| counted(others as usize, "other")));
        format!("{} {change}", words.join(", "))
    };
    totals.into_iter().map(phrase).collect()
}

/// `2 signals`, but `2 PARAM`: a keyword has no plural.
pub(super) fn of_kind(count: usize, kind: &str) -> String {
    const NOUNS: [&str; 10] = [
        "attribute",
        "comment",
        "declaration",
        "line",
        "member",
        "message",
        "node",
        "signal",
        "type",
        "value",
    ];
    match kind {
        "entry" if count != 1 => format!("{count} entries"),
        _ if NOUNS.contains(&kind) => counted(count, kind),
        _ => format!("{count} {kind}"),
    }
}
