//! Opening the store, its locks, and its transactions.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use etcetera::BaseStrategy;
use rusqlite::{Connection, Transaction, TransactionBehavior};

use super::blobs::Blobs;
use crate::base::code::Code;
use crate::base::durable;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::model::exchange::entry::Direction;
use crate::model::exchange::name::Partner;
use crate::storage::options::Options;

const SCHEMA_VERSION: u32 = 1;
const DATABASE_NAME: &str = "store.sqlite";
/// Longer than another run needs to record a million objects.
const BUSY_TIMEOUT: Duration = Duration::from_secs(600);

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

pub(crate) struct Store {
    pub(super) folder: PathBuf,
    db: Connection,
    pub(super) blobs: Blobs,
    /// Shared with the releases that were read from here, so that no prune takes their files.
    pub(super) lock: Option<Arc<File>>,
    /// In a dry run every transaction is rolled back.
    dry_run: bool,
}

impl Store {
    /// Opens the store that `options` name, or that in the user's data folder.
    pub fn open(options: &Options, access: Access) -> Result<Self> {
        let folder = folder(options)?;
        let (path, dry_run) = (folder.join(DATABASE_NAME), access == Access::DryRun);
        if access == Access::Existing && !path.exists() {
            let cause = "there is no store here; the first shipment or import makes one";
            return Err(Finding::error(Code::NOT_STORED, folder.display(), cause)
                .with_remedy(Remedy::Store)
                .into());
        }
        for part in [DATABASE_NAME, "blobs", "locks", "outgoing"] {
            options
                .inputs
                .add_folder(folder.join(part), "part of the store");
        }
        let (db, lock) = if dry_run && !path.exists() {
            (Connection::open_in_memory(), None)
        } else {
            create_private(&folder).cannot("create", &folder)?;
            for inner in ["blobs", "locks", "outgoing"] {
                fs::create_dir_all(folder.join(inner)).cannot("create", folder.join(inner))?;
            }
            let lock = lock_file(&folder.join("locks/store"))?;
            lock.lock_shared().cannot("lock", &folder)?;
            // SQLite takes a name that begins with `file:` for a URI.
            let path = std::path::absolute(&path).cannot("find", &path)?;
            (Connection::open(path), Some(Arc::new(lock)))
        };
        let mut db = db.map_err(|cause| failure(&folder, cause))?;
        let version = prepare(&mut db).map_err(|cause| failure(&folder, cause))?;
        Error::on_newer_format(&path, version.into(), SCHEMA_VERSION.into())?;
        Ok(Self {
            blobs: Blobs::at(folder.join("blobs")),
            folder,
            db,
            lock,
            dry_run,
        })
    }

    /// Makes this run the only one that adds to a partner's shipments, or to its imports.
    pub fn lock(&self, partner: &Partner, direction: Direction) -> Result<File> {
        let path = self
            .folder
            .join(format!("locks/{}.{}", partner.folded(), direction.as_str()));
        let file = lock_file(&path)?;
        take(&file, &path)?;
        Ok(file)
    }

    /// Where a partner's pending shipment waits.
    pub fn spool(&self, partner: &Partner) -> PathBuf {
        self.folder
            .join(format!("outgoing/{}.pending", partner.folded()))
    }

    pub(super) fn read<T>(
        &self,
        query: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T> {
        query(&self.db).map_err(|cause| failure(&self.folder, cause))
    }

    pub(super) fn write<T>(
        &mut self,
        change: impl FnOnce(&Transaction<'_>) -> rusqlite::Result<T>,
    ) -> Result<T> {
        let run = || {
            let transaction = self
                .db
                .transaction_with_behavior(TransactionBehavior::Immediate)?;
            let value = change(&transaction)?;
            if !self.dry_run {
                transaction.commit()?;
            }
            Ok(value)
        };
        run().map_err(|cause| failure(&self.folder, cause))
    }
}

/// Gives a new database its tables, and returns the schema version.
fn prepare(db: &mut Connection) -> rusqlite::Result<u32> {
    db.busy_timeout(BUSY_TIMEOUT)?;
    // A commit that a power cut undid could give its number out again.
    db.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON")?;
    let version =
        |db: &Connection| db.query_row("PRAGMA user_version", [], |row| row.get::<_, u32>(0));
    if version(db)? == 0 {
        let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        if version(&transaction)? == 0 {
            transaction.execute_batch(include_str!("schema.sql"))?;
            transaction.pragma_update(None, "user_version", SCHEMA_VERSION)?;
        }
        transaction.commit()?;
    }
    if version(db)? == SCHEMA_VERSION {
        // Older releases never look at this table, so it needs no new number.
        db.execute_batch("CREATE TABLE IF NOT EXISTS habits (partner INTEGER PRIMARY KEY REFERENCES partners, habits TEXT NOT NULL) STRICT")?;
    }
    version(db)
}

pub(crate) fn folder(options: &Options) -> Result<PathBuf> {
    if let Some(folder) = &options.store {
        return Ok(folder.to_owned());
    }
    let folders = etcetera::choose_base_strategy().map_err(|_| {
        Finding::error(Code::NOT_STORED, "the store", "there is no home folder")
            .with_remedy(Remedy::Store)
    })?;
    Ok(folders.data_dir().join("catsync"))
}

/// A new store is for its user alone: it holds every partner's files, unencrypted.
fn create_private(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(durable::folder_of(folder))?;
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

fn lock_file(path: &Path) -> Result<File> {
    File::options()
        .read(true)
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
        .cannot("write", path)
}

pub(super) fn take(lock: &File, shown: &Path) -> Result<()> {
    lock.try_lock().or_else(|error| match error {
        TryLockError::WouldBlock => Err(Error::Locked {
            path: shown.to_owned(),
        }),
        TryLockError::Error(cause) => Err(cause).cannot("lock", shown),
    })
}

fn failure(folder: &Path, cause: rusqlite::Error) -> Error {
    Error::io("use", folder.join(DATABASE_NAME), io::Error::other(cause))
}
