//! Values into the columns of the database, and out of them.

use std::str::FromStr;

use rusqlite::types::Type;
use rusqlite::{Connection, Row};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::exchange::name::Partner;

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

pub(super) fn partner_id(db: &Connection, partner: &Partner) -> rusqlite::Result<i64> {
    db.execute(
        "INSERT OR IGNORE INTO partners (name) VALUES (?)",
        [partner.as_str()],
    )?;
    db.query_row(
        "SELECT id FROM partners WHERE name = ?",
        [partner.as_str()],
        |row| row.get(0),
    )
}
