//! A release as plain data: its catalog, and the hash of each file. No I/O.

use std::fmt;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::base::finding::Finding;
use crate::base::hash::{Blob, Digest, FieldHasher};
use crate::base::path::RelPath;
use crate::base::text::{counted, human_size};
use crate::model::catalog::cut::{Cut, CutFiles, Selection};
use crate::model::catalog::{self, Catalog, Object};

/// What is known of a file's bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileState {
    Known(Blob),
    /// It is listed, but the source has neither its bytes nor its hash.
    Missing,
    /// The receiver reported that its copy is lost or altered, so it equals nothing.
    Damaged,
}

/// One file of a release, other than the catalog.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct FileEntry {
    pub path: RelPath,
    pub state: FileState,
    pub executable: bool,
    /// Whether an object lists it.
    pub listed: bool,
}

impl FileEntry {
    pub fn blob(&self) -> Option<Blob> {
        match self.state {
            FileState::Known(blob) => Some(blob),
            FileState::Missing | FileState::Damaged => None,
        }
    }

    pub fn size_bytes(&self) -> u64 {
        self.blob().map_or(0, |blob| blob.size_bytes)
    }
}

/// An object of an earlier release. Version and files tell namesakes apart.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Retired {
    pub name: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub class: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub version: String,
    /// The text of each FILE, sorted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<String>,
    /// Empty if it had none, or if that is not known.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub owner: String,
}

impl Retired {
    pub fn of(object: Object<'_>) -> Self {
        let mut files: Vec<_> = object.file_texts().map(str::to_owned).collect();
        files.sort_unstable();
        let version = object
            .version()
            .map(|version| version.to_string())
            .unwrap_or_default();
        Self {
            name: object.name().to_owned(),
            class: object.class().to_owned(),
            version,
            files,
            owner: object.owners().next().unwrap_or_default(),
        }
    }
}

/// An object or an unlisted file that is outside a cut.
pub(crate) struct Excess<'s> {
    /// Tells it from all others of its snapshot, as names may repeat.
    pub place: usize,
    pub name: &'s str,
}

impl fmt::Display for Excess<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

#[derive(Debug)]
pub(crate) struct Snapshot {
    pub catalog: Catalog,
    pub catalog_path: RelPath,
    /// Whether the receiver reported its copy of the catalog as lost or altered.
    pub catalog_damaged: bool,
    /// Sorted by path.
    pub files: Vec<FileEntry>,
    /// For each of [`Catalog::file_refs`], its place in `files`; none for a URI or the catalog itself.
    links: Vec<Option<u32>>,
    /// Objects that earlier releases had, beyond the catalog's own tombstones.
    pub retired: Vec<Retired>,
    catalog_blob: OnceLock<Blob>,
    unmarked_hash: OnceLock<Digest>,
}

impl Snapshot {
    pub fn new(
        catalog: Catalog,
        catalog_path: RelPath,
        files: Vec<FileEntry>,
        links: Vec<Option<u32>>,
        retired: Vec<Retired>,
    ) -> Self {
        Self {
            catalog,
            catalog_path,
            catalog_damaged: false,
            files,
            links,
            retired,
            catalog_blob: OnceLock::new(),
            unmarked_hash: OnceLock::new(),
        }
    }

    /// Spares hashing a catalog that has been verified against its record.
    pub fn recall_hashes(&mut self, catalog: Blob, unmarked: Digest) {
        (self.catalog_blob, self.unmarked_hash) = (catalog.into(), unmarked.into());
    }

    pub fn catalog_bytes(&self) -> &[u8] {
        self.catalog.document().source().bytes()
    }

    pub fn catalog_blob(&self) -> Blob {
        *self
            .catalog_blob
            .get_or_init(|| Blob::of(self.catalog_bytes()))
    }

    /// The hash of the catalog without the marks of an exchange; see [`catalog::unmarked`].
    pub fn unmarked_hash(&self) -> Digest {
        *self.unmarked_hash.get_or_init(|| {
            catalog::unmarked(self.catalog.document())
                .map_or_else(|| self.catalog_blob().hash, |bytes| Digest::of(&bytes))
        })
    }

