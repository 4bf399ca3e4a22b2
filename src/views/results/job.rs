//! The result of one job.

use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::{Value, json};

use super::receive::Received;
use super::send::Sent;
use crate::base::error::Error;
use crate::base::finding::Finding;
use crate::model::exchange::name::Partner;
use crate::views::json;

/// How one job ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct JobResult {
    /// Its name in the file.
    pub name: String,
    /// What it did.
    pub outcome: JobOutcome,
    /// Whether it was a dry run.
    pub dry_run: bool,
    /// Warnings about the job file itself. Only the first job of a run has them.
    pub file_warnings: Vec<Finding>,
}

/// What one job did.
#[derive(Debug)]
#[non_exhaustive]
#[allow(
    clippy::large_enum_variant,
    reason = "callers match on its fields, and a run has few"
)]
pub enum JobOutcome {
    /// It was a sender's job.
    #[non_exhaustive]
    Send {
        /// Whom it sends to.
        partner: Partner,
        /// As [`send`](crate::send()) returns it.
        result: Result<Sent, Error>,
    },
    /// It was a receiver's job.
    #[non_exhaustive]
    Receive {
        /// The folder that it updates.
        target: PathBuf,
        /// As [`receive`](crate::receive()) returns it.
        result: Result<Received, Error>,
    },
}

impl JobResult {
    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        json::write(out, self.json())
    }

    pub(crate) fn json(&self) -> Value {
        let (command, result) = match &self.outcome {
            JobOutcome::Send { result, .. } => ("send", result.as_ref().map(Sent::json)),
            JobOutcome::Receive { result, .. } => ("receive", result.as_ref().map(Received::json)),
        };
        let mut fields = result.unwrap_or_else(|error| json!({ "error": json::error(error) }));
        fields["error"] = fields["error"].take();
        (fields["name"], fields["command"], fields["dry_run"]) =
            (json!(self.name), json!(command), json!(self.dry_run));
        if !self.file_warnings.is_empty() {
            fields["file_warnings"] = json!(self.file_warnings);
        }
        fields
    }
}
