//! A container without a manifest: another tool's delta, or a plain package.
//!
//! Its UPD values say what must be in it, and whatever it omits must be in the target already.

use super::site::Site;
use super::update::Update;
use crate::base::code::Code;
use crate::base::error::{Conflict, ConflictKind, Error, Result};
use crate::base::finding::Finding;
use crate::base::path::{RelPath, fold, is_litter};
use crate::base::text::counted;
use crate::model::catalog::{Catalog, Object, Versioning};
use crate::model::compare::{Pairing, Status, compare};
use crate::model::manifest::{
    CatalogRecord, FileRecord, Manifest, ManifestReference, OldContent, PathChange,
};
use crate::model::snapshot::{FileEntry, Snapshot};
use crate::options::Options;
use crate::storage::source::{Hashed, Package, Tree, ZipTree, best_reading, unhashed};

pub(super) fn update(package: Package, site: &mut Site<'_>) -> Result<Update> {
    let versioning = Versioning {
        lenient: true,
        ..site.options.versioning()
    };
    let (catalog, findings) = Catalog::read(package.document()?, &versioning);
    let mut warnings = Error::on_errors(findings)?;
    let Tree::Zip(zip) = &package.tree else {
        unreachable!("a container is a ZIP")
    };
    let zip = best_reading(zip, &catalog, &package.catalog_path, site.options)?;
    let old = held_release(site, &package.catalog_path, &versioning)?;
    let new = link(catalog, &package.catalog_path, &zip, old.as_ref(), site)?;

    let omitted = find_omitted(&new, old.as_ref(), &zip, site)?;
    if !omitted.is_empty() {
        let cause = format!(
            "it has no manifest, so no hash shows that the target has the sender's version of the {} that it omits",
            counted(omitted.len(), "file")
        );
        warnings.push(Finding::warning(
            Code::NO_MANIFEST,
            package.origin.display(),
            cause,
        ));
    }
    let files = all_files(&new, old.as_ref(), omitted, &zip, site)?;
    let retired = old
        .as_ref()
        .map(|old| compare(Some(old), &new, &[]).retired)
        .unwrap_or_default();
    let mut manifest = Manifest::new(CatalogRecord::of(&new), files, retired);
    manifest
        .validate()
        .map_err(|cause| Error::damaged(&package.origin, cause))?;
    manifest.reference = reference(&manifest, old.as_ref(), site);
    let catalog = new.catalog_bytes().to_vec();
    Ok(Update {
        container: package.origin,
        manifest,
        catalog,
        payload: Box::new(zip),
        warnings,
    })
}

/// The files of the new release, sorted: those in the container, and those that the target supplies.
fn all_files(
    new: &Snapshot,
    old: Option<&Snapshot>,
    mut omitted: Vec<OmittedFile>,
    zip: &ZipTree,
    site: &mut Site<'_>,
) -> Result<Vec<FileRecord>> {
    let mut files = shipped(new, zip, site)?;
    if let Some(old) = old
        && !omitted.is_empty()
    {
        let is_free =
            |path: &RelPath| new.file(path.as_str()).is_none() && zip.member(path).is_none();
        omitted.extend(carried_over(old, site, is_free));
    }
    files.extend(held(omitted, old, site)?);
    files.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(files)
}

/// The target's catalog: the one on record, else the one that has the container's name for it.
fn held_release(
    site: &Site<'_>,
    catalog_path: &RelPath,
    versioning: &Versioning,
) -> Result<Option<Snapshot>> {
    let recorded = site.record.as_ref().map(|record| &record.catalog.path);
    let namesake = site
        .files()
        .find(|path| path.as_str().eq_ignore_ascii_case(catalog_path.as_str()));
    for path in recorded.into_iter().chain([catalog_path]).chain(namesake) {
        if let Some(document) = site.document(path)? {
            let mut old = site.listed(document, path, versioning)?;
            old.retired = site
                .record
                .iter()
                .flat_map(|record| record.retired.clone())
                .collect();
            return Ok(Some(old));
        }
    }
    Ok(None)
}

/// A listed name is looked for in the container, and then among the target's files.
fn link(
    catalog: Catalog,
    catalog_path: &RelPath,
    zip: &ZipTree,
    old: Option<&Snapshot>,
    site: &Site<'_>,
) -> Result<Snapshot> {
    let mut stored: Vec<_> = zip.files().map(|(path, _)| path).collect();
    let folded: foldhash::HashSet<_> = stored.iter().map(|path| fold(path.as_str())).collect();
    let spelled: foldhash::HashSet<_> = catalog.objects().flat_map(Object::file_texts).collect();
    // Of two spellings the container's wins, unless the catalog lists the other one too.
    let is_apart = |path: &&RelPath| {
        !folded.contains(&fold(path.as_str())) || (old.is_some() && spelled.contains(path.as_str()))
    };
    let held: Vec<_> = site.files().filter(is_apart).collect();
    stored.extend(held);
    stored.sort();
    stored.dedup();
    unhashed(catalog, catalog_path.clone(), &stored)
}

