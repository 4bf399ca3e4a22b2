//! The state that the log leads to, in SQLite, so that a run reads only what is new.
//!
//! Runs on one machine share the file. It may be deleted at any time between runs.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior, params};

use super::event::{BlobRow, EntryRecord, Event, Id, Issue, Kind, LogRecord};
use super::tables::{
    PackHead, PartnerRow, Sql, apply, execute, from_json, head, known, last, line, pack_head,
    parsed, read_row, unreadable,
};
use super::withheld::{self, WithheldChange};
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::location::literal;
use crate::base::moves;
use crate::base::progress::Meter;
use crate::formats::wire::WireReader;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::Partner;
use crate::model::exchange::withheld::Trace;
use crate::store::place::Place;
use crate::store::sqlite::{BUSY_TIMEOUT, database_error, when_unlocked};

/// An index with any other number is made anew.
const SCHEMA_VERSION: u32 = 2;

pub(crate) struct LogIndex {
    db: Connection,
    file: Option<IndexFile>,
    meter: Arc<Meter>,
}

/// The index that runs share.
struct IndexFile {
    path: PathBuf,
    is_read_only: bool,
}

impl LogIndex {
    /// Without a path it lasts as long as this value.
    pub(super) fn open(path: Option<&Path>, place: &Place) -> Result<Self> {
        // SQLite takes a name that begins with `file:` for a URI.
        let name = path.map(|path| std::path::absolute(path).cannot("find", path));
        let name = name.transpose()?.unwrap_or_default();
        let file = path.map(|path| IndexFile {
            path: path.to_owned(),
            is_read_only: place.is_dry_run,
        });
        let flags = match &file {
            Some(file) if file.is_read_only => {
                OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX
            }
            _ => OpenFlags::default(),
        };
        let db = Connection::open_with_flags(literal(&name), flags).and_then(prepare);
        Ok(Self {
            db: db.map_err(|cause| failure(file.as_ref(), cause))?,
            file,
            meter: place.meter.clone(),
        })
    }

    /// `None` for a temporary one.
    pub(super) fn path(&self) -> Option<&Path> {
        Some(&self.file.as_ref()?.path)
    }

    /// Whether `error` is about the index at `path`.
    pub(super) fn is_subject_of(path: &Path, error: &Error) -> bool {
        match error {
            Error::Io { path: other, .. } => other == path,
            Error::Invalid { findings } => findings[0].file == path.display().to_string(),
            _ => false,
        }
    }

    fn query<T>(&self, mut query: impl FnMut(&Connection) -> Sql<T>) -> Result<T> {
        when_unlocked(&self.meter, || query(&self.db))?
            .map_err(|cause| failure(self.file.as_ref(), cause))
    }

    /// The number and the id of the last record applied.
    pub fn head(&self) -> Result<(u64, Id)> {
        self.query(head)
    }

    /// Changes whenever a blob may have left its place.
    pub fn losses(&self) -> Result<i64> {
        let count: i64 =
            self.query(|db| db.query_row("SELECT losses FROM head", [], |row| row.get(0)))?;
        // A temporary index may replace the shared one during a run, and counts on its own.
        Ok(if self.file.is_some() {
            count
        } else {
            -1 - count
        })
    }

