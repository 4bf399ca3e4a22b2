//! Which file of the reference each new file is.

use std::cmp::Ordering;

use foldhash::HashMap;

use crate::base::path::fold;
use crate::model::catalog::Object;
use crate::model::snapshot::{FileEntry, FileState, Snapshot};

/// Files at the same path, as places in [`Snapshot::files`].
#[derive(Debug)]
pub(crate) struct FileMap {
    pub old_of_new: Vec<Option<u32>>,
    pub new_of_old: Vec<Option<u32>>,
}

/// What became of a file's bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileChange {
    /// The bytes are equal.
    Same,
    /// A hash is lacking on one side.
    Unverified,
    /// The bytes differ.
    Edited,
    /// The receiver reported its copy as damaged.
    Damaged,
    /// Only the new release has it.
    Added,
    /// Only the reference has it.
    Dropped,
}

/// One file of an object in either release, as places in [`Snapshot::files`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct FilePair {
    pub old: Option<usize>,
    pub new: Option<usize>,
    pub change: FileChange,
    /// Whether it lies at another path now.
    pub is_relocated: bool,
}

impl FileMap {
    pub(super) fn new(old: &[FileEntry], new: &[FileEntry]) -> Self {
        let mut map = Self {
            old_of_new: vec![None; new.len()],
            new_of_old: vec![None; old.len()],
        };
        let (mut at_old, mut at_new) = (0, 0);
        while at_old < old.len() && at_new < new.len() {
            let order = old[at_old].path.cmp(&new[at_new].path);
            if order == Ordering::Equal {
                map.join(at_old, at_new);
            }
            at_old += usize::from(order.is_le());
            at_new += usize::from(order.is_ge());
        }
        // A file that is not there has only the catalog's spelling, which may differ from the stored one.
        let mut folded = HashMap::<_, [Vec<usize>; 2]>::default();
        for (side, (files, partners)) in [(old, &map.new_of_old), (new, &map.old_of_new)]
            .into_iter()
            .enumerate()
        {
            for index in (0..files.len()).filter(|&index| partners[index].is_none()) {
                folded.entry(fold(files[index].path.as_str())).or_default()[side].push(index);
            }
        }
        for [olds, news] in folded.values() {
            if let ([at_old], [at_new]) = (&olds[..], &news[..])
                && [&old[*at_old], &new[*at_new]]
                    .iter()
                    .any(|file| file.state == FileState::Missing)
            {
                map.join(*at_old, *at_new);
            }
        }
        map
    }

    fn join(&mut self, old: usize, new: usize) {
        self.new_of_old[old] = Some(new as u32);
        self.old_of_new[new] = Some(old as u32);
    }

    /// Calls `found` for each file of two paired objects: by path first, and then by content.
    pub fn pair(
        &self,
        (old, was): (&Snapshot, Object<'_>),
        (new, is): (&Snapshot, Object<'_>),
        mut found: impl FnMut(FilePair),
    ) {
        let both = |at_old: usize, at_new: usize| {
            let change = match (old.files[at_old].state, new.files[at_new].state) {
                (FileState::Known(before), FileState::Known(after)) if before == after => {
                    FileChange::Same
                }
                (FileState::Known(_), FileState::Known(_)) => FileChange::Edited,
                (FileState::Damaged, _) | (_, FileState::Damaged) => FileChange::Damaged,
                _ => FileChange::Unverified,
            };
            FilePair {
                old: Some(at_old),
                new: Some(at_new),
                change,
                is_relocated: self.old_of_new[at_new] != Some(at_old as u32),
            }
        };
        // Most objects have one file, and need no lists.
        if (was.file_range().len(), is.file_range().len()) == (1, 1)
            && let (Some(at_old), Some(at_new)) =
                (old.file_indexes(was).next(), new.file_indexes(is).next())
        {
            return found(both(at_old, at_new));
        }
        let [mut olds, mut news] = [(old, was), (new, is)].map(|(snapshot, object)| {
            let mut indexes: Vec<_> = snapshot.file_indexes(object).collect();
            indexes.sort_unstable();
            indexes.dedup();
            indexes
        });
        let among = |partner: Option<u32>, list: &[usize]| {
            partner
                .map(|at| at as usize)
                .filter(|at| list.binary_search(at).is_ok())
        };
        let all_news = news.clone();
        news.retain(|&at_new| {
            among(self.old_of_new[at_new], &olds)
                .map(|at_old| found(both(at_old, at_new)))
                .is_none()
        });
        olds.retain(|&at_old| among(self.new_of_old[at_old], &all_news).is_none());

        let mut by_content = HashMap::<_, Vec<usize>>::default();
        olds.into_iter().rev().for_each(|at_old| {
            by_content
                .entry(old.files[at_old].blob())
                .or_default()
                .push(at_old)
        });
        news.retain(|&at_new| {
            let equal = new.files[at_new]
                .blob()
                .and_then(|blob| by_content.get_mut(&Some(blob))?.pop());
            equal.map(|at_old| found(both(at_old, at_new))).is_none()
        });
        let mut olds: Vec<_> = by_content.into_values().flatten().collect();
        olds.sort_unstable_by_key(|&at| (old.files[at].path.file_name(), at));
        news.sort_unstable_by_key(|&at| (new.files[at].path.file_name(), at));

        let zipped = || {
            olds.iter()
                .zip(&news)
                .map(|(&at_old, &at_new)| both(at_old, at_new))
        };
        if olds.len() == news.len()
            && (olds.len() == 1 || zipped().all(|pair| pair.change == FileChange::Unverified))
        {
            return zipped().for_each(found);
        }
        olds.into_iter()
            .map(FilePair::dropped)
            .chain(news.into_iter().map(FilePair::added))
            .for_each(found);
    }
}

impl FilePair {
    pub fn added(new: usize) -> Self {
        Self {
            old: None,
            new: Some(new),
            change: FileChange::Added,
            is_relocated: false,
        }
    }

    pub fn dropped(old: usize) -> Self {
        Self {
            old: Some(old),
            new: None,
            change: FileChange::Dropped,
            is_relocated: false,
        }
    }
}
