//! The result of a check, and its text and JSON.

use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;

use crate::base::finding::{Finding, Remedy};
use crate::base::text::{counted, printable};
use crate::formats::xml::Decoded;
use crate::storage::source::Release;
use crate::storage::store::Verified;
use crate::views::TextStyle;
use crate::views::findings::write_findings;

/// What [`check`](crate::check()) found.
#[non_exhaustive]
pub struct Checked {
    /// In the order of their places in the catalog.
    pub findings: Vec<Finding>,
    pub(super) name: PathBuf,
    pub(super) subject: Subject,
}

/// How far a source could be read.
pub(super) enum Subject {
    Release(Box<Release>),
    /// The text of a catalog that does not parse.
    Text(Decoded),
    /// A sound compact container, whose catalog and files cannot be had without its base.
    Compact,
    Store(Verified),
    Unread,
}

#[derive(Serialize)]
struct Report<'a> {
    format: u32,
    errors: usize,
    warnings: usize,
    complete: bool,
    findings: &'a [Finding],
}

impl Checked {
    /// How many of the findings are errors.
    pub fn error_count(&self) -> usize {
        self.findings
            .iter()
            .filter(|finding| finding.is_error())
            .count()
    }

    /// False if the catalog could not be read, so that more may be wrong than is listed.
    pub fn is_complete(&self) -> bool {
        matches!(self.subject, Subject::Release(_) | Subject::Store(_))
    }

    /// Writes the findings and their counts as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let errors = self.error_count();
        let report = Report {
            format: 1,
            errors,
            warnings: self.findings.len() - errors,
            complete: self.is_complete(),
            findings: &self.findings,
        };
        serde_json::to_writer_pretty(&mut *out, &report)?;
        writeln!(out)
    }

    /// Writes each finding with the line that it is about, and a summary.
    pub fn write_text(&self, out: &mut dyn Write, style: TextStyle) -> io::Result<()> {
        let text = match &self.subject {
            Subject::Release(release) => Some(release.snapshot.catalog.document().source()),
            Subject::Text(text) => Some(text),
            Subject::Compact | Subject::Store(_) | Subject::Unread => None,
        };
        write_findings(out, &self.findings, text, style)?;
        let errors = self.error_count();
        write!(
            out,
            "{}: {}, {}",
            printable(&self.name.to_string_lossy()),
            counted(errors, "error"),
            counted(self.findings.len() - errors, "warning")
        )?;
        match &self.subject {
            Subject::Release(release) => {
                let (catalog, files) = (&release.snapshot.catalog, release.snapshot.files.len());
                let (objects, files) = (counted(catalog.len(), "object"), counted(files, "file"));
                writeln!(out, " ({}, {objects}, {files}).", catalog.dialect())
            }
            Subject::Store(Verified { releases, stored }) => {
                writeln!(out, " ({}, {stored}).", counted(*releases, "release"))
            }
            Subject::Compact => writeln!(
                out,
                ". This is a compact container: its checksum and its recipe are sound, but its catalog and \
                 hashes cannot be checked without the base{}.",
                style.hint(Some(Remedy::DryApply))
            ),
            Subject::Text(_) | Subject::Unread => {
                writeln!(out, ". Nothing more can be checked until that is fixed.")
            }
        }
    }
}

impl fmt::Debug for Checked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checked")
            .field("findings", &self.findings)
            .finish_non_exhaustive()
    }
}
