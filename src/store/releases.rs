//! Whole releases out of the store, as `store:` sources, and the list that it keeps of each.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;

use super::blobs::Blobs;
use super::content::StoredContent;
use super::history::parse_retired;
use super::log::{EntryRecord, is_damage};
use crate::base::code::Code;
use crate::base::durable::scratch_file;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::container::{FileInput, Parts};
use crate::formats::archive::{Archive, Bytes, Level, ZipWriter};
use crate::model::compare::Status;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::Partner;
use crate::model::manifest::{CatalogRecord, FileRecord, Manifest};
use crate::model::snapshot::{Retired, Snapshot};
use crate::options::Options;
use crate::storage::source::Release;

/// What identifies the list of a release's files. The list is not held, as it is as large as the catalog.
#[derive(Clone, Copy)]
pub(crate) struct FileListId {
    pub release: Digest,
    /// Unlike the release's digest, this also changes with an executable bit.
    pub hash: Digest,
}

impl FileListId {
    /// Fails if a listed file is missing.
    pub fn of(release: &Release) -> Result<Self> {
        Error::on_errors(release.missing().collect())?;
        let list = Self::list(&release.snapshot);
        Ok(Self {
            release: list.release,
            hash: list.text_hash(),
        })
    }

    pub(super) fn list(snapshot: &Snapshot) -> Manifest {
        let files = snapshot.files.iter().filter_map(FileRecord::of).collect();
        Manifest::new(CatalogRecord::of(snapshot), files, Vec::new())
    }

    /// The log entry for this release, made now. `parts` compare it with the one before.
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
            terms: Default::default(),
            given_up: false,
            refusals: Vec::new(),
        }
    }
}

/// Reads the release of one self.entry.
pub(super) struct StoredRelease<'a> {
    pub blobs: &'a Arc<Blobs>,
    pub entry: &'a LogEntry,
}

impl StoredRelease<'_> {
    /// The entry as the log has it now.
    fn record(&self) -> Result<Option<EntryRecord>> {
        self.blobs
            .log
            .index()
            .entry(&self.entry.partner, self.entry.direction, self.entry.number)
    }

    pub fn manifest(&self) -> Result<Manifest> {
        let pruned = || {
            Finding::error(
                Code::NOT_STORED,
                self.entry.name().display(),
                "this release has been pruned",
            )
        };
        let hash = self
            .record()?
            .and_then(|line| line.contents)
            .ok_or_else(pruned)?;
        let what = format!("the list of files of {}", self.entry.name().display());
        let bytes = self.blobs.document(hash, &what)?;
        Manifest::parse(&bytes, &self.entry.name())
    }

    /// What the partner had before this entry, and has no more. An object that comes back from there is REUSED.
    pub fn retired(&self) -> Result<Vec<Retired>> {
        let Some(hash) = self.record()?.and_then(|line| line.retired) else {
            return Ok(Vec::new());
        };
        match self.blobs.document(hash, &"a list of retired objects") {
            // Without it such an object is NEW, and travels all the same.
            Err(error) if is_damage(&error) => Ok(Vec::new()),
            bytes => Ok(parse_retired(&bytes?).unwrap_or_default()),
        }
    }

    fn catalog(&self, manifest: &Manifest) -> Result<Vec<u8>> {
        let path = manifest.catalog.path.under(&self.entry.name());
        self.blobs
            .document(manifest.catalog.blake3, &path.display())
    }

    pub fn release(&self, options: &Options) -> Result<Release> {
        let manifest = self.manifest()?;
        let mut release = Release::recorded(
            self.entry.name(),
            manifest.catalog.path.clone(),
            self.catalog(&manifest)?,
            &manifest.files,
            self.retired()?,
            Box::new(self.content(&manifest)),
            &options.versioning(),
        )?;
        let catalog = manifest.catalog;
        release
            .snapshot
            .recall_hashes(catalog.blob(), catalog.unmarked);
        release.whole()
    }

    /// `None` if the release is pruned, damaged or refused, which a run can do without. A disk or
    /// a server that fails is an error, since the next run may well read it.
    pub fn usable_release(&self, options: &Options) -> Result<Option<Release>> {
        match self.release(options) {
            Err(error @ (Error::Io { .. } | Error::Cancelled)) => Err(error),
            other => Ok(other.ok()),
        }
    }

    /// The release as a plain ZIP in a nameless file.
    pub fn archive(&self, options: &Options) -> Result<Archive> {
        let (manifest, file) = (self.manifest()?, scratch_file()?);
        let files = Vec::from_iter(manifest.files.iter().map(FileRecord::entry));
        let content = &self.content(&manifest);
        let input = |file| FileInput {
            file,
            stored: file,
            content,
            may_copy: false,
        };
        let mut writer = ZipWriter::new(&file, &std::env::temp_dir());
        let catalog = Bytes {
            name: manifest.catalog.path.as_str(),
            bytes: &self.catalog(&manifest)?,
        };
        writer.add(&[catalog], Some(Level(0)), &options.meter)?;
        writer.add(
            &Vec::from_iter(files.iter().map(input)),
            Some(Level(0)),
            &options.meter,
        )?;
        writer.finish()?;
        Archive::from_file(file, &self.entry.name())
    }

    fn content(&self, manifest: &Manifest) -> StoredContent {
        let hashes = manifest.files.iter().map(|file| file.blake3);
        StoredContent::new(self.blobs, self.entry.name(), hashes.collect())
    }
}
