//! The profiles of `catsync check`: what each standard asks of the documents in a release.

mod identifiers;
mod mandatory;
mod reissue;

use super::catalog::Collected;
use super::en15016;
use crate::finding::Finding;
use crate::snapshot::Snapshot;

/// A standard to hold a release's document metadata against.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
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

/// `history` holds earlier releases, oldest first. Every finding points into the catalog of `release`.
pub(crate) fn check(
    profiles: &[Profile],
    release: &Snapshot,
    history: &[&Snapshot],
) -> Vec<Finding> {
    if profiles.is_empty() {
        return Vec::new();
    }
    let collected = Collected::of(release);
    let documents = &collected.records.documents;
    let mut findings = Vec::new();
    for profile in profiles {
        findings.extend(match profile {
            Profile::Iec82045 => mandatory::iec82045(documents),
            Profile::Iso7200 => mandatory::iso7200(documents),
            Profile::En15016 => {
                en15016::check(&collected.clone().with_structure(&release.catalog).records)
            }
            Profile::Iec62507 => {
                let own = identifiers::check(&collected, release);
                own.into_iter()
                    .chain(reissue::check(&collected, release, history))
                    .collect()
            }
        });
    }
    super::records::without_repeats(findings)
}
