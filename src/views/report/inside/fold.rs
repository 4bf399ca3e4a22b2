//! Many changes of one sort as one line, such as the addresses of an A2L after a relink.

use foldhash::HashMap;

use super::counts::of_kind;
use crate::base::text::{counted, human_size};
use crate::model::content::phrase::{
    Length, above, ecuc_parameter, field, first_few, phrase, place, shown_field, values,
    with_colons,
};
use crate::model::content::{ChangeType, ContentChange};

/// Changed bytes that lie closer together than this are one region in a short text.
const REGION_GAP_BYTES: u64 = 1024;

/// What the changes of one line have in common.
#[derive(PartialEq, Eq, Hash)]
enum Likeness<'c> {
    /// Kind, field, and in a whole text the step that each value took.
    Field(&'c str, String, Option<Step>),
    /// In a short text, nodes of one kind that came, went or were renamed, and whether they have names.
    Nodes(ChangeType, &'c str, bool),
    /// The number of the change that starts the region.
    Region(usize),
}

#[derive(PartialEq, Eq, Hash)]
enum Step {
    /// The same old and the same new value.
    Between(String),
    /// The same distance between two addresses.
    By(i128),
}

/// The changes of each line, in the order of their first.
pub(super) fn fold<'c>(
    changes: &[&'c ContentChange],
    length: Length,
) -> Vec<Vec<&'c ContentChange>> {
    let (mut groups, mut places) = (Vec::<Vec<usize>>::new(), HashMap::default());
    let mut region = 0;
    for (at, &change) in changes.iter().enumerate() {
        let likeness = if change.start.is_some() {
            region = if at > 0 && is_near(changes[at - 1], change) {
                region
            } else {
                at
            };
            (length == Length::Short).then_some(Likeness::Region(region))
        } else if matches!(
            change.change,
            ChangeType::Added | ChangeType::Removed | ChangeType::Renamed
        ) {
            (length == Length::Short).then_some(Likeness::Nodes(
                change.change,
                &change.kind,
                change.field.is_none(),
            ))
        } else {
            likeness_of_field(change, length)
        };
        let place = likeness.map_or(groups.len(), |it| {
            *places.entry((change.impact, it)).or_insert(groups.len())
        });
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(at);
    }
    let fewest = if length == Length::Short { 4 } else { 10 };
    let is_folded = |group: &Vec<usize>| group.len() >= fewest || changes[group[0]].start.is_some();
    let (mut lines, singles): (Vec<_>, Vec<_>) = groups.into_iter().partition(is_folded);
    lines.extend(singles.into_iter().flatten().map(|at| vec![at]));
    lines.sort_unstable_by_key(|group| group[0]);
    let resolve = |group: Vec<usize>| group.into_iter().map(|at| changes[at]).collect();
    lines.into_iter().map(resolve).collect()
}

fn is_near(before: &ContentChange, change: &ContentChange) -> bool {
    let (Some(earlier), Some(later)) = (before.addresses(), change.addresses()) else {
        return false;
    };
    (earlier.end..earlier.end + REGION_GAP_BYTES).contains(&later.start)
        && before.change == change.change
        && above(before) == above(change)
}

/// A whole text folds only what loses nothing by it.
fn likeness_of_field(change: &ContentChange, length: Length) -> Option<Likeness<'_>> {
    change
        .field
        .as_ref()
        .filter(|_| change.change == ChangeType::Changed)?;
    Some(match length {
        Length::Short => Likeness::Field(&change.kind, without_places(&field(change)), None),
        Length::Whole => {
            let step =
                distance(change).map_or_else(|| Step::Between(values(change, length)), Step::By);
            Likeness::Field(&change.kind, field(change), Some(step))
        }
    })
}

/// `V[3]` as `V`.
fn without_places(field: &str) -> String {
    let mut parts = field.split('[');
    let first = parts.next().unwrap_or("").to_owned();
    parts.fold(first, |all, part| {
        all + part.split_once(']').map_or("", |(_, rest)| rest)
    })
}

/// How far an address went, if nothing else differs in the value. A LINK_MAP has one among other words.
fn distance(change: &ContentChange) -> Option<i128> {
    let address = |word: &str| {
        u64::from_str_radix(word.strip_prefix("0x")?, 16)
            .ok()
            .map(i128::from)
    };
    let (old, new) = (
        change.old.as_ref()?.split(' '),
        change.new.as_ref()?.split(' '),
    );
    let is_as_long = old.clone().count() == new.clone().count();
    let mut unequal = old.zip(new).filter(|(old, new)| old != new);
    match (unequal.next(), unequal.next()) {
        (Some((old, new)), None) if is_as_long => {
            Some(address(new)? - address(old)?).filter(|&it| it != 0)
        }
        _ => None,
    }
}

