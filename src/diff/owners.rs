//! Keeps what belongs to one customer from going to another. No I/O.

use std::collections::BTreeSet;

use super::values::Diff;
use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};
use crate::base::path::fold;
use crate::base::text::listed;
use crate::model::catalog::cut::Cut;
use crate::model::catalog::{Catalog, Object, owners, plain_name};
use crate::model::compare::Status;
use crate::storage::source::Release;

/// The owners whose objects may travel. With none, there is no check.
pub(crate) struct AllowedOwners(Vec<String>);

impl AllowedOwners {
    pub fn new(names: &[String]) -> Self {
        Self(
            names
                .iter()
                .map(|name| fold(&plain_name(name)).into_owned())
                .collect(),
        )
    }

    fn refuses(&self, owner: &str) -> bool {
        !self.0.is_empty() && !owner.is_empty() && !self.0.iter().any(|name| *name == fold(owner))
    }

    /// An error for each other owner in a catalog.
    pub fn check(&self, catalog: &Catalog) -> Vec<Finding> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let root = catalog.document().root();
        // A tombstone's name and metadata travel in the catalog too.
        let objects = catalog.objects().chain(catalog.tombstones());
        let owned =
            objects.flat_map(|object| object.owners().map(move |owner| (Some(object), owner)));
        let all: Vec<_> = owned
            .chain(owners(root).map(|owner| (None, owner)))
            .collect();
        if all.is_empty() {
            let cause = "nothing in this catalog has an OWNER, so the list of allowed owners holds nothing back";
            return vec![root.warning(Code::NO_OWNERS, cause)];
        }
        let error = |(object, owner): (Option<Object<'_>>, String)| {
            let subject = object.map_or("the catalog".into(), |object| object.to_string());
            let cause =
                format!("{subject} belongs to {owner}, who is not among the allowed owners");
            object
                .map_or(root, Object::element)
                .error(Code::FOREIGN_OWNER, cause)
                .with_remedy(Remedy::AllowOwner)
        };
        all.into_iter()
            .filter(|(_, owner)| self.refuses(owner))
            .map(error)
            .collect()
    }

    /// What else a container would reveal: the names of objects that are gone, and files without an object.
    pub fn check_traces(&self, diff: &Diff) -> Vec<Finding> {
        let origin = diff.new.origin.display();
        let unused = diff
            .objects()
            .filter(|change| change.status() == Status::Unused)
            .map(|change| change.latest());
        let unused =
            unused.flat_map(|object| object.owners().map(move |owner| (object.name(), owner)));
        let retired = diff
            .delta
            .retired
            .iter()
            .map(|object| (&*object.name, object.owner.clone()));
        let foreign: BTreeSet<_> = unused
            .chain(retired)
            .filter(|(_, owner)| self.refuses(owner))
            .collect();
        let error = |(name, owner)| {
            let cause = format!(
                "\"{name}\" belongs to {owner}, who is not among the allowed owners; it is gone, but a delta would still name it"
            );
            Finding::error(Code::FOREIGN_OWNER, &origin, cause)
                .with_remedy(Remedy::AllowOwnerOrFull)
        };
        let unlisted = listed(
            diff.shipped_files()
                .filter(|file| !file.listed && !self.0.is_empty())
                .map(|file| &file.path),
        );
        let cause = format!(
            "these files travel although no object lists them, so no owner is checked: {unlisted}"
        );
        let unowned =
            (!unlisted.is_empty()).then(|| Finding::warning(Code::UNOWNED_FILES, &origin, cause));
        foreign.into_iter().map(error).chain(unowned).collect()
    }
}

/// A warning if `reference` has what `cut` leaves out. Every output names that as UNUSED or as retired.
pub(super) fn uncut_reference(reference: &Release, cut: &Cut) -> Option<Finding> {
    let snapshot = &reference.snapshot;
    let mut names = match snapshot.beyond(cut) {
        Ok(beyond) => Vec::from_iter(beyond.iter().map(|it| it.name)),
        // Its dialect cannot say whose each object is.
        Err(_) => snapshot.catalog.objects().map(Object::name).collect(),
    };
    let owners = AllowedOwners::new(&cut.owners);
    let is_foreign = |it: &Object<'_>| it.owners().any(|owner| owners.refuses(&owner));
    names.extend(
        snapshot
            .catalog
            .tombstones()
            .filter(is_foreign)
            .map(Object::name),
    );
    let retired = snapshot
        .retired
        .iter()
        .filter(|it| owners.refuses(&it.owner));
    names.extend(retired.map(|it| it.name.as_str()));
    let cause = format!(
        "this reference is taken as the partner holds it, and has what the cut leaves out ({}), so the result names that; \
         unless the partner has had it, use a reference that was cut for this partner",
        listed(&names)
    );
    (!names.is_empty())
        .then(|| Finding::warning(Code::UNCUT_REFERENCE, reference.origin.display(), cause))
}
