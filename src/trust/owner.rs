//! Keeps objects that belong to one customer from going to another. No I/O.

use super::code;
use crate::catalog::{Catalog, Dialect};
use crate::finding::Finding;
use crate::metadata::document_owner;
use crate::path::fold;
use crate::xml::Element;

/// The OWNERs of an ABLOCK or a CATALOG, with their white space made plain.
pub(crate) fn owners(element: Element<'_>) -> impl Iterator<Item = String> {
    let metadata = element.children_named("METADATA");
    let owners = metadata.flat_map(|metadata| metadata.children_named("OWNER"));
    owners
        .map(|owner| plain(owner.text()))
        .filter(|owner| !owner.is_empty())
}

fn plain(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// An error for each owner that is not `allowed`. With none allowed there is no check.
pub(crate) fn check_owners(catalog: &Catalog, allowed: &[String]) -> Vec<Finding> {
    if allowed.is_empty() {
        return Vec::new();
    }
    let allowed: Vec<_> = allowed
        .iter()
        .map(|name| fold(&plain(name)).into_owned())
        .collect();
    let root = catalog.document().root();
    // A tombstone's name and metadata travel in the catalog too.
    let objects = catalog.objects().chain(catalog.tombstones());
    let (mut findings, mut has_owners) = (Vec::new(), false);
    for object in objects.map(Some).chain([None]) {
        let element = object.map_or(root, |object| object.element());
        // ASAM CC has no OWNER, and keeps it among the document metadata.
        let documented = object
            .filter(|_| catalog.dialect() == Dialect::Asam)
            .and_then(document_owner);
        for owner in owners(element).chain(documented.as_deref().map(plain)) {
            has_owners = true;
            if !allowed.iter().any(|name| *name == fold(&owner)) {
                let subject = object.map_or("the catalog".into(), |object| object.to_string());
                let cause =
                    format!("{subject} belongs to {owner}, whom --allow-owner does not name");
                findings.push(element.error(code::FOREIGN_OWNER, cause));
            }
        }
    }
    if !has_owners {
        let cause = "nothing in this catalog has an OWNER, so --allow-owner holds nothing back";
        findings.push(root.warning(code::NO_OWNERS, cause));
    }
    findings
}
