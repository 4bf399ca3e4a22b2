//! Reads a partner's release, and takes its CRIs into the working catalog.

use std::path::Path;

use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, Remedy, as_warnings};
use crate::base::path::RelPath;
use crate::model::catalog::{Catalog, Object, Versioning};
use crate::model::private;
use crate::model::snapshot::Snapshot;
use crate::opener::Source;
use crate::options::Options;
use crate::storage::source::unhashed;

pub(in crate::commands) struct PartnerRelease<'a> {
    source: &'a Path,
    snapshot: &'a Snapshot,
    /// With versions as a comparison reads them, but without its errors.
    options: Options,
}

/// Only the catalog is read, so an incremental container will do.
pub(super) fn read_catalog(source: &Path, options: &Options) -> Result<Snapshot> {
    // The name that was given for a catalog is that of ours.
    let options = &Options {
        catalog: None,
        lenient_versions: true,
        ..options.clone()
    };
    let package = Source::open(source, options)?.package(options)?;
    let (catalog, findings) = package.catalog(options)?;
    Error::on_errors(findings)?;
    unhashed(catalog, package.catalog_path, &[])
}

impl<'a> PartnerRelease<'a> {
    pub fn new(source: &'a Path, snapshot: &'a Snapshot, options: &Options) -> Self {
        let options = Options {
            lenient_versions: true,
            ..options.clone()
        };
        Self {
            source,
            snapshot,
            options,
        }
    }

    /// Changes `bytes`, which are the catalog at `path`, and says how many CRIs are new in it.
    pub fn adopt_into(
        &self,
        bytes: &mut Vec<u8>,
        path: &Path,
        name: &RelPath,
        warnings: &mut Vec<Finding>,
    ) -> Result<usize> {
        let read = |bytes: &[u8], versioning: &Versioning| {
            Catalog::parse(path.display(), bytes.to_vec(), versioning)
        };
        let lenient = self.options.versioning();
        let ours = unhashed(read(bytes, &lenient)?.0, name.clone(), &[])?;
        let Some(adopted) = private::adopt(self.snapshot, &ours, self.options.company.as_deref())?
        else {
            return Ok(0);
        };
        if adopted.shared == 0 {
            let cause = format!(
                "this release shares no object with {}, so nothing is adopted",
                path.display()
            );
            warnings.push(Finding::warning(
                Code::NOTHING_IN_COMMON,
                self.source.display(),
                cause,
            ));
        }
        if adopted.count == 0 {
            return Ok(0);
        }
        let (after, findings) = read(&adopted.bytes, &lenient)?;
        Error::on_errors(findings)?;
        let differs = |(old, new): &(Object<'_>, Object<'_>)| old.version() != new.version();
        if let Some((old, _)) = ours.catalog.objects().zip(after.objects()).find(differs) {
            let cause = format!(
                "the partner's CRIs would change the version of {old}; say which company is ours"
            );
            return Err(old
                .element()
                .error(Code::AMBIGUOUS_COMPANY, cause)
                .with_remedy(Remedy::Company)
                .into());
        }
        // From now on a comparison may have to be told whose labels count.
        let rivalry = |bytes| {
            let (_, mut findings) = read(
                bytes,
                &Versioning {
                    lenient: false,
                    ..lenient.clone()
                },
            )?;
            findings.retain(|finding| finding.code == Code::AMBIGUOUS_COMPANY);
            Ok::<_, Error>(findings)
        };
        if rivalry(bytes)?.is_empty() {
            warnings.extend(
                as_warnings(rivalry(&adopted.bytes)?).map(|finding| Finding {
                    message: format!(
                        "after this scan, {}, and a comparison must know which is ours",
                        finding.message
                    ),
                    ..finding
                }),
            );
        }
        *bytes = adopted.bytes;
        Ok(adopted.count)
    }
}
