//! Where each partner stands.

use std::io::{self, Write};

use jiff::Timestamp;
use serde_json::{Value, json};

use super::entry::{entry_json, minute};
use super::table;
use crate::base::finding::Finding;
use crate::base::text::counted;
use crate::model::exchange::entry::LogEntry;
use crate::model::exchange::standing::{PartnerState, Standing};
use crate::views::json;

/// What [`status`](crate::status()) found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Standings {
    /// By name.
    pub partners: Vec<Standing>,
    /// Receipts that could not be read.
    pub warnings: Vec<Finding>,
}

impl Standings {
    /// Writes the table that the command shows.
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let headings = [
            "PARTNER",
            "SENT",
            "ACKNOWLEDGED",
            "IMPORTED",
            "STATE",
            "PURPOSE",
        ];
        table::write_table(out, headings, self.partners.iter().map(row).collect())
    }

    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let partners: Vec<_> = self.partners.iter().map(to_json).collect();
        json::write(out, json!({ "partners": partners }))
    }
}

fn to_json(standing: &Standing) -> Value {
    json!({
        "partner": standing.partner,
        "state": standing.state,
        "overdue": standing.is_overdue,
        "waiting_since": standing.waiting_since.map(|time| time.to_string()),
        "sent": standing.sent.as_ref().map(entry_json),
        "acknowledged": standing.acknowledged.as_ref().map(entry_json),
        "imported": standing.imported.as_ref().map(entry_json),
        "receipt": standing.receipt,
    })
}

fn row(standing: &Standing) -> [String; 6] {
    let cell = |entry: &Option<LogEntry>, time: fn(&LogEntry) -> Option<Timestamp>| {
        let text = entry
            .as_ref()
            .and_then(|entry| Some(format!("{} at {}", entry.number, minute(time(entry)?))));
        text.unwrap_or_else(|| "-".into())
    };
    let receipt = standing.receipt.as_ref();
    let state = match (standing.state, receipt.and_then(|receipt| receipt.problem)) {
        (PartnerState::Current, _) => "up to date".into(),
        (PartnerState::RolledBack, _) => "rolled back".into(),
        (PartnerState::Forgotten, _) => "forgotten".into(),
        (PartnerState::NothingSent, _) => "nothing sent".into(),
        (PartnerState::Damaged, _) => format!(
            "{} damaged",
            counted(receipt.map_or(0, |receipt| receipt.damaged.len()), "file")
        ),
        (PartnerState::Stuck, Some(problem)) => problem.to_string(),
        (PartnerState::Waiting | PartnerState::Stuck, _) => "waiting for a receipt".into(),
    };
    [
        standing.partner.to_string(),
        cell(&standing.sent, |entry| Some(entry.time)),
        cell(&standing.acknowledged, |entry| entry.acknowledged),
        cell(&standing.imported, |entry| Some(entry.time)),
        if standing.is_overdue {
            format!("OVERDUE: {state}")
        } else {
            state
        },
        standing
            .sent
            .as_ref()
            .and_then(|entry| entry.purpose.clone())
            .unwrap_or_default(),
    ]
}
