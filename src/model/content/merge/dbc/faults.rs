//! What can be wrong with a DBC whose statements come from two sides.

use foldhash::HashSet;

use crate::model::content::dbc::attributes::meaning;
use crate::model::content::dbc::kinds::{
    ATTRIBUTE, BIG_ENDIAN, BYTE_ORDER, LENGTH, MESSAGE, MULTIPLEXED_BY, NODE, RECEIVERS, START_BIT,
    UNSENT_MESSAGE,
};
use crate::model::content::dbc::signal::{are_exclusive, main_switch, multiplexing_mark, signals};
use crate::model::content::merge::faults::{BitRange, TreeFault, overlaps};
use crate::model::content::tree::{Node, hash_of};

pub(in crate::model::content::merge) fn faults(root: Node<'_>) -> Vec<TreeFault<'_>> {
    let names_of = |kind| -> HashSet<_> {
        root.children()
            .filter(|it| it.kind() == kind)
            .filter_map(Node::name)
            .collect()
    };
    let (nodes, attributes) = (names_of(NODE), names_of(ATTRIBUTE));
    let mut faults = Vec::new();
    for message in root
        .children()
        .filter(|it| it.kind() == MESSAGE && it.name() != Some(UNSENT_MESSAGE))
    {
        add_layout_faults(message, &mut faults);
    }
    for field in root.subtree().filter(|node| node.name().is_none()) {
        let (what, known, names) = match field.kind() {
            RECEIVERS | "sender" | "senders" => (NODE, &nodes, field.value()),
            ATTRIBUTE => (ATTRIBUTE, &attributes, field.label().unwrap_or_default()),
            _ => continue,
        };
        for name in names
            .split(", ")
            .filter(|name| !name.is_empty() && !known.contains(name))
        {
            let fault = TreeFault::new(
                format!("the {what} {name} is used, but not defined"),
                vec![field.owner()],
            );
            faults.push(TreeFault {
                key: hash_of(&fault.message),
                absent: Some((what, name)),
                ..fault
            });
        }
    }
    // Many files never define their nodes, so one such use on a side excuses all.
    let mut seen = HashSet::default();
    faults.retain(|fault| seen.insert(fault.key));
    faults
}

fn add_layout_faults<'t>(message: Node<'t>, faults: &mut Vec<TreeFault<'t>>) {
    let number = |node: Node<'_>, kind| node.child(kind)?.value().parse::<u32>().ok();
    let bits = |signal: Node<'t>| {
        let is_big_endian = signal.child(BYTE_ORDER)?.value() == BIG_ENDIAN;
        Some((
            signal,
            BitRange::new(
                number(signal, START_BIT)?,
                number(signal, LENGTH)?,
                is_big_endian,
            ),
        ))
    };
    let placed: Vec<_> = signals(message).filter_map(bits).collect();
    faults.extend(overlaps(&placed, are_exclusive));
    let (length, has_switch) = (number(message, LENGTH), main_switch(message).is_some());
    let names: HashSet<_> = signals(message).filter_map(Node::name).collect();
    for (signal, bits) in placed {
        let name = signal.name().unwrap_or_default();
        let mut fault = |cause: &str| {
            faults.push(TreeFault::new(
                format!("{name} {cause}"),
                vec![signal, message],
            ))
        };
        if length.is_some_and(|length| bits.bytes_needed() > length.into()) {
            fault("does not fit into its message");
        }
        let mut switches = signal.children().filter(|it| it.kind() == MULTIPLEXED_BY);
        if !has_switch && !multiplexing_mark(signal).is_empty()
            || switches.any(|it| !names.contains(it.value().split(' ').next().unwrap_or_default()))
        {
            fault("is multiplexed by a signal that is not there");
        }
    }
    for group in message.children().filter(|it| it.kind() == "signal group") {
        let members = group
            .value()
            .split_once(": ")
            .unwrap_or_default()
            .1
            .split(", ");
        for name in members.filter(|name| !name.is_empty() && !names.contains(name)) {
            faults.push(TreeFault::new(
                format!("a group has the signal {name}, which is not there"),
                vec![message],
            ));
        }
    }
}

/// The value of an ENUM is a number, which stands for another word once the other side has changed the list.
pub(in crate::model::content::merge) fn changed_meaning<'t>(
    field: Node<'t>,
    result: Node<'_>,
) -> Option<TreeFault<'t>> {
    let name = field.label().filter(|_| field.kind() == ATTRIBUTE)?;
    let word = meaning(field, name, Some(field.value()))?;
    if meaning(result, name, Some(field.value())).as_ref() == Some(&word) {
        return None;
    }
    let definition = field
        .at(0)
        .children()
        .find(|it| it.kind() == ATTRIBUTE && it.name() == Some(name))?;
    let message = format!(
        "the value {} of {name} no longer stands for {word}",
        field.value()
    );
    Some(TreeFault::new(message, vec![field.owner(), definition]))
}
