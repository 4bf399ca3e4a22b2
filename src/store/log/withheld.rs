//! What was withheld from each partner, as changes to one table that all partners share.
//!
//! Twenty partners are denied mostly the same things. So each [`Trace`] is stored once, under the next
//! free number, and a partner's memory is a set of such numbers, stored as runs.

use std::fmt::Write;
use std::ops::Range;

use foldhash::{HashMap, HashSet};
use rusqlite::{Connection, params};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::exchange::name::Partner;
use crate::model::exchange::withheld::Trace;
use rusqlite::Result as Sql;

/// One change to a partner's memory.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct WithheldChange {
    partner: Partner,
    /// The number of the first of `traces`. It is written down, so that a lost record moves no other number.
    first: u32,
    /// Those that the table did not have.
    #[serde(serialize_with = "write_hex", deserialize_with = "read_hex")]
    traces: Vec<Trace>,
    added: Runs,
    removed: Runs,
}

/// Rising numbers. Each pair is the distance from the end of the run before, and a length.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Runs(Vec<(u32, u32)>);

impl Runs {
    fn of(mut numbers: Vec<u32>) -> Self {
        numbers.sort_unstable();
        numbers.dedup();
        let (mut runs, mut end) = (Vec::new(), 0);
        for run in numbers.chunk_by(|a, b| a + 1 == *b) {
            runs.push((run[0] - end, run.len() as u32));
            end = run[0] + run.len() as u32;
        }
        Self(runs)
    }

    fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.0
            .iter()
            .scan(0, |end: &mut usize, &(distance, length)| {
                let start = end.saturating_add(distance as usize);
                *end = start.saturating_add(length as usize);
                Some(start..*end)
            })
    }
}

impl WithheldChange {
    /// `None` if the memory is so already.
    pub(super) fn new(
        db: &Connection,
        partner: &Partner,
        add: &[Trace],
        remove: &[Trace],
    ) -> Sql<Option<Self>> {
        let mut numbers = HashMap::from_iter(add.iter().map(|trace| (*trace, None)));
        let (remove, mut removed) = (HashSet::from_iter(remove), Vec::new());
        let first = each_trace(db, |number, trace| {
            if let Some(slot) = numbers.get_mut(&trace) {
                *slot = Some(number);
            } else if remove.contains(&trace) {
                removed.push(number);
            }
        })?;
        let mut traces = Vec::new();
        for trace in add {
            numbers.entry(*trace).or_default().get_or_insert_with(|| {
                traces.push(*trace);
                first + traces.len() as u32 - 1
            });
        }
        let added = Vec::from_iter(numbers.into_values().flatten());
        Ok((!added.is_empty() || !removed.is_empty()).then(|| Self {
            partner: partner.clone(),
            first,
            traces,
            added: Runs::of(added),
            removed: Runs::of(removed),
        }))
    }

    pub(super) fn apply(&self, db: &Connection) -> Sql<()> {
        if !self.traces.is_empty() {
            let bytes = Vec::from_iter(self.traces.iter().flat_map(|it| it.0.to_le_bytes()));
            db.prepare_cached("INSERT INTO traces VALUES (?, ?)")?
                .execute(params![self.first, bytes])?;
        }
        let runs = serde_json::to_string(&(&self.added, &self.removed)).expect("it has no keys");
        db.prepare_cached("INSERT INTO withheld VALUES (?, ?)")?
            .execute([self.partner.as_str(), &runs])
            .map(drop)
    }
}

/// The partner's memory.
pub(super) fn read(db: &Connection, partner: &Partner) -> Sql<Vec<Trace>> {
    let mut query =
        db.prepare_cached("SELECT runs FROM withheld WHERE partner = ? ORDER BY rowid")?;
    let mut rows = query.query([partner.as_str()])?;
    let (mut is_withheld, mut traces) = (Vec::new(), Vec::new());
    while let Some(row) = rows.next()? {
        if is_withheld.is_empty() {
            let size = "SELECT coalesce(max(first + length(traces) / 8), 0) FROM traces";
            is_withheld = vec![false; db.query_row(size, [], |row| row.get::<_, u32>(0))? as usize];
        }
        let (added, removed): (Runs, Runs) = serde_json::from_str(row.get_ref(0)?.as_str()?)
            .map_err(|_| rusqlite::Error::InvalidQuery)?;
        for (runs, value) in [(added, true), (removed, false)] {
            for Range { start, end } in runs.ranges() {
                let size = is_withheld.len();
                is_withheld[start.min(size)..end.min(size)].fill(value);
            }
        }
    }
    if !is_withheld.is_empty() {
        each_trace(db, |number, trace| {
            if is_withheld.get(number as usize) == Some(&true) {
                traces.push(trace);
            }
        })?;
    }
    Ok(traces)
}

/// Shows `visit` the table, and returns the next free number.
fn each_trace(db: &Connection, mut visit: impl FnMut(u32, Trace)) -> Sql<u32> {
    let mut query = db.prepare_cached("SELECT first, traces FROM traces")?;
    let (mut rows, mut end) = (query.query([])?, 0);
    while let Some(row) = rows.next()? {
        let (first, (all, _)) = (
            row.get::<_, u32>(0)?,
            row.get_ref(1)?.as_blob()?.as_chunks(),
        );
        for (number, bytes) in (first..u32::MAX).zip(all) {
            visit(number, Trace(u64::from_le_bytes(*bytes)));
            end = end.max(number + 1);
        }
    }
    Ok(end)
}

const HEX_DIGITS: usize = 16;

fn write_hex<S: Serializer>(traces: &[Trace], serializer: S) -> Result<S::Ok, S::Error> {
    let mut text = String::with_capacity(traces.len() * HEX_DIGITS);
    for trace in traces {
        let _ = write!(text, "{:016x}", trace.0);
    }
    serializer.serialize_str(&text)
}

fn read_hex<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Trace>, D::Error> {
    let text = String::deserialize(deserializer)?;
    let trace = |start| {
        let digits = text.get(start..start + HEX_DIGITS)?;
        u64::from_str_radix(digits, 16).ok().map(Trace)
    };
    let traces: Option<_> = (0..text.len()).step_by(HEX_DIGITS).map(trace).collect();
    traces.ok_or_else(|| serde::de::Error::custom("a trace is not 16 hexadecimal digits"))
}
