//! The results of the commands that pipelines run, as JSON.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::{Value, json};

use super::pack::Packed;
use super::receive::{Received, Trouble};
use super::send::{Sent, Shipment};
use crate::base::error::Error;
use crate::model::compare::Status;
use crate::storage::target::Applied;
use crate::views::Diff;
use crate::views::exchange::entry::entry_json;

pub(crate) fn write(out: &mut dyn Write, mut fields: Value) -> io::Result<()> {
    fields["format"] = 1.into();
    serde_json::to_writer_pretty(&mut *out, &fields)?;
    writeln!(out)
}

fn counts(diff: &Diff) -> Value {
    let summary = BTreeMap::from(Status::ALL.map(|status| (status.as_str(), diff.count(status))));
    json!({ "summary": summary, "ship": diff.shipped(), "full": diff.total(), "left_out": diff.left_out() })
}

fn paths(paths: &[PathBuf]) -> Vec<Cow<'_, str>> {
    paths.iter().map(|path| path.to_string_lossy()).collect()
}

pub(super) fn error(error: &Error) -> Value {
    let findings = match error {
        Error::Invalid { findings } => &findings[..],
        _ => &[],
    };
    json!({ "message": error.with_cause(), "findings": findings })
}

impl Packed {
    /// Writes the counts, the size and the warnings as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut fields = counts(&self.diff);
        (fields["size"], fields["warnings"]) = (json!(self.size_bytes), json!(self.warnings));
        write(out, fields)
    }
}

impl Applied {
    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write(out, self.json())
    }

    fn json(&self) -> Value {
        json!({ "written": self.written, "removed": self.removed, "kept": paths(&self.kept), "already_applied": self.already_applied, "warnings": self.warnings })
    }
}

impl Sent {
    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write(out, self.json())
    }

    pub(super) fn json(&self) -> Value {
        let shipment = self.shipment.as_ref().map(|Shipment { entry, diff }| {
            let (mut fields, mut counts) = (entry_json(entry), counts(diff));
            ["ship", "full", "left_out"]
                .into_iter()
                .for_each(|key| fields[key] = counts[key].take());
            fields
        });
        json!({ "shipment": shipment, "resumed": self.resumed, "warnings": self.warnings })
    }
}

impl Received {
    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write(out, self.json())
    }

    pub(super) fn json(&self) -> Value {
        let shipments = self.shipments.iter().map(|shipment| {
            let mut fields = shipment.applied.json();
            (fields["number"], fields["purpose"]) =
                (json!(shipment.number), json!(shipment.purpose));
            fields
        });
        let trouble = self.trouble.as_ref().map(|trouble| match trouble {
            Trouble::Refused(refusal) => error(refusal),
            Trouble::Behind(finding) => error(&finding.clone().into()),
        });
        json!({
            "shipments": Vec::from_iter(shipments),
            "number": self.number,
            "rolled_back": self.is_rolled_back,
            "outputs": paths(&self.outputs),
            "preview": self.preview.as_ref().map(counts),
            "error": trouble,
            "warnings": self.warnings,
        })
    }
}