/// What follows the word for the type of the line's changes.
pub(super) fn folded_phrase(group: &[&ContentChange], length: Length) -> String {
    let (first, last) = (group[0], group[group.len() - 1]);
    if group.len() == 1 {
        return phrase(first, length);
    }
    if let (Some(start), Some(last)) = (first.start, last.addresses()) {
        let end = last.end - 1;
        let size = human_size(group.iter().filter_map(|it| it.length).sum());
        let region = format!(
            "{size} in {} from 0x{start:08X} to 0x{end:08X}",
            counted(group.len(), "place")
        );
        return with_colons([place(above(first), length), region]);
    }
    if first.change != ChangeType::Changed {
        return nodes_phrase(group);
    }
    let is_alike = |other: &&ContentChange| (&other.old, &other.new) == (&first.old, &first.new);
    let how = match distance(first) {
        _ if group.iter().all(is_alike) => format!(" {}", values(first, length)),
        Some(by) if group.iter().all(|other| distance(other) == Some(by)) => {
            format!(" by {}0x{:X}", if by < 0 { '-' } else { '+' }, by.abs())
        }
        _ => String::new(),
    };
    let mut paths = Vec::from_iter(group.iter().map(|it| &it.path[..]));
    paths.dedup();
    let (field, names) = match length {
        Length::Short => (
            without_places(&shown_field(first, length)),
            first_few(paths.iter().filter_map(|path| path.last())),
        ),
        Length::Whole => (field(first), whole_names(&paths)),
    };
    let times = if paths.len() < group.len() {
        format!(" {} times", group.len())
    } else {
        String::new()
    };
    with_colons([
        format!(
            "{field}{how}{times} in {}",
            of_kind(paths.len(), &first.kind)
        ),
        names,
    ])
}

fn nodes_phrase(group: &[&ContentChange]) -> String {
    let count = of_kind(group.len(), &group[0].kind);
    let mut paths = Vec::from_iter(group.iter().map(|it| &it.path[..]));
    paths.dedup();
    let name = |path: &[String]| path.last().cloned().unwrap_or_default();
    if ecuc_parameter(group[0]).is_some() {
        let names = group
            .iter()
            .map(|it| format!("{}/{}", name(&it.path), field(it)));
        return format!("{count}: {}", first_few(names));
    }
    if group[0].field.is_some() {
        let places = first_few(
            paths
                .iter()
                .map(|path| place(path, Length::Short))
                .filter(|it| !it.is_empty()),
        );
        let targets: Option<Vec<_>> = group.iter().map(|it| target_name(it)).collect();
        let targets = first_few(targets.into_iter().flatten());
        return if places.is_empty() {
            with_colons([count, targets])
        } else {
            with_colons([format!("{count} in {places}"), targets])
        };
    }
    let are_siblings = group.iter().all(|it| above(it) == above(group[0]));
    let names = group.iter().map(|it| match it.change {
        ChangeType::Renamed if are_siblings => values(it, Length::Short),
        ChangeType::Renamed => format!("{} in {}", values(it, Length::Short), name(above(it))),
        _ if are_siblings => name(&it.path),
        _ => place(&it.path, Length::Short),
    });
    format!("{count}: {}", first_few(names))
}

/// What a reference that came or went leads to: its target, or the end of its path.
fn target_name(change: &ContentChange) -> Option<&str> {
    if let Some(target) = change.new_target.as_ref().or(change.old_target.as_ref()) {
        return Some(target);
    }
    let value = change.new.as_ref().or(change.old.as_ref())?;
    let path = value.split([' ', ',']).find(|word| word.starts_with('/'))?;
    path.rsplit('/')
        .next()
        .filter(|_| change.kind.contains("-REF"))
}

/// Every path, with the names that all share said once.
fn whole_names(paths: &[&[String]]) -> String {
    let is_shared = |&at: &usize| {
        paths
            .iter()
            .all(|path| at + 1 < path.len() && path[at] == paths[0][at])
    };
    let shared = (0..).take_while(is_shared).count();
    let rests = Vec::from_iter(paths.iter().map(|path| path[shared..].join("/")));
    with_colons([paths[0][..shared].join("/"), rests.join(", ")])
}