/// A file of the new release that the target must supply, and where it is looked for.
struct OmittedFile {
    path: RelPath,
    from: RelPath,
    listed: bool,
}

fn find_omitted(
    new: &Snapshot,
    old: Option<&Snapshot>,
    zip: &ZipTree,
    site: &Site<'_>,
) -> Result<Vec<OmittedFile>> {
    let pairing = old.map_or_else(
        || Pairing::none(new),
        |old| Pairing::new(old, &old.catalog.parents(), new, &new.catalog.parents()),
    );
    let (mut sources, mut conflicts) = (vec![None; new.files.len()], Vec::new());
    for (object, before) in new.catalog.objects().zip(pairing.old_of_new) {
        let omitted: Vec<_> = new
            .file_indexes(object)
            .filter(|&at| zip.member(&new.files[at].path).is_none())
            .collect();
        let Some(&first) = omitted.first() else {
            continue;
        };
        refuse_if_promised(object, &new.files[first], zip)?;
        let (Some(old), Some(before)) = (old, before) else {
            for at in omitted {
                sources[at].get_or_insert(&new.files[at].path);
            }
            continue;
        };
        let was = old.catalog.object(before as usize);
        if has_other_version(was, object, site.options) {
            conflicts.push(Conflict::firm(
                &old.catalog_path,
                ConflictKind::OtherRelease,
            ));
            conflicts.push(Conflict::firm(&new.files[first].path, ConflictKind::Edited));
        }
        for (at, from) in former_paths(new, object, old, was) {
            if zip.member(&new.files[at].path).is_none() {
                sources[at] = Some(
                    from.filter(|from| site.kind(from.as_str()).is_some())
                        .unwrap_or(&new.files[at].path),
                );
            }
        }
    }
    if !conflicts.is_empty() {
        return Err(site.wrong_base(conflicts));
    }
    let wanted = |(file, from): (&FileEntry, Option<&RelPath>)| {
        Some(OmittedFile {
            path: file.path.clone(),
            from: from?.clone(),
            listed: true,
        })
    };
    Ok(new.files.iter().zip(sources).filter_map(wanted).collect())
}

/// An object whose UPD says that it travels must bring all its files.
fn refuse_if_promised(object: Object<'_>, omitted: &FileEntry, zip: &ZipTree) -> Result<()> {
    let upd = object.element().value("UPD").and_then(Status::from_upd);
    let Some(status) = upd.filter(|status| status.ships()) else {
        return Ok(());
    };
    let cause = format!(
        "{object} is {status}, but its file {} is missing",
        omitted.path
    );
    Err(Error::damaged(
        zip.archive.path(),
        object.element().error(Code::MISSING_FILE, cause),
    ))
}

/// False where the versions cannot be compared: one is absent, or they may be of different companies.
fn has_other_version(was: Object<'_>, is: Object<'_>, options: &Options) -> bool {
    let has_one_company = |object: Object<'_>| object.catalog().companies().len() < 2;
    let is_comparable = options.company.is_some() || (has_one_company(was) && has_one_company(is));
    is_comparable && matches!((was.version(), is.version()), (Some(old), Some(new)) if old != new)
}

/// Where the target's catalog has each file of an object: at the same path, else as its only file
/// of that name, else as the only one that is left on both sides.
fn former_paths<'a>(
    new: &Snapshot,
    is: Object<'_>,
    old: &'a Snapshot,
    was: Object<'_>,
) -> Vec<(usize, Option<&'a RelPath>)> {
    let mut unclaimed: foldhash::HashSet<_> = old.files_of(was).map(|file| &file.path).collect();
    let mut indexes: Vec<_> = new.file_indexes(is).collect();
    indexes.sort_unstable();
    indexes.dedup();
    let mut found: Vec<_> = indexes
        .into_iter()
        .map(|at| (at, unclaimed.take(&new.files[at].path)))
        .collect();
    let mut by_name = foldhash::HashMap::<_, Vec<_>>::default();
    unclaimed
        .into_iter()
        .for_each(|path| by_name.entry(path.file_name()).or_default().push(path));
    for (at, from) in found.iter_mut().filter(|(_, from)| from.is_none()) {
        *from = by_name
            .get_mut(new.files[*at].path.file_name())
            .filter(|paths| paths.len() == 1)
            .and_then(Vec::pop);
    }
    let mut open: Vec<_> = found
        .iter_mut()
        .filter(|(_, from)| from.is_none())
        .collect();
    if let ([(_, from)], [only]) = (
        &mut open[..],
        &Vec::from_iter(by_name.into_values().flatten())[..],
    ) {
        *from = Some(only);
    }
    found
}

