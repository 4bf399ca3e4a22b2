//! Makes the labels of a scanned catalog again, from files that are known already.

use super::spelling::folder_of_group;
use super::update::folder_labels;
use crate::formats::xml::Edits;
use crate::model::catalog::label::{self, ContentLabel, FOLDER_CLASS};
use crate::model::snapshot::Snapshot;

/// The catalog's bytes, with each label that a scan gave as a scan would give it now.
pub(crate) fn relabel(snapshot: &Snapshot) -> Vec<u8> {
    let paths: Vec<_> = snapshot.files.iter().map(|file| &file.path).collect();
    let (folders, mut edits) = (
        folder_labels(&paths),
        Edits::new(snapshot.catalog.document()),
    );
    for object in snapshot.catalog.objects() {
        let Some(old) = ContentLabel::find(object) else {
            continue;
        };
        let hashes: Vec<_> = snapshot
            .files_of(object)
            .filter_map(|file| Some(file.blob()?.hash))
            .collect();
        if !hashes.is_empty() {
            old.set(&label::of_files(&hashes), &mut edits);
        } else if let Some(new) = folders
            .get(folder_of_group(object.name()))
            .filter(|_| object.class() == FOLDER_CLASS)
        {
            old.set(new, &mut edits);
        }
    }
    edits.apply()
}
