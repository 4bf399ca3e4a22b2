//! The rows of a database of format 1. Times and hashes are text there, and lists are JSON.

use std::str::FromStr;

use rusqlite::types::Type;
use rusqlite::{Connection, OptionalExtension, Result, Row, params};
use serde::de::DeserializeOwned;

use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::Partner;
use crate::store::log::{Event, Time};
use crate::store::objects::StoredObject;

/// An object, and the first and the last entry that had it so.
pub(super) struct State {
    pub object: StoredObject,
    pub first: u64,
    pub last: Option<u64>,
}

pub(super) fn partners(db: &Connection) -> Result<Vec<(i64, Partner)>> {
    db.prepare("SELECT id, name FROM partners ORDER BY id")?
        .query_map([], |row| Ok((row.get("id")?, required(row, "name")?)))?
        .collect()
}

/// What is known of a partner, apart from its entries.
pub(super) fn known(db: &Connection, id: i64, partner: &Partner) -> Result<Vec<Event>> {
    let mut events = db.query_row("SELECT * FROM partners WHERE id = ?", [id], |row| {
        let mut events = Vec::new();
        if let Some(address) = row.get("receipts")? {
            let partner = partner.clone();
            events.push(Event::ReceiptBox { partner, address });
        }
        if let Some(receipt) = from_json(row, "receipt")? {
            events.push(Event::Receipt {
                partner: partner.clone(),
                receipt,
                heard: Time(required(row, "heard")?),
                acknowledges: Vec::new(),
            });
        }
        Ok(events)
    })?;
    if db.table_exists(None::<&str>, "habits")? {
        let query = "SELECT habits FROM habits WHERE partner = ?";
        let habits = db
            .query_row(query, [id], |row| from_json(row, "habits"))
            .optional()?;
        let partner = partner.clone();
        events.extend(habits.map(|habits| Event::Habits { partner, habits }));
    }
    Ok(events)
}

pub(super) fn entries(
    db: &Connection,
    id: i64,
    partner: &Partner,
    direction: Direction,
) -> Result<Vec<LogEntry>> {
    let read = |row: &Row<'_>| {
        Ok(LogEntry {
            partner: partner.clone(),
            direction,
            number: row.get::<_, i64>("number")?.cast_unsigned(),
            time: required(row, "time")?,
            purpose: row.get("purpose")?,
            source: row.get("source")?,
            release: required(row, "release")?,
            contents: parsed(row, "contents")?,
            reason: from_json(row, "reason")?,
            base: number(row, "base")?,
            repairs: from_json(row, "repairs")?,
            answers: parsed(row, "answers")?,
            file: row.get("file")?,
            size_bytes: number(row, "size_bytes")?,
            summary: from_json(row, "summary")?,
            pending: row.get("pending")?,
            acknowledged: parsed(row, "acknowledged")?,
            terms: Default::default(),
            given_up: false,
            refusals: Vec::new(),
        })
    };
    db.prepare("SELECT * FROM entries WHERE partner = ? AND direction = ? ORDER BY number")?
        .query_map(params![id, direction.as_str()], read)?
        .collect()
}

/// The oldest first.
pub(super) fn states(db: &Connection, id: i64, direction: Direction) -> Result<Vec<State>> {
    let read = |row: &Row<'_>| {
        Ok(State {
            object: StoredObject {
                name: row.get("name")?,
                class: row.get("class")?,
                version: row.get("version")?,
                owner: row.get("owner")?,
                files: from_json(row, "files")?,
                revisions: from_json(row, "revisions")?,
            },
            first: row.get::<_, i64>("first")?.cast_unsigned(),
            last: number(row, "last")?,
        })
    };
    db.prepare("SELECT * FROM objects WHERE partner = ? AND direction = ? ORDER BY id")?
        .query_map(params![id, direction.as_str()], read)?
        .collect()
}

fn number(row: &Row<'_>, column: &str) -> Result<Option<u64>> {
    Ok(row.get::<_, Option<i64>>(column)?.map(i64::cast_unsigned))
}

fn from_json<T: DeserializeOwned>(row: &Row<'_>, column: &str) -> Result<T> {
    let text: Option<String> = row.get(column)?;
    serde_json::from_str(text.as_deref().unwrap_or("null")).map_err(|_| unreadable(column))
}

fn parsed<T: FromStr>(row: &Row<'_>, column: &str) -> Result<Option<T>> {
    let text: Option<String> = row.get(column)?;
    text.map(|text| text.parse().map_err(|_| unreadable(column)))
        .transpose()
}

fn required<T: FromStr>(row: &Row<'_>, column: &str) -> Result<T> {
    parsed(row, column)?.ok_or_else(|| unreadable(column))
}

fn unreadable(column: &str) -> rusqlite::Error {
    let cause = format!("a value of `{column}` is damaged");
    rusqlite::Error::FromSqlConversionFailure(0, Type::Text, cause.into())
}
