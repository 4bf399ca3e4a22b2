//! Keeps objects that belong to one customer from going to another. No I/O.

use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};
use crate::base::path::fold;
use crate::model::catalog::{Catalog, owners, plain_name};

/// An error for each owner that is not `allowed`. With none allowed there is no check.
pub(crate) fn check_owners(catalog: &Catalog, allowed: &[String]) -> Vec<Finding> {
    if allowed.is_empty() {
        return Vec::new();
    }
    let allowed: Vec<_> = allowed
        .iter()
        .map(|name| fold(&plain_name(name)).into_owned())
        .collect();
    let root = catalog.document().root();
    // A tombstone's name and metadata travel in the catalog too.
    let objects = catalog.objects().chain(catalog.tombstones());
    let (mut findings, mut has_owners) = (Vec::new(), false);
    for object in objects.map(Some).chain([None]) {
        let element = object.map_or(root, |object| object.element());
        let names: Vec<_> = object.map_or_else(
            || owners(root).collect(),
            |object| object.owners().collect(),
        );
        for owner in names {
            has_owners = true;
            if !allowed.iter().any(|name| *name == fold(&owner)) {
                let subject = object.map_or("the catalog".into(), |object| object.to_string());
                let cause =
                    format!("{subject} belongs to {owner}, who is not among the allowed owners");
                findings.push(
                    element
                        .error(Code::FOREIGN_OWNER, cause)
                        .with_remedy(Remedy::AllowOwner),
                );
            }
        }
    }
    if !has_owners {
        let cause = "nothing in this catalog has an OWNER, so the list of allowed owners holds nothing back";
        findings.push(root.warning(Code::NO_OWNERS, cause));
    }
    findings
}
