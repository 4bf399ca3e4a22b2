//! A source as a scan would leave it. Nothing is written there.

use std::path::Path;

use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::{Finding, Remedy};
use crate::formats::archive::Archive;
use crate::metadata::attach;
use crate::options::Options;
use crate::scan::{Draft, LooseFiles, ScanOptions};
use crate::storage::source::{Package, Release, has_catalog_on_disk};

pub(super) fn scanned_folder(folder: &Path, options: &Options) -> Result<Release> {
    let release = if has_catalog_on_disk(folder, options)? {
        up_to_date(Package::on_disk(folder, options)?, options)?
    } else {
        LooseFiles::in_folder(folder, folder)?.read_to_ship(options)?
    };
    refuse_empty(release, options)
}

/// For an archive without a catalog.
pub(super) fn scanned_archive(archive: &Archive, options: &Options) -> Result<Release> {
    let release = LooseFiles::in_archive(archive, options)?.read_to_ship(options)?;
    refuse_empty(release, options)
}

/// Without a scan, the catalog or its files would be missing here, and that is an error.
fn refuse_empty(release: Release, options: &Options) -> Result<Release> {
    if release
        .snapshot
        .files
        .iter()
        .all(|file| file.size_bytes() == 0)
    {
        let cause = "there is no file with content here, so its share may not be mounted";
        let guard = Finding::error(Code::EMPTY_RELEASE, release.origin.display(), cause);
        options.judge(vec![guard.with_remedy(Remedy::AllowGuard)])?;
    }
    Ok(release)
}

fn up_to_date(mut package: Package, options: &Options) -> Result<Release> {
    if !package.catalog_path.folder().is_empty() {
        let cause = "a scan needs the catalog at the top of the release";
        return Err(Finding::error(Code::USAGE, package.catalog_name(), cause).into());
    }
    let mut draft = Draft::of(package.tree.path(), &ScanOptions::default(), options)?;
    let mut warnings = std::mem::take(&mut draft.warnings);
    package.draft = Some(if draft.records.is_empty() {
        draft.bytes().to_vec()
    } else {
        let attached = attach(&draft.catalog, &draft.path, &draft.records)?;
        warnings.extend(attached.warnings);
        attached.bytes
    });
    drop(draft);
    let mut release = Release::read(package, options)?.whole()?;
    // Reading has found these again.
    warnings.retain(|warning| {
        warning.code != Code::UNLISTED_FILE && !release.findings.contains(warning)
    });
    release.findings.extend(options.judge(warnings)?);
    Ok(release)
}
