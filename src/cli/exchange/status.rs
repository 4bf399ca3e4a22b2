//! `catsync status`

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::{Format, QueryFlags, duration, entry_json, minute, write_json, write_table};
use crate::cli::Exit;
use crate::cli::console::Console;
use crate::error::Result;
use crate::exchange::store::Entry;
use crate::exchange::{Standing, State, standing};
use crate::text::counted;

/// Show what each partner was sent last, and what it has acknowledged
#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// Exit 1 if a shipment has gone unacknowledged for longer than this, such as 36h or 2d
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    max_age: Option<SignedDuration>,

    #[command(flatten)]
    query: QueryFlags,
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let format = self.query.format;
        let (store, partners) = self.query.open(console)?;
        let standings = partners
            .iter()
            .map(|partner| standing(&store, partner))
            .collect::<Result<Vec<_>>>()?;
        let now = Timestamp::now();
        let is_overdue = |standing: &Standing| {
            standing
                .waiting_since
                .zip(self.max_age)
                .is_some_and(|(since, most)| now.duration_since(since) > most)
        };
        let failed = standings.iter().any(is_overdue);
        if failed || !console.is_quiet() {
            let all = standings
                .iter()
                .map(|standing| (standing, is_overdue(standing)));
            console.print_always(|out, _| match format {
                Format::Json => write_json(out, "partners", Vec::from_iter(all.map(to_json))),
                Format::Text => write_table(
                    out,
                    [
                        "PARTNER",
                        "SENT",
                        "ACKNOWLEDGED",
                        "IMPORTED",
                        "STATE",
                        "PURPOSE",
                    ],
                    all.map(row).collect(),
                ),
            })?;
        }
        Ok(if failed { Exit::Found } else { Exit::Done })
    }
}

fn to_json((standing, overdue): (&Standing, bool)) -> Value {
    json!({
        "partner": standing.partner,
        "state": standing.state,
        "overdue": overdue,
        "waiting_since": standing.waiting_since.map(|time| time.to_string()),
        "sent": standing.sent.as_ref().map(entry_json),
        "acknowledged": standing.acknowledged.as_ref().map(entry_json),
        "imported": standing.imported.as_ref().map(entry_json),
        "receipt": standing.receipt,
    })
}

fn row((standing, overdue): (&Standing, bool)) -> [String; 6] {
    let cell = |entry: &Option<Entry>, time: fn(&Entry) -> Option<Timestamp>| {
        let text = entry
            .as_ref()
            .and_then(|entry| Some(format!("{} at {}", entry.number, minute(time(entry)?))));
        text.unwrap_or_else(|| "-".into())
    };
    let receipt = standing.receipt.as_ref();
    let state = match (standing.state, receipt.and_then(|receipt| receipt.problem)) {
        (State::Current, _) => "up to date".into(),
        (State::NothingSent, _) => "nothing sent".into(),
        (State::Damaged, _) => format!(
            "{} damaged",
            counted(receipt.map_or(0, |receipt| receipt.damaged.len()), "file")
        ),
        (State::Stuck, Some(problem)) => problem.to_string(),
        (State::Waiting | State::Stuck, _) => "waiting for a receipt".into(),
    };
    [
        standing.partner.to_string(),
        cell(&standing.sent, |entry| Some(entry.time)),
        cell(&standing.acknowledged, |entry| entry.acknowledged),
        cell(&standing.imported, |entry| Some(entry.time)),
        if overdue {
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
