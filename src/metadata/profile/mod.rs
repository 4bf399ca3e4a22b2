//! The profiles of `catsync check`: what each standard asks of the documents in a release.

mod identifiers;
mod mandatory;
mod reissue;

use std::path::Path;

use super::catalog::Collected;
use super::records::without_repeats;
use super::{en15016, stored};
use crate::error::Result;
use crate::finding::Finding;
use crate::ops;
use crate::options::Options;
use crate::snapshot::Snapshot;
use reissue::Reissues;

/// A standard to hold a release's document metadata against.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Profile {
    /// The mandatory metadata of IEC 82045-2, and the values that each field takes
    Iec82045,
    /// The mandatory fields of an ISO 7200 title block, and their values
    Iso7200,
    /// Compulsory fields, lengths, revision indexes and owner codes of EN 15016-4
    En15016,
    /// Identifiers that are well-formed, unambiguous and never issued twice (IEC 62507-1)
    Iec62507,
}

/// Every finding points into the catalog of `release`. Earlier releases are read only if a profile needs them.
pub(crate) fn check(
    profiles: &[Profile],
    source: &Path,
    release: &Snapshot,
    options: &Options,
) -> Result<Vec<Finding>> {
    if profiles.is_empty() {
        return Ok(Vec::new());
    }
    let collected = Collected::of(release);
    let (documents, mut findings) = (&collected.records.documents, Vec::new());
    if profiles.contains(&Profile::Iec82045) {
        findings.extend(mandatory::iec82045(documents));
    }
    if profiles.contains(&Profile::Iso7200) {
        findings.extend(mandatory::iso7200(documents));
    }
    if profiles.contains(&Profile::Iec62507) {
        findings.extend(identifiers::check(&collected, release));
        let mut reissues = Reissues::new(&collected, release);
        for series in stored::history(source, options, &mut findings)? {
            reissues.start_series();
            for earlier in series.iter().rev() {
                reissues.compare(&ops::open(earlier, options)?.snapshot);
            }
        }
        findings.extend(reissues.findings);
    }
    if profiles.contains(&Profile::En15016) {
        findings.extend(en15016::check(
            &collected.with_structure(&release.catalog).records,
        ));
    }
    Ok(without_repeats(findings))
}
