//! From a name to a source. Every command opens its sources here.

pub(crate) mod loose;
mod scanned;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use self::scanned::{scanned_archive, scanned_folder};
use crate::base::code::Code;
use crate::base::error::{ArchiveProblem, Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::formats::archive::{Archive, is_zip};
use crate::formats::encrypted::is_encrypted;
use crate::model::exchange::entry::{Direction, LogEntry, StoredName};
use crate::options::Options;
use crate::storage::source::{Package, Part, Release, has_catalog_in, has_catalog_on_disk};
use crate::storage::trust::Gate;
use crate::store::{Access, Store};

/// What a name stands for. Its catalog has not been looked for yet.
pub(crate) enum Source {
    /// A folder or a catalog file. It need not exist.
    Disk(PathBuf),
    /// A ZIP, decrypted and verified where that is needed.
    Archive(Archive),
    Stored(Box<Stored>),
}

/// A release in the store.
pub(crate) struct Stored {
    pub store: Store,
    pub entry: LogEntry,
}

impl Source {
    pub fn open(name: &Path, options: &Options) -> Result<Self> {
        Self::open_signed(name, &[], options)
    }

    /// If there are keys to `trust`, the source must be a container that one of them has signed.
    pub fn open_signed(name: &Path, trust: &[PathBuf], options: &Options) -> Result<Self> {
        if trust.is_empty()
            && let Some(stored) = Stored::named(name, options)?
        {
            return Ok(Self::Stored(Box::new(stored)));
        }
        options.inputs.add_file(name, "a source");
        // Opening a pipe would wait for ever.
        let is_file = fs::metadata(name).is_ok_and(|found| found.is_file());
        if !is_file && trust.is_empty() {
            return Ok(Self::Disk(name.to_owned()));
        }
        if !is_file {
            fs::metadata(name).cannot("open", name)?;
            let cause = "only a container can be signed, and this is not a file".into();
            return Err(Error::Untrusted {
                path: name.to_owned(),
                cause,
            });
        }
        let mut file = File::open(name).cannot("open", name)?;
        if !trust.is_empty() || is_encrypted(&mut file).cannot("read", name)? {
            return Gate::load(trust, options)?
                .open(file, name)
                .map(Self::Archive);
        }
        let extension = name.extension().unwrap_or_default().to_ascii_lowercase();
        let must_be_zip = is_zip(&file) || extension == "zip" || extension == "pdx";
        match Archive::from_file(file, name) {
            // A self-extracting archive begins with a program, and may have any name.
            Err(Error::Archive {
                problem: ArchiveProblem::NotZip,
                ..
            }) if !must_be_zip => Ok(Self::Disk(name.to_owned())),
            other => other.map(Self::Archive),
        }
    }

    /// A container to be applied. A file that does not read as a ZIP is damaged.
    pub fn open_container(name: &Path, trust: &[PathBuf], options: &Options) -> Result<Archive> {
        match Self::open_signed(name, trust, options).map_err(|error| error.into_damage_of(name))? {
            Self::Archive(archive) => Ok(archive),
            Self::Stored(stored) => stored.store.archive(&stored.entry, options),
            Self::Disk(_) => {
                fs::metadata(name).cannot("open", name)?;
                Err(Error::damaged(name, ArchiveProblem::NotZip))
            }
        }
    }

    /// Finds the catalog, without reading it.
    pub fn package(&self, options: &Options) -> Result<Package> {
        match self {
            Self::Disk(path) => Package::on_disk(path, options),
            Self::Archive(archive) => Package::of_archive(archive.clone(), options),
            Self::Stored(stored) => stored.store.package(&stored.entry, options),
        }
    }

    /// Whether it has a catalog, sound or broken.
    pub fn has_catalog(&self, options: &Options) -> Result<bool> {
        match self {
            Self::Disk(path) => has_catalog_on_disk(path, options),
            Self::Archive(archive) => has_catalog_in(archive, options),
            Self::Stored(_) => Ok(true),
        }
    }

    /// Reads the whole release, and hashes its files. Only a scan can do without a catalog.
    pub fn release(&self, options: &Options) -> Result<Release> {
        match self {
            Self::Disk(path) if options.scan && path.is_dir() => scanned_folder(path, options),
            Self::Archive(archive) if options.scan && !self.has_catalog(options)? => {
                scanned_archive(archive, options)
            }
            _ => self.release_as_it_is(options),
        }
    }

    fn release_as_it_is(&self, options: &Options) -> Result<Release> {
        match self {
            Self::Stored(stored) => stored.store.release(&stored.entry, options),
            _ => Release::read(self.package(options)?, options)?.whole(),
        }
    }

    /// The release as a receiver holds it. A plain folder or ZIP is an earlier state of the sender's
    /// whole release, so it is scanned and cut as the new one is.
    pub fn reference(&self, options: &Options) -> Result<Release> {
        if (options.cut.is_whole() && !options.scan)
            || self.stored().is_some()
            || (self.has_catalog(options)? && self.package(options)?.manifest.is_some())
        {
            return self.release_as_it_is(options);
        }
        Part::release_of(self.release(options)?, options)
    }

    pub fn stored(&self) -> Option<&Stored> {
        match self {
            Self::Stored(stored) => Some(stored),
            _ => None,
        }
    }
}

impl Stored {
    /// `None` unless the name begins with `store:`.
    pub fn named(name: &Path, options: &Options) -> Result<Option<Self>> {
        let Some(name) = StoredName::parse(name)? else {
            return Ok(None);
        };
        let store = Store::open(options, Access::Existing)?;
        store.partners(Some(&name.partner))?;
        let mut entries =
            store.entries(&name.partner, name.direction.unwrap_or(Direction::Sent))?;
        if entries.is_empty() && name.direction.is_none() {
            entries = store.entries(&name.partner, Direction::Imported)?;
        }
        let absent = || {
            Finding::error(Code::NOT_STORED, &name, "the store has no such release")
                .with_remedy(Remedy::ListReleases)
        };
        let entry = name.choose(entries).ok_or_else(absent)?;
        Ok(Some(Self { store, entry }))
    }

    /// The same partner's earlier shipments or imports, by rising number.
    pub fn predecessors(&self) -> Result<Vec<LogEntry>> {
        let mut entries = self
            .store
            .entries(&self.entry.partner, self.entry.direction)?;
        entries.retain(|other| other.number < self.entry.number);
        Ok(entries)
    }
}
