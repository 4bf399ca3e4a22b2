//! A compact container: verifies the base, decodes against it, and verifies the result.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use rayon::prelude::*;
use unicode_normalization::UnicodeNormalization;

use super::site::{Site, unmarked_hash};
use super::update::Update;
use crate::base::error::{Conflict, ConflictKind, Error, IoContext, Result};
use crate::base::hash::{Blob, Digest};
use crate::base::limits::{CATALOG_SIZE, UNPACKED_SIZE};
use crate::base::path::RelPath;
use crate::container::compact::{
    Base, Locator, Recipe, RecipeHeader, RecipeOrigin, RecipePlace, decode,
};
use crate::formats::archive::{Region, SharedReader};
use crate::formats::xml::Document;
use crate::model::catalog::{Versioning, unmarked};
use crate::model::manifest::{
    COMPACT_NAME, CatalogRecord, FileRecord, Manifest, ManifestReference, OldContent, PathChange,
};
use crate::model::snapshot::{FileEntry, FileState};
use crate::storage::source::{Content, ZipTree};

pub(super) fn update(
    zip: &ZipTree,
    recipe: &Recipe,
    site: &mut Site<'_>,
    scratch: &Path,
) -> Result<Update> {
    let container = zip.archive.path();
    CATALOG_SIZE.check(recipe.catalog_size_bytes, container.display())?;
    UNPACKED_SIZE.check(recipe.decoded_bytes(), container.display())?;
    let mut decoded = DecodedFile {
        file: tempfile::tempfile_in(scratch).cannot("write", scratch)?,
        folder: scratch.to_owned(),
        places: HashMap::default(),
    };
    let update = |manifest, catalog, decoded| Update {
        container: container.to_owned(),
        manifest,
        catalog,
        payload: Box::new(decoded),
        warnings: Vec::new(),
    };

    let old = match &recipe.base {
        None => None,
        Some(header) => match find_base(header, recipe, site) {
            Err(mismatch @ Error::WrongBase { .. }) => {
                let (manifest, catalog) = find_result(header, recipe, site)?.ok_or(mismatch)?;
                return Ok(update(manifest, catalog, decoded));
            }
            other => Some(other?),
        },
    };
    let (old, old_catalog) = old.unzip();
    let old_files: Vec<_> = old
        .iter()
        .flat_map(|old| &old.files)
        .map(FileRecord::entry)
        .collect();
    let mut member = zip.archive.reader(
        zip.own_member(COMPACT_NAME)
            .expect("the recipe was read from it"),
    )?;
    Recipe::read(&mut member, container)?;
    let base = Base::new(
        old_catalog.as_deref().unwrap_or_default(),
        &old_files,
        Some(site.content()),
        scratch,
        &site.options.meter,
    );
    decode(member, container, recipe, base, (&decoded.file, scratch))?;

    let (catalog, streamed) = decoded.index(recipe)?;
    let mismatch = || Error::damaged(container, "what it decodes to does not match its digest");
    let (files, changes) = new_table(recipe, &old_files, streamed).ok_or_else(mismatch)?;
    let unmarked = Document::parse("", catalog.clone())
        .as_ref()
        .map(unmarked_hash)
        .map_err(|_| mismatch())?;
    let mut retired: Vec<_> = site
        .record
        .iter()
        .flat_map(|record| &record.retired)
        .chain(&recipe.retired)
        .cloned()
        .collect();
    retired.sort_unstable();
    retired.dedup();
    let mut manifest = Manifest::new(
        CatalogRecord::new(recipe.catalog_path.clone(), Blob::of(&catalog), unmarked),
        files,
        retired,
    );
    manifest.reference = old.map(|old| ManifestReference {
        release: Some(old.release),
        catalog: old.catalog,
        catalog_damaged: false,
        changes,
    });
    if manifest.release != recipe.release || manifest.validate().is_err() {
        return Err(mismatch());
    }
    Ok(update(manifest, catalog, decoded))
}

