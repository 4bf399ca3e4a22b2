//! Stores of format 1: the database `store.sqlite`, and a file in `blobs/` for each content.
//!
//! One is read by making a temporary log of its database. The same log, with the blobs in packs, is
//! its migration.
//!
//! # The interruption guarantee
//!
//! A migration only adds files until it raises the database's version, in one transaction. Before
//! that, every release of catsync sees the whole old store, and the next migration starts afresh.
//! After it, the new store is whole, older releases refuse it, and the next writer clears the rest away.

mod convert;
mod rows;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rusqlite::{Connection, ErrorCode};

use self::convert::StoreConversion;
use super::blobs::{Blobs, Loose, PACKS};
use super::log::{BUNDLES, EventLog, FORMAT, Id, RECORDS, record_name};
use super::place::{LOCKS, Place, lock, try_lock};
use super::spool::SPOOLS;
use super::sqlite::{BUSY_TIMEOUT, database_error, when_unlocked};
use crate::base::code::Code;
use crate::base::durable::sync_folder;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::location::literal;
use crate::base::lock::{Lock, Sharing};
use crate::base::moves;
use crate::base::presence::exists;
use crate::base::progress::Meter;
use crate::storage::boxes::is_refusal;

const DATABASE_NAME: &str = "store.sqlite";
const BLOBS: &str = "blobs";
pub(super) const PARTS: [&str; 2] = [DATABASE_NAME, BLOBS];
/// Older releases hold this lock, shared, for as long as they use the store.
const OLD_RUNS_LOCK: &str = "store";
/// This release holds this one, shared, for as long as it may read from `blobs/`.
const READERS_LOCK: &str = "format-1";

/// What `store.sqlite` is.
pub(super) enum OldDatabase {
    None,
    InUse(OldStore),
    /// It only makes older releases refuse the folder.
    Retired,
}

pub(super) struct OldStore {
    folder: PathBuf,
    db: Connection,
    lock: Option<Lock>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    View,
    /// Waits until no older release, and no other migration, uses the store.
    Migration,
}

pub(super) fn open(place: &Place, folder: &Path, purpose: Purpose) -> Result<OldDatabase> {
    let (path, meter) = (folder.join(DATABASE_NAME), &place.meter);
    if !exists(&path)? {
        return Ok(OldDatabase::None);
    }
    let lock = match purpose {
        Purpose::Migration => Some(lock(folder, OLD_RUNS_LOCK, Sharing::Alone, meter)?),
        // A run that may not make the lock reads without it. At worst it meets a migration, and finds files missing.
        Purpose::View if place.is_dry_run && !folder.join(LOCKS).join(READERS_LOCK).exists() => {
            None
        }
        Purpose::View => match lock(folder, READERS_LOCK, Sharing::Shared, meter) {
            Err(error) if is_refusal(&error) => None,
            other => Some(other?),
        },
    };
    let (db, version) =
        when_unlocked(meter, || connect(&path))?.map_err(|cause| failure(folder, cause))?;
    Error::on_newer_format(&path, version, FORMAT)?;
    let folder = folder.to_owned();
    Ok(match version {
        0 => OldDatabase::None,
        1 => OldDatabase::InUse(OldStore { folder, db, lock }),
        _ => OldDatabase::Retired,
    })
}

impl OldStore {
    /// The store as it is, for reading.
    pub fn view(self, meter: &Arc<Meter>) -> Result<Blobs> {
        let scratch =
            tempfile::tempdir().cannot("create a temporary folder in", std::env::temp_dir())?;
        let mut blobs = Blobs::new(
            EventLog::open(Place::in_folder(scratch.path(), meter), None)?,
            None,
        );
        self.conversion(Purpose::View, meter).run(&blobs)?;
        blobs.loose = Some(Loose {
            folder: self.folder.join(BLOBS),
            _lock: self.lock,
            _scratch: scratch,
        });
        Ok(blobs)
    }

    pub fn migrate(self, meter: &Arc<Meter>) -> Result<()> {
        let folder = &self.folder;
        // A migration writes one record, so this is no leftover of one.
        let place = Place::in_folder(folder, meter);
        if place.describe(&record_name(2))?.is_some() {
            return Err(two_stores(folder));
        }
        for part in [RECORDS, BUNDLES, PACKS] {
            meter.check()?;
            moves::remove_folder(&folder.join(part)).cannot("delete", folder.join(part))?;
        }
        delete_spools(&place, |name| name.parse::<Id>().is_ok())?;
        let blobs = Blobs::new(EventLog::open(place, None)?, None);
        self.conversion(Purpose::Migration, meter).run(&blobs)?;
        meter.check()?;
        set_version(&self.db, folder, meter)?;
        meter.check()
    }

