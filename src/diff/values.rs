//! Two releases and the delta between them.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::moved::MovedFiles;
use crate::base::finding::Finding;
use crate::base::inputs::Inputs;
use crate::base::progress::Meter;
use crate::container::Parts;
use crate::model::catalog::cut::LeftOut;
use crate::model::compare::{Delta, FileChange, FilePair, Status};
use crate::model::snapshot::{FileEntry, Volume};
use crate::storage::edits::Reading;
use crate::storage::source::{Release, ReleaseShape};

/// What differs between two releases, and what a container would hold.
pub struct Diff {
    pub(crate) old: Option<Arc<Release>>,
    pub(crate) new: Arc<Release>,
    pub(crate) left_out: Vec<LeftOut>,
    pub(crate) delta: Delta,
    pub(crate) warnings: Vec<Finding>,
    /// What was read to make it, which no output of it may replace.
    pub(crate) inputs: Arc<Inputs>,
    /// That of the run which made it, so that its preview can be cancelled.
    pub(crate) meter: Arc<Meter>,
    pub(crate) reading: Reading,
    pub(super) moved: OnceLock<MovedFiles>,
}

impl Diff {
    /// How many objects have a status.
    pub fn count(&self, status: Status) -> usize {
        self.delta.count(status)
    }

    /// Whether every object is UNCHANGED and every file is as it was. The catalog's text may still differ.
    pub fn is_empty(&self) -> bool {
        self.count(Status::Unchanged) == self.delta.entries.len()
            && self.unlisted_changes().next().is_none()
            && self.mode_changes().next().is_none()
    }

    /// The paths of the files that a standard container would hold, sorted.
    pub fn shipped_paths(&self) -> impl Iterator<Item = &str> {
        self.shipped_files().map(|file| file.path.as_str())
    }

    /// What a standard container would hold.
    pub fn shipped(&self) -> Volume {
        Volume::of(self.shipped_files())
    }

    /// What the whole new release holds.
    pub fn total(&self) -> Volume {
        Volume::of(self.new.snapshot.files.iter())
    }

    /// What [`Options::cut`](crate::Options::cut) left out of the new release.
    pub fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }

    /// What is worth a look, though it did not stop the comparison.
    pub fn warnings(&self) -> &[Finding] {
        &self.warnings
    }

    /// Whether it holds one file against another, or against nothing.
    pub(crate) fn is_of_two_files(&self) -> bool {
        let Some(old) = &self.old else {
            return false;
        };
        matches!(
            [old.shape, self.new.shape],
            [ReleaseShape::OneFile, _] | [_, ReleaseShape::OneFile]
        )
    }

    /// The reference, unless comparing the two catalogs would only show how catsync writes one.
    pub(crate) fn old_with_catalog(&self) -> Option<&Release> {
        let old = self.old.as_deref()?;
        let shapes = [old.shape, self.new.shape];
        (shapes.contains(&ReleaseShape::Catalogued) && !shapes.contains(&ReleaseShape::Nothing))
            .then_some(old)
    }

    /// Found when they are first needed, as that may read files.
    pub(crate) fn moved_files(&self) -> &MovedFiles {
        self.moved.get_or_init(|| match &self.old {
            Some(old) => MovedFiles::find([old, &self.new], &self.delta),
            None => MovedFiles::default(),
        })
    }

    /// The place of the new file that an UNUSED one seems to have become.
    pub(crate) fn successor(&self, old_file: usize) -> Option<usize> {
        self.moved_files().new_of_old.get(&old_file).copied()
    }

    /// The reverse of [`successor`](Self::successor).
    pub(crate) fn predecessor(&self, new_file: usize) -> Option<usize> {
        self.moved_files().old_of_new.get(&new_file).copied()
    }

    pub(crate) fn parts(&self) -> Parts<'_> {
        Parts {
            old: self.old.as_deref(),
            new: &self.new,
            delta: &self.delta,
        }
    }

    pub(crate) fn shipped_files(&self) -> impl Iterator<Item = &FileEntry> {
        self.new
            .snapshot
            .files
            .iter()
            .zip(&self.delta.ships)
            .filter_map(|(file, ships)| ships.then_some(file))
    }

    pub(crate) fn old_files(&self) -> &[FileEntry] {
        self.old.as_ref().map_or(&[], |old| &old.snapshot.files)
    }

    /// The old and the new entry of a pair.
    pub(crate) fn files_of(&self, pair: FilePair) -> (Option<&FileEntry>, Option<&FileEntry>) {
        (
            pair.old.map(|at| &self.old_files()[at]),
            pair.new.map(|at| &self.new.snapshot.files[at]),
        )
    }

    /// Files that no object lists and that were added, edited or dropped.
    pub(crate) fn unlisted_changes(&self) -> impl Iterator<Item = FilePair> {
        let (map, new, old) = (
            &self.delta.file_map,
            &self.new.snapshot.files,
            self.old_files(),
        );
        let arrived = (0..new.len())
            .filter(|&at| !new[at].listed && self.delta.ships[at])
            .map(|at| match map.old_of_new[at] {
                Some(before) => FilePair {
                    old: Some(before as usize),
                    change: FileChange::Edited,
                    ..FilePair::added(at)
                },
                None => FilePair::added(at),
            });
        arrived.chain(
            (0..old.len())
                .filter(|&at| !old[at].listed && map.new_of_old[at].is_none())
                .map(FilePair::dropped),
        )
    }

    /// New files that differ from the old ones in nothing but the executable bit.
    pub(crate) fn mode_changes(&self) -> impl Iterator<Item = &FileEntry> {
        self.new
            .snapshot
            .files
            .iter()
            .zip(&self.delta.file_map.old_of_new)
            .filter_map(|(file, before)| {
                let before = &self.old_files()[(*before)? as usize];
                (before.executable != file.executable && before.blob() == file.blob())
                    .then_some(file)
            })
    }
}

impl fmt::Debug for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map()
            .entries(Status::ALL.map(|status| (status, self.count(status))))
            .finish()
    }
}
