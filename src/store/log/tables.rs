//! What each event does to the tables of the index, and how their rows are read.

use rusqlite::{Connection, OptionalExtension, params};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::event::{BlobRow, Coding, EntryRecord, Event, Id, OldHabits, Time};
use crate::base::hash::Digest;
use crate::formats::wire::{WireReader, WireWriter};
use crate::model::exchange::entry::{Direction, PartnerRefusal, UsedOutbox};
use crate::model::exchange::name::{Partner, ShipmentName};
use crate::model::exchange::receipt::{Problem, Receipt};
use crate::model::exchange::terms::Safeguards;

pub(super) type Sql<T> = rusqlite::Result<T>;

/// What is known of a partner, apart from its entries.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct PartnerRow {
    pub receipt_box: Option<String>,
    pub receipt: Option<(Value, Time)>,
    pub service: Service,
    /// What format 2 has said of the next entry.
    old_safeguards: Safeguards,
}

/// How a partner is served.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Service {
    /// That of the last shipment.
    pub outbox: Option<UsedOutbox>,
    /// The user has ended this partner. The next send to it begins it again.
    pub is_forgotten: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct PackHead {
    pub id: Id,
    pub is_suspect: bool,
}

pub(super) fn apply(db: &Connection, event: Event) -> Sql<()> {
    let lose = || execute(db, "UPDATE head SET losses = losses + 1", []);
    let change_sent = |partner, number, change: &dyn Fn(&mut EntryRecord)| {
        change_line(db, partner, Direction::Sent, number, change)
    };
    match &event {
        Event::Pack(pack) => {
            let mut table = WireWriter::default();
            pack.blobs.iter().for_each(|row| write_row(&mut table, row));
            let insert = "INSERT OR IGNORE INTO packs VALUES (?, ?, 0, ?)";
            execute(
                db,
                insert,
                params![pack.id.to_string(), pack.kind as u8, table.0],
            )
        }
        Event::Entry { line, issues } => {
            let mut line = line.clone();
            let partner = line.partner.clone();
            change_known(db, &partner, |known| {
                if line.direction == Direction::Sent {
                    known.service.is_forgotten = false;
                    let encrypted = line.file.as_deref().is_some_and(ShipmentName::is_encrypted);
                    let terms = line
                        .terms
                        .get_or_insert_with(|| known.old_safeguards.into());
                    terms.safeguards.encrypted = encrypted;
                }
            })?;
            let query = "SELECT name FROM partners WHERE name = ?";
            line.partner = db.query_row(query, [line.partner.as_str()], |row| parsed(row, 0))?;
            if !issues.is_empty() {
                let bytes = Vec::from_iter(
                    issues
                        .iter()
                        .flat_map(|issue| Id::from(*issue).0.to_le_bytes()),
                );
                let values = params![
                    line.partner.as_str(),
                    line.number.cast_signed(),
                    line.pending,
                    bytes
                ];
                execute(db, "INSERT INTO issues VALUES (?, ?, ?, ?)", values)?;
            }
            put_line(db, &line)
        }
        Event::Delivered {
            partner,
            number,
            time,
            outbox,
        } => {
            if outbox.is_some() {
                change_known(db, partner, |known| known.service.outbox = outbox.clone())?;
            }
            end_pending(db, partner, *number, &|line| line.time = *time)
        }
        Event::GivenUp { partner, number } => {
            end_pending(db, partner, *number, &|line| line.given_up = true)
        }
        Event::Terms {
            partner,
            number,
            terms,
        } => change_sent(partner, *number, &|line| {
            line.terms = Some((**terms).clone())
        }),
        Event::Withheld(change) => change.apply(db),
        Event::Forgotten { partner, forgotten } => {
            change_known(db, partner, |known| known.service.is_forgotten = *forgotten)
        }
        Event::Withdrawn { partner, number } => {
            execute(
                db,
                "DELETE FROM issues WHERE partner = ? AND pending",
                [partner.as_str()],
            )?;
            let delete =
                "DELETE FROM entries WHERE partner = ? AND direction = 'sent' AND number = ?";
            execute(db, delete, params![partner.as_str(), number.cast_signed()])
        }
        Event::Receipt {
            partner,
            receipt,
            heard,
            acknowledges,
        } => {
            change_known(db, partner, |known| {
                known.receipt = Some((receipt.clone(), *heard))
            })?;
            if let Ok(receipt) = Receipt::deserialize(receipt) {
                note_refusals(db, partner, &receipt, *heard)?;
            }
            acknowledges.iter().try_for_each(|number| {
                change_sent(partner, *number, &|line| line.acknowledged = Some(*heard))
            })
        }
        Event::ReceiptBox { partner, address } => change_known(db, partner, |known| {
            known.receipt_box = Some(address.clone())
        }),
        Event::Habits { partner, habits } => apply_old_habits(db, partner, habits),
        Event::Pruned {
            partner,
            direction,
            numbers,
        } => {
            for number in numbers {
                change_line(db, partner, *direction, *number, &|line| {
                    (line.contents, line.retired) =
                        (None, line.retired.filter(|_| line.is_full_shipment()))
                })?;
            }
            lose()
        }
        Event::Suspect(id) => {
            execute(
                db,
                "UPDATE packs SET suspect = 1 WHERE id = ?",
                [id.to_string()],
            )?;
            lose()
        }
        Event::Dropped(ids) => {
            for id in ids {
                execute(db, "DELETE FROM packs WHERE id = ?", [id.to_string()])?;
                execute(
                    db,
                    "INSERT OR IGNORE INTO dropped VALUES (?)",
                    [id.to_string()],
                )?;
            }
            lose()
        }
    }
}

