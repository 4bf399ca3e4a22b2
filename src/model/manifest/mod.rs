//! `.catsync/manifest.json`: the record of a release, in a container and in a target.

mod text;

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::base::error::{Error, Result};
use crate::base::hash::{Blob, Digest, FieldHasher};
use crate::base::path::RelPath;
use crate::base::versioned;
use crate::model::snapshot::{FileEntry, FileState, Retired, Snapshot, release_digest};

pub(crate) const FORMAT: u64 = 1;
pub(crate) const MANIFEST_NAME: &str = ".catsync/manifest.json";
/// What turns a container's marked catalog back into the sender's.
pub(crate) const RESTORE_NAME: &str = ".catsync/restore";
/// Present in a target from the start of a commit to its end.
pub(crate) const JOURNAL_NAME: &str = ".catsync/journal.json";
/// Held by the one run that writes to a target.
pub(crate) const LOCK_NAME: &str = ".catsync/lock";
/// The one member of a compact container.
pub(crate) const COMPACT_NAME: &str = ".catsync/compact";

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub format: u64,
    pub release: Digest,
    /// The [`seal`] of a container's members. A target's manifest has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub members: Option<Digest>,
    pub catalog: CatalogRecord,
    /// What an incremental container builds on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference: Option<ManifestReference>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub retired: Vec<Retired>,
    /// Sorted by path.
    pub files: Vec<FileRecord>,
}

