//! `catsync log`

use std::io::{self, Write};

use super::{Format, QueryFlags, changes, entry_json, minute, why, write_json, write_table};
use crate::cli::Exit;
use crate::cli::console::Console;
use crate::error::Result;
use crate::exchange::code;
use crate::exchange::store::{Direction, Entry, ObjectState};
use crate::finding::Finding;
use crate::text::{human_size, printable};

/// List what was sent and imported, or the history of one object
#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// Show each state that the objects of this name have had
    #[arg(long, value_name = "NAME")]
    object: Option<String>,

    #[command(flatten)]
    query: QueryFlags,
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let format = self.query.format;
        let (store, partners) = self.query.open(console)?;
        let (mut entries, mut states) = (Vec::new(), Vec::new());
        for partner in &partners {
            for direction in [Direction::Sent, Direction::Imported] {
                match &self.object {
                    Some(name) => states.extend(store.object_history(name, partner, direction)?),
                    None => entries.extend(store.entries(partner, direction)?),
                }
            }
        }
        if let Some(name) = self.object.as_ref().filter(|_| states.is_empty()) {
            let cause = "no release that was sent or imported has an object of this name";
            return Err(
                Finding::error(code::NOT_STORED, format_args!("--object {name}"), cause).into(),
            );
        }
        console.print(|out, _| match (format, self.object.is_some()) {
            (Format::Json, true) => write_json(out, "objects", &states),
            (Format::Json, false) => write_json(
                out,
                "entries",
                Vec::from_iter(entries.iter().map(entry_json)),
            ),
            (Format::Text, true) => states.iter().try_for_each(|state| write_state(out, state)),
            (Format::Text, false) => {
                let headings = ["RELEASE", "TIME", "SIZE", "OBJECTS", "WHY", "ACKNOWLEDGED"];
                write_table(out, headings, entries.iter().map(row).collect())
            }
        })?;
        Ok(Exit::Done)
    }
}

fn row(entry: &Entry) -> [String; 6] {
    let reason = entry.reason.map_or("imported", why);
    [
        format!(
            "{}{}",
            entry.name(),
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
        entry.acknowledged.map_or(
            if entry.pending {
                "not yet in the box"
            } else {
                "-"
            }
            .into(),
            minute,
        ),
    ]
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
