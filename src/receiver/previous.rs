//! `.catsync/previous/`: what the last step replaced or removed, so that it can be taken back.
//!
//! Its one folder is named after the release that the step led to. That holds the manifest before
//! the step, and each file that left under its hash. The manifest is written last, and before the
//! step's journal; so whichever release a killed run leaves, its folder is whole.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::{Path, PathBuf};

use super::fault;
use super::leftovers::{make_room, remove_in};
use super::plan::ApplyPlan;
use super::site::Site;
use super::update::Update;
use crate::base::durable::{self, create_folder, link_or_copy};
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::{Blob, Digest};
use crate::base::limits::{CATALOG_SIZE, MANIFEST_SIZE};
use crate::base::path::RelPath;
use crate::base::presence::is_file;
use crate::formats::archive::SharedReader;
use crate::model::manifest::{Manifest, ManifestReference, OldContent, PathChange};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Content;

const PREVIOUS_NAME: &str = ".catsync/previous";
const RECORD_NAME: &str = "manifest.json";

fn folder(root: &Path, leads_to: Digest) -> PathBuf {
    root.join(PREVIOUS_NAME).join(format!("{leads_to:.32}"))
}

/// Whether going from one to the other is a step that can be taken back. A repair is none.
fn differ(old: &Manifest, new: &Manifest) -> bool {
    // The digest of a release does not cover its executable bits.
    let mut pairs = old.files.iter().zip(&new.files);
    old.release != new.release || pairs.any(|(old, new)| old.executable != new.executable)
}

/// Keeps the files of the release on record that `plan` discards on its way to `new`.
pub(super) fn keep(plan: &ApplyPlan, site: &Site<'_>, new: &Manifest) -> Result<()> {
    let root = site.tree.path();
    let Some(record) = site.record.as_ref().filter(|record| differ(record, new)) else {
        return Ok(());
    };
    let folder = folder(root, new.release);
    fault::point()?;
    make_room(&folder)?;
    create_folder(&folder)?;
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
    durable::write(&folder.join(RECORD_NAME), &record.to_bytes())
}

/// Removes what does not lead to the release that the target holds.
pub(super) fn clean_up(root: &Path, held: Digest) -> Vec<Finding> {
    let needed = folder(root, held);
    remove_in(&root.join(PREVIOUS_NAME), |path| path != needed)
}

/// The release before the one that a target holds.
pub(crate) struct Previous {
    files: KeptFiles,
    before: Manifest,
    held: Manifest,
    root: PathBuf,
}

impl Previous {
    pub fn find(root: &Path, held: &Manifest) -> Result<Option<Self>> {
        let folder = folder(root, held.release);
        let path = folder.join(RECORD_NAME);
        if !is_file(&path)? {
            return Ok(None);
        }
        let before = Manifest::parse(&MANIFEST_SIZE.read_file(&path)?, &path)?;
        // A step of executable bits alone leaves its folder behind when it is taken back.
        if !differ(&before, held) {
            return Ok(None);
        }
        Ok(Some(Self {
            files: KeptFiles(folder),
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
            file.shipped = is_file(&files.path(file.blake3))?;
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

struct KeptFiles(PathBuf);

impl KeptFiles {
    fn path(&self, hash: Digest) -> PathBuf {
        self.0.join(&*hash.hex())
    }
}

impl Content for KeptFiles {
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
