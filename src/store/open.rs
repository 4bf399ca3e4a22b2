//! Finds out what lies at the place of a store, and makes or migrates the store.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::blobs::{Blobs, PACKS};
use super::format1::{self, OldDatabase, Purpose};
use super::log::{BUNDLES, FORMAT, Id, RECORDS};
use super::place::{LOCKS, Place, create_private, lock, try_lock};
use super::spool::SPOOLS;
use crate::base::code::Code;
use crate::base::durable::is_pending;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::Digest;
use crate::base::location::data_folder;
use crate::base::lock::{Lock, Sharing};
use crate::base::presence::require_writable;
use crate::base::versioned;
use crate::options::Options;
use crate::storage::boxes::Created;

const LABEL_NAME: &str = "store.json";
pub(super) const INDEX_NAME: &str = "index.sqlite";
const WRITERS_LOCK: &str = "writers";

/// What a run wants of the store.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// The store is made if there is none.
    Create,
    /// It is an error if there is none.
    Existing,
    /// Nothing is made or changed. If there is no store, an empty one is read.
    DryRun,
    /// Nothing is changed, and it is an error if there is no store.
    DryRunOfExisting,
}

impl Access {
    pub(super) fn is_dry_run(self) -> bool {
        matches!(self, Self::DryRun | Self::DryRunOfExisting)
    }
}

/// Says that there is a store, and of which format.
#[derive(Serialize, Deserialize)]
struct Label {
    id: Id,
}

/// What lies at the store's place.
pub(super) enum StoreState {
    Nothing,
    Format1(Box<Blobs>),
    Current(Id),
}

/// If no other run writes, every temporary file was left by a killed run, and is removed.
pub(super) fn join_writers(place: &Place) -> Result<Option<Lock>> {
    let Some(folder) = place.folder() else {
        return Ok(None);
    };
    if let Some(_alone) = try_lock(folder, WRITERS_LOCK)? {
        // They harm nothing but space, so a failure here stops no run.
        for part in [PACKS, SPOOLS] {
            for name in place.list_below(part, "").unwrap_or_default() {
                if name.rsplit('/').next().is_some_and(is_pending) {
                    let _ = place.delete(&name);
                }
            }
        }
    }
    lock(folder, WRITERS_LOCK, Sharing::Shared, &place.meter).map(Some)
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
        _ => Purpose::View,
    };
    let label = match (read_label(place)?, folder) {
        (Some(label), _) => Some(label),
        (None, None) => None,
        (None, Some(folder)) => match format1::open(place, folder, purpose)? {
            OldDatabase::None => None,
            OldDatabase::InUse(old) if access != Access::Create => {
                return Ok(StoreState::Format1(Box::new(old.view(&options.meter)?)));
            }
            OldDatabase::InUse(old) => {
                old.migrate(&options.meter)?;
                Some(write_label(place)?)
            }
            // A migration was killed just before it wrote the label.
            OldDatabase::Retired
                if access != Access::Create
                    && (place.is_dry_run || require_writable(folder).is_err()) =>
            {
                Some(Label { id: Id::default() })
            }
            OldDatabase::Retired => Some(write_label(place)?),
        },
    };
    let label = match (label, access) {
        (Some(label), _) => label,
        (None, Access::DryRun) => return Ok(StoreState::Nothing),
        (None, Access::Existing | Access::DryRunOfExisting) => {
            let cause = "there is no store here; the first shipment or import makes one";
            return Err(Finding::error(Code::NOT_STORED, place.locate(""), cause)
                .with_remedy(Remedy::Store)
                .into());
        }
        (None, Access::Create) => {
            if let Some(folder) = folder {
                create_private(folder)?;
                format1::retire(folder, &options.meter)?;
            }
            write_label(place)?
        }
    };
    match folder {
        Some(folder) if access == Access::Create => {
            options.meter.check()?;
            format1::retire(folder, &options.meter)?;
        }
        Some(folder) if place.is_dry_run => format1::refuse_second_store(place, folder)?,
        _ => {}
    }
    Ok(StoreState::Current(label.id))
}

/// The folder of the default store, if there is a store in it.
pub(crate) fn existing_default() -> Option<PathBuf> {
    let folder = data_folder()?;
    let mut parts = [LABEL_NAME].into_iter().chain(format1::PARTS);
    parts
        .any(|name| folder.join(name).exists())
        .then_some(folder)
}

fn read_label(place: &Place) -> Result<Option<Label>> {
    let path = place.locate(LABEL_NAME);
    let damaged = |cause: &dyn std::fmt::Display| {
        let cause = format!(
            "this file is damaged ({cause}); delete it, and the next shipment or import writes it again"
        );
        Finding::error(Code::STORE_DAMAGED, &path, cause).into()
    };
    let bytes = place.get(LABEL_NAME, None)?;
    bytes
        .map(|bytes| versioned::read(&bytes, path.as_ref(), FORMAT, damaged))
        .transpose()
}

fn write_label(place: &Place) -> Result<Label> {
    let (bytes, path) = (
        versioned::write(FORMAT, &Label { id: Id::random() }),
        place.locate(LABEL_NAME),
    );
    // The whole store rests on a second write being refused, so that is tried once.
    if place.create_once(LABEL_NAME, &bytes)? == Created::New
        && place.create_once(LABEL_NAME, &bytes)? == Created::New
    {
        place.delete(LABEL_NAME)?;
        let cause = "the server ignores If-None-Match, so it cannot hold a store";
        return Err(std::io::Error::other(cause)).cannot("create", place.locate(""));
    }
    read_label(place)?.ok_or_else(|| Error::io("read", path, std::io::ErrorKind::NotFound.into()))
}

/// In the store's folder, or for a bucket in the cache. Without one, the whole log is read.
pub(super) fn index_path(place: &Place, id: Id, options: &Options) -> Option<PathBuf> {
    let in_cache = |cache: &Path| {
        // A copy of a store has the same id at another address.
        let key = Digest::of(format!("{id} {}", place.locate("")).as_bytes());
        let folder = cache.join("stores");
        (folder.is_dir() || !place.is_dry_run && create_private(&folder).is_ok())
            .then(|| folder.join(format!("{}.sqlite", &key.hex()[..32])))
    };
    let path = match place.folder() {
        Some(folder) => folder.join(INDEX_NAME),
        None => in_cache(options.cache_dir.as_deref()?)?,
    };
    (!place.is_dry_run || path.exists()).then_some(path)
}
