//! The rules for XML of any schema, and for CANdela. They know what is cosmetic, and no break.

use crate::model::content::change::{COMMENT, ChangeType, Side};
use crate::model::content::ids::{is_generated, is_uuid};
use crate::model::content::rules::{ANY_KIND, Case, FormatRules, On, Rule, is_respelled};
use crate::model::content::siblings::PairKeys;
use crate::model::content::tree::{Node, Role};

pub(super) const KEYS: PairKeys = PairKeys {
    may_pair_by_content: |_| true,
    ..PairKeys::NONE
};

pub(super) const ANY_SCHEMA: FormatRules = FormatRules {
    keys: KEYS,
    table: &[
        Rule::cosmetic(ANY_KIND, On::Any).when(is_made_up_id),
        Rule::cosmetic(ANY_KIND, On::Any).when(keeps_target),
        Rule::cosmetic(ANY_KIND, On::Fields(&[COMMENT, "CREATION-DATE"])).when(is_time_stamp),
        // Elsewhere `1.10` may be a version, and `007` a part number.
        Rule::cosmetic(ANY_KIND, On::Fields(&["V", "VF"])).when(is_respelled),
    ],
    ..FormatRules::NONE
};

pub(super) const CANDELA: FormatRules = FormatRules {
    keys: KEYS,
    table: &[
        Rule::cosmetic(ANY_KIND, On::Any).when(is_id),
        Rule::cosmetic(ANY_KIND, On::Any).when(keeps_target),
        Rule::cosmetic(ANY_KIND, On::Fields(&["oid", "temploid", "saveno"])),
        Rule::cosmetic(ANY_KIND, On::Fields(&[COMMENT])).when(is_time_stamp),
    ],
    ..FormatRules::NONE
};

/// For schemas in which an ID only serves references.
pub(super) fn is_id(case: &Case<'_>) -> bool {
    case.node().role().is_id()
}

fn is_made_up_id(case: &Case<'_>) -> bool {
    let mut nodes = [case.old, case.new].into_iter().flatten();
    if case.change == ChangeType::Renamed {
        return nodes.all(|node| node.name().is_some_and(is_uuid));
    }
    nodes.all(|node| {
        let is_made_up = node.kind().eq_ignore_ascii_case("uuid")
            || is_uuid(node.value())
            || is_generated(node.value(), node.parent().map(Node::kind));
        node.role().is_id() && is_made_up
    })
}

/// Whether a reference has another ID, and still leads to the same node.
pub(super) fn keeps_target(case: &Case<'_>) -> bool {
    match (case.change, case.old, case.new) {
        (ChangeType::Changed, Some(old), Some(new)) => case.comparison.has_same_target([old, new]),
        _ => false,
    }
}

/// Whether two texts differ only in a date or a time of day.
pub(super) fn is_time_stamp(case: &Case<'_>) -> bool {
    let (ChangeType::Changed, Some(old), Some(new)) = (case.change, case.old, case.new) else {
        return false;
    };
    let [old, new] = [old, new].map(|node| node.value().split(' '));
    old.clone().count() == new.clone().count()
        && (old.zip(new)).all(|(old, new)| old == new || (is_time(old) && is_time(new)))
}

/// `2026-12-04`, `04.12.2026`, `12/04/2026`, `09:30` or `2026-12-04T09:30:00Z`.
fn is_time(word: &str) -> bool {
    let word = word.trim_matches(|c: char| c.is_ascii_punctuation());
    let digits = word.split(['-', '.', '/', ':', 'T', 'Z', '+']);
    if !digits
        .clone()
        .all(|part| part.bytes().all(|byte| byte.is_ascii_digit()))
    {
        return false;
    }
    let lengths = Vec::from_iter(digits.take(3).map(str::len));
    match lengths[..] {
        [4, 2, 2] | [2, 2, 4] => true,
        [1 | 2, 2, ..] => word.contains(':'),
        _ => false,
    }
}

/// Whether a list such as `<ROLES/>` came or went with nothing in it.
pub(super) fn is_empty_list(case: &Case<'_>) -> bool {
    let node = case.node();
    matches!(case.change, ChangeType::Added | ChangeType::Removed)
        && node.role() == Role::Ordered
        && node.is_leaf()
        && node.value().is_empty()
        && node.kind().ends_with('S')
}

/// Whether the order of a node's children changed, and that node is of one of these kinds.
pub(super) fn reorders(case: &Case<'_>, kinds: &[&str]) -> bool {
    case.change == ChangeType::Reordered && kinds.contains(&case.node().kind())
}

/// Whether what was removed is, or holds, a node of which `is_needed` holds and that did not move away.
pub(super) fn removes<'t>(case: &Case<'t>, is_needed: impl Fn(Node<'t>) -> bool) -> bool {
    let is_gone = |node| case.comparison.partner(Side::Old, node).is_none();
    case.change == ChangeType::Removed
        && (case.node().subtree()).any(|node| is_needed(node) && is_gone(node))
}

/// The nearest named node above this one; else the root.
pub(super) fn holder(node: Node<'_>) -> Node<'_> {
    node.parent().unwrap_or(node).owner()
}
