//! Whole releases out of the store, as `store:` sources, and the list that it keeps of each.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use jiff::Timestamp;

use super::blobs::Located;
use super::content::StoredContent;
use super::history::parse_retired;
use super::log::{EntryRecord, is_damage};
use super::open::Store;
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
use crate::model::snapshot::{FileEntry, Retired, Snapshot};
use crate::options::Options;
use crate::storage::source::{Package, Release};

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
    /// The entry as the log has it now.
    fn line(&self, entry: &LogEntry) -> Result<Option<EntryRecord>> {
        self.index()
            .line(&entry.partner, entry.direction, entry.number)
    }

    pub(super) fn manifest(&self, entry: &LogEntry) -> Result<Manifest> {
        let pruned = || {
            Finding::error(
                Code::NOT_STORED,
                entry.name().display(),
                "this release has been pruned",
            )
        };
        let hash = self
            .line(entry)?
            .and_then(|line| line.contents)
            .ok_or_else(pruned)?;
        let what = format!("the list of files of {}", entry.name().display());
        let bytes = self.blobs.document(hash, &what)?;
        Manifest::parse(&bytes, &entry.name())
    }

    /// What the partner had before `entry`, and has no more. An object that comes back from there is REUSED.
    pub fn retired(&self, entry: &LogEntry) -> Result<Vec<Retired>> {
        let Some(hash) = self.line(entry)?.and_then(|line| line.retired) else {
            return Ok(Vec::new());
        };
        match self.blobs.document(hash, &"a list of retired objects") {
            // Without it such an object is NEW, and travels all the same.
            Err(error) if is_damage(&error) => Ok(Vec::new()),
            bytes => Ok(parse_retired(&bytes?).unwrap_or_default()),
        }
    }

    fn catalog(&self, entry: &LogEntry, manifest: &Manifest) -> Result<Vec<u8>> {
        let path = manifest.catalog.path.under(&entry.name());
        self.blobs
            .document(manifest.catalog.blake3, &path.display())
    }

    pub fn release(&self, entry: &LogEntry, options: &Options) -> Result<Release> {
        let manifest = self.manifest(entry)?;
        let mut release = Release::recorded(
            entry.name(),
            manifest.catalog.path.clone(),
            self.catalog(entry, &manifest)?,
            &manifest.files,
            self.retired(entry)?,
            Box::new(self.content(entry, &manifest)),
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
    pub fn usable_release(&self, entry: &LogEntry, options: &Options) -> Result<Option<Release>> {
        match self.release(entry, options) {
            Err(error @ (Error::Io { .. } | Error::Cancelled)) => Err(error),
            other => Ok(other.ok()),
        }
    }

    /// Gives a release the executable bits that its source could not tell, from the last entries:
    /// first those of `partner`, and then everybody's, the newest first.
    pub fn lend_modes(&self, release: &mut Release, partner: &Partner) -> Result<()> {
        if release.unknown_modes.is_empty() {
            return Ok(());
        }
        let mut entries = Vec::new();
        for other in self.partners(None)? {
            entries.extend(self.last(&other, Direction::Sent)?);
            entries.extend(self.last(&other, Direction::Imported)?);
        }
        entries.sort_by_key(|entry| (entry.partner != *partner, Reverse(entry.time)));
        let mut seen = BTreeSet::new();
        for entry in entries
            .iter()
            .filter(|entry| entry.contents.is_some_and(|list| seen.insert(list)))
        {
            match self.manifest(entry) {
                Ok(list) => {
                    release.learn_modes(&Vec::from_iter(list.files.iter().map(FileRecord::entry)))
                }
                // A list that was pruned or damaged must not stop a shipment.
                Err(Error::Invalid { .. }) => {}
                Err(error) => return Err(error),
            }
            if release.unknown_modes.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// Says that these stored files will be read soon, so that a server is asked for them side by side.
    pub fn expect<'a>(&self, files: impl Iterator<Item = &'a FileEntry>) -> Result<()> {
        if self.blobs.log.place.folder().is_some() {
            return Ok(());
        }
        let hashes = files.filter_map(|file| Some(file.blob()?.hash));
        self.blobs
            .prefetch(Located::find(&self.blobs, hashes.collect())?.all())
    }

    /// The release as a plain ZIP in a nameless file.
    pub fn archive(&self, entry: &LogEntry, options: &Options) -> Result<Archive> {
        let (manifest, file) = (self.manifest(entry)?, scratch_file()?);
        let files = Vec::from_iter(manifest.files.iter().map(FileRecord::entry));
        let content = &self.content(entry, &manifest);
        let input = |file| FileInput {
            file,
            stored: file,
            content,
            may_copy: false,
        };
        let mut writer = ZipWriter::new(&file, &std::env::temp_dir());
        let catalog = Bytes {
            name: manifest.catalog.path.as_str(),
            bytes: &self.catalog(entry, &manifest)?,
        };
        writer.add(&[catalog], Some(Level(0)), &options.meter)?;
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

    fn content(&self, entry: &LogEntry, manifest: &Manifest) -> StoredContent {
        let hashes = manifest.files.iter().map(|file| file.blake3);
        StoredContent::new(&self.blobs, entry.name(), hashes.collect())
    }
}
