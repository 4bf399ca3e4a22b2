//! The [`Store`], and everything that only reads it.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::fs::File;

use std::sync::{Arc, MutexGuard};

use super::blobs::{Blobs, Located};
use super::changes::{self, ObjectChanges};
use super::log::{EntryRecord, EventLog, LogIndex, Service};
use super::objects::ObjectState;
use super::open::{Access, StoreState, find, index_path, join_writers};
use super::partners;
use super::place::{LOCKS, Place, try_lock};
use super::releases::StoredRelease;
use super::spool::{open_loose, spool_name};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::lock::Lock;
use crate::base::text::listed;
use crate::formats::archive::Archive;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::Partner;
use crate::model::exchange::receipt::Receipt;
use crate::model::exchange::withheld::Trace;
use crate::model::manifest::FileRecord;
use crate::model::snapshot::{FileEntry, Retired, Snapshot};
use crate::options::Options;
use crate::storage::boxes::BoxAddress;
use crate::storage::source::{Package, Release};

/// An open store. The methods that change it are in `write.rs`.
pub(crate) struct Store {
    /// Shared with the releases that were read from here.
    pub(super) blobs: Arc<Blobs>,
    /// The folder or the address, for messages.
    pub(super) name: String,
    pub(super) access: Access,
    /// Whether it is ready to be written. A run that only reads may still record a receipt.
    pub(super) is_writer: bool,
    pub(super) options: Options,
    /// Held by each run that may be writing a pack or a spool into the folder.
    pub(super) writers_lock: Option<Lock>,
}

impl Store {
    /// Opens the store that `options` name, or that in the user's data folder.
    pub fn open(options: &Options, access: Access) -> Result<Self> {
        let place = Place::of(options, access.is_dry_run())?;
        let name = place.locate("");
        let blobs = match find(&place, options, access)? {
            StoreState::Nothing => Blobs::new(EventLog::open(place, None)?, None),
            StoreState::Format1(blobs) => *blobs,
            StoreState::Current(id) => {
                let index = index_path(&place, id, options);
                Blobs::new(EventLog::open(place, index.as_deref())?, None)
            }
        };
        let writers_lock = match access {
            Access::Create => join_writers(&blobs.log.place)?,
            _ => None,
        };
        Ok(Self {
            writers_lock,
            blobs: Arc::new(blobs),
            name,
            access,
            is_writer: access == Access::Create,
            options: options.clone(),
        })
    }

    /// Stops a second run for this partner before it does any work, if the store is a folder.
    /// Without this lock, the log still gives each number only once.
    pub fn lock(&self, partner: &Partner, direction: Direction) -> Result<Option<Lock>> {
        let Some(folder) = self.blobs.log.place.folder() else {
            return Ok(None);
        };
        let name = format!("{}.{}", partner.folded(), direction.as_str());
        let path = folder.join(LOCKS).join(&name);
        try_lock(folder, &name)?
            .ok_or(Error::Locked { path })
            .map(Some)
    }

