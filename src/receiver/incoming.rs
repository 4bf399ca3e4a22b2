//! The three kinds of container, each turned into one kind of [`Update`].

use std::io;
use std::path::{Path, PathBuf};

use super::site::Site;
use super::update::Update;
use super::{compact, foreign};
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::Digest;
use crate::base::path::RelPath;
use crate::container::compact::Recipe;
use crate::formats::archive::Archive;
use crate::model::manifest::{COMPACT_NAME, MANIFEST_NAME};
use crate::options::Options;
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

    /// The digest of the release that it builds on, if it says so.
    pub fn base_release(&self) -> Option<Digest> {
        match &self.kind {
            ContainerKind::Standard(update) => update.manifest.reference.as_ref()?.release,
            ContainerKind::Compact(_, recipe) => Some(recipe.base.as_ref()?.digest),
            ContainerKind::Foreign(_) => None,
        }
    }

    /// Whether it has no manifest.
    pub(super) fn is_foreign(&self) -> bool {
        matches!(self.kind, ContainerKind::Foreign(_))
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

impl ContainerKind {
    fn open(archive: Archive, options: &Options) -> Result<Self> {
        archive.verify_directory()?;
        let zip = ZipTree::new(
            archive,
            NameEncoding::named(options.zip_encoding.as_deref())?,
        )?;
        // catsync packs no links, and only the directory says what is one.
        let is_ours = [COMPACT_NAME, MANIFEST_NAME].map(|name| zip.own_member(name).is_some());
        if is_ours.contains(&true)
            && let Some(link) = zip.archive.members().iter().find(|member| member.is_link)
        {
            let cause = format_args!("{} is marked as a link; transfer it again", link.name);
            return Err(Error::damaged(zip.archive.path(), cause));
        }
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
