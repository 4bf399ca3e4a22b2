//! Whole releases into the store, and out of it again as `store:` sources.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use jiff::Timestamp;

use super::Store;
use super::blobs::{Blobs, Item};
use crate::base::code::Code;
use crate::base::durable::scratch_file;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::hash::{Blob, Digest};
use crate::base::progress::Meter;
use crate::formats::archive::{Archive, Level, Reader, ZipWriter};
use crate::model::compare::Status;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::Partner;
use crate::model::manifest::{CatalogRecord, FileRecord, Manifest};
use crate::model::snapshot::{FileEntry, FileState};
use crate::storage::container::{FileInput, Parts};
use crate::storage::options::Options;
use crate::storage::source::{Content, Package, Release};

/// The list of a release's files, as a manifest.
pub(crate) struct Contents {
    pub release: Digest,
    /// Unlike the release's digest, this also changes with an executable bit.
    pub hash: Digest,
    bytes: Vec<u8>,
}

impl Contents {
    /// Fails if a listed file is missing.
    pub fn of(release: &Release) -> Result<Self> {
        Error::on_errors(release.missing().collect())?;
        let snapshot = &release.snapshot;
        let files = snapshot.files.iter().filter_map(FileRecord::of).collect();
        let manifest = Manifest::new(CatalogRecord::of(snapshot), files, Vec::new());
        let bytes = manifest.to_bytes();
        Ok(Self {
            release: manifest.release,
            hash: Digest::of(&bytes),
            bytes,
        })
    }

    /// The line of the log for this release, made now. `parts` compare it with the one before.
    pub fn entry(
        &self,
        partner: &Partner,
        direction: Direction,
        number: u64,
        parts: Parts<'_>,
    ) -> LogEntry {
        LogEntry {
            partner: partner.clone(),
            direction,
            number,
            time: Timestamp::now(),
            purpose: None,
            source: parts.new.origin.display().to_string(),
            release: self.release,
            contents: Some(self.hash),
            reason: None,
            base: None,
            repairs: BTreeSet::new(),
            answers: None,
            file: None,
            size_bytes: None,
            summary: Status::ALL
                .map(|status| (status.to_string(), parts.delta.count(status)))
                .into(),
            pending: false,
            acknowledged: None,
        }
    }
}

impl Store {
    /// Puts a release's catalog and files into the store.
    pub fn keep(&self, release: &Release, contents: &Contents, meter: &Meter) -> Result<()> {
        let files = release.snapshot.files.iter();
        let item = |file| {
            Some(Item {
                blob: FileEntry::blob(file)?,
                origin: release.content.locate(file),
                key: file,
            })
        };
        self.blobs.put(files.filter_map(item).collect(), |file| {
            if release.content.has(file) {
                return Ok(meter.watch(release.content.open(file)?));
            }
            let cause = format!(
                "this source has only the hash of {}, and so has the store; use the whole release, or import the one before it first",
                file.path
            );
            Err(Finding::error(Code::MISSING_FILE, release.origin.display(), cause).into())
        })?;
        self.blobs.put_bytes(release.snapshot.catalog_bytes())?;
        self.blobs.put_bytes(&contents.bytes).map(drop)
    }

    pub(super) fn manifest(&self, entry: &LogEntry) -> Result<Manifest> {
        let pruned = || {
            Finding::error(
                Code::NOT_STORED,
                entry.name().display(),
                "this release has been pruned",
            )
        };
        let hash = entry.contents.ok_or_else(pruned)?;
        Manifest::parse(&self.blobs.read(hash)?, &self.blobs.path(hash))
    }

    pub fn release(&self, entry: &LogEntry, options: &Options) -> Result<Release> {
        let manifest = self.manifest(entry)?;
        Release::recorded(
            entry.name(),
            manifest.catalog.path,
            self.blobs.read(manifest.catalog.blake3)?,
            &manifest.files,
            self.retired(entry)?,
            Box::new(self.content(entry)),
            &options.versioning(),
        )?
        .whole()
    }

    /// The release as a plain ZIP in a nameless file.
    pub fn archive(&self, entry: &LogEntry, options: &Options) -> Result<Archive> {
        let (manifest, file) = (self.manifest(entry)?, scratch_file()?);
        let catalog = FileEntry {
            path: manifest.catalog.path,
            state: FileState::Known(Blob {
                hash: manifest.catalog.blake3,
                size_bytes: manifest.catalog.size,
            }),
            executable: false,
            listed: true,
        };
        let files: Vec<_> = [catalog]
            .into_iter()
            .chain(manifest.files.iter().map(FileRecord::entry))
            .collect();
        let content = &self.content(entry);
        let input = |file| FileInput {
            file,
            stored: file,
            content,
            may_copy: false,
        };
        let mut writer = ZipWriter::new(&file, &std::env::temp_dir());
        writer.add(
            &Vec::from_iter(files.iter().map(input)),
            Some(Level(0)),
            &options.meter,
        )?;
        writer.finish()?;
        Archive::from_file(file, &entry.name())
    }

    /// For commands that work on a package.
    pub fn package(&self, entry: &LogEntry, options: &Options) -> Result<Package> {
        let archive = self.archive(entry, options)?;
        let catalog = archive
            .members()
            .first()
            .map(|member| member.name.to_string());
        Package::of_archive(
            archive,
            &Options {
                catalog,
                ..options.clone()
            },
        )
    }

    fn content(&self, entry: &LogEntry) -> StoredContent {
        StoredContent {
            blobs: self.blobs.clone(),
            origin: entry.name(),
            _lock: self.lock.clone(),
        }
    }
}

struct StoredContent {
    blobs: Blobs,
    origin: PathBuf,
    _lock: Option<Arc<File>>,
}

impl Content for StoredContent {
    fn has(&self, file: &FileEntry) -> bool {
        file.blob().is_some_and(|blob| self.blobs.has(blob.hash))
    }

    fn open(&self, file: &FileEntry) -> Result<Reader<'_>> {
        let unknown = || {
            Error::io(
                "read",
                self.locate(file),
                std::io::ErrorKind::NotFound.into(),
            )
        };
        Ok(Box::new(
            self.blobs.open(file.blob().ok_or_else(unknown)?.hash)?,
        ))
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        file.path.under(&self.origin)
    }
}
