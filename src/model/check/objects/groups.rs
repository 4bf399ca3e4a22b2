//! The UPD of each group against that of its members (MSR standard, 2.1.4).
//!
//! The standard lists what a group may refer to. Its lists leave out pairs that its own rules for
//! each status produce, such as a CHANGED group with a NEW member. So only the pairs that no
//! comparison can produce are reported.

use std::cell::OnceCell;

use super::super::markup::at_attribute;
use crate::base::code::Code;
use crate::base::finding::{Finding, Severity};
use crate::model::catalog::{Catalog, Object, Parent, Resolver};

pub(super) fn check(catalog: &Catalog, found: &mut Vec<Finding>) {
    let (resolver, follows) = (Resolver::new(catalog), OnceCell::new());
    let must_follow = |member: Object<'_>| {
        follows.get_or_init(|| has_only_moved_parents(catalog))[member.index()]
    };
    for group in catalog.objects() {
        if !is_marked(group, &["NEW", "REUSED", "UNCHANGED", "MOVED"]) {
            continue;
        }
        let is_new = is_marked(group, &["NEW", "REUSED"]);
        let is_moved = is_marked(group, &["MOVED"]);
        let contradiction = |member: Object<'_>| {
            let (code, rule) = if member.index() >= catalog.len() {
                (Code::GROUP_UPD, "only a CHANGED group may still name it")
            } else if is_marked(member, &["UNCHANGED"]) && is_new {
                (Code::GROUP_UPD, "an object that joins a group has moved")
            } else if is_marked(member, &["UNCHANGED"]) && is_moved && must_follow(member) {
                (Code::GROUP_UPD, "an object moves with its groups")
            } else if is_new || !is_marked(member, &["NEW", "REUSED", "CHANGED"]) {
                return None;
            } else if is_marked(group, &["UNCHANGED"]) {
                (Code::UPD_CONFLICT, "that makes a group CHANGED")
            } else {
                (Code::GROUP_UPD, "that makes a group CHANGED")
            };
            let [upd, other] = [group, member].map(|object| object.element().value("UPD"));
            let (upd, other) = (upd?, other?);
            let cause = format!("{group} is {upd}, but its member {member} is {other}; {rule}");
            Some(at_attribute(group.element(), "UPD", code, cause))
        };
        let warnings = resolver.targets(group).filter_map(contradiction);
        // One for each group, and `upd-conflict` before any other.
        let first = warnings.min_by_key(|finding| finding.code == Code::GROUP_UPD);
        found.extend(first.map(|finding| finding.with_severity(Severity::Warning)));
    }
}

/// Whether an object's UPD is one of `values`.
pub(crate) fn is_marked(object: Object<'_>, values: &[&str]) -> bool {
    let upd = object.element().value("UPD");
    upd.is_some_and(|upd| values.iter().any(|value| value.eq_ignore_ascii_case(upd)))
}

/// For each object, whether every group that it is in is MOVED.
fn has_only_moved_parents(catalog: &Catalog) -> Vec<bool> {
    let parents = catalog.parents();
    let is_moved = |parent| match parent {
        Parent::Object(index) => is_marked(catalog.object(index), &["MOVED"]),
        Parent::Catalog => false,
    };
    (0..catalog.len())
        .map(|index| parents.of(index).all(is_moved))
        .collect()
}
