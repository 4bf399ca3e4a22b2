//! The standard container: the marked catalog, the shipped files, and catsync's two records.

use std::io::{Seek, Write};
use std::path::PathBuf;

use super::{Parts, marked_catalog};
use crate::base::error::Result;
use crate::base::hash::{Blob, Digest};
use crate::base::progress::Meter;
use crate::formats::archive::{Bytes, Input, Level, MemberBody, ZipWriter};
use crate::model::manifest::{
    CatalogRecord, FileRecord, MANIFEST_NAME, Manifest, ManifestReference, OldContent, PathChange,
    RESTORE_NAME, seal,
};
use crate::model::snapshot::{FileEntry, FileState};
use crate::storage::source::Content;

/// A catalog or manifest this long takes as much time as a payload, and gains little from more effort.
const LONG_LIST_BYTES: usize = 1 << 20;

/// Without a `level`, members that are deflated already are copied as they are.
pub(crate) fn write_standard<W: Write + Seek + Send>(
    parts: Parts<'_>,
    writer: &mut ZipWriter<W>,
    level: Option<Level>,
    meter: &Meter,
) -> Result<()> {
    let snapshot = &parts.new.snapshot;
    let add_own = |writer: &mut ZipWriter<W>, name: &str, bytes: &[u8]| {
        let level = level.or((bytes.len() > LONG_LIST_BYTES).then_some(Level::FASTEST));
        writer.add(&[Bytes { name, bytes }], level, meter)
    };
    let write_release = || -> Result<Digest> {
        let mut edits = marked_catalog(parts);
        add_own(writer, snapshot.catalog_path.as_str(), &edits.apply())?;
        let shipped = snapshot
            .files
            .iter()
            .zip(&parts.delta.ships)
            .filter(|(_, ships)| **ships);
        let input = |(file, _)| FileInput {
            file,
            stored: file,
            content: &*parts.new.content,
            may_copy: level.is_none(),
        };
        let inputs: Vec<_> = shipped.map(input).collect();
        writer.add(&inputs, level, meter)?;
        let mut members: Vec<_> = writer
            .members()
            .iter()
            .map(|member| (&*member.name, member))
            .collect();
        members.sort_by_key(|&(name, _)| name);
        let seal = seal(members.into_iter());
        add_own(
            writer,
            RESTORE_NAME,
            &crate::model::catalog::restore::record(snapshot.catalog_bytes(), &mut edits),
        )?;
        Ok(seal)
    };
    let (seal, manifest) = rayon::join(write_release, || manifest(parts).into_unsealed());
    let manifest = manifest.seal(seal?);
    add_own(writer, MANIFEST_NAME, &manifest)
}

fn manifest(Parts { old, new, delta }: Parts<'_>) -> Manifest {
    let record = |(file, &ships)| {
        Some(FileRecord {
            shipped: ships && old.is_some(),
            ..FileRecord::of(file)?
        })
    };
    let files = new
        .snapshot
        .files
        .iter()
        .zip(&delta.ships)
        .filter_map(record)
        .collect();
    let reference = old.map(|old| {
        let (old, new) = (&old.snapshot, &new.snapshot.files);
        let mut changes = Vec::new();
        for ((file, before), &ships) in new.iter().zip(&delta.file_map.old_of_new).zip(&delta.ships)
        {
            let before = before.map(|at| &old.files[at as usize]);
            // Where only versions were compared, the receiver's file must have the new hash.
            let is_same = |before: &FileEntry| {
                before.state == file.state || (before.state == FileState::Missing && !ships)
            };
            if !before.is_some_and(is_same) {
                changes.push(PathChange {
                    path: file.path.clone(),
                    old: before.map_or(OldContent::Absent, old_state),
                });
            }
        }
        let removed = old
            .files
            .iter()
            .zip(&delta.file_map.new_of_old)
            .filter(|(_, after)| after.is_none());
        changes.extend(removed.map(|(file, _)| PathChange {
            path: file.path.clone(),
            old: old_state(file),
        }));
        changes.sort_by(|a, b| a.path.cmp(&b.path));
        ManifestReference {
            release: old.digest(),
            catalog: CatalogRecord::of(old),
            catalog_damaged: old.catalog_damaged,
            changes,
        }
    });
    Manifest {
        reference,
        ..Manifest::new(
            CatalogRecord::of(&new.snapshot),
            files,
            delta.retired.clone(),
        )
    }
}

fn old_state(file: &FileEntry) -> OldContent {
    match file.state {
        FileState::Known(blob) => OldContent::Hash(blob.hash),
        FileState::Missing => OldContent::Unknown,
        FileState::Damaged => OldContent::Damaged,
    }
}

/// A file of a release on its way into a ZIP, where it must still have its hash.
pub(crate) struct FileInput<'a> {
    pub file: &'a FileEntry,
    /// The entry under which `content` has the same bytes.
    pub stored: &'a FileEntry,
    pub content: &'a dyn Content,
    pub may_copy: bool,
}

impl Input for FileInput<'_> {
    fn name(&self) -> &str {
        self.file.path.as_str()
    }

    fn size_bytes(&self) -> u64 {
        self.file.size_bytes()
    }

    fn executable(&self) -> bool {
        self.file.executable
    }

    fn open(&self) -> Result<MemberBody<'_>> {
        self.file.blob().ok_or_else(|| self.mismatch())?;
        if self.may_copy
            && let Some(stream) = self.content.deflated(self.stored)?
        {
            return Ok(MemberBody::Deflated(stream));
        }
        self.content.open(self.stored).map(MemberBody::Plain)
    }

    fn expected(&self) -> Option<Blob> {
        self.file.blob()
    }

    fn origin(&self) -> PathBuf {
        self.content.locate(self.stored)
    }
}
