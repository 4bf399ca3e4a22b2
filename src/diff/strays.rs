//! Files that are in a release by accident.

use std::path::Path;

use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::location;
use crate::base::path::is_litter;
use crate::base::text::listed;
use crate::model::catalog::label::ContentLabel;
use crate::model::exchange::name::ShipmentName;
use crate::model::snapshot::FileEntry;
use crate::storage::source::Release;

/// Scans used to list these files, and whatever is listed travels.
pub(super) fn tool_files(release: &Release) -> Option<Finding> {
    let snapshot = &release.snapshot;
    let is_stray = |file: &&FileEntry| is_litter(file.path.as_str());
    snapshot.files.iter().find(is_stray)?;
    let scanned = snapshot
        .catalog
        .objects()
        .filter(|&object| ContentLabel::find(object).is_some());
    let names = listed(
        scanned
            .flat_map(|object| snapshot.files_of(object))
            .filter(is_stray)
            .map(|file| &file.path),
    );
    let cause = format!(
        "an earlier scan listed files of a version control system, an editor or a file manager, so they travel: {names}; take their objects out of the catalog"
    );
    (!names.is_empty()).then(|| Finding::warning(Code::TOOL_FILE, release.origin.display(), cause))
}

/// Fails if a file of the release lies in `folder`, which is `what`.
pub(crate) fn refuse_inside(release: &Release, folder: &Path, what: &str) -> Result<()> {
    let files = &release.snapshot.files;
    let root = files.first().and_then(|file| {
        let path = release.content.locate(file);
        path.ancestors()
            .nth(file.path.folders().count() + 1)
            .map(|root| root.join("."))
    });
    let Some((root, real)) = root
        .and_then(|root| location::real(&root).ok())
        .zip(location::real(folder).ok())
        .filter(|(root, real)| real.starts_with(root))
    else {
        return Ok(());
    };
    let is_in = |file: &&FileEntry| match real.strip_prefix(&root) {
        // The release and the box share one folder, so only the names can tell.
        Ok(inner) if inner.as_os_str().is_empty() => {
            ShipmentName::parse(file.path.as_str()).is_some()
        }
        Ok(inner) => Path::new(file.path.as_str()).starts_with(inner),
        Err(_) => false,
    };
    let names = listed(files.iter().filter(is_in).map(|file| &file.path));
    if names.is_empty() {
        return Ok(());
    }
    let cause = format!(
        "{what} lies inside the source, and its files would travel ({names}); move it out, or list it in .catsyncignore and take its files out of the catalog"
    );
    Err(Finding::error(Code::BOX_IN_SOURCE, folder.display(), cause).into())
}