    pub(super) fn index(&self) -> MutexGuard<'_, LogIndex> {
        self.blobs.log.index()
    }

    /// Those that have entries, or only `wanted`, which must be among them.
    pub fn partners(&self, wanted: Option<&Partner>) -> Result<Vec<Partner>> {
        let all = self.index().partners()?;
        let Some(wanted) = wanted else { return Ok(all) };
        if let Some(found) = all.iter().find(|partner| *partner == wanted) {
            return Ok(vec![found.clone()]);
        }
        let known = if all.is_empty() {
            "none".into()
        } else {
            listed(&all)
        };
        let cause = format!("the store has no partner {wanted} (it has {known})");
        Err(Finding::error(Code::NOT_STORED, &self.name, cause).into())
    }

    /// Where the last send looked for receipts.
    pub fn receipt_box(&self, partner: &Partner) -> Result<Option<BoxAddress>> {
        let address = self.index().known(partner)?.receipt_box;
        Ok(address.and_then(|address| address.parse().ok()))
    }

    pub fn service(&self, partner: &Partner) -> Result<Service> {
        Ok(self.index().known(partner)?.service)
    }

    /// What was withheld from a partner, and has not been shared since.
    pub fn withheld(&self, partner: &Partner) -> Result<Vec<Trace>> {
        self.index().withheld(partner)
    }

    pub fn receipt(&self, partner: &Partner) -> Result<Option<Receipt>> {
        Ok(partners::latest_receipt(&self.index(), partner)?.map(|(receipt, _)| receipt))
    }

    /// A partner's shipments or imports, by rising number.
    pub fn entries(&self, partner: &Partner, direction: Direction) -> Result<Vec<LogEntry>> {
        let lines = self.index().entries(partner, direction)?;
        Ok(lines.into_iter().map(EntryRecord::into_entry).collect())
    }

    pub fn last(&self, partner: &Partner, direction: Direction) -> Result<Option<LogEntry>> {
        Ok(self
            .index()
            .last(partner, direction)?
            .map(EntryRecord::into_entry))
    }

    /// The bytes of a pending shipment. `None` if they are lost, or another run has settled it.
    pub fn spooled(&self, entry: &LogEntry) -> Result<Option<File>> {
        if let Some(loose) = &self.blobs.loose {
            return open_loose(&loose.folder, &entry.partner);
        }
        let spool = self.index().pending(entry)?.and_then(|line| line.spool);
        spool.map_or(Ok(None), |id| self.blobs.log.place.open(&spool_name(id)))
    }

    /// Reads the log again, as another run may deliver or withdraw it at any time.
    pub fn is_pending(&self, entry: &LogEntry) -> Result<bool> {
        self.blobs.log.refresh()?;
        Ok(self.index().pending(entry)?.is_some())
    }

    /// Compares `new` with the partner's last entry. If `known` is that entry, its release is not read again.
    pub fn changes(
        &self,
        partner: &Partner,
        direction: Direction,
        new: &Snapshot,
        known: Option<(&LogEntry, &Snapshot)>,
    ) -> Result<ObjectChanges> {
        ObjectChanges::new(&self.blobs, &self.options, partner, direction, new, known)
    }

    /// The states of the objects called `name` or with a file there, oldest first.
    pub fn object_history(
        &self,
        name: &str,
        partner: &Partner,
        direction: Direction,
        warnings: &mut Vec<Finding>,
    ) -> Result<Vec<ObjectState>> {
        changes::object_history(&self.blobs, name, partner, direction, warnings)
    }

    pub fn release(&self, entry: &LogEntry, options: &Options) -> Result<Release> {
        self.stored(entry).release(options)
    }

    /// `None` if the release is pruned, damaged or refused.
    pub fn usable_release(&self, entry: &LogEntry, options: &Options) -> Result<Option<Release>> {
        self.stored(entry).usable_release(options)
    }

    /// The objects that the partner had before `entry`, and has no more.
    pub fn retired(&self, entry: &LogEntry) -> Result<Vec<Retired>> {
        self.stored(entry).retired()
    }

    pub fn archive(&self, entry: &LogEntry, options: &Options) -> Result<Archive> {
        self.stored(entry).archive(options)
    }

    /// Gives a release the executable bits that its source could not tell, from the last entries:
    /// first those of `partner`, and then everybody's, the newest first.
    pub fn fill_in_modes(&self, release: &mut Release, partner: &Partner) -> Result<()> {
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
            match self.stored(entry).manifest() {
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

    /// Says that these stored files will be read soon, so that a server is asked for them in parallel.
    pub fn prefetch<'a>(&self, files: impl Iterator<Item = &'a FileEntry>) -> Result<()> {
        if self.blobs.log.place.folder().is_some() {
            return Ok(());
        }
        let hashes = files.filter_map(|file| Some(file.blob()?.hash));
        self.blobs
            .prefetch(Located::find(&self.blobs, hashes.collect())?.all())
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

    fn stored<'a>(&'a self, entry: &'a LogEntry) -> StoredRelease<'a> {
        let blobs = &self.blobs;
        StoredRelease { blobs, entry }
    }
}
