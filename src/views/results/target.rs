//! What a receiver's folder holds.

use std::io::{self, Write};
use std::time::SystemTime;

use jiff::Timestamp;
use serde_json::json;

use crate::base::text::{counted, listed, printable};
use crate::model::exchange::name::Partner;
use crate::model::snapshot::Volume;
use crate::views::exchange::entry::minute;
use crate::views::json;

/// What [`target_status`](crate::target_status()) found.
#[derive(Debug)]
#[non_exhaustive]
pub struct TargetStatus {
    /// The digest of the release, as the sender's log has it.
    pub release: String,
    /// The NAME or SHORT-NAME of its catalog. The receiver is not told any other name of its sender.
    pub name: Option<String>,
    /// Its files.
    pub volume: Volume,
    /// When it was applied or restored here.
    pub since: SystemTime,
    /// The last shipment. `None` if the release came through [`apply`](crate::apply()).
    pub shipment: Option<LastShipment>,
    /// Whether the release was restored by [`rollback`](crate::rollback()), and is held.
    pub is_rolled_back: bool,
    /// Whether there is a release before it to restore.
    pub can_roll_back: bool,
    /// The files that are missing or edited.
    pub damaged: Vec<String>,
}

/// The last shipment that a target has taken.
#[derive(Debug)]
#[non_exhaustive]
pub struct LastShipment {
    /// Its number.
    pub number: u64,
    /// The name under which the sender knows this receiver.
    pub partner: Partner,
    /// The box that it came from.
    pub from: Option<String>,
    /// When it was sent, by the sender's clock.
    pub sent: Option<SystemTime>,
}

fn timestamp(time: SystemTime) -> Timestamp {
    time.try_into().unwrap_or(Timestamp::UNIX_EPOCH)
}

impl TargetStatus {
    /// Writes it as the command does.
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut line = |label: &str, text: String| writeln!(out, "{label:9}{}", printable(&text));
        line(
            "Release",
            format!(
                "{} ({}; {:.12})",
                self.name.as_deref().unwrap_or("without a name"),
                self.volume,
                self.release
            ),
        )?;
        line("Since", minute(timestamp(self.since)))?;
        line(
            "From",
            self.shipment
                .as_ref()
                .map_or("a container that was applied by hand".into(), |it| {
                    let sent = it.sent.map_or(String::new(), |sent| {
                        format!(", sent {}", minute(timestamp(sent)))
                    });
                    let from = it
                        .from
                        .as_ref()
                        .map_or(String::new(), |from| format!(" through {from}"));
                    let step = if self.is_rolled_back { "before " } else { "" };
                    format!("{step}shipment {} to {}{sent}{from}", it.number, it.partner)
                }),
        )?;
        let state = match self.damaged.len() {
            0 => "whole".into(),
            count => format!(
                "{} missing or edited ({})",
                counted(count, "file"),
                listed(&self.damaged)
            ),
        };
        let way_back = match (self.is_rolled_back, self.can_roll_back) {
            (true, _) => "; rolled back, and held until a different release arrives",
            (false, true) => "; can be rolled back",
            (false, false) => "",
        };
        line("State", state + way_back)
    }

    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let text = |time| timestamp(time).to_string();
        let shipment = self.shipment.as_ref().map(|it| json!({ "number": it.number, "partner": it.partner, "from": it.from, "sent": it.sent.map(text) }));
        json::write(
            out,
            json!({ "target": {
                "release": self.release,
                "name": self.name,
                "full": self.volume,
                "since": text(self.since),
                "shipment": shipment,
                "rolled_back": self.is_rolled_back,
                "can_roll_back": self.can_roll_back,
                "damaged": self.damaged,
            }}),
        )
    }
}
