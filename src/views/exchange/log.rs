//! The log, and the history of an object.

use std::io::{self, Write};

use serde_json::json;

use super::entry::{changes, entry_json, minute, why};
use super::table;
use crate::base::finding::Finding;
use crate::base::text::{human_size, printable};
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::receipt::Problem;
use crate::store::ObjectState;
use crate::views::json;

/// What [`log`](crate::log()) found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Log {
    /// By partner, shipments before imports, and by rising number. Empty if an object was asked for.
    pub entries: Vec<LogEntry>,
    /// Each state of the objects that were asked for, oldest first.
    pub objects: Vec<ObjectState>,
    /// Receipts that could not be read.
    pub warnings: Vec<Finding>,
}

impl Log {
    /// Writes it as the command does.
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        if !self.objects.is_empty() {
            return self
                .objects
                .iter()
                .try_for_each(|state| write_state(out, state));
        }
        let headings = ["RELEASE", "TIME", "SIZE", "OBJECTS", "WHY", "ACKNOWLEDGED"];
        table::write_table(out, headings, self.entries.iter().map(row).collect())
    }

    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        if !self.objects.is_empty() {
            return json::write(out, json!({ "objects": self.objects }));
        }
        let entries: Vec<_> = self.entries.iter().map(entry_json).collect();
        json::write(out, json!({ "entries": entries }))
    }
}

fn row(entry: &LogEntry) -> [String; 6] {
    let reason = entry.reason.map_or("imported", why);
    [
        format!(
            "{}{}",
            entry.name().display(),
            if entry.contents.is_none() {
                " (pruned)"
            } else {
                ""
            }
        ),
        minute(entry.time),
        entry.size_bytes.map_or("-".into(), human_size),
        changes(entry),
        entry
            .purpose
            .as_ref()
            .map_or(reason.into(), |purpose| format!("{reason}: {purpose}")),
        outcome(entry),
    ]
}

/// What became of a shipment, in the order of time.
fn outcome(entry: &LogEntry) -> String {
    let mut events = Vec::from_iter(entry.acknowledged.map(|time| (time, minute(time))));
    for refusal in &entry.refusals {
        let what = match refusal.problem {
            Problem::RolledBack => "rolled back",
            Problem::TooMuchRemoved => "stopped by the brake",
            Problem::BreakingChange => "stopped for a breaking change",
            Problem::Blocked => "blocked",
            _ => "rejected",
        };
        events.push((refusal.time, format!("{what} {}", minute(refusal.time))));
    }
    events.sort_by_key(|(time, _)| *time);
    match Vec::from_iter(events.into_iter().map(|(_, text)| text)).join(", ") {
        text if !text.is_empty() => text,
        _ if entry.pending => "not yet in the box".into(),
        _ if entry.is_given_up() => "given up".into(),
        _ => "-".into(),
    }
}

fn write_state(out: &mut dyn Write, state: &ObjectState) -> io::Result<()> {
    let ObjectState {
        partner,
        first,
        object,
        ..
    } = state;
    let mut line = |text: String| writeln!(out, "{}", printable(&text));
    let side = if state.direction == Direction::Sent {
        "sent to"
    } else {
        "imported from"
    };
    let run = match state.last {
        None => format!("since {first}"),
        Some(last) if last == *first => format!("in {first}"),
        Some(last) => format!("in {first} to {last}"),
    };
    let version = object
        .version
        .as_ref()
        .map_or("no version".into(), |version| format!("version {version}"));
    let subject = format!("{} \"{}\"", object.class, object.name);
    line(format!(
        "{}  {side} {partner} {run}: {}, {version}",
        minute(state.time),
        subject.trim_start()
    ))?;
    if let Some(owner) = &object.owner {
        line(format!("    owner {owner}"))?;
    }
    for file in &object.files {
        line(format!("    file {} ({:.12})", file.path, file.blake3))?;
    }
    object.revisions.iter().try_for_each(|revision| {
        let fields = [
            ("DATE", &revision.date),
            ("COMPANY", &revision.company),
            ("REV", &revision.revision),
            ("VAR", &revision.variant),
            ("LABEL", &revision.label),
            ("STATE", &revision.state),
            ("PRIVATE", &revision.private),
        ];
        let fields = fields
            .iter()
            .filter_map(|(name, value)| Some(format!(" {name}={}", value.as_ref()?)));
        line(format!("    revision{}", String::from_iter(fields)))
    })
}
