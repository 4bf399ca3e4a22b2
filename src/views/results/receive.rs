//! What a receiver reports.

use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::base::error::Error;
use crate::base::finding::Finding;
use crate::diff::Diff;
use crate::receiver::Applied;
use crate::views::json::{counts, error, paths, write};

/// What [`receive`](crate::receive()) did.
#[derive(Debug, Default)]
#[non_exhaustive]
#[must_use = "its `trouble` says whether the target is up to date"]
pub struct Received {
    /// The shipments that were applied, in their order.
    pub shipments: Vec<ReceivedShipment>,
    /// The shipment that the target holds now, or 0.
    pub number: u64,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
    /// Why the target does not hold the newest shipment whole, if it does not.
    pub trouble: Option<Trouble>,
    /// Whether the target holds a release that was restored by [`rollback`](crate::rollback()).
    pub is_rolled_back: bool,
    /// The archive and the link, if this run brought them up to date.
    pub outputs: Vec<PathBuf>,
    /// In a dry run, what the shipments would change.
    pub preview: Option<Diff>,
}

/// One shipment that was applied.
#[derive(Debug)]
#[non_exhaustive]
pub struct ReceivedShipment {
    /// Its number.
    pub number: u64,
    /// What the sender gave as its purpose.
    pub purpose: Option<String>,
    /// What it changed.
    pub applied: Applied,
}

/// Why a target does not hold the newest shipment. The receipt tells the sender.
#[derive(Debug)]
#[non_exhaustive]
pub enum Trouble {
    /// A shipment could not be used.
    Refused(Error),
    /// A gap, or damaged files. The sender heals these once it has the receipt.
    Behind(Finding),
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
