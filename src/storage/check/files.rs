//! The files of a release: whether they are there, can travel, and have the hashes on record.

use std::cell::OnceCell;
use std::io::Read;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Severity};
use crate::base::hash::Blob;
use crate::base::path::RelPath;
use crate::base::portable::portability_faults;
use crate::base::progress::{Meter, Phase};
use crate::formats::xml::ElementId;
use crate::model::check::is_marked;
use crate::model::manifest::Manifest;
use crate::model::snapshot::FileEntry;
use crate::storage::source::{Release, Tree};

/// Puts a finding about a file at the first FILE that lists it.
struct Places<'r> {
    release: &'r Release,
    listed_at: OnceCell<HashMap<&'r RelPath, ElementId>>,
}

impl<'r> Places<'r> {
    fn new(release: &'r Release) -> Self {
        Self {
            release,
            listed_at: OnceCell::new(),
        }
    }

    fn error(&self, path: &RelPath, code: Code, cause: String) -> Finding {
        let snapshot = &self.release.snapshot;
        let listed_at = self.listed_at.get_or_init(|| {
            let mut first = HashMap::default();
            for (file_ref, file) in snapshot
                .catalog
                .file_refs()
                .iter()
                .zip(snapshot.linked_files())
            {
                if let Some(file) = file {
                    first.entry(&file.path).or_insert(file_ref.element);
                }
            }
            first
        });
        match listed_at.get(path) {
            Some(&element) => snapshot
                .catalog
                .document()
                .element(element)
                .error(code, cause),
            None => Finding::error(code, self.release.origin.display(), cause),
        }
    }
}

pub(super) fn check(release: &Release, found: &mut Vec<Finding>) {
    missing(release, found);
    let (snapshot, places) = (&release.snapshot, Places::new(release));
    let paths = snapshot
        .files
        .iter()
        .map(|file| &file.path)
        .chain([&snapshot.catalog_path]);
    found.extend(portability_faults(paths).map(|(path, cause)| {
        places
            .error(path, Code::UNPORTABLE_NAME, cause)
            .with_severity(Severity::Warning)
    }));
}

/// An incremental exchange may leave out what is UNCHANGED or MOVED. But a catalog in which all is
/// UNCHANGED is no sign of one, as exporters mark complete packages so.
fn missing(release: &Release, found: &mut Vec<Finding>) {
    let catalog = &release.snapshot.catalog;
    let is_incremental = catalog.tombstones().len() > 0
        || catalog
            .objects()
            .any(|object| is_marked(object, &["NEW", "CHANGED", "REUSED", "MOVED"]));
    let held = catalog
        .objects()
        .filter(|&object| is_incremental && is_marked(object, &["UNCHANGED", "MOVED"]));
    let may_be_omitted: HashSet<_> = held
        .flat_map(|object| &catalog.file_refs()[object.file_range()])
        .map(|file| catalog.document().element(file.element).start_tag())
        .collect();
    let (omitted, missing): (Vec<_>, Vec<_>) = release.missing().partition(|finding| {
        finding
            .span
            .as_ref()
            .is_some_and(|span| may_be_omitted.contains(span))
    });
    found.extend(missing);
    found.extend(omitted.into_iter().map(|finding| Finding {
        code: Code::OMITTED_FILE,
        severity: Severity::Warning,
        message: format!(
            "{}; by its UPD, the receiver must have it already",
            finding.message
        ),
        ..finding
    }));
}

/// Holds each file of a container against the hash in its manifest.
pub(crate) fn verify(release: &Release, meter: &Meter, found: &mut Vec<Finding>) -> Result<()> {
    let content = &*release.content;
    let held: Vec<_> = release
        .snapshot
        .files
        .iter()
        .filter(|file| content.has(file))
        .collect();
    meter.expect(Phase::Reading, held.len());
    let hash = |file: &&FileEntry| {
        meter.advance(1, file.size_bytes())?;
        Blob::read(
            content
                .open(file)?
                .take(file.size_bytes().saturating_add(1)),
        )
        .cannot("read", content.locate(file))
    };
    let blobs: Vec<Result<Blob>> = held.par_iter().map(hash).collect();
    let places = Places::new(release);
    for (file, blob) in held.into_iter().zip(blobs) {
        let cause = match blob {
            Ok(blob) if Some(blob) == file.blob() => continue,
            Ok(_) => format!("{} does not match its hash in the manifest", file.path),
            Err(error) => as_findings(error)?.remove(0).message,
        };
        found.push(places.error(&file.path, Code::DAMAGED, cause));
    }
    Ok(())
}

/// Says which files of a receiver differ from the release that was last applied there.
pub(crate) fn compare_with_record(
    release: &Release,
    tree: &Tree,
    record: &Manifest,
    found: &mut Vec<Finding>,
) {
    let (snapshot, places) = (&release.snapshot, Places::new(release));
    // The catalog may have been edited, and no longer list a file.
    let unlisted = |path: &RelPath| match tree {
        Tree::Folder(folder) if !path.under(&folder.root).is_file() => None,
        _ => Blob::read(tree.open(path).ok()?).ok(),
    };
    let files = record.files.iter().map(|file| {
        let now = snapshot
            .file(file.path.as_str())
            .map_or_else(|| unlisted(&file.path), FileEntry::blob);
        (&file.path, file.blob(), now)
    });
    // A container that was unzipped by hand has its catalog with the marks.
    let is_marked = record.members.is_some() && snapshot.unmarked_hash() == record.catalog.unmarked;
    let catalog = (
        &record.catalog.path,
        record.catalog.blob(),
        Some(snapshot.catalog_blob()),
    );
    let differences = files
        .chain((!is_marked).then_some(catalog))
        .filter(|&(_, applied, now)| now != Some(applied))
        .map(|(path, _, now)| {
            let what = if now.is_some() {
                "was edited"
            } else {
                "has gone missing"
            };
            places.error(
                path,
                Code::CHANGED_SINCE_APPLY,
                format!("{path} {what} since the last release was applied"),
            )
        });
    let differences: Vec<_> = differences.collect();
    let said: HashSet<_> = differences
        .iter()
        .filter_map(|finding| finding.span.as_ref())
        .collect();
    found.retain(|finding| {
        ![Code::MISSING_FILE, Code::OMITTED_FILE].contains(&finding.code)
            || finding
                .span
                .as_ref()
                .is_none_or(|span| !said.contains(span))
    });
    found.extend(differences);
}

/// What is wrong with the source is a finding. What keeps us from looking stays an error.
pub(crate) fn as_findings(error: Error) -> Result<Vec<Finding>> {
    use crate::base::error::ArchiveProblem::{Method, NotZip, Password};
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
    Ok(vec![Finding::error(Code::DAMAGED, path.display(), cause)])
}
