//! Whether a source has a catalog at all. A broken one counts, and so does the record of one that is gone.

use std::path::Path;

use super::package::Package;
use super::search::{is_catalog, is_catalog_file};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::presence::{exists, is_file};
use crate::formats::archive::Archive;
use crate::model::manifest::MANIFEST_NAME;
use crate::options::Options;

/// `path` is a folder or a file.
pub(crate) fn has_catalog_on_disk(path: &Path, options: &Options) -> Result<bool> {
    if is_file(path)? {
        return Ok(is_catalog_file(path));
    }
    Ok(exists(&path.join(MANIFEST_NAME))? || is_found(Package::on_disk(path, options))?)
}

pub(crate) fn has_catalog_in(archive: &Archive, options: &Options) -> Result<bool> {
    let mut members = archive.members().iter();
    Ok(members.any(|member| *member.name == *MANIFEST_NAME)
        || is_found(Package::of_archive(archive.clone(), options))?)
}

/// With nothing better, the search gives any file that has a usual name.
fn is_found(search: Result<Package>) -> Result<bool> {
    match search {
        Ok(package) => {
            Ok(package.manifest.is_some() || is_catalog(&package.tree, &package.catalog_path))
        }
        Err(error) if error.has_code(Code::NO_CATALOG) => Ok(false),
        Err(error) => Err(error),
    }
}