    /// Applies the records behind `after`, unless another run has done so. If the index still ends
    /// with the record `foreign`, it is emptied first.
    pub(super) fn apply(
        &mut self,
        after: u64,
        records: impl IntoIterator<Item = Result<LogRecord>>,
        foreign: Option<Id>,
    ) -> Result<()> {
        let mut records = records.into_iter().peekable();
        if foreign.is_none() && records.peek().is_none() {
            return Ok(());
        }
        let failed = |cause| failure(self.file.as_ref(), cause);
        let db = self
            .db
            .transaction_with_behavior(TransactionBehavior::Immediate)
            .map_err(failed)?;
        let (mut done, id) = head(&db).map_err(failed)?;
        if foreign == Some(id) {
            db.execute_batch(
                "DELETE FROM partners; DELETE FROM entries; DELETE FROM issues; DELETE FROM packs;
                 DELETE FROM dropped; DELETE FROM traces; DELETE FROM withheld;
                 UPDATE head SET number = 0, losses = losses + 1",
            )
            .map_err(failed)?;
            done = 0;
        }
        let skipped = done
            .checked_sub(after)
            .ok_or_else(|| failed(unreadable()))?;
        for record in records.skip(skipped as usize) {
            let LogRecord {
                number, id, events, ..
            } = record?;
            events
                .into_iter()
                .try_for_each(|event| apply(&db, event))
                .map_err(failed)?;
            let update = "UPDATE head SET number = ?, id = ?";
            execute(&db, update, params![number.cast_signed(), id.to_string()]).map_err(failed)?;
        }
        db.commit().map_err(failed)
    }

    /// Only for a temporary index, as these events are in no record.
    pub(super) fn apply_unrecorded(&mut self, events: Vec<Event>) -> Result<()> {
        let outcome = events
            .into_iter()
            .try_for_each(|event| apply(&self.db, event));
        outcome.map_err(|cause| failure(None, cause))
    }

    /// Those that have entries, as each was first spelt.
    pub fn partners(&self) -> Result<Vec<Partner>> {
        let query = "SELECT name FROM partners
                     WHERE EXISTS (SELECT 1 FROM entries WHERE partner = name) ORDER BY name";
        self.query(|db| {
            db.prepare(query)?
                .query_map([], |row| parsed(row, 0))?
                .collect()
        })
    }

    pub fn known(&self, partner: &Partner) -> Result<PartnerRow> {
        self.query(|db| known(db, partner))
    }

    /// By rising number.
    pub fn entries(&self, partner: &Partner, direction: Direction) -> Result<Vec<EntryRecord>> {
        let query = "SELECT line FROM entries WHERE partner = ? AND direction = ? ORDER BY number";
        let key = [partner.as_str(), direction.as_str()];
        self.query(|db| {
            db.prepare_cached(query)?
                .query_map(key, from_json)?
                .collect()
        })
    }

    /// Every entry of every partner.
    pub fn all_entries(&self) -> Result<Vec<EntryRecord>> {
        let query = "SELECT line FROM entries ORDER BY partner, direction DESC, number";
        self.query(|db| db.prepare(query)?.query_map([], from_json)?.collect())
    }

    pub fn entry(
        &self,
        partner: &Partner,
        direction: Direction,
        number: u64,
    ) -> Result<Option<EntryRecord>> {
        self.query(|db| line(db, partner, direction, number))
    }

    /// The record of `entry`, if that is still pending. The time tells it from a later shipment that
    /// got the number after this one was withdrawn.
    pub fn pending(&self, entry: &LogEntry) -> Result<Option<EntryRecord>> {
        let line = self.entry(&entry.partner, entry.direction, entry.number)?;
        Ok(line.filter(|line| line.pending && line.time.0 == entry.time))
    }

    pub fn last(&self, partner: &Partner, direction: Direction) -> Result<Option<EntryRecord>> {
        self.query(|db| last(db, partner, direction))
    }

    pub fn withheld(&self, partner: &Partner) -> Result<Vec<Trace>> {
        self.query(|db| withheld::read(db, partner))
    }

    /// The event that changes the partner's memory so, unless that is no change.
    pub fn withheld_event(
        &self,
        partner: &Partner,
        add: &[Trace],
        remove: &[Trace],
    ) -> Result<Option<Event>> {
        let change = self.query(|db| WithheldChange::new(db, partner, add, remove))?;
        Ok(change.map(Event::Withheld))
    }

