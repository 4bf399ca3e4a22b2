//! `catsync check`

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueEnum;
use serde::Serialize;

use super::Exit;
use super::console::Console;
use super::flags::SourceFlags;
use super::trust::TrustFlag;
use crate::check::{Checked, Subject, sort, write_findings};
use crate::error::Result;
use crate::finding::{Finding, Severity};
use crate::metadata::profile::{self, Profile};
use crate::options::Options;
use crate::text::{counted, printable};

/// Report every error and warning in a catalog and its files
///
/// A container is also held against the hashes in its manifest, and a receiver's folder against
/// the release that was last applied there. Exits with 1 if there is an error.
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// A folder, a catalog file, a ZIP or PDX, or a container
    source: PathBuf,

    /// How to print the findings
    #[arg(long, default_value = "text")]
    format: Format,

    /// Treat every warning as an error
    #[arg(long)]
    strict: bool,

    /// Also hold the document metadata against a standard; repeatable
    #[arg(long, value_name = "NAME")]
    profile: Vec<Profile>,

    /// An earlier release, in which the iec62507 profile looks for numbers that are issued again; oldest first
    #[arg(long, value_name = "SOURCE", requires = "profile")]
    history: Vec<PathBuf>,

    #[command(flatten)]
    reading: SourceFlags,

    #[command(flatten)]
    trust: TrustFlag,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Serialize)]
struct Report<'a> {
    format: u32,
    errors: usize,
    warnings: usize,
    /// False if the catalog could not be read, so that more may be wrong than is listed.
    complete: bool,
    findings: &'a [Finding],
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = Options {
            history: self.history,
            ..self.reading.options(console)
        };
        let mut checked =
            console.with_progress(|| Checked::of(&self.source, &self.trust.trust, &options))?;
        if let Subject::Release(release) = &checked.subject {
            let found = profile::check(&self.profile, &self.source, &release.snapshot, &options)?;
            checked.findings.extend(found);
            sort(&mut checked.findings);
        }
        if self.strict {
            checked
                .findings
                .iter_mut()
                .for_each(|finding| finding.severity = Severity::Error);
        }
        let errors = checked
            .findings
            .iter()
            .filter(|finding| finding.is_error())
            .count();
        let report = Report {
            format: 1,
            errors,
            warnings: checked.findings.len() - errors,
            complete: matches!(checked.subject, Subject::Release(_)),
            findings: &checked.findings,
        };
        match self.format {
            Format::Json => console.print_always(|out, _| {
                serde_json::to_writer_pretty(&mut *out, &report)?;
                writeln!(out)
            })?,
            Format::Text if errors == 0 && console.is_quiet() => {}
            Format::Text => console.print_always(|out, palette| {
                write_findings(out, report.findings, checked.text(), palette.colour)?;
                write!(out, "{}: ", printable(&self.source.display().to_string()))?;
                write_summary(out, &report, &checked.subject)
            })?,
        }
        Ok(if errors > 0 { Exit::Found } else { Exit::Done })
    }
}

fn write_summary(out: &mut dyn Write, report: &Report<'_>, subject: &Subject) -> io::Result<()> {
    let counts = format!(
        "{}, {}",
        counted(report.errors, "error"),
        counted(report.warnings, "warning")
    );
    match subject {
        Subject::Release(release) => {
            let (catalog, files) = (&release.snapshot.catalog, release.snapshot.files.len());
            let (objects, files) = (counted(catalog.len(), "object"), counted(files, "file"));
            writeln!(out, "{counts} ({}, {objects}, {files}).", catalog.dialect())
        }
        Subject::Compact => writeln!(
            out,
            "{counts}. This is a compact container: its checksum and its recipe are sound, but its catalog and \
             hashes cannot be checked without the base. `catsync apply --dry-run` does that."
        ),
        Subject::Text(_) | Subject::Unread => writeln!(
            out,
            "{counts}. Nothing more can be checked until that is mended."
        ),
    }
}