/// The sender's own catalog.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct CatalogRecord {
    pub path: RelPath,
    pub size: u64,
    pub blake3: Digest,
    /// The hash without marks, by which a copy that was unzipped by hand is recognised.
    pub unmarked: Digest,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct FileRecord {
    pub path: RelPath,
    pub size: u64,
    pub blake3: Digest,
    #[serde(default, skip_serializing_if = "is_false")]
    pub executable: bool,
    #[serde(default, skip_serializing_if = "is_false")]
    pub unlisted: bool,
    /// Set in an incremental container for the files that it holds.
    #[serde(default, skip_serializing_if = "is_false")]
    pub shipped: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ManifestReference {
    /// Absent if some hash of the reference was not known.
    pub release: Option<Digest>,
    pub catalog: CatalogRecord,
    #[serde(default, skip_serializing_if = "is_false")]
    pub catalog_damaged: bool,
    /// Each path at which the two releases differ, sorted.
    pub changes: Vec<PathChange>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct PathChange {
    pub path: RelPath,
    pub old: OldContent,
}

/// What the reference has at a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum OldContent {
    Absent,
    /// A file, of which the sender had only the catalog's word.
    Unknown,
    /// Anything or nothing: the receiver reported it as damaged.
    Damaged,
    Hash(Digest),
}

fn is_false(value: &bool) -> bool {
    !value
}

impl CatalogRecord {
    pub fn new(path: RelPath, blob: Blob, unmarked: Digest) -> Self {
        Self {
            path,
            size: blob.size_bytes,
            blake3: blob.hash,
            unmarked,
        }
    }

    pub fn of(snapshot: &Snapshot) -> Self {
        Self::new(
            snapshot.catalog_path.clone(),
            snapshot.catalog_blob(),
            snapshot.unmarked_hash(),
        )
    }

    pub fn blob(&self) -> Blob {
        Blob {
            hash: self.blake3,
            size_bytes: self.size,
        }
    }

    /// The catalog as one more file.
    pub fn entry(&self) -> FileEntry {
        FileEntry {
            path: self.path.clone(),
            state: FileState::Known(self.blob()),
            executable: false,
            listed: true,
        }
    }
}

impl FileRecord {
    /// None for a file whose hash is not known.
    pub fn of(file: &FileEntry) -> Option<Self> {
        let Blob { hash, size_bytes } = file.blob()?;
        let (executable, unlisted) = (file.executable, !file.listed);
        Some(Self {
            path: file.path.clone(),
            size: size_bytes,
            blake3: hash,
            executable,
            unlisted,
            shipped: false,
        })
    }

    pub fn blob(&self) -> Blob {
        Blob {
            hash: self.blake3,
            size_bytes: self.size,
        }
    }

    pub fn entry(&self) -> FileEntry {
        FileEntry {
            path: self.path.clone(),
            state: FileState::Known(self.blob()),
            executable: self.executable,
            listed: !self.unlisted,
        }
    }
}

impl Manifest {
    /// The record of a release as a target holds it. `files` must be sorted by path.
    pub fn new(catalog: CatalogRecord, files: Vec<FileRecord>, retired: Vec<Retired>) -> Self {
        let release = digest(&catalog.path, catalog.blake3, &files);
        Self {
            format: FORMAT,
            release,
            members: None,
            catalog,
            reference: None,
            retired,
            files,
        }
    }

    /// Drops what belongs to one container, and leaves what a target keeps.
    pub fn into_record(mut self) -> Self {
        self.files.iter_mut().for_each(|file| file.shipped = false);
        Self {
            members: None,
            reference: None,
            ..self
        }
    }

    /// Reads and validates it. `path` names it in errors.
    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self> {
        let manifest: Self =
            versioned::read(bytes, path, FORMAT, |cause| Error::damaged(path, cause))?;
        manifest
            .validate()
            .map_err(|cause| Error::damaged(path, cause))?;
        Ok(manifest)
    }

    pub fn validate(&self) -> Result<(), String> {
        let changes = self
            .reference
            .as_ref()
            .map_or(&[][..], |reference| &reference.changes);
        if !self.files.is_sorted_by(|a, b| a.path < b.path)
            || !changes.is_sorted_by(|a, b| a.path < b.path)
        {
            return Err("its paths are repeated or out of order".into());
        }
        if self.file(self.catalog.path.as_str()).is_some() {
            return Err(format!(
                "{} is both the catalog and a file",
                self.catalog.path
            ));
        }
        let mut last_folder = "";
        for path in self
            .files
            .iter()
            .map(|file| &file.path)
            .chain([&self.catalog.path])
        {
            if std::mem::replace(&mut last_folder, path.folder()) != path.folder()
                && let Some(folder) = path.folders().find(|folder| self.holds(folder))
            {
                return Err(format!("{folder} is both a file and a folder"));
            }
        }
        if digest(&self.catalog.path, self.catalog.blake3, &self.files) != self.release {
            return Err("its list of files does not match its digest".into());
        }
        Ok(())
    }

    pub fn file(&self, path: &str) -> Option<&FileRecord> {
        let index = self
            .files
            .binary_search_by(|file| file.path.as_str().cmp(path))
            .ok()?;
        Some(&self.files[index])
    }

    /// Whether the release has a file or its catalog at `path`.
    pub fn holds(&self, path: &str) -> bool {
        self.catalog.path.as_str() == path || self.file(path).is_some()
    }

    /// The digest of the release, with another path and hash standing for the catalog.
    pub fn digest_with(&self, catalog_path: &RelPath, catalog_hash: Digest) -> Digest {
        digest(catalog_path, catalog_hash, &self.files)
    }

    /// Whether the container that has this manifest holds `file`.
    pub fn ships(&self, file: &FileRecord) -> bool {
        file.shipped || self.reference.is_none()
    }
}

fn digest(catalog_path: &RelPath, catalog_hash: Digest, files: &[FileRecord]) -> Digest {
    release_digest(
        catalog_path,
        catalog_hash,
        files.iter().map(|file| (&file.path, file.blake3)),
    )
}

/// A digest of the ZIP directory: each member outside `.catsync/` in the order of their paths, with
/// its size and CRC-32. It shows that a container was edited without any member being read.
pub(crate) fn seal<'a>(
    members: impl Iterator<Item = (&'a str, &'a crate::formats::archive::ZipMember)>,
) -> Digest {
    let mut hasher = FieldHasher::default();
    for (path, member) in members {
        hasher
            .field(path)
            .field(member.size_bytes.to_le_bytes())
            .field(member.crc32.to_le_bytes());
    }
    hasher.finish()
}

impl fmt::Display for OldContent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent => f.write_str("absent"),
            Self::Unknown => f.write_str("unknown"),
            Self::Damaged => f.write_str("damaged"),
            Self::Hash(hash) => hash.fmt(f),
        }
    }
}

impl FromStr for OldContent {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "absent" => Ok(Self::Absent),
            "unknown" => Ok(Self::Unknown),
            "damaged" => Ok(Self::Damaged),
            hash => hash.parse().map(Self::Hash),
        }
    }
}

impl Serialize for OldContent {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for OldContent {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::base::hash::parse_string(deserializer)
    }
}