    /// Shows `visit` each issue, the oldest first, with its shipment and whether that is pending.
    pub fn issues(&self, mut visit: impl FnMut(Issue, (&Partner, u64), bool)) -> Result<()> {
        self.query(|db| {
            let mut query =
                db.prepare("SELECT partner, number, pending, issues FROM issues ORDER BY rowid")?;
            let mut rows = query.query([])?;
            while let Some(row) = rows.next()? {
                let (all, _) = row.get_ref(3)?.as_blob()?.as_chunks();
                let (partner, number, is_pending) =
                    (parsed(row, 0)?, row.get::<_, i64>(1)?, row.get(2)?);
                for bytes in all {
                    let issue = Id(u128::from_le_bytes(*bytes)).into();
                    visit(issue, (&partner, number.cast_unsigned()), is_pending);
                }
            }
            Ok(())
        })
    }

    /// Shows `visit` each pack of a kind with its table, the oldest first.
    pub fn packs(&self, kind: Kind, mut visit: impl FnMut(PackHead, &[BlobRow])) -> Result<()> {
        self.query(|db| {
            let mut query = db.prepare_cached(
                "SELECT id, suspect, blobs FROM packs WHERE kind = ? ORDER BY rowid",
            )?;
            let (mut rows, mut table) = (query.query([kind as u8])?, Vec::new());
            while let Some(row) = rows.next()? {
                table.clear();
                let mut bytes = WireReader(row.get_ref(2)?.as_blob()?);
                while !bytes.0.is_empty() {
                    table.push(read_row(&mut bytes).ok_or_else(unreadable)?);
                }
                visit(pack_head(row)?, &table);
            }
            Ok(())
        })
    }

    pub fn pack_heads(&self) -> Result<Vec<PackHead>> {
        self.query(|db| {
            db.prepare("SELECT id, suspect FROM packs")?
                .query_map([], pack_head)?
                .collect()
        })
    }

    pub fn is_dropped(&self, id: Id) -> Result<bool> {
        self.query(|db| {
            db.prepare_cached("SELECT 1 FROM dropped WHERE id = ?")?
                .exists([id.to_string()])
        })
    }
}

fn prepare(mut db: Connection) -> Sql<Connection> {
    db.busy_timeout(BUSY_TIMEOUT)?;
    // A power cut may undo a commit, which the log makes good. It must not tear one.
    db.execute_batch("PRAGMA synchronous = NORMAL")?;
    let version =
        |db: &Connection| db.query_row("PRAGMA user_version", [], |row| row.get::<_, u32>(0));
    if version(&db)? == 0 {
        let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        if version(&transaction)? == 0 {
            transaction.execute_batch(include_str!("schema.sql"))?;
            transaction.pragma_update(None, "user_version", SCHEMA_VERSION)?;
        }
        transaction.commit()?;
    }
    (version(&db)? == SCHEMA_VERSION)
        .then_some(db)
        .ok_or_else(unreadable)
}

/// Windows cannot remove a database that is open, and an empty file is a new one too.
fn discard(path: &Path) -> io::Result<()> {
    match cfg!(windows) {
        true => std::fs::File::create(path).map(drop),
        false => moves::remove_file(path),
    }
}

/// Removes an index that is damaged, as opposed to busy, full or out of reach.
fn failure(file: Option<&IndexFile>, cause: rusqlite::Error) -> Error {
    use ErrorCode::{DatabaseCorrupt, NotADatabase, Unknown};
    let is_damage = matches!(
        cause.sqlite_error_code(),
        None | Some(DatabaseCorrupt | NotADatabase | Unknown)
    );
    match file {
        Some(IndexFile {
            path,
            is_read_only: false,
        }) if is_damage && discard(path).is_ok() => {
            let cause = "the store's index was damaged, and the next run makes it again";
            Finding::error(Code::STORE_DAMAGED, path.display(), cause).into()
        }
        Some(IndexFile { path, .. }) if is_damage => Error::io(
            "use",
            path,
            io::Error::other("it is damaged; delete it, and the next run makes it again"),
        ),
        Some(file) => database_error(&file.path, cause),
        None => Error::io(
            "use a temporary index in",
            std::env::temp_dir(),
            io::Error::other(cause),
        ),
    }
}