fn record(path: RelPath, hashed: Hashed) -> FileRecord {
    FileRecord {
        path,
        size: hashed.blob.size_bytes,
        blake3: hashed.blob.hash,
        executable: hashed.executable,
        unlisted: false,
        shipped: false,
    }
}

fn shipped(new: &Snapshot, zip: &ZipTree, site: &Site<'_>) -> Result<Vec<FileRecord>> {
    let is_listed = |path: &RelPath| new.file(path.as_str()).is_some();
    let travels = |path: &&RelPath| {
        **path != new.catalog_path && (is_listed(path) || !is_litter(path.as_str()))
    };
    let paths: Vec<_> = zip.files().map(|(path, _)| path).filter(travels).collect();
    let hashed = zip.hash(&paths, &site.options.meter)?;
    let record = |(path, hashed): (&RelPath, _)| FileRecord {
        shipped: true,
        unlisted: !is_listed(path),
        ..record(path.clone(), hashed)
    };
    Ok(paths.into_iter().zip(hashed).map(record).collect())
}

/// A delta says nothing of the unlisted members of the package that it updates, so they stay part of it.
fn carried_over(
    old: &Snapshot,
    site: &Site<'_>,
    is_free: impl Fn(&RelPath) -> bool,
) -> Vec<OmittedFile> {
    let came_along = |path: &RelPath| match (&site.tree, &site.record) {
        (Tree::Zip(_), _) => {
            old.file(path.as_str()).is_none()
                && *path != old.catalog_path
                && !is_litter(path.as_str())
        }
        (_, record) => record
            .as_ref()
            .and_then(|record| record.file(path.as_str()))
            .is_some_and(|file| file.unlisted),
    };
    site.files()
        .filter(|path| came_along(path) && is_free(path))
        .map(|path| OmittedFile {
            path: path.clone(),
            from: path.clone(),
            listed: false,
        })
        .collect()
}

/// A file must have the hash on record, so that a local edit is not taken for the sender's file.
fn held(
    wanted: Vec<OmittedFile>,
    old: Option<&Snapshot>,
    site: &mut Site<'_>,
) -> Result<Vec<FileRecord>> {
    site.examine(wanted.iter().map(|file| &file.from))?;
    let current = site
        .record
        .as_ref()
        .filter(|record| old.is_some_and(|old| old.catalog_blob() == record.catalog.blob()));
    let (mut files, mut conflicts) = (Vec::new(), Vec::new());
    for OmittedFile { path, from, listed } in wanted {
        let recorded = current.and_then(|record| record.file(from.as_str()));
        match site.hashed(&from) {
            None => conflicts.push(Conflict::firm(&from, ConflictKind::Missing)),
            Some(found) if recorded.is_some_and(|file| file.blob() != found.blob) => {
                conflicts.push(Conflict::firm(&from, ConflictKind::Edited))
            }
            Some(found) => files.push(FileRecord {
                unlisted: !listed,
                ..record(path, found)
            }),
        }
    }
    if conflicts.is_empty() {
        Ok(files)
    } else {
        Err(site.wrong_base(conflicts))
    }
}

/// The target's own release as the base, with every hash taken as unknown.
fn reference(new: &Manifest, old: Option<&Snapshot>, site: &Site<'_>) -> Option<ManifestReference> {
    let old = old?;
    let recorded = site
        .record
        .iter()
        .flat_map(|record| &record.files)
        .filter(|file| file.unlisted);
    let unknown = old
        .files
        .iter()
        .map(|file| &file.path)
        .chain(recorded.map(|file| &file.path));
    let unknown = unknown.map(|path| PathChange {
        path: path.clone(),
        old: OldContent::Unknown,
    });
    let mut changes: Vec<_> = unknown
        .chain(new.files.iter().map(|file| PathChange {
            path: file.path.clone(),
            old: OldContent::Absent,
        }))
        .collect();
    changes.sort_by(|a, b| a.path.cmp(&b.path));
    changes.dedup_by(|a, b| a.path == b.path);
    // A catalog that is not on record may hold the receiver's own work, so a copy is kept.
    let recorded = site
        .record
        .as_ref()
        .map(|record| record.catalog.clone())
        .filter(|catalog| catalog.path == old.catalog_path);
    Some(ManifestReference {
        release: None,
        catalog_damaged: recorded.is_none(),
        catalog: recorded.unwrap_or_else(|| CatalogRecord::of(old)),
        changes,
    })
}
