//! The checks of a release that has been read: those of its catalog, and those of its files.

pub(crate) mod files;

use foldhash::HashSet;

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::model::check::check_catalog;
use crate::storage::source::Release;

/// All that can be said of a release without reading its files again, in the order of the catalog.
pub(crate) fn findings(release: &Release) -> Vec<Finding> {
    let catalog = &release.snapshot.catalog;
    let mut found = release.findings.clone();
    // Several companies are no fault; only a comparison must choose among them.
    found.retain(|finding| finding.code != Code::AMBIGUOUS_COMPANY);
    check_catalog(catalog, &mut found);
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
