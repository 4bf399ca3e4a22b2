//! The rows that say what was sent and imported.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;

use jiff::Timestamp;
use rusqlite::types::Type;
use rusqlite::{Connection, Row, params};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::partners::partner_id;
use super::{Contents, Store, objects};
use crate::compare::Status;
use crate::error::Result;
use crate::exchange::{Partner, Reason};
use crate::hash::Digest;
use crate::ops::Diff;
use crate::snapshot::Snapshot;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Direction {
    Sent,
    Imported,
}

impl Direction {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Sent => "sent",
            Self::Imported => "imported",
        }
    }
}

/// One shipment or import.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub partner: Partner,
    pub direction: Direction,
    pub number: u64,
    pub time: Timestamp,
    pub purpose: Option<String>,
    /// The source as the user named it.
    pub source: String,
    pub release: Digest,
    /// The hash of its [`Contents`]; none once it is pruned.
    pub contents: Option<Digest>,
    pub reason: Option<Reason>,
    /// The number of the shipment that it builds on.
    pub base: Option<u64>,
    /// Paths that it holds because they were damaged.
    pub repairs: BTreeSet<String>,
    /// The time on the latest receipt that was known when it was made.
    pub answers: Option<Timestamp>,
    pub file: Option<String>,
    pub size_bytes: Option<u64>,
    /// How many objects had each status.
    pub summary: BTreeMap<String, usize>,
    pub pending: bool,
    pub acknowledged: Option<Timestamp>,
}

impl Entry {
    pub fn new(
        partner: &Partner,
        direction: Direction,
        number: u64,
        contents: &Contents,
        diff: &Diff,
        purpose: Option<String>,
    ) -> Self {
        Self {
            partner: partner.clone(),
            direction,
            number,
            time: Timestamp::now(),
            purpose,
            source: diff.new.origin.display().to_string(),
            release: contents.release,
            contents: Some(contents.hash),
            reason: None,
            base: None,
            repairs: BTreeSet::new(),
            answers: None,
            file: None,
            size_bytes: None,
            summary: Status::ALL
                .map(|status| (status.to_string(), diff.count(status)))
                .into(),
            pending: false,
            acknowledged: None,
        }
    }

    fn from_row(row: &Row<'_>, direction: Direction) -> rusqlite::Result<Self> {
        Ok(Self {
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
}

impl Store {
    /// A partner's shipments or imports, by rising number.
    pub fn entries(&self, partner: &Partner, direction: Direction) -> Result<Vec<Entry>> {
        self.read(|db| entries(db, partner, direction))
    }

    pub fn last(&self, partner: &Partner, direction: Direction) -> Result<Option<Entry>> {
        Ok(self.entries(partner, direction)?.pop())
    }

    /// Adds an entry, with its objects. Call [`keep`](Self::keep) first.
    pub fn record(&mut self, entry: &Entry, snapshot: &Snapshot) -> Result<()> {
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
    pub fn confirm(&mut self, entry: &Entry) -> Result<()> {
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
    pub fn withdraw(&mut self, entry: &Entry) -> Result<()> {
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
) -> rusqlite::Result<Vec<Entry>> {
    db.prepare_cached(
        "SELECT name, entries.* FROM entries JOIN partners ON id = partner
         WHERE name = ? AND direction = ? ORDER BY number",
    )?
    .query_map([partner.as_str(), direction.as_str()], |row| {
        Entry::from_row(row, direction)
    })?
    .collect()
}

pub(super) fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("all keys are strings")
}

pub(super) fn from_json<T: DeserializeOwned>(row: &Row<'_>, column: &str) -> rusqlite::Result<T> {
    let text: Option<String> = row.get(column)?;
    serde_json::from_str(text.as_deref().unwrap_or("null")).map_err(|_| unreadable(column))
}

pub(super) fn parsed<T: FromStr>(row: &Row<'_>, column: &str) -> rusqlite::Result<Option<T>> {
    let text: Option<String> = row.get(column)?;
    text.map(|text| text.parse().map_err(|_| unreadable(column)))
        .transpose()
}

pub(super) fn required<T: FromStr>(row: &Row<'_>, column: &str) -> rusqlite::Result<T> {
    parsed(row, column)?.ok_or_else(|| unreadable(column))
}

fn unreadable(column: &str) -> rusqlite::Error {
    rusqlite::Error::FromSqlConversionFailure(
        0,
        Type::Text,
        format!("a value of `{column}` is damaged").into(),
    )
}
