//! The rows that say what was sent and imported.

use jiff::Timestamp;
use rusqlite::{Connection, Row, params};

use super::columns::{from_json, parsed, partner_id, required, to_json};
use super::{Store, objects};
use crate::base::error::Result;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::Partner;
use crate::model::snapshot::Snapshot;

fn read_entry(row: &Row<'_>, direction: Direction) -> rusqlite::Result<LogEntry> {
    Ok(LogEntry {
        partner: required(row, "name")?,
        direction,
        number: row.get::<_, i64>("number")?.cast_unsigned(),
        time: required(row, "time")?,
        purpose: row.get("purpose")?,
        source: row.get("source")?,
        release: required(row, "release")?,
        contents: parsed(row, "contents")?,
        reason: from_json(row, "reason")?,
        base: row.get::<_, Option<i64>>("base")?.map(i64::cast_unsigned),
        repairs: from_json(row, "repairs")?,
        answers: parsed(row, "answers")?,
        file: row.get("file")?,
        size_bytes: row
            .get::<_, Option<i64>>("size_bytes")?
            .map(i64::cast_unsigned),
        summary: from_json(row, "summary")?,
        pending: row.get("pending")?,
        acknowledged: parsed(row, "acknowledged")?,
    })
}

impl Store {
    /// A partner's shipments or imports, by rising number.
    pub fn entries(&self, partner: &Partner, direction: Direction) -> Result<Vec<LogEntry>> {
        self.read(|db| entries(db, partner, direction))
    }

    pub fn last(&self, partner: &Partner, direction: Direction) -> Result<Option<LogEntry>> {
        Ok(self.entries(partner, direction)?.pop())
    }

    /// Adds an entry, with its objects. Call [`keep`](Self::keep) first.
    pub fn record(&mut self, entry: &LogEntry, snapshot: &Snapshot) -> Result<()> {
        self.write(|db| {
            let partner = partner_id(db, &entry.partner)?;
            objects::advance(db, partner, entry, snapshot)?;
            db.execute(
                "INSERT INTO entries (partner, direction, number, time, purpose, source, release, contents,
                                      reason, base, repairs, answers, file, size_bytes, summary, pending)
                 VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                params![
                    partner,
                    entry.direction.as_str(),
                    entry.number.cast_signed(),
                    entry.time.to_string(),
                    entry.purpose,
                    entry.source,
                    entry.release.to_string(),
                    entry.contents.map(|hash| hash.to_string()),
                    entry.reason.as_ref().map(to_json),
                    entry.base.map(u64::cast_signed),
                    to_json(&entry.repairs),
                    entry.answers.map(|time| time.to_string()),
                    entry.file,
                    entry.size_bytes.map(u64::cast_signed),
                    to_json(&entry.summary),
                    entry.pending,
                ],
            )
            .map(drop)
        })
    }

    /// Notes that a pending shipment is in the box from now on.
    pub fn confirm(&mut self, entry: &LogEntry) -> Result<()> {
        self.write(|db| {
            db.execute(
                "UPDATE entries SET pending = 0, time = ? WHERE partner = ? AND pending",
                params![
                    Timestamp::now().to_string(),
                    partner_id(db, &entry.partner)?
                ],
            )
            .map(drop)
        })
    }

    /// Takes back a pending shipment that never got its number.
    pub fn withdraw(&mut self, entry: &LogEntry) -> Result<()> {
        self.write(|db| {
            let partner = partner_id(db, &entry.partner)?;
            db.execute(
                "DELETE FROM entries WHERE partner = ? AND pending",
                [partner],
            )?;
            objects::retreat(db, partner, entry)
        })
    }
}

pub(super) fn entries(
    db: &Connection,
    partner: &Partner,
    direction: Direction,
) -> rusqlite::Result<Vec<LogEntry>> {
    db.prepare_cached(
        "SELECT name, entries.* FROM entries JOIN partners ON id = partner
         WHERE name = ? AND direction = ? ORDER BY number",
    )?
    .query_map([partner.as_str(), direction.as_str()], |row| {
        read_entry(row, direction)
    })?
    .collect()
}
