//! One object of a [`Diff`], and what became of its files.

use std::fmt;

use super::values::Diff;
use crate::metadata::{FieldChange, changed_fields};
use crate::model::catalog::{Catalog, Object, Parent};
use crate::model::compare::{DeltaEntry, FileChange, FilePair, Reason, Status};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Release;

impl Diff {
    /// Every object of the new release in document order, and then the UNUSED ones.
    pub fn objects(&self) -> impl ExactSizeIterator<Item = Change<'_>> {
        self.delta
            .entries
            .iter()
            .map(|entry| Change { diff: self, entry })
    }

    /// The object at a place in the delta's entries.
    pub(crate) fn object(&self, index: usize) -> Change<'_> {
        Change {
            diff: self,
            entry: &self.delta.entries[index],
        }
    }

    /// The places of a file in both releases, if its bytes differ. One that passed from one object
    /// to another is held against what was at its path, and a moved one against its likely old version.
    pub(crate) fn edit(&self, pair: FilePair) -> Option<[usize; 2]> {
        let new = pair.new?;
        let at_same_path = self.delta.file_map.old_of_new[new].map(|old| old as usize);
        let old = pair
            .old
            .or(at_same_path)
            .or_else(|| self.predecessor(new))?;
        (self.old_files()[old].blob()? != self.new.snapshot.files[new].blob()?)
            .then_some([old, new])
    }

    /// The files that no object lists, and that were added, edited or dropped.
    pub fn unlisted_files(&self) -> impl Iterator<Item = ChangedFile<'_>> {
        self.unlisted_changes()
            .map(|pair| ChangedFile { diff: self, pair })
    }
}

/// One object in a [`Diff`].
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub(crate) diff: &'a Diff,
    pub(crate) entry: &'a DeltaEntry,
}

