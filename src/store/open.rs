//! Opening the store, and making it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, MutexGuard};

use serde::{Deserialize, Serialize};

use super::blobs::{Blobs, PACKS};
use super::format1::{self, OldDatabase, Purpose};
use super::log::{BUNDLES, Event, EventLog, FORMAT, Id, LogIndex, RECORDS};
use super::place::{LOCKS, Place, create_private, lock, try_lock};
use super::spool::SPOOLS;
use crate::base::code::Code;
use crate::base::durable::is_pending;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::Digest;
use crate::base::lock::{Lock, Sharing};
use crate::base::versioned;
use crate::model::exchange::entry::Direction;
use crate::model::exchange::name::Partner;
use crate::options::Options;
use crate::storage::boxes::Created;

const LABEL_NAME: &str = "store.json";
const INDEX_NAME: &str = "index.sqlite";
const WRITERS_LOCK: &str = "writers";

/// What a run wants of the store.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// The store is made if there is none.
    Create,
    /// It is an error if there is none.
    Existing,
    /// Nothing is made or changed.
    DryRun,
}

/// Says that there is a store, and of which format.
#[derive(Serialize, Deserialize)]
struct Label {
    id: Id,
}

pub(crate) struct Store {
    /// Shared with the releases that were read from here.
    pub(super) blobs: Arc<Blobs>,
    /// The folder or the address, for messages.
    pub(super) name: PathBuf,
    pub(super) access: Access,
    pub(super) options: Options,
    /// Held by each run that may be writing a pack or a spool into the folder.
    writers_lock: Option<Lock>,
}

/// What lies at the store's place.
pub(super) enum StoreState {
    Nothing,
    Format1(Box<Blobs>),
    Current(Id),
}

