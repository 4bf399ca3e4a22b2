//! Which changes of a DBC break a receiver, and which nodes those are.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::attributes::meaning;
use super::kinds::*;
use super::signal::{self, bits, main_switch, multiplexing, multiplexing_mark, signals};
use crate::model::content::change::ChangeType::{Moved, Removed, Renamed};
use crate::model::content::change::{ContentChange, Impact, Side};
use crate::model::content::memo::remembered;
use crate::model::content::numbers::same_number;
use crate::model::content::rules::{ANY_KIND, Case, FormatRules, On, Rule, is_respelled};
use crate::model::content::siblings::PairKeys;
use crate::model::content::tree::{Node, hash_of};

#[rustfmt::skip]
const TABLE: &[Rule] = &[
    Rule::cosmetic(ANY_KIND, On::Fields(&[SYMBOLS, SHORT_NAME, OVERRIDDEN])),
    Rule::cosmetic(ANY_KIND, On::Fields(&[ID, LENGTH, START_BIT, FACTOR, OFFSET, MINIMUM, MAXIMUM])).when(is_respelled),
    Rule::cosmetic(ANY_KIND, On::Fields(&[ATTRIBUTE, DEFAULT])).when(keeps_attribute),
    Rule::cosmetic(&[SIGNAL], On::Fields(&[VALUE_TYPE])).when(stays_integer),
    Rule::ordinary(&[MESSAGE, SIGNAL], On::Any).when(carried_nothing),
    Rule::breaking(&[MESSAGE, SIGNAL], On::Node(Removed)),
    Rule::breaking(&[MESSAGE], On::Fields(&[ID])),
    Rule::breaking(&[MESSAGE], On::Node(Renamed)).when(name_has_another_id),
    Rule::breaking(&[SIGNAL], On::Node(Moved)),
    Rule::breaking(&[SIGNAL], On::Fields(&[START_BIT, LENGTH, BYTE_ORDER])).when(takes_other_bits),
    Rule::breaking(&[SIGNAL], On::Fields(&[SIGN, VALUE_TYPE, FACTOR, OFFSET])),
    Rule::breaking(&[SIGNAL], On::Fields(&[MULTIPLEXING, MULTIPLEXED_BY])).when(is_selected_otherwise),
    Rule::breaking(&[SIGNAL], On::Fields(&[VALUE])).when(text_has_another_number),
];

pub(super) const RULES: FormatRules = FormatRules {
    keys: PairKeys {
        before_names: &[|node| Some(hash_of(identifier(node)?))],
        after_names: &[bits_and_mark, signal_bits],
        // A message whose name and identifier both differ still has its signals.
        may_pair_by_content: |node| node.kind() == MESSAGE,
        ..PairKeys::NONE
    },
    table: TABLE,
    annotate,
};

/// The bit that marks an identifier of 29 bits.
const EXTENDED: u64 = 1 << 31;
const MOST_COMPARED_CHILDREN: usize = 512;
const NO_NODE: &str = "Vector__XXX";

fn identifier(node: Node<'_>) -> Option<u64> {
    if node.kind() != MESSAGE {
        return None;
    }
    node.child(ID)?.value().parse().ok()
}

fn signal_bits(node: Node<'_>) -> Option<u64> {
    if node.kind() == SIGNAL {
        bits(node)
    } else {
        None
    }
}

/// Multiplexed signals share their bits.
fn bits_and_mark(node: Node<'_>) -> Option<u64> {
    Some(hash_of((signal_bits(node)?, multiplexing_mark(node))))
}

fn owners<'t>(case: &Case<'t>) -> Option<[Node<'t>; 2]> {
    Some([case.owner_on(Side::Old)?, case.owner_on(Side::New)?])
}

/// What the rules ask of a tree, found in one pass so that no change costs more than its own size.
struct MessageIndex {
    /// By the hash of a name.
    by_name: HashMap<u64, u32>,
    /// The messages that are sent and have signals.
    carriers: HashSet<u32>,
}

fn index_messages(root: Node<'_>) -> MessageIndex {
    let messages = root.children().filter(|node| node.kind() == MESSAGE);
    let carries =
        |it: &Node<'_>| it.name() != Some(UNSENT_MESSAGE) && signals(*it).next().is_some();
    MessageIndex {
        by_name: messages
            .clone()
            .map(|it| (hash_of(it.name()), it.index))
            .collect(),
        carriers: messages.filter(carries).map(|it| it.index).collect(),
    }
}

fn carried_nothing(case: &Case<'_>) -> bool {
    let old = case.nearest(Side::Old);
    let carriers = &old.cached(index_messages).carriers;
    !old.ancestry().any(|node| carriers.contains(&node.index))
}