fn end_pending(
    db: &Connection,
    partner: &Partner,
    number: u64,
    change: &dyn Fn(&mut EntryRecord),
) -> Sql<()> {
    let update = "UPDATE issues SET pending = 0 WHERE partner = ? AND pending";
    execute(db, update, [partner.as_str()])?;
    change_line(db, partner, Direction::Sent, number, &|line| {
        (line.pending, line.spool) = (false, None);
        change(line);
    })
}

/// Each receipt replaces the one before, so what it refuses is noted on the entry.
fn note_refusals(
    db: &Connection,
    partner: &Partner,
    receipt: &Receipt,
    Time(time): Time,
) -> Sql<()> {
    let note = |number, problem| {
        change_line(db, partner, Direction::Sent, number, &|line| {
            if line.refusals.iter().all(|known| known.problem != problem) {
                line.refusals.push(PartnerRefusal { problem, time });
            }
        })
    };
    if let Some(problem @ (Problem::Rejected | Problem::Blocked)) = receipt.problem {
        note(receipt.seen, problem)?;
    }
    let Some(release) = receipt.refused else {
        return Ok(());
    };
    // A rollback holds while the receipt reports another problem.
    let (problem, latest) = match receipt.problem {
        Some(problem @ (Problem::TooMuchRemoved | Problem::BreakingChange)) => {
            (problem, receipt.seen)
        }
        _ => (Problem::RolledBack, receipt.number),
    };
    let query =
        "SELECT number FROM entries WHERE partner = ? AND direction = 'sent' AND number <= ?
                 AND line ->> 'release' = ? ORDER BY number DESC LIMIT 1";
    let key = params![partner.as_str(), latest.cast_signed(), release.to_string()];
    let number = db
        .query_row(query, key, |row| row.get::<_, i64>(0))
        .optional()?;
    number.map_or(Ok(()), |number| note(number.cast_unsigned(), problem))
}

fn apply_old_habits(db: &Connection, partner: &Partner, habits: &OldHabits) -> Sql<()> {
    change_known(db, partner, |known| {
        (known.old_safeguards.signed, known.old_safeguards.cut) = (habits.signed, habits.was_cut);
        known.service = Service {
            outbox: habits.outbox.clone().map(|address| UsedOutbox {
                address,
                is_mounted: habits.outbox_is_mounted,
            }),
            is_forgotten: habits.forgotten,
        };
    })?;
    let Some(mut line) = last(db, partner, Direction::Sent)? else {
        return Ok(());
    };
    let safeguards = &mut line.terms.get_or_insert_default().safeguards;
    safeguards.signed &= habits.signed;
    safeguards.cut &= habits.was_cut;
    put_line(db, &line)
}

pub(super) fn last(
    db: &Connection,
    partner: &Partner,
    direction: Direction,
) -> Sql<Option<EntryRecord>> {
    let query = "SELECT line FROM entries WHERE partner = ? AND direction = ?
                 ORDER BY number DESC LIMIT 1";
    let key = [partner.as_str(), direction.as_str()];
    db.prepare_cached(query)?
        .query_row(key, from_json)
        .optional()
}

