//! The partners, and what their receipts have said.

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, params};

use super::Store;
use super::columns::{from_json, parsed, partner_id, required, to_json};
use super::entry::entries;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::text::listed;
use crate::model::exchange::entry::Direction;
use crate::model::exchange::habits::Habits;
use crate::model::exchange::name::Partner;
use crate::model::exchange::receipt::Receipt;
use crate::storage::boxes::BoxAddress;

impl Store {
    /// Those that have entries, or only `wanted`, which must be among them.
    pub fn partners(&self, wanted: Option<&Partner>) -> Result<Vec<Partner>> {
        let all: Vec<Partner> = self.read(|db| {
            db.prepare(
                "SELECT name FROM partners WHERE id IN (SELECT partner FROM entries) ORDER BY name",
            )?
            .query_map([], |row| required(row, "name"))?
            .collect()
        })?;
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
        Err(Finding::error(Code::NOT_STORED, self.folder.display(), cause).into())
    }

    /// Where the last send looked for receipts.
    pub fn receipt_box(&self, partner: &Partner) -> Result<Option<BoxAddress>> {
        let query = "SELECT receipts FROM partners WHERE name = ?";
        self.read(|db| db.query_row(query, [partner.as_str()], |row| parsed(row, "receipts")))
    }

    pub fn habits(&self, partner: &Partner) -> Result<Habits> {
        let query = "SELECT habits FROM habits JOIN partners ON id = partner WHERE name = ?";
        let found = self.read(|db| {
            db.query_row(query, [partner.as_str()], |row| from_json(row, "habits"))
                .optional()
        })?;
        Ok(found.unwrap_or_default())
    }

    pub fn record_habits(&mut self, partner: &Partner, habits: &Habits) -> Result<()> {
        let insert = "INSERT OR REPLACE INTO habits (partner, habits) VALUES (?, ?)";
        self.write(|db| {
            db.execute(insert, params![partner_id(db, partner)?, to_json(habits)])
                .map(drop)
        })
    }

    pub fn receipt(&self, partner: &Partner) -> Result<Option<Receipt>> {
        self.read(|db| Ok(latest(db, partner)?.map(|(receipt, _)| receipt)))
    }

    /// Takes in a receipt unless it is older than the one on record, and returns the one that counts.
    pub fn record_receipt(
        &mut self,
        partner: &Partner,
        from: Option<&BoxAddress>,
        fetched: Option<Receipt>,
    ) -> Result<Option<Receipt>> {
        self.write(|db| {
            let id = partner_id(db, partner)?;
            if let Some(from) = from {
                let update =
                    "UPDATE partners SET receipts = ?1 WHERE id = ?2 AND receipts IS NOT ?1";
                db.execute(update, params![from.to_string(), id])?;
            }
            let known = latest(db, partner)?;
            // A date in the future must not silence the receipts that follow it.
            let heard = |receipt: &Receipt| receipt.written.min(Timestamp::now());
            let is_news = |receipt: &Receipt| {
                known
                    .as_ref()
                    .is_none_or(|(known, known_since)| receipt.follows(known, *known_since))
            };
            let Some(receipt) = fetched.filter(is_news) else {
                return Ok(known.map(|(known, _)| known));
            };
            let time = heard(&receipt).to_string();
            let update = "UPDATE partners SET receipt = ?, heard = ? WHERE id = ?";
            db.execute(update, params![to_json(&receipt), time, id])?;
            acknowledge(db, id, &receipt, &time)?;
            Ok(Some(receipt))
        })
    }
}

fn latest(db: &Connection, partner: &Partner) -> rusqlite::Result<Option<(Receipt, Timestamp)>> {
    let query = "SELECT receipt, heard FROM partners WHERE name = ? AND receipt NOT NULL";
    db.query_row(query, [partner.as_str()], |row| {
        Ok((from_json(row, "receipt")?, required(row, "heard")?))
    })
    .optional()
}

/// Marks the shipment that a receipt names, and those that it builds on.
fn acknowledge(db: &Connection, id: i64, receipt: &Receipt, time: &str) -> rusqlite::Result<()> {
    let sent = entries(db, &receipt.partner, Direction::Sent)?;
    let is_ours = sent
        .iter()
        .any(|entry| entry.number == receipt.number && Some(entry.release) == receipt.release);
    let mut next = is_ours.then_some(receipt.number);
    for entry in sent.iter().rev() {
        if Some(entry.number) == next && entry.acknowledged.is_none() {
            let update = "UPDATE entries SET acknowledged = ? WHERE partner = ? AND direction = 'sent' AND number = ?";
            db.execute(update, params![time, id, entry.number.cast_signed()])?;
            next = entry.base;
        }
    }
    Ok(())
}
