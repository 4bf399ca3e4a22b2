//! The three kinds of container, each turned into one kind of [`Update`].

use std::io;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::plan::{Obstacles, Plan};
use super::site::Site;
use super::update::Update;
use super::{compact, foreign};
use crate::base::code::Code;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::path::RelPath;
use crate::base::text::listed;
use crate::formats::archive::Archive;
use crate::model::catalog::Versioning;
use crate::model::manifest::{COMPACT_NAME, Manifest};
use crate::storage::container::compact::Recipe;
use crate::storage::options::Options;
use crate::storage::source::{NameEncoding, Package, Tree, ZipTree};

/// A container that has been checked as far as it can be without a target.
pub(crate) struct Incoming {
    path: PathBuf,
    kind: ContainerKind,
}

enum ContainerKind {
    Standard(Update),
    Compact(ZipTree, Recipe),
    /// It has no manifest.
    Foreign(Package),
}

impl Incoming {
    pub fn open(archive: Archive, options: &Options) -> Result<Self> {
        let path = archive.path().to_owned();
        let kind =
            ContainerKind::open(archive, options).map_err(|error| error.into_damage_of(&path))?;
        Ok(Self { path, kind })
    }

    /// Where the base has its catalog, if the container says so.
    pub(super) fn base_catalog(&self) -> Option<&RelPath> {
        match &self.kind {
            ContainerKind::Standard(update) => {
                Some(&update.manifest.reference.as_ref()?.catalog.path)
            }
            ContainerKind::Compact(_, recipe) => Some(&recipe.base.as_ref()?.catalog_path),
            ContainerKind::Foreign(_) => None,
        }
    }

    /// Whether it has no manifest.
    pub(super) fn is_foreign(&self) -> bool {
        matches!(self.kind, ContainerKind::Foreign(_))
    }

    /// Decides what to do at `site`. A compact container is decoded into a nameless file in `scratch`.
    pub(super) fn plan(
        self,
        site: &mut Site<'_>,
        scratch: &Path,
        obstacles: Obstacles,
    ) -> Result<(Update, Plan)> {
        let mut update = self.into_update(site, scratch)?;
        let plan = Plan::new(&update, site, obstacles)?;
        super::names::refuse_read_only(&plan, site.tree.path())?;
        update
            .warnings
            .extend(left_behind(&update.manifest, &plan, site));
        Ok((update, plan))
    }

    pub(super) fn into_update(self, site: &mut Site<'_>, scratch: &Path) -> Result<Update> {
        let update = match self.kind {
            ContainerKind::Standard(mut update) => {
                if let Some(reference) = &mut update.manifest.reference {
                    reference.catalog.path = site
                        .old_catalog_path(&reference.catalog.path, &update.manifest.catalog.path)
                        .clone();
                }
                Ok(update)
            }
            ContainerKind::Compact(zip, recipe) => compact::update(&zip, &recipe, site, scratch),
            ContainerKind::Foreign(package) => foreign::update(package, site),
        };
        update.map_err(|error| error.into_damage_of(&self.path))
    }
}

/// A full container that is forced over a plain copy removes nothing, for no record says what was the sender's.
fn left_behind(new: &Manifest, plan: &Plan, site: &Site<'_>) -> Option<Finding> {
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

impl ContainerKind {
    fn open(archive: Archive, options: &Options) -> Result<Self> {
        let zip = ZipTree::new(
            archive,
            NameEncoding::named(options.zip_encoding.as_deref())?,
        )?;
        if let Some(member) = zip.own_member(COMPACT_NAME) {
            // The checksum first, so that a flipped bit is not taken for a wrong base.
            io::copy(&mut zip.archive.reader(member)?, &mut io::sink())
                .cannot("read", zip.archive.path())?;
            let recipe = Recipe::read(zip.archive.reader(member)?, zip.archive.path())?;
            return Ok(Self::Compact(zip, recipe));
        }
        let package = Package::of_zip(zip, options)?;
        if package.container().is_none() {
            return Ok(Self::Foreign(package));
        }
        let catalog = package.catalog_bytes()?;
        let Package {
            origin,
            tree: Tree::Zip(zip),
            manifest: Some(manifest),
            ..
        } = package
        else {
            unreachable!("a container is a ZIP with a manifest")
        };
        Ok(Self::Standard(Update {
            container: origin,
            manifest,
            catalog,
            payload: Box::new(zip),
            warnings: Vec::new(),
        }))
    }
}