impl Store {
    /// Opens the store that `options` name, or that in the user's data folder.
    pub fn open(options: &Options, access: Access) -> Result<Self> {
        let place = Place::of(options)?;
        let name = place.locate("");
        let blobs = match find(&place, options, access)? {
            StoreState::Nothing => Blobs::new(EventLog::open(place, None)?, None),
            StoreState::Format1(blobs) => *blobs,
            StoreState::Current(id) => {
                let index = index_path(&place, id, options, access);
                Blobs::new(EventLog::open(place, index.as_deref())?, None)
            }
        };
        let writers_lock = match access {
            Access::Create => join_writers(&blobs.log.place)?,
            Access::Existing | Access::DryRun => None,
        };
        Ok(Self {
            writers_lock,
            blobs: Arc::new(blobs),
            name,
            access,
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

    /// Migrates a store of format 1, or finishes that.
    pub(super) fn make_writable(&mut self) -> Result<()> {
        if self.access == Access::Create {
            return Ok(());
        }
        if self.blobs.loose.is_some() {
            *self = Self::open(&self.options, Access::Create)?;
        } else {
            self.writers_lock = join_writers(&self.blobs.log.place)?;
        }
        self.access = Access::Create;
        // Until now, this run's own lock may have kept the old files.
        let folder = self.blobs.log.place.folder();
        folder.map_or(Ok(()), |folder| {
            format1::retire(folder, &self.options.meter)
        })
    }

    /// As [`EventLog::append`]. A dry run only decides, and with nothing to add a reader writes nothing.
    pub(super) fn append(
        &mut self,
        mut decide: impl FnMut(&LogIndex) -> Result<Vec<Event>>,
    ) -> Result<()> {
        if self.access != Access::Create
            && (decide(&self.index())?.is_empty() || self.access == Access::DryRun)
        {
            return Ok(());
        }
        self.make_writable()?;
        self.blobs.log.append(|| decide(&self.index()))
    }
}

/// A writer that is alone knows every temporary file for the leftover of a killed run.
fn join_writers(place: &Place) -> Result<Option<Lock>> {
    let Some(folder) = place.folder() else {
        return Ok(None);
    };
    if let Some(_alone) = try_lock(folder, WRITERS_LOCK)? {
        for name in [place.list(PACKS, "")?, place.list(SPOOLS, "")?].concat() {
            if name.rsplit('/').next().is_some_and(is_pending) {
                // It harms nothing but space.
                let _ = place.delete(&name);
            }
        }
    }
    lock(folder, WRITERS_LOCK, Sharing::Shared).map(Some)
}

/// Under [`Access::Create`] a store is made or migrated.
pub(super) fn find(place: &Place, options: &Options, access: Access) -> Result<StoreState> {
    let folder = place.folder();
    if let Some(folder) = folder {
        let own = [
            LABEL_NAME, INDEX_NAME, RECORDS, BUNDLES, PACKS, SPOOLS, LOCKS,
        ];
        for part in own.into_iter().chain(format1::PARTS) {
            options
                .inputs
                .add_folder(folder.join(part), "part of the store");
        }
    }
    let purpose = match access {
        Access::Create => Purpose::Migration,
        Access::Existing | Access::DryRun => Purpose::View,
    };
    let label = match (read_label(place)?, folder) {
        (Some(label), _) => Some(label),
        (None, None) => None,
        (None, Some(folder)) => match format1::open(folder, purpose)? {
            OldDatabase::None => None,
            OldDatabase::InUse(old) if access != Access::Create => {
                return Ok(StoreState::Format1(Box::new(old.view(&options.meter)?)));
            }
            OldDatabase::InUse(old) => {
                old.migrate(&options.meter)?;
                Some(write_label(place)?)
            }
            // A migration was killed just before it wrote the label.
            OldDatabase::Retired if access == Access::DryRun => Some(Label { id: Id::default() }),
            OldDatabase::Retired => Some(write_label(place)?),
        },
    };
    let label = match (label, access) {
        (Some(label), _) => label,
        (None, Access::DryRun) => return Ok(StoreState::Nothing),
        (None, Access::Existing) => {
            let cause = "there is no store here; the first shipment or import makes one";
            return Err(
                Finding::error(Code::NOT_STORED, place.locate("").display(), cause)
                    .with_remedy(Remedy::Store)
                    .into(),
            );
        }
        (None, Access::Create) => {
            if let Some(folder) = folder {
                create_private(folder)?;
                format1::retire(folder, &options.meter)?;
            }
            write_label(place)?
        }
    };
    if let Some(folder) = folder.filter(|_| access == Access::Create) {
        options.meter.check()?;
        format1::retire(folder, &options.meter)?;
    }
    Ok(StoreState::Current(label.id))
}

fn read_label(place: &Place) -> Result<Option<Label>> {
    let path = place.locate(LABEL_NAME);
    let damaged = |cause: &dyn std::fmt::Display| {
        let cause = format!(
            "this file is damaged ({cause}); delete it, and the next shipment or import writes it again"
        );
        Finding::error(Code::STORE_DAMAGED, path.display(), cause).into()
    };
    let bytes = place.read(LABEL_NAME)?;
    bytes
        .map(|bytes| versioned::read(&bytes, &path, FORMAT, damaged))
        .transpose()
}

fn write_label(place: &Place) -> Result<Label> {
    let (bytes, path) = (
        versioned::write(FORMAT, &Label { id: Id::random() }),
        place.locate(LABEL_NAME),
    );
    // The whole store rests on a second write being refused, so that is tried once.
    if place.create(LABEL_NAME, &bytes)? == Created::New
        && place.create(LABEL_NAME, &bytes)? == Created::New
    {
        place.delete(LABEL_NAME)?;
        let cause = "the server ignores If-None-Match, so it cannot hold a store";
        return Err(std::io::Error::other(cause)).cannot("create", place.locate(""));
    }
    read_label(place)?.ok_or_else(|| Error::io("read", path, std::io::ErrorKind::NotFound.into()))
}

/// In the store's folder, or for a bucket in the cache. Without one, the whole log is read.
fn index_path(place: &Place, id: Id, options: &Options, access: Access) -> Option<PathBuf> {
    let in_cache = |cache: &Path| {
        // A copy of a store has the same id at another address.
        let key = Digest::of(format!("{id} {}", place.locate("").display()).as_bytes());
        let folder = cache.join("stores");
        (access == Access::DryRun || create_private(&folder).is_ok())
            .then(|| folder.join(format!("{}.sqlite", &key.hex()[..32])))
    };
    let path = match place.folder() {
        Some(folder) => folder.join(INDEX_NAME),
        None => in_cache(options.cache_dir.as_deref()?)?,
    };
    (access != Access::DryRun || path.exists()).then_some(path)
}
