//! A catalog that is made in memory from nothing but the files: each is an object named by its path.
//!
//! Unlike the names that a scan gives, these depend on no other file and on no earlier scan.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::PathBuf;

use super::spelling;
use super::update::{folder_labels, parent_of};
use crate::base::error::Result;
use crate::base::path::{RelPath, fold};
use crate::formats::xml::Markup;
use crate::model::catalog::label::{self, FILE_CLASS, FOLDER_CLASS};
use crate::model::catalog::{Dialect, Versioning};
use crate::model::manifest::FileRecord;
use crate::model::snapshot::FileEntry;
use crate::storage::source::{Content, Release, ReleaseShape};

pub(super) const CATALOG_NAME: &str = "catalog.xml";

/// The release of `files`, which are sorted by path. `catalog_name` is where its catalog would lie.
pub(super) fn release_by_path(
    origin: PathBuf,
    shape: ReleaseShape,
    catalog_name: &str,
    files: &[FileEntry],
    content: Box<dyn Content>,
) -> Result<Release> {
    let records = Vec::from_iter(files.iter().filter_map(FileRecord::of));
    let mut release = Release::recorded(
        origin,
        free_path(catalog_name, files),
        catalog_text(files, shape).into_bytes(),
        &records,
        Vec::new(),
        content,
        &Versioning::LENIENT,
    )?;
    release.shape = shape;
    release.whole()
}

/// The same files as `release` has, without its own catalog.
pub(crate) fn renamed_by_path(release: Release) -> Result<Release> {
    let Release {
        origin,
        snapshot,
        content,
        unknown_modes,
        ..
    } = release;
    let files = &snapshot.files;
    let mut renamed = release_by_path(origin, ReleaseShape::ByPath, CATALOG_NAME, files, content)?;
    renamed.unknown_modes = unknown_modes;
    Ok(renamed)
}

/// A file at the catalog's own path would not be seen.
fn free_path(wanted: &str, files: &[FileEntry]) -> RelPath {
    let mut name = wanted.to_owned();
    while is_taken(&name, files.iter().map(|file| &file.path)) {
        name.insert(0, '_');
    }
    name.parse().expect("the name is a plain one")
}

/// Whether a file or folder at the top has this name, in any letter case.
pub(super) fn is_taken<'p>(name: &str, mut paths: impl Iterator<Item = &'p RelPath>) -> bool {
    let name = fold(name);
    paths.any(|path| fold(path.folders().next().unwrap_or(path.as_str())) == name)
}

fn catalog_text(files: &[FileEntry], shape: ReleaseShape) -> String {
    let empty = spelling::empty_catalog(None);
    let (start, end) = empty.split_at(empty.rfind("\n</").expect("the root has an end tag"));
    let mut text = String::with_capacity(empty.len() + 200 * files.len());
    text.push_str(start);
    let mut write = |markup: Markup| {
        text.push_str("\n  ");
        markup.write(&mut text, "", "\n  ");
    };
    if shape == ReleaseShape::ByPath {
        let name = |folder| spelling::group_name(folder, |_| false);
        let labels = folder_labels(&Vec::from_iter(files.iter().map(|file| &file.path)));
        write(spelling::reference(FOLDER_CLASS, "", &name("")));
        for (folder, members) in folders(files) {
            let references = members.into_iter().map(|member| match member {
                FolderMember::File(path) => {
                    spelling::reference(FILE_CLASS, "", &spelling::path_text(path))
                }
                FolderMember::Folder(path) => spelling::reference(FOLDER_CLASS, "", &name(path)),
            });
            write(spelling::group(
                &name(folder),
                &labels[folder],
                references.collect(),
            ));
        }
    }
    for file in files {
        let label = file.blob().map(|blob| label::of(blob.hash));
        write(spelling::file_object(
            Dialect::Msr,
            &spelling::path_text(file.path.as_str()),
            &label.unwrap_or_default(),
            &file.path,
        ));
    }
    text + end
}

enum FolderMember<'a> {
    File(&'a str),
    Folder(&'a str),
}

/// What lies in each folder, the root too.
fn folders(files: &[FileEntry]) -> BTreeMap<&str, Vec<FolderMember<'_>>> {
    let mut folders = BTreeMap::from([("", Vec::new())]);
    for FileEntry { path, .. } in files {
        let (mut folder, mut member) = (path.folder(), FolderMember::File(path.as_str()));
        loop {
            match folders.entry(folder) {
                Entry::Occupied(known) => break known.into_mut().push(member),
                Entry::Vacant(new) => new.insert(vec![member]),
            };
            (folder, member) = (parent_of(folder), FolderMember::Folder(folder));
        }
    }
    folders
}
