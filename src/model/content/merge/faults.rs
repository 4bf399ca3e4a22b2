//! Faults that two sound changes can make together: one name or identifier twice, and bits used twice.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use crate::model::content::a2l::definitions::OBJECTS;
use crate::model::content::change::ContentFormat;
use crate::model::content::tree::{Node, Role, hash_of};

/// Up to so many signals of one message are held against each other.
const MOST_SIGNALS: usize = 4096;
/// The kinds of an A2L that share their names.
const A2L_NAME_SPACES: [&[&str]; 2] = [OBJECTS, &["COMPU_TAB", "COMPU_VTAB", "COMPU_VTAB_RANGE"]];

pub(super) struct TreeFault<'t> {
    /// The same for the same fault in another tree.
    pub key: u64,
    pub message: String,
    /// The named nodes that have a part in it. It is shown at the first.
    pub nodes: Vec<Node<'t>>,
    /// The kind and name of a child of the root whose absence is the fault.
    pub absent: Option<(&'static str, &'t str)>,
}

impl<'t> TreeFault<'t> {
    /// Its message and the name around it identify it.
    pub fn new(message: String, nodes: Vec<Node<'t>>) -> Self {
        let around = nodes[0].parent().and_then(|parent| parent.owner().name());
        Self {
            key: hash_of((&message, around)),
            message,
            nodes,
            absent: None,
        }
    }
}

/// The faults of `result` beyond those that a side has.
pub(super) fn new_faults<'t>(
    result: Node<'t>,
    sides: [Node<'_>; 2],
    find: impl for<'n> Fn(Node<'n>) -> Vec<TreeFault<'n>>,
) -> Vec<TreeFault<'t>> {
    let mut faults = find(result);
    if faults.is_empty() {
        return faults;
    }
    let mut known = HashMap::<u64, [usize; 2]>::default();
    for (side, root) in sides.into_iter().enumerate() {
        for fault in find(root) {
            known.entry(fault.key).or_default()[side] += 1;
        }
    }
    faults.retain(|fault| {
        let counts = known.entry(fault.key).or_default();
        let is_new = *counts == [0, 0];
        *counts = counts.map(|count| count.saturating_sub(1));
        is_new
    });
    faults
}

pub(super) fn doubles(format: ContentFormat, root: Node<'_>) -> Vec<TreeFault<'_>> {
    let is_autosar = root.child("AUTOSAR").is_some();
    let (mut first, mut faults) = (HashMap::default(), Vec::new());
    for node in root.subtree() {
        let Some(parent) = node.parent() else {
            continue;
        };
        let (key, holder) = match node.name() {
            // Its paths have only names, so a name is taken whatever the kind and the list.
            Some(name) if is_autosar => (hash_of((parent.owner().index, name)), node),
            Some(name) => (
                hash_of((parent.index, name_space(format, node), name)),
                node,
            ),
            None if (node.role().is_id() || node.role() == Role::Id)
                && !node.value().is_empty() =>
            {
                (hash_of((node.kind(), node.value())), node.owner())
            }
            None => continue,
        };
        match first.entry(key) {
            Entry::Vacant(entry) => _ = entry.insert(holder.index),
            Entry::Occupied(entry) => {
                let message = match node.name() {
                    Some(name) => format!("the name {name} is there twice"),
                    None => format!("the {} {} is there twice", node.kind(), node.value()),
                };
                faults.push(TreeFault::new(message, vec![holder, root.at(*entry.get())]));
            }
        }
    }
    faults
}

fn name_space(format: ContentFormat, node: Node<'_>) -> &str {
    let shared = A2L_NAME_SPACES
        .iter()
        .find(|kinds| kinds.contains(&node.kind()));
    match (format, shared) {
        (ContentFormat::A2l, Some(kinds)) => kinds[0],
        _ => node.kind(),
    }
}

/// The bits that a signal takes, counted from the highest of the first byte for a big-endian one.
#[derive(Clone, Copy)]
pub(super) struct BitRange {
    first: u64,
    length: u64,
    is_big_endian: bool,
}

impl BitRange {
    /// A big-endian signal starts at its highest bit.
    pub fn new(start: u32, length: u32, is_big_endian: bool) -> Self {
        let first = if is_big_endian { start ^ 7 } else { start };
        Self {
            first: first.into(),
            length: length.into(),
            is_big_endian,
        }
    }

    /// How many bytes a message needs for it.
    pub fn bytes_needed(self) -> u64 {
        (self.first + self.length).div_ceil(8)
    }

    fn mask_of_byte(self, byte: u64) -> u8 {
        let [from, to] = [self.first, self.first + self.length]
            .map(|bit| bit.clamp(byte * 8, byte * 8 + 8) - byte * 8);
        let mask = ((1u16 << to) - (1u16 << from)) as u8;
        if self.is_big_endian {
            mask.reverse_bits()
        } else {
            mask
        }
    }

    fn overlaps(self, other: Self) -> bool {
        let shared = self.first.max(other.first) / 8..self.bytes_needed().min(other.bytes_needed());
        // Every byte of a signal is full but its first and its last, so three tell.
        shared
            .take(3)
            .any(|byte| self.mask_of_byte(byte) & other.mask_of_byte(byte) != 0)
    }
}

/// Each two signals of one message that share a bit, and can be in it at the same time.
pub(super) fn overlaps<'t>(
    signals: &[(Node<'t>, BitRange)],
    are_exclusive: impl Fn(Node<'t>, Node<'t>) -> bool,
) -> Vec<TreeFault<'t>> {
    if signals.len() > MOST_SIGNALS {
        let message = signals[0].0.parent().unwrap_or(signals[0].0);
        let fault = TreeFault::new(
            "it has too many signals to check them for overlaps".into(),
            vec![message.owner()],
        );
        return vec![TreeFault {
            key: message.hash(),
            ..fault
        }];
    }
    let mut faults = Vec::new();
    for (at, &(one, bits)) in signals.iter().enumerate() {
        for &(other, _) in signals[..at]
            .iter()
            .filter(|&&(other, taken)| bits.overlaps(taken) && !are_exclusive(one, other))
        {
            let mut names = [one, other].map(|signal| signal.name().unwrap_or_default());
            names.sort_unstable();
            faults.push(TreeFault::new(
                format!("{} and {} overlap", names[0], names[1]),
                vec![one, other],
            ));
        }
    }
    faults
}