impl<'a> Change<'a> {
    /// Its NAME or SHORT-NAME.
    pub fn name(&self) -> &'a str {
        self.latest().name()
    }

    /// Its CLASS or CATEGORY.
    pub fn class(&self) -> Option<&'a str> {
        Some(self.latest().class()).filter(|class| !class.is_empty())
    }

    /// What became of it.
    pub fn status(&self) -> Status {
        self.entry.status
    }

    /// Its version in the reference.
    pub fn old_version(&self) -> Option<String> {
        Some(self.old()?.version()?.to_string())
    }

    /// Its version in the new release.
    pub fn new_version(&self) -> Option<String> {
        Some(self.new_object()?.version()?.to_string())
    }

    /// The paths of its files; for an UNUSED object, those that it had.
    pub fn paths(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.release()
            .snapshot
            .files_of(self.latest())
            .map(|file| file.path.as_str())
    }

    /// Each way in which it differs, if it is in both releases.
    pub fn reasons(&self) -> impl Iterator<Item = Reason> + use<> {
        self.entry.reasons.iter()
    }

    /// Its members in the new release; for an UNUSED object, those that it had.
    pub fn members(&self) -> impl Iterator<Item = Change<'a>> + use<'a> {
        let (diff, is_unused) = (self.diff, self.entry.new.is_none());
        self.latest().members().iter().map(move |member| {
            let index = member.target as usize;
            diff.object(if is_unused {
                diff.delta.entry_of_old[index] as usize
            } else {
                index
            })
        })
    }

    /// Its files in both releases, the unchanged and the dropped ones too.
    pub fn files(&self) -> impl Iterator<Item = ChangedFile<'a>> + use<'a> {
        let diff = self.diff;
        self.file_pairs()
            .into_iter()
            .map(move |pair| ChangedFile { diff, pair })
    }

    /// The fields of its title block that differ, whatever its status.
    pub(crate) fn changed_fields(&self) -> Vec<FieldChange> {
        let pair = self.old().zip(self.new_object());
        pair.map(|(old, new)| changed_fields(old, new))
            .unwrap_or_default()
    }

    /// The names of its parents in the reference. The catalog itself is `(catalog)`.
    pub fn old_parents(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let delta = &self.diff.delta;
        self.old().into_iter().flat_map(|old| {
            delta
                .old_parents
                .of(old.index())
                .map(move |parent| parent_name(old.catalog(), parent))
        })
    }

    /// The names of its parents in the new release. The catalog itself is `(catalog)`.
    pub fn new_parents(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let delta = &self.diff.delta;
        self.new_object().into_iter().flat_map(|new| {
            delta
                .new_parents
                .of(new.index())
                .map(move |parent| parent_name(new.catalog(), parent))
        })
    }

    pub(crate) fn old(&self) -> Option<Object<'a>> {
        Some(
            self.diff
                .old
                .as_ref()?
                .snapshot
                .catalog
                .object(self.entry.old? as usize),
        )
    }

    pub(crate) fn new_object(&self) -> Option<Object<'a>> {
        Some(
            self.diff
                .new
                .snapshot
                .catalog
                .object(self.entry.new? as usize),
        )
    }

    /// The object in the new release, or else in the reference.
    pub(crate) fn latest(&self) -> Object<'a> {
        self.new_object()
            .or_else(|| self.old())
            .expect("an entry is in one release at least")
    }

    /// The release of [`latest`](Self::latest).
    pub(crate) fn release(&self) -> &'a Release {
        self.diff
            .old
            .as_ref()
            .filter(|_| self.entry.new.is_none())
            .unwrap_or(&self.diff.new)
    }

    /// What became of each of its files.
    pub(crate) fn file_pairs(&self) -> Vec<FilePair> {
        let Some(((old, was), is)) = self
            .diff
            .old
            .as_ref()
            .zip(self.old())
            .zip(self.new_object())
        else {
            let mut indexes: Vec<_> = self
                .release()
                .snapshot
                .file_indexes(self.latest())
                .collect();
            indexes.sort_unstable();
            indexes.dedup();
            return indexes
                .into_iter()
                .map(if self.entry.new.is_some() {
                    FilePair::added
                } else {
                    FilePair::dropped
                })
                .collect();
        };
        let mut pairs = Vec::new();
        self.diff.delta.file_map.pair(
            (&old.snapshot, was),
            (&self.diff.new.snapshot, is),
            |pair| pairs.push(pair),
        );
        pairs
    }
}

impl fmt::Debug for Change<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.status(), self.latest())
    }
}

fn parent_name(catalog: &Catalog, parent: Parent) -> &str {
    match parent {
        Parent::Object(index) => catalog.object(index).name(),
        Parent::Catalog => CATALOG,
    }
}

/// How the catalog itself is named among an object's parents.
const CATALOG: &str = "(catalog)";

/// One file of an object, in either release or in both.
#[derive(Clone, Copy)]
pub struct ChangedFile<'a> {
    pub(crate) diff: &'a Diff,
    pub(crate) pair: FilePair,
}

impl<'a> ChangedFile<'a> {
    /// Its path in the new release; for a dropped file, that in the reference.
    pub fn path(&self) -> &'a str {
        self.latest().path.as_str()
    }

    /// Its path in the reference, if it lies elsewhere now.
    pub fn old_path(&self) -> Option<&'a str> {
        let (old, _) = self.diff.files_of(self.pair);
        old.filter(|_| self.pair.is_relocated)
            .map(|old| old.path.as_str())
    }

    /// What became of its bytes.
    pub fn change(&self) -> FileChange {
        self.pair.change
    }

    /// Its size, unless the source lacks it.
    pub fn size_bytes(&self) -> Option<u64> {
        self.latest().blob().map(|blob| blob.size_bytes)
    }

    /// Whether a standard container holds it.
    pub fn is_shipped(&self) -> bool {
        self.pair.new.is_some_and(|at| self.diff.delta.ships[at])
    }

    fn latest(&self) -> &'a FileEntry {
        let (old, new) = self.diff.files_of(self.pair);
        new.or(old).expect("a file is in one release at least")
    }
}

impl fmt::Debug for ChangedFile<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {}", self.change(), self.path())
    }
}
