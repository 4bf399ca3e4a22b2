//! Which changes of a DCM keep it from loading into the program that the old one was made for.

use foldhash::{HashMap, HashSet};

use super::keywords::*;
use crate::model::content::change::ChangeType::{Removed, Renamed, Reordered};
use crate::model::content::change::{COMMENT, ContentChange, Impact, Side};
use crate::model::content::rules::{ANY_KIND, Case, FormatRules, On, Rule, is_respelled};
use crate::model::content::siblings::PairKeys;
use crate::model::content::tree::Node;

#[rustfmt::skip]
const TABLE: &[Rule] = &[
    Rule::cosmetic(PARAMETERS, On::Fields(&[NUMBERS, "ST/X", "ST/Y"])).when(is_respelled),
    Rule::cosmetic(ANY_KIND, On::Fields(&[COMMENT])).when(is_time_stamp),
    Rule::cosmetic(ANY_KIND, On::Node(Reordered)).when(has_each_name_once),
    Rule::breaking(PARAMETERS, On::Node(Removed)),
    Rule::breaking(PARAMETERS, On::Node(Renamed)),
    Rule::breaking(PARAMETERS, On::Fields(&[SIZE])),
    Rule::breaking(PARAMETERS, On::Fields(UNITS)).when(replaces_a_unit),
];

pub(super) const RULES: FormatRules = FormatRules {
    keys: PairKeys {
        may_pair_by_content: |_| true,
        ..PairKeys::NONE
    },
    table: TABLE,
    annotate,
};

/// A comment with a date or a time of day, in which only digits differ.
fn is_time_stamp(case: &Case<'_>) -> bool {
    let (Some(old), Some(new)) = (case.old, case.new) else {
        return false;
    };
    let [old, new] = [old, new].map(|comment| {
        let mut pattern: Vec<_> = (comment.value().chars())
            .map(|c| if c.is_ascii_digit() { '0' } else { c })
            .collect();
        pattern.dedup();
        String::from_iter(pattern)
    });
    let words = case.node().value().to_lowercase();
    let is_dated = ["date", "datum", "time", "zeit"]
        .iter()
        .any(|word| words.contains(word));
    old == new
        && (old.contains("0:0")
            || (is_dated
                && ["0.0.0", "0-0-0", "0/0/0"]
                    .iter()
                    .any(|it| old.contains(it))))
}

/// Of two parameters with one name, the last counts.
fn has_each_name_once(case: &Case<'_>) -> bool {
    let mut seen = HashSet::default();
    case.node()
        .children()
        .filter_map(Node::name)
        .all(|name| seen.insert(name))
}

fn replaces_a_unit(case: &Case<'_>) -> bool {
    let is_unit =
        |field: Option<Node<'_>>| field.is_some_and(|it| !["", "-"].contains(&it.value()));
    is_unit(case.old) && is_unit(case.new)
}

/// For the name of each shared axis, the curves and maps that use it.
struct AxisUsers(HashMap<String, Vec<String>>);

fn annotate(case: &Case<'_>, change: &mut ContentChange) {
    let owner = case.nearest(Side::Old).owner();
    if change.impact == Impact::Breaking
        && let Some(name) = owner.name()
    {
        let users = owner.cached(index_axis_users);
        change.affects = users.0.get(name).cloned().unwrap_or_default();
    }
}

fn index_axis_users(root: Node<'_>) -> AxisUsers {
    let mut users = HashMap::<_, Vec<_>>::default();
    for field in root.subtree().filter(|it| SHARED_AXES.contains(&it.kind())) {
        let user = field.owner().name().map(str::to_owned);
        users
            .entry(field.value().to_owned())
            .or_default()
            .extend(user);
    }
    for names in users.values_mut() {
        names.sort_unstable();
        names.dedup();
    }
    AxisUsers(users)
}