/// The old file table, and the old catalog without marks. The table is the one on record if that
/// is the right release, so that every file that differs can be named; else it is read off the disk.
fn find_base(
    header: &RecipeHeader,
    recipe: &Recipe,
    site: &mut Site<'_>,
) -> Result<(Manifest, Vec<u8>)> {
    let path = site.old_catalog_path(&header.catalog_path, &recipe.catalog_path);
    let refuse =
        |site: &Site<'_>, path, kind| Err(site.wrong_base(vec![Conflict::firm(path, kind)]));
    let Some(document) = site.document(path)? else {
        return refuse(
            site,
            path,
            if site.kind(path.as_str()).is_some() {
                ConflictKind::OtherRelease
            } else {
                ConflictKind::Missing
            },
        );
    };
    let catalog = unmarked(&document).unwrap_or_else(|| document.source().bytes().to_vec());
    let catalog_hash = Digest::of(&catalog);
    if !header.locator.has_catalog(catalog_hash) {
        return refuse(site, path, ConflictKind::OtherRelease);
    }
    if let Some(record) = site
        .record
        .as_ref()
        .filter(|record| record.digest_with(&header.catalog_path, catalog_hash) == header.digest)
        .cloned()
    {
        site.examine(record.files.iter().map(|file| &file.path))?;
        let conflicts = differing(
            recipe.used_sources().filter_map(|at| record.files.get(at)),
            site,
        );
        return if conflicts.is_empty() {
            Ok((record, catalog))
        } else {
            Err(site.wrong_base(conflicts))
        };
    }
    let found = scan(document, path, header.unlisted.iter(), site)?;
    if found.digest_with(&header.catalog_path, catalog_hash) == header.digest {
        return Ok((found, catalog));
    }
    // A copy that has been through macOS has its names in another Unicode normalisation.
    let composed = |path: &RelPath| String::from_iter(path.as_str().nfc()).parse().ok();
    let mut files = found.files.clone();
    for file in &mut files {
        file.path = composed(&file.path).unwrap_or_else(|| file.path.clone());
    }
    files.sort_by(|a, b| a.path.cmp(&b.path));
    let respelled = Manifest::new(found.catalog.clone(), files, Vec::new());
    if respelled.digest_with(&header.catalog_path, catalog_hash) == header.digest {
        for file in &found.files {
            site.alias(composed(&file.path), &file.path);
        }
        return Ok((respelled, catalog));
    }
    match header.locator.culprit(
        Locator::of(catalog_hash, found.files.iter().map(|file| file.blake3)),
        found.files.len(),
    ) {
        Some(at) => refuse(site, &found.files[at].path, ConflictKind::Edited),
        None => refuse(site, path, ConflictKind::Unverified),
    }
}

/// The new release, if the target has it already, as an update that builds on itself.
fn find_result(
    header: &RecipeHeader,
    recipe: &Recipe,
    site: &mut Site<'_>,
) -> Result<Option<(Manifest, Vec<u8>)>> {
    let Some(document) = site.document(&recipe.catalog_path)? else {
        return Ok(None);
    };
    let catalog = document.source().bytes().to_vec();
    let found = match site
        .record
        .as_ref()
        .filter(|record| record.release == recipe.release)
    {
        Some(record) => record.clone().into_record(),
        None => {
            let added = recipe.arrivals.iter().filter_map(|(place, _)| {
                if let RecipePlace::Added(path) = place {
                    Some(path)
                } else {
                    None
                }
            });
            let present: Vec<_> = header
                .unlisted
                .iter()
                .chain(added)
                .filter(|path| site.kind(path.as_str()).is_some())
                .collect();
            match scan(document, &recipe.catalog_path, present.into_iter(), site) {
                Err(Error::WrongBase { .. } | Error::Invalid { .. }) => return Ok(None),
                other => other?,
            }
        }
    };
    let is_it = found.release == recipe.release && found.catalog.blob() == Blob::of(&catalog);
    let reference = ManifestReference {
        release: Some(found.release),
        catalog: found.catalog.clone(),
        catalog_damaged: false,
        changes: Vec::new(),
    };
    let manifest = Manifest {
        reference: Some(reference),
        ..found
    };
    Ok(is_it.then_some((manifest, catalog)))
}

fn differing<'a>(
    files: impl Iterator<Item = &'a FileRecord>,
    site: &Site<'_>,
) -> Vec<crate::Conflict> {
    let kind = |file: &FileRecord| match site.hashed(&file.path) {
        None => Some(ConflictKind::Missing),
        Some(found) => (found.blob != file.blob()).then_some(ConflictKind::Edited),
    };
    files
        .filter_map(|file| Some(Conflict::firm(&file.path, kind(file)?)))
        .collect()
}

