//! Everything that is decided and verified before a target is touched. A dry run ends after it.

use std::path::Path;

use foldhash::HashSet;

use super::breaks::refuse_breaks;
use super::partial::refuse_partial;
use super::plan::{ApplyPlan, Obstacles};
use super::site::Site;
use super::update::Update;
use super::{names, writable};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::path::RelPath;
use crate::base::text::listed;
use crate::model::catalog::Versioning;
use crate::model::exchange::brake::MaxRemoved;
use crate::model::manifest::Manifest;

/// What a step may do to a target.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rules {
    pub obstacles: Obstacles,
    pub max_removed: Option<MaxRemoved>,
}

/// Plans the step, and fails if it must not be taken. `real` is the target, where `site` is its shadow.
pub(super) fn prepare(
    update: &mut Update,
    site: &mut Site<'_>,
    rules: Rules,
    real: &Path,
) -> Result<ApplyPlan> {
    let planned = ApplyPlan::new(update, site, rules.obstacles);
    let plan = refuse_partial(planned, update, site)?;
    if !plan.is_empty() {
        names::check(&update.manifest, &plan, real)?;
        writable::check(&plan, real)?;
    }
    update
        .warnings
        .extend(left_behind(&update.manifest, &plan, site));
    judge(update, site, rules, real)?;
    let ignored = refuse_breaks(update, &plan, site, real)?;
    update.warnings.extend(ignored);
    // That a file was kept is reported with the place where it went, so here it only counts if it is denied.
    let cause = "this could not be verified as the sender's, and would be moved aside";
    let kept = plan
        .kept
        .iter()
        .map(|path| Finding::warning(Code::KEPT_FILE, path.under(real).display(), cause));
    site.options.judge(kept.collect())?;
    Ok(plan)
}

/// Applies the brake, and grades the update's warnings. Call it once the site has been planned for.
pub(super) fn judge(update: &mut Update, site: &Site<'_>, rules: Rules, real: &Path) -> Result<()> {
    let new = &update.manifest;
    let mut findings = std::mem::take(&mut update.warnings);
    findings.extend(rules.max_removed.and_then(|limit| {
        let manifests = site
            .record
            .iter()
            .chain([new])
            .map(|manifest| &manifest.catalog.path);
        let catalogs: Vec<_> = manifests
            .chain(new.reference.iter().map(|old| &old.catalog.path))
            .collect();
        let old = site
            .examined()
            .filter(|(path, _)| !catalogs.contains(path))
            .map(|(path, found)| (path, Some(found.blob)));
        limit.check(
            old,
            new.files.iter().map(|file| (&file.path, Some(file.blob()))),
            real.display(),
        )
    }));
    update.warnings = site.options.judge(findings)?;
    Ok(())
}

/// A full container that is forced over a plain copy removes nothing, for no record says what was the sender's.
fn left_behind(new: &Manifest, plan: &ApplyPlan, site: &Site<'_>) -> Option<Finding> {
    let path = &new.catalog.path;
    if new.reference.is_some() || site.record.is_some() || !plan.kept.contains(path) {
        return None;
    }
    let old = site
        .listed(site.document(path).ok()??, path, &Versioning::LENIENT)
        .ok()?;
    let kept: HashSet<_> = plan.kept.iter().collect();
    let stays = |path: &&RelPath| {
        !new.holds(path.as_str()) && site.kind(path.as_str()).is_some() && !kept.contains(path)
    };
    let left: Vec<_> = old
        .files
        .iter()
        .map(|file| &file.path)
        .filter(stays)
        .collect();
    let cause = format!(
        "the new release lacks files that the old catalog listed, and they stay as your own: {}",
        listed(&left)
    );
    (!left.is_empty())
        .then(|| Finding::warning(Code::UNLISTED_FILE, site.tree.path().display(), cause))
}
