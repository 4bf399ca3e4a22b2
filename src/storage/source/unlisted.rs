//! Which files of a folder travel although its catalog does not list them.

use std::path::Path;

use super::folder::{FileKind, Folder, Listing, Unreadable};
use super::ignored::Ignored;
use super::link::Linked;
use super::package::Package;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::{Finding, Remedy};
use crate::base::path::{RelPath, is_litter};
use crate::base::text::{counted, listed};
use crate::options::{Options, Unlisted};

/// Drops the unlisted files that do not travel from `linked`, and says what the user may not expect.
pub(super) fn settle(
    linked: &mut Linked,
    listing: &Listing,
    folder: &Folder,
    package: &Package,
    options: &Options,
) -> Result<Option<Finding>> {
    let ignored = Ignored::load(folder, &[])?;
    // A receiver's unlisted files are its own, except those that came with the release.
    let came_along = |path: &RelPath| {
        let record = package
            .manifest
            .as_ref()
            .and_then(|manifest| manifest.file(path.as_str()));
        record.is_some_and(|file| file.unlisted)
    };
    let mut left = Vec::new();
    linked.retain(|file| match options.unlisted {
        _ if file.listed => true,
        Some(Unlisted::Skip) => false,
        _ if is_litter(file.path.as_str()) => false,
        _ if came_along(&file.path) => true,
        _ if ignored.has_file(file.path.as_str()) => false,
        Some(Unlisted::Include) => true,
        None => {
            left.push(file.path.to_string());
            false
        }
    });
    left.extend(unpackable(linked, listing, &ignored, &folder.root));
    // A catalog that stands alone among other files is not the catalog of that folder.
    let is_bare = package.is_catalog_file && !linked.files.iter().any(|file| file.exists);
    let (origin, names) = (folder.root.display(), listed(&left));
    Ok(match options.unlisted {
        _ if left.is_empty() => None,
        Some(Unlisted::Include) => {
            let cause = format!(
                "not plain files inside the root, or not readable, and so cannot be included: {names}"
            );
            Some(Finding::error(Code::UNSAFE_PATH, origin, cause))
        }
        None if !is_bare => {
            let count = counted(left.len(), "file");
            let cause =
                format!("{count} that the catalog does not list will not be packed ({names})");
            Some(Finding::warning(Code::UNLISTED_FILE, origin, cause).with_remedy(Remedy::Unlisted))
        }
        _ => None,
    })
}

/// Links, devices and whatever could not be read. A link that leads to listed files is in use.
fn unpackable(linked: &Linked, listing: &Listing, ignored: &Ignored, root: &Path) -> Vec<String> {
    let leads_to_listed = |link: &RelPath| {
        let inside = format!("{link}/");
        let at = linked
            .files
            .partition_point(|file| file.path.as_str() < inside.as_str());
        linked
            .files
            .get(at)
            .is_some_and(|file| file.path.as_str().starts_with(&inside))
    };
    let odd = listing.entries.iter().filter(|(path, kind)| {
        *kind == FileKind::Other && !ignored.has_file(path.as_str()) && !leads_to_listed(path)
    });
    let is_wanted = |trouble: &&Unreadable| {
        let inner = trouble
            .path
            .strip_prefix(root)
            .unwrap_or(&trouble.path)
            .to_string_lossy();
        !(ignored.has_file(&inner) || trouble.is_unreadable_folder && ignored.has_folder(&inner))
    };
    let unreadable = listing
        .trouble
        .iter()
        .filter(is_wanted)
        .map(|trouble| trouble.path.display().to_string());
    odd.map(|(path, _)| path.to_string())
        .chain(unreadable)
        .collect()
}