    fn conversion<'a>(&'a self, purpose: Purpose, meter: &'a Meter) -> StoreConversion<'a> {
        StoreConversion {
            db: &self.db,
            database_path: self.folder.join(DATABASE_NAME),
            folder: &self.folder,
            blobs_folder: self.folder.join(BLOBS),
            copies_files: purpose == Purpose::Migration,
            meter,
        }
    }
}

/// In a folder with a store of format 2, leaves of format 1 only what makes older releases refuse it.
pub(super) fn retire(folder: &Path, meter: &Arc<Meter>) -> Result<()> {
    let path = folder.join(DATABASE_NAME);
    let connected = match when_unlocked(meter, || connect(&path))? {
        Err(cause) if cause.sqlite_error_code() == Some(ErrorCode::NotADatabase) => {
            moves::remove_file(&path).cannot("replace", &path)?;
            connect(&path)
        }
        other => other,
    };
    match connected.map_err(|cause| failure(folder, cause))? {
        (db, 0) => set_version(&db, folder, meter),
        (_, 1) => Err(two_stores(folder)),
        (db, _) => match delete_old_content(&db, folder, meter) {
            Err(Error::Cancelled) => Err(Error::Cancelled),
            // It harms nothing but space, and the next writer tries again.
            _ => Ok(()),
        },
    }
}

/// For a dry run: fails where [`retire`] would find a store of format 1 in use.
pub(super) fn refuse_second_store(place: &Place, folder: &Path) -> Result<()> {
    match open(place, folder, Purpose::View) {
        Ok(OldDatabase::InUse(_)) => Err(two_stores(folder)),
        _ => place.meter.check(),
    }
}

fn delete_old_content(db: &Connection, folder: &Path, meter: &Arc<Meter>) -> Result<()> {
    let failed = |cause| failure(folder, cause);
    let has_tables = db
        .prepare("SELECT 1 FROM sqlite_schema")
        .and_then(|mut query| query.exists([]));
    if !has_tables.map_err(failed)? {
        return Ok(());
    }
    // A run that still reads the old files leaves this to the next writer.
    let Some(_lock) = try_lock(folder, READERS_LOCK)? else {
        return Ok(());
    };
    moves::remove_folder(&folder.join(BLOBS)).cannot("delete", folder.join(BLOBS))?;
    meter.check()?;
    delete_spools(&Place::in_folder(folder, meter), |name| {
        name.ends_with(".pending")
    })?;
    sync_folder(folder)?;
    meter.check()?;
    db.execute_batch(
        "BEGIN; DROP TABLE IF EXISTS objects; DROP TABLE IF EXISTS entries; DROP TABLE IF EXISTS habits;
         DROP TABLE IF EXISTS partners; COMMIT; VACUUM",
    )
    .map_err(failed)
}

fn delete_spools(place: &Place, is_meant: impl Fn(&str) -> bool) -> Result<()> {
    let mut names = place.list_below(SPOOLS, "")?;
    names.retain(|name| is_meant(&name[SPOOLS.len() + 1..]));
    names.iter().try_for_each(|name| place.delete(name))
}

fn connect(path: &Path) -> rusqlite::Result<(Connection, u64)> {
    // SQLite takes a name that begins with `file:` for a URI.
    let db = Connection::open(literal(&Path::new(".").join(path)))?;
    db.busy_timeout(BUSY_TIMEOUT)?;
    // With EXTRA, SQLite would sync the folder itself, and fail where that cannot be done.
    db.execute_batch("PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF")?;
    let version: u32 = db.query_row("PRAGMA user_version", [], |row| row.get(0))?;
    Ok((db, version.into()))
}

fn set_version(db: &Connection, folder: &Path, meter: &Meter) -> Result<()> {
    when_unlocked(meter, || {
        db.pragma_update(None, "user_version", FORMAT.cast_signed())
    })?
    .map_err(|cause| failure(folder, cause))?;
    // The transaction is durable once the removal of its journal is.
    sync_folder(folder)
}

fn failure(folder: &Path, cause: rusqlite::Error) -> Error {
    database_error(&folder.join(DATABASE_NAME), cause)
}

fn two_stores(folder: &Path) -> Error {
    let cause = format!(
        "an older catsync has begun a second store in this folder, after {DATABASE_NAME} was deleted; \
         move {DATABASE_NAME} and {BLOBS} to a folder of their own"
    );
    Finding::error(Code::USAGE, folder.display(), cause).into()
}
