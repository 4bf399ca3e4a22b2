//! The result of a check, and its text and JSON.

use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;

use crate::base::finding::{Finding, Remedy};
use crate::base::text::{counted, printable};
use crate::formats::xml::Decoded;
use crate::storage::source::Release;
use crate::store::Verified;
use crate::views::findings::write_findings;
use crate::views::{TextStyle, json};

/// What [`check`](crate::check()) found.
#[non_exhaustive]
pub struct Checked {
    /// In the order of their places in the catalog.
    pub findings: Vec<Finding>,
    pub(crate) name: PathBuf,
    pub(crate) subject: CheckSubject,
}

/// How far a source could be read.
pub(crate) enum CheckSubject {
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
        matches!(
            self.subject,
            CheckSubject::Release(_) | CheckSubject::Store(_)
        )
    }

    /// Writes the findings and their counts as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let errors = self.error_count();
        let report = Report {
            errors,
            warnings: self.findings.len() - errors,
            complete: self.is_complete(),
            findings: &self.findings,
        };
        json::write(out, report)
    }

    /// Writes each finding with the line that it is about, and a summary.
    pub fn write_text(&self, out: &mut dyn Write, style: TextStyle) -> io::Result<()> {
        let text = match &self.subject {
            CheckSubject::Release(release) => Some(release.snapshot.catalog.document().source()),
            CheckSubject::Text(text) => Some(text),
            CheckSubject::Compact | CheckSubject::Store(_) | CheckSubject::Unread => None,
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
            CheckSubject::Release(release) => {
                let (catalog, files) = (&release.snapshot.catalog, release.snapshot.files.len());
                let (objects, files) = (counted(catalog.len(), "object"), counted(files, "file"));
                writeln!(out, " ({}, {objects}, {files}).", catalog.dialect())
            }
            CheckSubject::Store(Verified { releases, stored }) => {
                writeln!(out, " ({}, {stored}).", counted(*releases, "release"))
            }
            CheckSubject::Compact => writeln!(
                out,
                ". This is a compact container: its checksum and its recipe are sound, but its catalog and \
                 hashes cannot be checked without the base{}.",
                style.hint(Some(Remedy::DryApply))
            ),
            CheckSubject::Text(_) | CheckSubject::Unread => {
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
