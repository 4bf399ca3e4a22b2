//! The names, versions and UPD values of objects.

mod groups;

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::markup::at_attribute;
use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy, Severity};
use crate::base::text::counted;
use crate::formats::xml::Element;
use crate::model::catalog::{Catalog, Dialect, Object, Resolver};

pub(crate) use self::groups::is_marked;

pub(super) fn check(catalog: &Catalog, found: &mut Vec<Finding>) {
    if catalog.dialect() == Dialect::Msr {
        unique_names(catalog, found);
        versions(catalog, found);
        former_members(catalog, found);
    } else {
        habits(catalog, found);
    }
    found.extend(catalog.objects().filter_map(upd_conflict));
    groups::check(catalog, found);
    found.extend(catalog.tombstones().filter_map(tombstone_conflict));
}

/// Several revisions of one object may share its class and name.
fn unique_names(catalog: &Catalog, found: &mut Vec<Finding>) {
    let mut first = HashMap::with_capacity_and_hasher(catalog.len(), Default::default());
    for object in catalog.objects() {
        let class = if catalog.ignores_case() {
            object.class().to_ascii_uppercase().into()
        } else {
            std::borrow::Cow::from(object.class())
        };
        match first.entry((class, object.name(), object.version())) {
            Entry::Vacant(slot) => drop(slot.insert(object.element().span().start)),
            Entry::Occupied(slot) => {
                let line = catalog.document().source().position(*slot.get()).line;
                let cause = format!(
                    "{object} is on line {line} already; only different revisions may share a class and a name"
                );
                found.push(object.element().error(Code::DUPLICATE_NAME, cause));
            }
        }
    }
}

fn versions(catalog: &Catalog, found: &mut Vec<Finding>) {
    let undecided = found
        .iter()
        .filter(|finding| finding.code == Code::AMBIGUOUS_DATE);
    let undecided: BTreeSet<_> = undecided
        .filter_map(|finding| Some(finding.span.as_ref()?.start))
        .collect();
    let has_version = |element: Element<'_>| {
        let mut values = ["REV", "VAR", "LABEL"]
            .into_iter()
            .filter_map(|name| element.value(name));
        values.any(|value| !value.is_empty())
    };
    for object in catalog.objects() {
        let block = object.element();
        let revisions = block
            .find(&["METADATA", "REVISIONS"])
            .into_iter()
            .flat_map(Element::children);
        if object.version().is_none() && undecided.range(block.span()).next().is_none() {
            let cause = format!(
                "{object} has no version; give it a REV or a LABEL, or a CRI in its latest REVISION"
            );
            found.push(block.error(Code::NO_VERSION, cause));
        } else if has_version(block) && revisions.flat_map(Element::children).any(has_version) {
            let cause = format!(
                "{object} has a version in its attributes and in its METADATA; by default the attributes count"
            );
            found.push(
                block
                    .warning(Code::MIXED_VERSIONING, cause)
                    .with_remedy(Remedy::Revisions),
            );
        }
    }
}

fn former_members(catalog: &Catalog, found: &mut Vec<Finding>) {
    let resolver = Resolver::new(catalog);
    let moved = catalog
        .objects()
        .flat_map(|object| object.element().children_named("AREF-MOVED"));
    found.extend(moved.filter_map(|aref| resolver.target(aref).err()));
}

/// Exporters of ODX and ASAM do these to every object, so each gets one warning for all.
fn habits(catalog: &Catalog, found: &mut Vec<Finding>) {
    let mut namesakes = HashMap::<_, (Object<'_>, usize)>::default();
    for object in catalog.objects() {
        namesakes
            .entry((object.class(), object.name()))
            .or_insert((object, 0))
            .1 += 1;
    }
    for (first, count) in namesakes.into_values().filter(|&(_, count)| count > 1) {
        let cause = format!(
            "{count} objects are called {first}, so they are told apart by their files and versions"
        );
        found.push(first.element().warning(Code::DUPLICATE_NAME, cause));
    }
    let mut unversioned = catalog
        .objects()
        .filter(|object| object.version().is_none());
    if let Some(first) = unversioned.next() {
        let cause = match unversioned.count() {
            0 => format!("{first} has no version, so only its bytes can show a change"),
            more => format!(
                "{first} and {} have no version, so only their bytes can show a change",
                counted(more, "other object")
            ),
        };
        found.push(first.element().warning(Code::NO_VERSION, cause));
    }
}

fn upd_conflict(object: Object<'_>) -> Option<Finding> {
    let block = object.element();
    let upd = block.value("UPD")?;
    let has_content = || {
        !object.file_range().is_empty()
            || block
                .children()
                .any(|child| matches!(child.name(), "AREF" | "AREFS" | "AREF-MOVED" | "FIELDS"))
    };
    if !is_marked(object, &["NEW", "REUSED", "CHANGED"]) || has_content() {
        return None;
    }
    // A group that lost its last member is CHANGED, and empty.
    let severity = if is_marked(object, &["CHANGED"]) {
        Severity::Warning
    } else {
        Severity::Error
    };
    let cause = format!("{object} is {upd}, but has no FILE, members or fields");
    Some(at_attribute(block, "UPD", Code::UPD_CONFLICT, cause).with_severity(severity))
}

fn tombstone_conflict(object: Object<'_>) -> Option<Finding> {
    let block = object.element();
    let upd = block.value("UPD")?;
    if let Some(aref) = block
        .child("AREF")
        .or_else(|| block.find(&["AREFS", "AREF"]))
    {
        return Some(aref.error(
            Code::UPD_CONFLICT,
            format!("{object} is {upd}, and so may refer to nothing"),
        ));
    }
    // In ODX the files are often an object's only identity.
    let file = block
        .child("FILE")
        .filter(|_| object.catalog().dialect() == Dialect::Msr)?;
    Some(file.warning(
        Code::UPD_CONFLICT,
        format!("{object} is {upd}, so this file is no part of the release"),
    ))
}
