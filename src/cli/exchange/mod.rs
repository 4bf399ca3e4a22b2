//! The commands of an unattended exchange.

pub(super) mod import;
pub(super) mod log;
pub(super) mod prune;
pub(super) mod receive;
pub(super) mod send;
pub(super) mod status;

use std::io::{self, Write};

use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp};
use serde_json::{Value, json};

use super::console::Console;
use super::flags::StoreFlag;
use crate::error::Result;
use crate::exchange::store::{Entry, Store};
use crate::exchange::{BoxAccess, Partner, Reason, collect_receipts};
use crate::text::printable;

#[derive(Debug, clap::Args)]
struct AccessFlag {
    /// Let the machine's metadata service supply the S3 credentials
    #[arg(long)]
    instance_credentials: bool,
}

impl From<AccessFlag> for BoxAccess {
    fn from(flag: AccessFlag) -> Self {
        Self {
            instance_credentials: flag.instance_credentials,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

/// What `status` and `log` have in common.
#[derive(Debug, clap::Args)]
struct QueryFlags {
    /// Only this partner
    partner: Option<Partner>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// Do not look for new receipts
    #[arg(long)]
    offline: bool,

    #[command(flatten)]
    access: AccessFlag,

    #[command(flatten)]
    store: StoreFlag,
}

impl QueryFlags {
    /// The store with its receipts up to date, and the partners asked for.
    fn open(self, console: &Console) -> Result<(Store, Vec<Partner>)> {
        let mut store = Store::open_existing(self.store.store.as_deref())?;
        let partners = store.partners(self.partner.as_ref())?;
        if !self.offline {
            console.warn(&collect_receipts(
                &mut store,
                &partners,
                self.access.into(),
            )?);
        }
        Ok((store, partners))
    }
}

fn duration(text: &str) -> Result<SignedDuration, &'static str> {
    let span = text
        .parse::<Span>()
        .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
    let duration = if text == "0" {
        Some(SignedDuration::ZERO)
    } else {
        span.ok()
    };
    duration
        .filter(|duration| !duration.is_negative())
        .ok_or("write it as 90s, 30m, 36h, 2d or 1w")
}

fn minute(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%MZ").to_string()
}

fn why(reason: Reason) -> &'static str {
    match reason {
        Reason::First => "first shipment",
        Reason::Change => "the source changed",
        Reason::Gap => "bridges a gap",
        Reason::Lost => "replaces a lost shipment",
        Reason::Damage => "repairs damage",
        Reason::OtherSender => "follows another sender",
        Reason::Requested => "sent in full on request",
    }
}

/// `4 CHANGED, 1 NEW`.
fn changes(entry: &Entry) -> String {
    let counts = entry
        .summary
        .iter()
        .filter(|&(status, &count)| count > 0 && status != "UNCHANGED");
    let counts: Vec<_> = counts
        .map(|(status, count)| format!("{count} {status}"))
        .collect();
    if counts.is_empty() {
        "all UNCHANGED".into()
    } else {
        counts.join(", ")
    }
}

fn entry_json(entry: &Entry) -> Value {
    json!({
        "partner": entry.partner,
        "direction": entry.direction,
        "number": entry.number,
        "time": entry.time.to_string(),
        "purpose": entry.purpose,
        "reason": entry.reason,
        "source": entry.source,
        "release": entry.release,
        "base": entry.base,
        "file": entry.file,
        "size": entry.size_bytes,
        "summary": entry.summary,
        "repairs": entry.repairs,
        "pending": entry.pending,
        "pruned": entry.contents.is_none(),
        "acknowledged": entry.acknowledged.map(|time| time.to_string()),
    })
}

fn write_json(out: &mut dyn Write, key: &str, items: impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, &json!({ "format": 1, key: items }))?;
    writeln!(out)
}

/// Rows under their headings, in columns as wide as they need to be.
fn write_table<const N: usize>(
    out: &mut dyn Write,
    headings: [&str; N],
    rows: Vec<[String; N]>,
) -> io::Result<()> {
    let rows = [headings.map(str::to_owned)].into_iter().chain(rows);
    let rows: Vec<_> = rows
        .map(|row| row.map(|cell| printable(&cell).into_owned()))
        .collect();
    let widths: [_; N] = std::array::from_fn(|at| {
        rows.iter()
            .map(|row| row[at].chars().count())
            .max()
            .unwrap_or(0)
    });
    rows.iter().try_for_each(|row| {
        let cells: Vec<_> = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:width$}"))
            .collect();
        writeln!(out, "{}", cells.join("  ").trim_end())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_need_a_unit() {
        let hours = |text| duration(text).map(|duration| duration.as_hours());
        assert_eq!(
            ["0", "36h", "2d", "1w"].map(hours),
            [Ok(0), Ok(36), Ok(48), Ok(168)]
        );
        assert!(
            ["5", "-1h", "1 month", ""]
                .into_iter()
                .all(|text| hours(text).is_err())
        );
    }
}