    /// Places in `files` of an object's files, in the catalog's order. One may repeat.
    pub fn file_indexes(
        &self,
        object: Object<'_>,
    ) -> impl Iterator<Item = usize> + Clone + use<'_> {
        self.links[object.file_range()]
            .iter()
            .flatten()
            .map(|&index| index as usize)
    }

    pub fn files_of(
        &self,
        object: Object<'_>,
    ) -> impl Iterator<Item = &FileEntry> + Clone + use<'_> {
        self.file_indexes(object).map(|index| &self.files[index])
    }

    /// The FILE texts of an object that are compared as text and never fetched.
    pub fn uris_of<'a>(&'a self, object: Object<'a>) -> impl Iterator<Item = &'a str> + Clone {
        let links = &self.links[object.file_range()];
        object
            .file_texts()
            .zip(links)
            .filter_map(|(text, link)| link.is_none().then_some(text))
    }

    /// For each of [`Catalog::file_refs`], the file that it names.
    pub fn linked_files(&self) -> impl Iterator<Item = Option<&FileEntry>> {
        self.links
            .iter()
            .map(|link| link.map(|index| &self.files[index as usize]))
    }

    /// What `cut` keeps of the catalog.
    pub fn select(&self, cut: &Cut) -> Result<Selection<'_>, Finding> {
        let unlisted = self.files.iter().filter(|file| !file.listed);
        let files = CutFiles {
            listed: self.linked_files().map(|file| Some(&file?.path)).collect(),
            unlisted: unlisted.map(|file| &file.path).collect(),
        };
        Selection::new(&self.catalog, &files, cut)
    }

    /// The objects and the unlisted files that `cut` would leave out.
    pub fn beyond(&self, cut: &Cut) -> Result<Vec<Excess<'_>>, Finding> {
        if cut.is_whole() {
            return Ok(Vec::new());
        }
        let selection = self.select(cut)?;
        let objects = self.catalog.objects();
        let objects = objects.map(|object| (object.name(), selection.keeps(object.index())));
        let files = self.files.iter().filter(|file| !file.listed);
        let files = files.map(|file| (file.path.as_str(), selection.keeps_unlisted(&file.path)));
        let left_out = objects
            .chain(files)
            .enumerate()
            .filter(|(_, (_, is_kept))| !is_kept);
        Ok(left_out
            .map(|(place, (name, _))| Excess { place, name })
            .collect())
    }

    pub fn file_index(&self, path: &str) -> Option<usize> {
        self.files
            .binary_search_by(|file| file.path.as_str().cmp(path))
            .ok()
    }

    pub fn file(&self, path: &str) -> Option<&FileEntry> {
        self.file_index(path).map(|index| &self.files[index])
    }

    /// Takes out the unlisted files of which `is_dropped` holds, and returns their paths.
    pub fn drop_unlisted(&mut self, is_dropped: impl Fn(&FileEntry) -> bool) -> Vec<RelPath> {
        let (mut dropped, mut new_places) = (Vec::new(), Vec::new());
        self.files.retain(|file| {
            new_places.push((new_places.len() - dropped.len()) as u32);
            let stays = file.listed || !is_dropped(file);
            if !stays {
                dropped.push(file.path.clone());
            }
            stays
        });
        for place in self.links.iter_mut().flatten() {
            *place = new_places[*place as usize];
        }
        dropped
    }

    /// Makes a delta against this snapshot ship `path` and replace whatever the receiver has there.
    pub fn mark_damaged(&mut self, path: &str) {
        self.catalog_damaged |= path == self.catalog_path.as_str();
        if let Some(index) = self.file_index(path) {
            self.files[index].state = FileState::Damaged;
        }
    }

    /// What identifies the release; none unless every hash is known.
    pub fn digest(&self) -> Option<Digest> {
        self.digest_with(self.catalog_blob().hash)
    }

    /// As [`digest`](Self::digest), with another hash standing for the catalog.
    pub fn digest_with(&self, catalog_hash: Digest) -> Option<Digest> {
        let is_whole = !self.catalog_damaged && self.files.iter().all(|file| file.blob().is_some());
        let files = self
            .files
            .iter()
            .filter_map(|file| Some((&file.path, file.blob()?.hash)));
        is_whole.then(|| release_digest(&self.catalog_path, catalog_hash, files))
    }
}

/// Hashes the path and hash of the catalog, and then of each file in the order of their paths.
pub(crate) fn release_digest<'a>(
    catalog_path: &'a RelPath,
    catalog_hash: Digest,
    files: impl Iterator<Item = (&'a RelPath, Digest)>,
) -> Digest {
    let mut hasher = FieldHasher::default();
    for (path, hash) in [(catalog_path, catalog_hash)].into_iter().chain(files) {
        hasher.field(path.as_str()).field(hash.0);
    }
    hasher.finish()
}

/// A number of files, and their size before compression.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Volume {
    /// The number of files, without the catalog.
    pub files: usize,
    /// Their total size.
    pub bytes: u64,
}

impl Volume {
    pub(crate) fn of<'a>(files: impl Iterator<Item = &'a FileEntry>) -> Self {
        files.fold(Self::default(), |sum, file| Self {
            files: sum.files + 1,
            bytes: sum.bytes.saturating_add(file.size_bytes()),
        })
    }
}

impl fmt::Display for Volume {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}, {}",
            counted(self.files, "file"),
            human_size(self.bytes)
        )
    }
}
