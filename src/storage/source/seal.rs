//! Whether a container still has the members that it was packed with.

use super::zip_tree::ZipTree;
use crate::base::error::{Error, Result};
use crate::base::path::{RelPath, is_litter};
use crate::model::manifest::{Manifest, seal};

/// A container that was edited with a ZIP tool must not be believed on its manifest's word.
pub(super) fn verify_seal(zip: &ZipTree, manifest: &Manifest) -> Result<()> {
    // A file manager adds these when it zips a folder again. They are passed over.
    let members = || {
        zip.files()
            .filter(|(path, _)| !is_litter(path.as_str()) || manifest.holds(path.as_str()))
    };
    let shipped = || manifest.files.iter().filter(|file| manifest.ships(file));
    let is_sealed = manifest.members
        == Some(seal(
            members().map(|(path, member)| (path.as_str(), member)),
        ));
    if is_sealed && shipped().count() + 1 == members().count() {
        return Ok(());
    }
    let mut expected = shipped()
        .map(|file| &file.path)
        .chain([&manifest.catalog.path]);
    let is_foreign = |path: &RelPath| {
        *path != manifest.catalog.path
            && !manifest
                .file(path.as_str())
                .is_some_and(|f| manifest.ships(f))
    };
    let differs = |file: &&crate::model::manifest::FileRecord| {
        let hashed = zip.hash(&[&file.path], &Default::default());
        !hashed.is_ok_and(|hashed| hashed[0].blob == file.blob())
    };
    let cause = if let Some(path) = expected.find(|path| zip.member(path).is_none()) {
        format!("{path} is missing")
    } else if let Some((path, _)) = members().find(|(path, _)| is_foreign(path)) {
        format!("{path} was added after it was packed")
    } else {
        let path = shipped()
            .find(differs)
            .map_or(&manifest.catalog.path, |file| &file.path);
        format!("{path} does not match its hash")
    };
    Err(Error::damaged(zip.archive.path(), cause))
}
