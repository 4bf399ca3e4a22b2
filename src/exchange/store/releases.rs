//! Whole releases into the store, and out of it again as `store:` sources.

use std::fmt;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::blobs::{Blobs, Item};
use super::{Direction, Entry, Store};
use crate::archive::{Archive, Reader, ZipWriter};
use crate::error::{Error, IoContext, Result};
use crate::exchange::{Partner, code};
use crate::finding::Finding;
use crate::hash::{Blob, CopyError, Digest};
use crate::manifest::{CatalogRecord, FileRecord, Manifest};
use crate::options::Options;
use crate::snapshot::FileEntry;
use crate::source::{Content, Package, Release};
use crate::trust::scratch_file;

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
}

/// `store:acme@3`, `store:acme` for the latest, and `store:from/acme@3` or `store:to/acme@3` to
/// tell imports from shipments.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct StoredName {
    direction: Option<Direction>,
    partner: Partner,
    number: Option<u64>,
}

impl StoredName {
    /// `None` for any other source.
    pub fn parse(source: &Path) -> Result<Option<Self>> {
        let Some(text) = source.to_str().and_then(|text| text.strip_prefix("store:")) else {
            return Ok(None);
        };
        let parse = || {
            let (direction, text) = match text.split_once('/') {
                Some(("to", rest)) => (Some(Direction::Sent), rest),
                Some(("from", rest)) => (Some(Direction::Imported), rest),
                _ => (None, text),
            };
            let (partner, number) = match text.split_once('@') {
                Some((partner, number)) => (partner, Some(number.parse().ok()?)),
                None => (text, None),
            };
            Some(Self {
                direction,
                partner: partner.parse().ok()?,
                number,
            })
        };
        let cause =
            "a stored release is named store:PARTNER@NUMBER, or store:PARTNER for the latest";
        let name =
            parse().ok_or_else(|| Finding::error(code::NOT_STORED, source.display(), cause))?;
        Ok(Some(name))
    }
}

impl fmt::Display for StoredName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = match self.direction {
            Some(Direction::Sent) => "to/",
            Some(Direction::Imported) => "from/",
            None => "",
        };
        write!(f, "store:{side}{}", self.partner)?;
        self.number.map_or(Ok(()), |number| write!(f, "@{number}"))
    }
}

impl Entry {
    /// Its name as a source.
    pub fn name(&self) -> StoredName {
        let direction = Some(self.direction).filter(|direction| *direction == Direction::Imported);
        StoredName {
            direction,
            partner: self.partner.clone(),
            number: Some(self.number),
        }
    }
}

impl Store {
    /// The store and the entry that a `store:` source names; `None` for any other source.
    pub fn resolve(source: &Path, options: &Options) -> Result<Option<(Self, Entry)>> {
        let Some(name) = StoredName::parse(source)? else {
            return Ok(None);
        };
        let store = Self::open_existing(options.store.as_deref())?;
        store.partners(Some(&name.partner))?;
        let mut entries =
            store.entries(&name.partner, name.direction.unwrap_or(Direction::Sent))?;
        if entries.is_empty() && name.direction.is_none() {
            entries = store.entries(&name.partner, Direction::Imported)?;
        }
        let found = entries
            .into_iter()
            .rfind(|entry| name.number.is_none_or(|number| number == entry.number));
        let cause = format!(
            "the store has no such release; `catsync log {}` lists them",
            name.partner
        );
        let entry = found.ok_or_else(|| Finding::error(code::NOT_STORED, &name, cause))?;
        Ok(Some((store, entry)))
    }

    /// Puts a release's catalog and files into the store.
    pub fn keep(&self, release: &Release, contents: &Contents) -> Result<()> {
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
                return release.content.open(file);
            }
            let cause = format!(
                "this source has only the hash of {}, and so has the store; use the whole release, or import the one before it first",
                file.path
            );
            Err(Finding::error(crate::finding::code::MISSING_FILE, release.origin.display(), cause).into())
        })?;
        self.blobs.put_bytes(release.snapshot.catalog_bytes())?;
        self.blobs.put_bytes(&contents.bytes).map(drop)
    }

    pub(super) fn manifest(&self, entry: &Entry) -> Result<Manifest> {
        let pruned = || {
            Finding::error(
                code::NOT_STORED,
                entry.name(),
                "this release has been pruned",
            )
        };
        let hash = entry.contents.ok_or_else(pruned)?;
        Manifest::parse(&self.blobs.read(hash)?, &self.blobs.path(hash))
    }

    pub fn release(&self, entry: &Entry, options: &Options) -> Result<Release> {
        let (manifest, origin) = (
            self.manifest(entry)?,
            PathBuf::from(entry.name().to_string()),
        );
        let content = Stored {
            blobs: self.blobs.clone(),
            origin: origin.clone(),
            _lock: self.lock.clone(),
        };
        Release::recorded(
            origin,
            manifest.catalog.path,
            self.blobs.read(manifest.catalog.blake3)?,
            &manifest.files,
            self.retired(entry)?,
            Box::new(content),
            &options.versioning(),
        )?
        .whole()
    }

    /// The release as a plain ZIP in a nameless file, for commands that work on a package.
    pub fn package(&self, entry: &Entry, options: &Options) -> Result<Package> {
        let (manifest, origin) = (
            self.manifest(entry)?,
            PathBuf::from(entry.name().to_string()),
        );
        let (file, scratch) = (scratch_file()?, std::env::temp_dir());
        let mut writer = ZipWriter::new(&file, &scratch);
        let files = manifest.files.iter().map(|file| (&file.path, file.blob()));
        for (path, blob) in [(&manifest.catalog.path, manifest.catalog.blob())]
            .into_iter()
            .chain(files)
        {
            writer.add_stored(path.as_str(), blob.size_bytes, |put| {
                match Blob::copy(self.blobs.open(blob.hash)?, Pieces(put)) {
                    Ok(_) => Ok(()),
                    Err(CopyError::Read(cause) | CopyError::Write(cause)) => {
                        Err(cause).cannot("read", path.under(&origin))
                    }
                }
            })?;
        }
        writer.finish()?;
        let options = Options {
            catalog: Some(manifest.catalog.path.to_string()),
            ..options.clone()
        };
        Package::of_archive(Archive::from_file(file, &origin)?, &options)
    }
}

/// Hands what is written to a ZIP writer's callback.
struct Pieces<'a>(&'a mut dyn FnMut(&[u8]) -> Result<()>);

impl Write for Pieces<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0(bytes)
            .map(|()| bytes.len())
            .map_err(std::io::Error::other)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

struct Stored {
    blobs: Blobs,
    origin: PathBuf,
    _lock: Option<Arc<File>>,
}

impl Content for Stored {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_read_back_as_written() {
        for text in [
            "store:acme",
            "store:acme@3",
            "store:from/a.b@12",
            "store:to/acme",
        ] {
            assert_eq!(
                StoredName::parse(Path::new(text))
                    .unwrap()
                    .unwrap()
                    .to_string(),
                text
            );
        }
        assert_eq!(StoredName::parse(Path::new("./store:acme")).unwrap(), None);
        for text in ["store:", "store:acme@", "store:acme@x", "store:up/acme"] {
            assert!(StoredName::parse(Path::new(text)).is_err(), "{text}");
        }
    }
}
