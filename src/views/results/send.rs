//! What a sender reports.

use std::io::{self, Write};

use serde_json::{Value, json};

use crate::base::finding::Finding;
use crate::diff::Diff;
use crate::model::exchange::entry::LogEntry;
use crate::views::exchange::entry::entry_json;
use crate::views::json::{counts, write};

/// What [`send`](crate::send()) did, or in a dry run would do.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Sent {
    /// The number of a shipment that an interrupted run had begun, and this one finished.
    pub resumed: Option<u64>,
    /// `None` if the partner lacks nothing.
    pub shipment: Option<Shipment>,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
}

/// A numbered container for one partner.
#[derive(Debug)]
#[non_exhaustive]
pub struct Shipment {
    /// Its line in the log.
    pub entry: LogEntry,
    /// The comparison that decided what it holds.
    pub diff: Diff,
}

impl Sent {
    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write(out, self.json())
    }

    pub(super) fn json(&self) -> Value {
        let shipment = self.shipment.as_ref().map(|Shipment { entry, diff }| {
            let (mut fields, mut counts) = (entry_json(entry), counts(diff));
            for key in ["ship", "full", "left_out"] {
                fields[key] = counts[key].take();
            }
            fields
        });
        json!({ "shipment": shipment, "resumed": self.resumed, "warnings": self.warnings })
    }
}
