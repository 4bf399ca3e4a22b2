//! The profiles of a check: what each standard asks of the documents in a release.

mod identifiers;
mod mandatory;
mod reissue;

use super::catalog::Collected;
use super::en15016;
use super::records::without_repeats;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::model::snapshot::Snapshot;

pub(crate) use reissue::Reissues;

/// A standard to check a release's document metadata against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// The mandatory metadata of IEC 82045-2, and the values that each field takes.
    Iec82045,
    /// The mandatory fields of an ISO 7200 title block, and their values.
    Iso7200,
    /// Compulsory fields, lengths, revision indexes and owner codes of EN 15016-4.
    En15016,
    /// Identifiers that are well-formed, unambiguous and never issued twice (IEC 62507-1).
    Iec62507,
}

/// Every finding points into the catalog of `release`.
/// `history` is asked for earlier releases only if a profile needs them.
pub(crate) fn check(
    profiles: &[Profile],

    release: &Snapshot,
    history: impl FnOnce(&mut Reissues<'_>) -> Result<()>,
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
        history(&mut reissues)?;
        findings.extend(reissues.findings);
    }
    if profiles.contains(&Profile::En15016) {
        findings.extend(en15016::check(
            &collected.with_structure(&release.catalog).records,
        ));
    }
    Ok(without_repeats(findings))
}
