//! The standard's Check: every finding about a source in one run, in time linear in its size.

mod code;
mod excerpt;
mod files;
mod graph;
mod markup;
mod objects;

use std::path::{Path, PathBuf};

use foldhash::HashSet;

pub(crate) use excerpt::write_findings;

use crate::apply::Incoming;
use crate::archive::Archive;
use crate::error::{ArchiveProblem, Error, Result};
use crate::finding::{Finding, code as core};
use crate::ops::{admit, locate};
use crate::options::Options;
use crate::source::{Package, Release};
use crate::xml::Decoded;

/// All that can be said of a release without reading its files again, in the order of the catalog.
pub(crate) fn findings(release: &Release) -> Vec<Finding> {
    let catalog = &release.snapshot.catalog;
    let mut found = release.findings.clone();
    // Several companies are no fault; only a comparison must choose among them.
    found.retain(|finding| finding.code != core::AMBIGUOUS_COMPANY);
    markup::check(catalog, &mut found);
    objects::check(catalog, &mut found);
    graph::check(catalog, &mut found);
    files::check(release, &mut found);
    // The reader reports a few of the same things, such as a misplaced FILE.
    let mut seen = HashSet::default();
    found.retain(|finding| {
        finding
            .span
            .clone()
            .is_none_or(|span| seen.insert((finding.code, span)))
    });
    sort(&mut found);
    found
}

/// By place; findings without one come last.
pub(crate) fn sort(findings: &mut [Finding]) {
    findings.sort_by_key(|finding| (finding.line.is_none(), finding.line, finding.column));
}

/// How far a source could be read.
pub(crate) enum Subject {
    Release(Box<Release>),
    /// The text of a catalog that does not parse.
    Text(Decoded),
    /// A sound compact container, whose catalog and files cannot be had without its base.
    Compact,
    Unread,
}

pub(crate) struct Checked {
    pub subject: Subject,
    pub findings: Vec<Finding>,
}

impl Checked {
    /// Also holds a container or a receiver's folder against its manifest.
    /// Fails only if there is nothing to check: no such file, no catalog, or a failure of I/O.
    /// With keys to `trust`, it also fails unless one of them signed the source.
    pub fn of(source: &Path, trust: &[PathBuf], options: &Options) -> Result<Self> {
        let admitted = admit(source, trust, options)?;
        let located = match admitted.clone() {
            Some(archive) => Package::of_archive(archive, options),
            None => locate(source, options),
        };
        let package = match located {
            Ok(package) => package,
            Err(Error::Invalid { findings }) if findings[0].code == core::COMPACT_SOURCE => {
                let archive = admitted.map_or_else(|| Archive::open(source), Ok)?;
                return match Incoming::open(archive, options) {
                    Ok(_) => Ok(Self {
                        subject: Subject::Compact,
                        findings: Vec::new(),
                    }),
                    Err(error) => Self::failed(error, Subject::Unread),
                };
            }
            Err(error @ Error::Invalid { .. }) => return Err(error),
            Err(error) => return Self::failed(error, Subject::Unread),
        };
        let release = match Release::read(package.clone(), options) {
            Ok(release) => release,
            Err(error) => {
                let text = |bytes| Decoded::new(package.catalog_name(), bytes).ok();
                let has_place =
                    matches!(&error, Error::Invalid { findings } if findings[0].span.is_some());
                let text = has_place
                    .then(|| package.catalog_bytes().ok().and_then(text))
                    .flatten();
                return Self::failed(error, text.map_or(Subject::Unread, Subject::Text));
            }
        };
        let mut findings = findings(&release);
        match &package.manifest {
            Some(_) if package.container().is_some() => {
                files::verify(&release, &options.meter, &mut findings)?
            }
            Some(record) => {
                files::compare_with_record(&release, &package.tree, record, &mut findings)
            }
            // Other commands do without a damaged record, but here that would hide edited files.
            None => {
                if let Err(error) = package.tree.read_manifest() {
                    findings.extend(as_findings(error)?);
                }
            }
        }
        sort(&mut findings);
        Ok(Self {
            subject: Subject::Release(Box::new(release)),
            findings,
        })
    }

    fn failed(error: Error, subject: Subject) -> Result<Self> {
        Ok(Self {
            subject,
            findings: as_findings(error)?,
        })
    }

    /// The text that the findings point into.
    pub fn text(&self) -> Option<&Decoded> {
        match &self.subject {
            Subject::Release(release) => Some(release.snapshot.catalog.document().source()),
            Subject::Text(text) => Some(text),
            Subject::Compact | Subject::Unread => None,
        }
    }
}

/// What is wrong with the source is a finding. What keeps us from looking stays an error.
fn as_findings(error: Error) -> Result<Vec<Finding>> {
    use ArchiveProblem::{Method, NotZip, Password};
    let (path, cause) = match error {
        Error::Invalid { findings } => return Ok(findings),
        Error::Damaged { path, cause } => (path, cause),
        Error::Archive { path, problem }
            if !matches!(problem, NotZip | Method(_) | Password(_)) =>
        {
            (path, problem.to_string())
        }
        other => return Err(other),
    };
    Ok(vec![Finding::error(code::DAMAGED, path.display(), cause)])
}

#[cfg(test)]
mod fuzz;
