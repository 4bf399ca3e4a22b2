//! What a receiver must know of a signal to read it, however the file writes that.

use foldhash::{HashMap, HashSet};

use super::kinds::*;
use crate::model::content::tree::{Node, hash_of};

/// Equal for two signals exactly if they take the same bits in the same order.
pub(super) fn bits(signal: Node<'_>) -> Option<u64> {
    let number = |kind| signal.child(kind)?.value().parse::<u32>().ok();
    let (start, length) = (number(START_BIT)?, number(LENGTH)?);
    let is_big_endian = signal.child(BYTE_ORDER)?.value() == BIG_ENDIAN;
    // A big-endian signal starts at its highest bit. Inside one byte, nothing else differs.
    if is_big_endian && (1..=start % 8 + 1).contains(&length) {
        return Some(hash_of((start - (length - 1), length, false)));
    }
    Some(hash_of((start, length, is_big_endian)))
}

/// Such as `M`, `m3` or `m3M`; empty for a signal that is always there.
pub(in crate::model::content) fn multiplexing_mark(signal: Node<'_>) -> &str {
    signal.child(MULTIPLEXING).map_or("", Node::value)
}

/// Some tools write a lone `m` for `M`.
fn is_switch(signal: Node<'_>) -> bool {
    multiplexing_mark(signal).ends_with(['M', 'm'])
}

/// The switch that no other one selects.
pub(in crate::model::content) fn main_switch(message: Node<'_>) -> Option<Node<'_>> {
    signals(message).find(|&signal| matches!(multiplexing_mark(signal), "M" | "m"))
}

pub(in crate::model::content) fn signals(message: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    message.children().filter(|child| child.kind() == SIGNAL)
}

/// For each signal that is or has a switch, a hash of when it is in its message.
struct Multiplexing(HashMap<u32, u64>);

/// Equal for signals that the same bits select by the same values. `m3` and `SG_MUL_VAL_ … 3-3` agree.
pub(super) fn multiplexing(signal: Node<'_>) -> Option<u64> {
    let index =
        signal.cached(|root| Multiplexing(root.children().flat_map(multiplexing_in).collect()));
    index.0.get(&signal.index).copied()
}

fn multiplexing_in(message: Node<'_>) -> Vec<(u32, u64)> {
    let switches = signals(message).filter(|&signal| is_switch(signal));
    let switch_bits: HashMap<_, _> = switches.map(|it| (it.name(), bits(it))).collect();
    let main_bits = main_switch(message).and_then(bits);
    let mut found = Vec::new();
    for signal in signals(message) {
        let mut selections = Vec::new();
        for field in signal.children().filter(|it| it.kind() == MULTIPLEXED_BY) {
            let (switch, ranges) = field.value().split_once(' ').unwrap_or_default();
            let switch = switch_bits.get(&Some(switch)).copied().flatten();
            selections.extend(ranges.split(',').map(|range| (switch, value_range(range))));
        }
        let value = multiplexing_mark(signal).trim_matches(['m', 'M']);
        if selections.is_empty() && !value.is_empty() {
            selections.push((main_bits, value_range(value)));
        }
        if is_switch(signal) || !selections.is_empty() {
            found.push((
                signal.index,
                hash_of((is_switch(signal), merged(selections))),
            ));
        }
    }
    found
}

/// Whether no value of their switch selects both signals.
pub(in crate::model::content) fn are_exclusive(one: Node<'_>, other: Node<'_>) -> bool {
    fn selections(signal: Node<'_>) -> Vec<(Option<&str>, (u64, u64))> {
        let mut found = Vec::new();
        for field in signal.children().filter(|it| it.kind() == MULTIPLEXED_BY) {
            let (switch, ranges) = field.value().split_once(' ').unwrap_or_default();
            found.extend(
                ranges
                    .split(',')
                    .map(|range| (Some(switch), value_range(range))),
            );
        }
        let value = multiplexing_mark(signal).trim_matches(['m', 'M']);
        if found.is_empty() && !value.is_empty() {
            found.push((None, value_range(value)));
        }
        found
    }
    let [ones, others] = [one, other].map(selections);
    let is_apart = |&(switch, (first, last)): &(Option<&str>, (u64, u64))| {
        others.iter().all(|&(other, (from, to))| {
            switch.zip(other).is_none_or(|(a, b)| a == b) && (last < from || to < first)
        })
    };
    !ones.is_empty() && !others.is_empty() && ones.iter().all(is_apart)
}

/// The bits of a switch, and the first and last value that select a signal.
type SwitchRange = (Option<u64>, (u64, u64));

/// Takes `3-5` or `3`. Anything else equals only itself.
fn value_range(text: &str) -> (u64, u64) {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let [first, last] = [first, last].map(|it| it.trim().parse().unwrap_or_else(|_| hash_of(it)));
    (first, last)
}

fn merged(mut selections: Vec<SwitchRange>) -> Vec<SwitchRange> {
    selections.sort_unstable();
    selections.dedup_by(|(switch, (first, last)), (kept_switch, (_, kept_last))| {
        let is_joined = switch == kept_switch && *first <= kept_last.saturating_add(1);
        if is_joined {
            *kept_last = (*kept_last).max(*last);
        }
        is_joined
    });
    selections
}

/// The texts of values that the new signal has for a number for which the old one did not.
pub(super) fn texts_with_new_numbers(old: Node<'_>, new: Node<'_>) -> HashSet<u64> {
    let is_value = |field: &Node<'_>| field.kind() == VALUE;
    let before: HashSet<_> = old.children().filter(is_value).map(Node::hash).collect();
    let values = new.children().filter(is_value);
    let fresh = values.filter(|value| !before.contains(&value.hash()));
    fresh.map(|value| hash_of(value.value())).collect()
}
