//! Keeps a part of a release from being forced over the whole.
//!
//! A partner's delta builds on its cut. Forced onto the sender's own folder, it would replace the whole
//! catalog with the cut one. The other partners' files would stay, and the next scan would give them no OWNER.

use foldhash::HashSet;

use super::plan::ApplyPlan;
use super::site::Site;
use super::update::Update;
use crate::base::error::{Conflict, ConflictCause, ConflictKind, Error, Result};
use crate::base::text::listed;
use crate::model::catalog::cut::name_key;
use crate::model::catalog::{Catalog, Object, Versioning};

/// Passes `planned` on, unless it replaces, or could be forced to replace, a catalog that covers more.
pub(super) fn refuse_partial(
    planned: Result<ApplyPlan>,
    update: &Update,
    site: &Site<'_>,
) -> Result<ApplyPlan> {
    let path = &update.manifest.catalog.path;
    let is_at_stake = match &planned {
        Ok(plan) => plan.kept.contains(path),
        Err(Error::WrongBase { conflicts, .. }) => {
            conflicts.iter().any(|it| it.path == path.as_str())
        }
        Err(_) => false,
    };
    if !is_at_stake {
        return planned;
    }
    let lost = lost_files(update, site)?;
    if lost.is_empty() {
        return planned;
    }
    let conflict = Conflict {
        cause: Some(ConflictCause::PartOfRelease(listed(lost))),
        ..Conflict::firm(path, ConflictKind::OtherRelease)
    };
    Err(Error::WrongBase {
        target: site.tree.path().to_owned(),
        conflicts: vec![conflict],
    })
}

/// The files that the target's catalog lists, and that the container's sender has never seen.
fn lost_files(update: &Update, site: &Site<'_>) -> Result<Vec<String>> {
    let (new, path) = (&update.manifest, &update.manifest.catalog.path);
    // A receiver takes a full container whatever it held, also when its cut has become narrower.
    if site.record.is_some() && new.reference.is_none() {
        return Ok(Vec::new());
    }
    let Some(document) = site.document(path)? else {
        return Ok(Vec::new());
    };
    // A catalog with errors is what `--force` is for.
    let Ok(old) = site.listed(document, path, &Versioning::LENIENT) else {
        return Ok(Vec::new());
    };
    let is_suspect = if site.record.is_none() && new.reference.is_some() {
        vec![true; old.catalog.len()]
    } else {
        // Here the target may only be behind. A whole owner that is missing shows a cut.
        let (catalog, _) = Catalog::parse(path, update.catalog.clone(), &Versioning::LENIENT)?;
        let owners = catalog.objects().flat_map(Object::owners);
        let owners = HashSet::from_iter(owners.map(|owner| name_key(&owner)));
        let is_missing = |owner: String| !owners.contains(&name_key(&owner));
        old.catalog
            .with_members(|object| object.owners().any(is_missing))
    };
    let changes = new
        .reference
        .iter()
        .flat_map(|reference| &reference.changes);
    let changed = HashSet::from_iter(changes.map(|change| &change.path));
    let suspects = old
        .catalog
        .objects()
        .filter(|object| is_suspect[object.index()]);
    Ok(suspects
        .flat_map(|object| old.files_of(object))
        .map(|file| &file.path)
        .filter(|path| {
            !new.holds(path.as_str())
                && !changed.contains(path)
                && site.kind(path.as_str()).is_some()
        })
        .map(ToString::to_string)
        .collect())
}