/// The release that a catalog in the target describes, with `unlisted` beside what it lists.
fn scan<'p>(
    document: Document,
    path: &RelPath,
    unlisted: impl Iterator<Item = &'p RelPath>,
    site: &mut Site<'_>,
) -> Result<Manifest> {
    let snapshot = site.listed(document, path, &Versioning::LENIENT)?;
    let others = unlisted.filter(|path| snapshot.file(path.as_str()).is_none());
    let others = others.map(|path| FileEntry {
        path: path.clone(),
        state: FileState::Missing,
        executable: false,
        listed: false,
    });
    let mut entries: Vec<_> = snapshot.files.iter().cloned().chain(others).collect();
    entries.sort_by(|a, b| a.path.cmp(&b.path));
    site.examine(entries.iter().map(|file| &file.path))?;
    let (mut files, mut conflicts) = (Vec::new(), Vec::new());
    for entry in entries {
        match site.hashed(&entry.path) {
            Some(found) => files.extend(FileRecord::of(&FileEntry {
                state: FileState::Known(found.blob),
                executable: found.executable,
                ..entry
            })),
            None => conflicts.push(Conflict::firm(&entry.path, ConflictKind::Missing)),
        }
    }
    if conflicts.is_empty() {
        Ok(Manifest::new(
            CatalogRecord::of(&snapshot),
            files,
            Vec::new(),
        ))
    } else {
        Err(site.wrong_base(conflicts))
    }
}

/// The new file table, and its changes. `None` if the recipe points outside its tables.
fn new_table(
    recipe: &Recipe,
    old: &[FileEntry],
    streamed: Vec<Blob>,
) -> Option<(Vec<FileRecord>, Vec<PathChange>)> {
    let record = |path: &RelPath, Blob { hash, size_bytes }, shipped| FileRecord {
        path: path.clone(),
        size: size_bytes,
        blake3: hash,
        executable: false,
        unlisted: false,
        shipped,
    };
    let (mut stays, mut changes) = (vec![true; old.len()], Vec::new());
    let mut vacate = |at: usize| {
        *stays.get_mut(at)? = false;
        Some(PathChange {
            path: old[at].path.clone(),
            old: OldContent::Hash(old[at].blob()?.hash),
        })
    };
    for &at in &recipe.removed {
        changes.push(vacate(at)?);
    }
    let (mut files, mut streamed) = (Vec::<FileRecord>::new(), streamed.into_iter());
    for (place, origin) in &recipe.arrivals {
        let change = match place {
            RecipePlace::Added(path) => PathChange {
                path: path.clone(),
                old: OldContent::Absent,
            },
            RecipePlace::Replaced(at) => vacate(*at)?,
        };
        files.push(match *origin {
            RecipeOrigin::Stream { .. } => record(&change.path, streamed.next()?, true),
            RecipeOrigin::Old(at) => record(&change.path, old.get(at)?.blob()?, false),
            RecipeOrigin::Twin(at) => {
                record(&change.path, files.get(at)?.blob(), files[at].shipped)
            }
        });
        changes.push(change);
    }
    files.extend(
        old.iter()
            .zip(stays)
            .filter(|(_, stays)| *stays)
            .filter_map(|(file, _)| Some(record(&file.path, file.blob()?, false))),
    );
    files.sort_by(|a, b| a.path.cmp(&b.path));
    changes.sort_by(|a, b| a.path.cmp(&b.path));
    for &at in &recipe.executable {
        files.get_mut(at)?.executable = true;
    }
    for &at in &recipe.unlisted {
        files.get_mut(at)?.unlisted = true;
    }
    Some((files, changes))
}

/// The decoded stream, in a file that vanishes with the process.
struct DecodedFile {
    file: File,
    folder: PathBuf,
    places: HashMap<Blob, Range<u64>>,
}

impl DecodedFile {
    /// Cuts the stream into the catalog and the files, and hashes those.
    fn index(&mut self, recipe: &Recipe) -> Result<(Vec<u8>, Vec<Blob>)> {
        let mut end = 0;
        let ranges = recipe.streamed_sizes().map(|size_bytes| {
            end += size_bytes;
            end - size_bytes..end
        });
        let ranges: Vec<_> = ranges.skip(1).collect();
        let mut catalog = Vec::new();
        Region::new(&self.file, 0..recipe.catalog_size_bytes)
            .read_to_end(&mut catalog)
            .cannot("read", &self.folder)?;
        let hash = |range: &Range<u64>| {
            Blob::read(Region::new(&self.file, range.clone())).cannot("read", &self.folder)
        };
        let blobs: Vec<_> = ranges.par_iter().map(hash).collect::<Result<_>>()?;
        self.places = blobs.iter().copied().zip(ranges).collect();
        Ok((catalog, blobs))
    }
}

impl Content for DecodedFile {
    fn has(&self, file: &FileEntry) -> bool {
        file.blob()
            .is_some_and(|blob| self.places.contains_key(&blob))
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        let range = file.blob().and_then(|blob| self.places.get(&blob)).cloned();
        Ok(Box::new(Region::new(&self.file, range.unwrap_or_default())))
    }

    fn locate(&self, _: &FileEntry) -> PathBuf {
        self.folder.clone()
    }
}
