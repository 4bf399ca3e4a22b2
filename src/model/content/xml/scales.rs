//! Which changes of a COMPU-METHOD leave every old value as it was. ODX and ARXML spell it alike.

use foldhash::HashMap;

use crate::model::content::change::{ChangeType, Side};
use crate::model::content::numbers::same_number;
use crate::model::content::rules::Case;
use crate::model::content::tree::{Node, hash_of};

/// A new scale or default, a wider scale, or a new text for the same number.
pub(super) fn only_extends(case: &Case<'_>) -> bool {
    let node = case.node();
    let mut methods = node.ancestry().filter(|it| it.kind() == "COMPU-METHOD");
    let category = methods.next().and_then(|it| it.field("CATEGORY"));
    // These draw lines between their scales, so each scale changes values outside itself.
    if category.is_some_and(|it| it.value() == "TAB-INTP") {
        return false;
    }
    match (case.change, case.old, case.new) {
        (ChangeType::Added, _, Some(new)) => {
            matches!(new.kind(), "COMPU-SCALE" | "COMPU-DEFAULT-VALUE")
                && !new.subtree().any(|text| has_other_number(case, text))
        }
        (ChangeType::Changed, Some(old), Some(new)) => match new.kind() {
            "VT" => !has_other_number(case, new),
            "LOWER-LIMIT" => is_less(new, old),
            "UPPER-LIMIT" => is_less(old, new),
            _ => false,
        },
        _ => false,
    }
}

fn is_less(one: Node<'_>, other: Node<'_>) -> bool {
    match [one, other].map(|node| node.value().parse::<f64>()) {
        [Ok(one), Ok(other)] => one < other,
        _ => false,
    }
}

/// For each owner and text, how many scales have it.
struct TextCounts(HashMap<(u32, u64), u32>);

fn count_of(owner: Node<'_>, text: &str) -> u32 {
    let counts = owner.cached(|root| {
        let mut counts = HashMap::default();
        for text in root.subtree().filter(|node| node.kind() == "VT") {
            let key = (text.owner().index, hash_of(text.value()));
            *counts.entry(key).or_default() += 1;
        }
        TextCounts(counts)
    });
    counts
        .0
        .get(&(owner.index, hash_of(text)))
        .copied()
        .unwrap_or(0)
}

/// Whether a new text stood for another number before, and has left that. Many scales say "reserved".
fn has_other_number(case: &Case<'_>, text: Node<'_>) -> bool {
    if text.kind() != "VT" {
        return false;
    }
    let [old, new] = Side::BOTH.map(|side| count_of(case.nearest(side).owner(), text.value()));
    old > 0 && new <= old
}

/// A closed interval and a divisor of 1 need not be written.
pub(super) fn is_default(node: Node<'_>) -> bool {
    match node.kind() {
        "INTERVAL-TYPE" => node.value() == "CLOSED",
        "COMPU-DENOMINATOR" => {
            node.end() == node.index + 2 && same_number(node.at(node.index + 1).value(), "1")
        }
        _ => false,
    }
}