/// Messages that swap their identifiers pair as if they had swapped their names. The signals tell which it was.
fn name_has_another_id(case: &Case<'_>) -> bool {
    let Some([old, new]) = owners(case) else {
        return false;
    };
    let index = new.cached(index_messages);
    let Some(namesake) = index
        .by_name
        .get(&hash_of(old.name()))
        .map(|&at| new.at(at))
    else {
        return false;
    };
    let [before, here, there] = [old, new, namesake].map(|message| {
        let children = message.children().take(MOST_COMPARED_CHILDREN);
        HashSet::from_iter(children.filter_map(Node::name))
    });
    identifier(namesake) != identifier(old)
        && before.intersection(&there).count() >= before.intersection(&here).count()
}

fn takes_other_bits(case: &Case<'_>) -> bool {
    owners(case).is_none_or(|[old, new]| bits(old).is_none() || bits(old) != bits(new))
}

fn is_selected_otherwise(case: &Case<'_>) -> bool {
    owners(case).is_none_or(|[old, new]| multiplexing(old) != multiplexing(new))
}

fn stays_integer(case: &Case<'_>) -> bool {
    [case.old, case.new]
        .into_iter()
        .flatten()
        .all(|field| field.value() == "0")
}

struct RenumberedTexts(HashSet<u64>);

fn text_has_another_number(case: &Case<'_>) -> bool {
    let (Some(value), Some([old, new])) = (case.old, owners(case)) else {
        return false;
    };
    let texts = remembered(new, || {
        RenumberedTexts(signal::texts_with_new_numbers(old, new))
    });
    texts.0.contains(&hash_of(value.value()))
}

/// For each side, the word of an attribute's value, or its default where it has none.
fn attribute_meanings(case: &Case<'_>) -> [Option<String>; 2] {
    Side::BOTH.map(|side| {
        let value = [case.old, case.new][side as usize].map(Node::value);
        meaning(case.nearest(side), case.node().label()?, value)
    })
}

fn keeps_attribute(case: &Case<'_>) -> bool {
    let [old, new] = attribute_meanings(case);
    let old = old.as_deref().or(case.old.map(Node::value));
    let new = new.as_deref().or(case.new.map(Node::value));
    matches!((old, new), (Some(old), Some(new)) if old == new || same_number(old, new))
}

fn annotate(case: &Case<'_>, change: &mut ContentChange) {
    let meanings = match case.node().kind() {
        ATTRIBUTE => attribute_meanings(case),
        ID => identifiers_as_on_the_bus(case),
        _ => [None, None],
    };
    for (side, meaning) in Side::BOTH.into_iter().zip(meanings) {
        if let Some(meaning) = meaning {
            change.set_target(side, &meaning);
        }
    }
    if change.impact == Impact::Breaking {
        change.affects = receivers(case.nearest(Side::Old).owner());
    }
}

fn identifiers_as_on_the_bus(case: &Case<'_>) -> [Option<String>; 2] {
    [case.old, case.new].map(|field| {
        let id: u64 = field?.value().parse().ok()?;
        let digits = if id & EXTENDED == 0 { 3 } else { 8 };
        Some(format!("0x{:0digits$X}", id & !EXTENDED))
    })
}

/// The receivers of each message and signal, by its index.
struct Receivers(HashMap<u32, Vec<String>>);

fn receivers(owner: Node<'_>) -> Vec<String> {
    let index = owner.cached(index_receivers);
    index.0.get(&owner.index).cloned().unwrap_or_default()
}

fn index_receivers(root: Node<'_>) -> Receivers {
    let mut index = HashMap::default();
    let owned = |names: &BTreeSet<&str>| names.iter().map(|&name| name.to_owned()).collect();
    for message in root.children() {
        let (mut all, mut of_selected) = (BTreeSet::new(), BTreeSet::new());
        for signal in signals(message) {
            let own = own_receivers(signal);
            index.insert(signal.index, owned(&own));
            if !multiplexing_mark(signal).is_empty() {
                of_selected.extend(&own);
            }
            all.extend(own);
        }
        // Whoever reads a multiplexed signal reads the main switch first.
        if let Some(switch) = main_switch(message) {
            index.insert(switch.index, owned(&of_selected));
        }
        index.insert(message.index, owned(&all));
    }
    Receivers(index)
}

fn own_receivers(signal: Node<'_>) -> BTreeSet<&str> {
    let names = signal.child(RECEIVERS).map_or("", Node::value).split(", ");
    names
        .filter(|&name| !name.is_empty() && name != NO_NODE)
        .collect()
}
