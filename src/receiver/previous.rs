//! `.catsync/previous/`: what the last step replaced or removed, so that it can be taken back.
//!
//! Its one folder is named after the release that the step led to. That holds the manifest before
//! the step, and each file that left under its hash. The manifest is written last, and before the
//! step's journal; so whichever release a killed run leaves, its folder is whole.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::fault;
use super::plan::ApplyPlan;
use super::site::Site;
use super::update::Update;
use crate::base::durable::{self, link_or_copy, remove_folder, sync_folder};
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::{Blob, Digest};
use crate::base::limits::{CATALOG_SIZE, MANIFEST_SIZE};
use crate::base::moves;
use crate::base::path::{OWN_DIR, RelPath};
use crate::formats::archive::SharedReader;
use crate::model::manifest::{Manifest, ManifestReference, OldContent, PathChange};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Content;

const PREVIOUS_NAME: &str = ".catsync/previous";
const RECORD_NAME: &str = "manifest.json";

fn folder(root: &Path, leads_to: Digest) -> PathBuf {
    root.join(PREVIOUS_NAME).join(format!("{leads_to:.32}"))
}

/// Keeps the files of the release on record that `plan` discards. A repair of that release is no step.
pub(super) fn keep(plan: &ApplyPlan, site: &Site<'_>, leads_to: Digest) -> Result<()> {
    let root = site.tree.path();
    let Some(record) = site
        .record
        .as_ref()
        .filter(|record| record.release != leads_to)
    else {
        return Ok(());
    };
    let folder = folder(root, leads_to);
    fault::point()?;
    remove_folder(&folder)?;
    fs::create_dir_all(&folder).cannot("create", &folder)?;
    let steps = plan
        .writes
        .iter()
        .map(|write| &write.step)
        .chain(&plan.removals);
    let leaving: BTreeMap<_, _> = steps
        .filter_map(|step| Some((step.discard?, &step.path)))
        .collect();
    for (hash, path) in leaving {
        fault::point()?;
        link_or_copy(&path.under(root), &folder.join(&*hash.hex()))?;
    }
    fault::point()?;
    durable::write(&folder.join(RECORD_NAME), &record.to_bytes())?;
    [root.join(PREVIOUS_NAME), root.join(OWN_DIR)]
        .iter()
        .try_for_each(|above| sync_folder(above))
}

/// Removes what does not lead to the release that the target holds.
pub(super) fn clear_others(root: &Path, held: Digest) -> Result<()> {
    let all = fs::read_dir(root.join(PREVIOUS_NAME))
        .into_iter()
        .flatten()
        .flatten();
    let mut others = all
        .map(|entry| entry.path())
        .filter(|path| *path != folder(root, held));
    others.try_for_each(|path| {
        fault::point()?;
        // The manifest first, so that a folder which has one is whole.
        let _ = moves::remove_file(&path.join(RECORD_NAME));
        remove_folder(&path)
    })
}

/// The release before the one that a target holds.
pub(crate) struct Previous {
    files: Kept,
    before: Manifest,
    held: Manifest,
    root: PathBuf,
}

impl Previous {
    pub fn find(root: &Path, held: &Manifest) -> Result<Option<Self>> {
        let folder = folder(root, held.release);
        let path = folder.join(RECORD_NAME);
        if !path.is_file() {
            return Ok(None);
        }
        let before = Manifest::parse(&MANIFEST_SIZE.read_file(&path)?, &path)?;
        Ok(Some(Self {
            files: Kept(folder),
            before,
            held: held.clone(),
            root: root.to_owned(),
        }))
    }

    pub fn release(&self) -> Digest {
        self.before.release
    }

    /// The step back, as if an incremental container had brought it.
    pub(super) fn into_update(self) -> Result<Update> {
        let Self {
            files,
            mut before,
            held,
            root,
        } = self;
        let hash_in = |manifest: &Manifest, path: &RelPath| {
            manifest.file(path.as_str()).map(|file| file.blake3)
        };
        let paths: BTreeSet<_> = before
            .files
            .iter()
            .chain(&held.files)
            .map(|file| &file.path)
            .collect();
        let differing = paths
            .into_iter()
            .filter(|path| hash_in(&before, path) != hash_in(&held, path));
        let change = |path: &RelPath| PathChange {
            path: path.clone(),
            old: hash_in(&held, path).map_or(OldContent::Absent, OldContent::Hash),
        };
        let changes = differing.map(change).collect();
        for file in &mut before.files {
            file.shipped = files.has(&file.entry());
        }
        let path = match files.path(before.catalog.blake3) {
            _ if before.catalog.blake3 == held.catalog.blake3 => held.catalog.path.under(&root),
            kept => kept,
        };
        let catalog = CATALOG_SIZE.read_file(&path)?;
        if Blob::of(&catalog) != before.catalog.blob() {
            return Err(Error::damaged(
                path,
                "it is not the catalog of the release before",
            ));
        }
        before.reference = Some(ManifestReference {
            release: Some(held.release),
            catalog: held.catalog,
            catalog_damaged: false,
            changes,
        });
        Ok(Update {
            container: files.0.clone(),
            manifest: before,
            catalog,
            payload: Box::new(files),
            warnings: Vec::new(),
        })
    }
}

struct Kept(PathBuf);

impl Kept {
    fn path(&self, hash: Digest) -> PathBuf {
        self.0.join(&*hash.hex())
    }
}

impl Content for Kept {
    fn has(&self, file: &FileEntry) -> bool {
        self.locate(file).is_file()
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        let path = self.locate(file);
        Ok(Box::new(File::open(&path).cannot("read", &path)?))
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        file.blob()
            .map_or_else(|| self.0.clone(), |blob| self.path(blob.hash))
    }
}
