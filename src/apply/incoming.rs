//! The three kinds of container, each turned into one kind of [`Update`].

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use rayon::prelude::*;

use super::plan::Plan;
use super::site::Site;
use super::{compact, foreign};
use crate::archive::Archive;
use crate::catalog::Versioning;
use crate::container::compact::Recipe;
use crate::error::{Error, IoContext, Result};
use crate::finding::{Finding, code};
use crate::hash::{Blob, CopyError};
use crate::manifest::{COMPACT_NAME, FileRecord, Manifest};
use crate::meter::Phase;
use crate::options::Options;
use crate::path::RelPath;
use crate::snapshot::FileEntry;
use crate::source::{Content, NameEncoding, Package, Tree, ZipTree};
use crate::text::listed;

/// A container that has been checked as far as it can be without a target.
pub(crate) struct Incoming {
    path: PathBuf,
    kind: Kind,
}

enum Kind {
    Standard(Update),
    Compact(ZipTree, Recipe),
    /// It has no manifest.
    Foreign(Package),
}

/// The release that a target is to hold, what it builds on, and the bytes that came with it.
pub(super) struct Update {
    pub container: PathBuf,
    pub manifest: Manifest,
    pub catalog: Vec<u8>,
    /// Has the files for which [`Manifest::ships`] is true.
    pub payload: Box<dyn Content>,
    pub warnings: Vec<Finding>,
}

impl Incoming {
    pub fn open(archive: Archive, options: &Options) -> Result<Self> {
        let path = archive.path().to_owned();
        let kind = Kind::open(archive, options).map_err(|error| error.into_damage_of(&path))?;
        Ok(Self { path, kind })
    }

    /// Where the base has its catalog, if the container says so.
    pub(super) fn base_catalog(&self) -> Option<&RelPath> {
        match &self.kind {
            Kind::Standard(update) => Some(&update.manifest.reference.as_ref()?.catalog.path),
            Kind::Compact(_, recipe) => Some(&recipe.base.as_ref()?.catalog_path),
            Kind::Foreign(_) => None,
        }
    }

    /// Whether it has no manifest.
    pub(super) fn is_foreign(&self) -> bool {
        matches!(self.kind, Kind::Foreign(_))
    }

    /// Decides what to do at `site`. A compact container is decoded into a nameless file in `scratch`.
    pub(super) fn plan(
        self,
        site: &mut Site<'_>,
        scratch: &Path,
        force: bool,
    ) -> Result<(Update, Plan)> {
        let mut update = self.into_update(site, scratch)?;
        let plan = Plan::new(&update, site, force)?;
        super::names::refuse_read_only(&plan, site.tree.path())?;
        update
            .warnings
            .extend(left_behind(&update.manifest, &plan, site));
        Ok((update, plan))
    }

    pub(super) fn into_update(self, site: &mut Site<'_>, scratch: &Path) -> Result<Update> {
        let update = match self.kind {
            Kind::Standard(mut update) => {
                if let Some(reference) = &mut update.manifest.reference {
                    reference.catalog.path = site
                        .old_catalog_path(&reference.catalog.path, &update.manifest.catalog.path)
                        .clone();
                }
                Ok(update)
            }
            Kind::Compact(zip, recipe) => compact::update(&zip, &recipe, site, scratch),
            Kind::Foreign(package) => foreign::update(package, site),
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
        .then(|| Finding::warning(code::UNLISTED_FILE, site.tree.path().display(), cause))
}

impl Kind {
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

impl Update {
    /// Holds the shipped files that are `wanted` against their hashes.
    pub fn verify(&self, wanted: impl Fn(&FileRecord) -> bool, options: &Options) -> Result<()> {
        let files: Vec<_> = self
            .manifest
            .files
            .iter()
            .filter(|file| self.manifest.ships(file) && wanted(file))
            .collect();
        options.meter.expect(Phase::Staging, files.len());
        files.par_iter().try_for_each(|file| {
            options.meter.advance(1, file.size);
            self.unpack(file, io::sink(), Path::new(""))
        })
    }

    /// Copies a shipped file to `out`, which `out_path` names in errors.
    pub fn unpack(&self, file: &FileRecord, out: impl Write, out_path: &Path) -> Result<()> {
        match copy_checked(&*self.payload, &file.entry(), out, out_path) {
            Err(Error::FileChanged { .. }) => Err(Error::damaged(
                &self.container,
                format_args!("{} does not match its hash", file.path),
            )),
            other => other.map_err(|error| error.into_damage_of(&self.container)),
        }
    }
}

/// Copies a file, and fails with [`Error::FileChanged`] unless it had its hash.
pub(super) fn copy_checked(
    content: &dyn Content,
    file: &FileEntry,
    out: impl Write,
    out_path: &Path,
) -> Result<()> {
    match Blob::copy(
        content
            .open(file)?
            .take(file.size_bytes().saturating_add(1)),
        out,
    ) {
        Ok(blob) if Some(blob) == file.blob() => Ok(()),
        Ok(_) => Err(Error::FileChanged {
            path: content.locate(file),
        }),
        Err(CopyError::Read(cause)) => Err(cause).cannot("read", content.locate(file)),
        Err(CopyError::Write(cause)) => Err(cause).cannot("write", out_path),
    }
}