pub(super) fn execute(db: &Connection, sql: &str, values: impl rusqlite::Params) -> Sql<()> {
    db.prepare_cached(sql)?.execute(values).map(drop)
}

pub(super) fn head(db: &Connection) -> Sql<(u64, Id)> {
    let read =
        |row: &rusqlite::Row<'_>| Ok((row.get::<_, i64>(0)?.cast_unsigned(), parsed(row, 1)?));
    db.query_row("SELECT number, id FROM head", [], read)
}

pub(super) fn pack_head(row: &rusqlite::Row<'_>) -> Sql<PackHead> {
    Ok(PackHead {
        id: parsed(row, 0)?,
        is_suspect: row.get(1)?,
    })
}

pub(super) fn known(db: &Connection, partner: &Partner) -> Sql<PartnerRow> {
    let mut query = db.prepare_cached("SELECT known FROM partners WHERE name = ?")?;
    Ok(query
        .query_row([partner.as_str()], from_json)
        .optional()?
        .unwrap_or_default())
}

fn change_known(
    db: &Connection,
    partner: &Partner,
    change: impl FnOnce(&mut PartnerRow),
) -> Sql<()> {
    let mut known = known(db, partner)?;
    change(&mut known);
    let put = "INSERT INTO partners VALUES (?1, ?2) ON CONFLICT DO UPDATE SET known = ?2";
    execute(db, put, [partner.as_str(), &to_json(&known)])
}

pub(super) fn line(
    db: &Connection,
    partner: &Partner,
    direction: Direction,
    number: u64,
) -> Sql<Option<EntryRecord>> {
    let query = "SELECT line FROM entries WHERE partner = ? AND direction = ? AND number = ?";
    let key = params![partner.as_str(), direction.as_str(), number.cast_signed()];
    db.prepare_cached(query)?
        .query_row(key, from_json)
        .optional()
}

fn put_line(db: &Connection, line: &EntryRecord) -> Sql<()> {
    let put = "INSERT INTO entries VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET line = ?4";
    let (partner, direction) = (line.partner.as_str(), line.direction.as_str());
    execute(
        db,
        put,
        params![partner, direction, line.number.cast_signed(), to_json(line)],
    )
}

/// An entry whose record was lost is skipped.
fn change_line(
    db: &Connection,
    partner: &Partner,
    direction: Direction,
    number: u64,
    change: &dyn Fn(&mut EntryRecord),
) -> Sql<()> {
    line(db, partner, direction, number)?.map_or(Ok(()), |mut line| {
        change(&mut line);
        put_line(db, &line)
    })
}

fn write_row(out: &mut WireWriter, BlobRow(hash, coding, stored_bytes): &BlobRow) {
    out.0.extend(hash.0);
    match coding {
        Coding::Plain => out.0.push(0),
        Coding::Deflate => out.0.push(1),
        Coding::Zstd => out.0.push(2),
        Coding::Delta(base) => out.number(3).0.extend(base.0),
    }
    out.number(*stored_bytes);
}

pub(super) fn read_row(bytes: &mut WireReader<'_>) -> Option<BlobRow> {
    let digest =
        |bytes: &mut WireReader<'_>| Some(Digest(bytes.0.split_off(..32)?.try_into().ok()?));
    let hash = digest(bytes)?;
    let coding = match bytes.number()? {
        0 => Coding::Plain,
        1 => Coding::Deflate,
        2 => Coding::Zstd,
        _ => Coding::Delta(digest(bytes)?),
    };
    Some(BlobRow(hash, coding, bytes.number()?))
}

fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("all keys are strings")
}

pub(super) fn from_json<T: DeserializeOwned>(row: &rusqlite::Row<'_>) -> Sql<T> {
    serde_json::from_str(row.get_ref(0)?.as_str()?).map_err(|_| unreadable())
}

pub(super) fn parsed<T: std::str::FromStr>(row: &rusqlite::Row<'_>, column: usize) -> Sql<T> {
    row.get_ref(column)?
        .as_str()?
        .parse()
        .map_err(|_| unreadable())
}

pub(super) fn unreadable() -> rusqlite::Error {
    rusqlite::Error::InvalidQuery
}
