//! Decides which files are sent, and which old files each is likely to resemble. It reads no file.

use foldhash::{HashMap, HashSet};

use super::recipe::{RecipeOrigin, RecipePlace};
use crate::container::Parts;
use crate::formats::bytes::common_start;
use crate::model::snapshot::FileEntry;

/// The largest file that serves as a guess at what a new file looks like.
const NEIGHBOUR_BYTES: u64 = 1 << 20;

pub(super) struct StreamLayout<'a> {
    pub arrivals: Vec<(RecipePlace, RecipeOrigin)>,
    /// The files in the stream, behind the catalog.
    pub sent: Vec<SentFile<'a>>,
}

#[derive(Clone)]
pub(super) struct SentFile<'a> {
    pub file: &'a FileEntry,
    /// The old file that it came from, if its bytes can be had.
    pub predecessor: Option<usize>,
    /// Failing that, the small old files beside it.
    pub neighbours: Vec<usize>,
}

pub(super) fn lay_out(parts: Parts<'_>) -> StreamLayout<'_> {
    let (new, map) = (&parts.new.snapshot, &parts.delta.file_map);
    let old = parts.old.map_or(&[][..], |old| &old.snapshot.files);
    let changed = (0..new.files.len()).filter(|&at| {
        map.old_of_new[at].is_none_or(|before| old[before as usize].state != new.files[at].state)
    });
    let changed: Vec<_> = changed.collect();
    let wanted: HashSet<_> = changed.iter().map(|&at| new.files[at].blob()).collect();
    let held = old
        .iter()
        .enumerate()
        .filter(|(_, file)| wanted.contains(&file.blob()));
    let mut known: HashMap<_, _> = held
        .map(|(at, file)| (file.blob(), RecipeOrigin::Old(at)))
        .collect();
    let predecessors = predecessors(parts);
    let is_at_hand = |&at: &usize| matches!((parts.old, old.get(at)), (Some(old), Some(file)) if old.content.has(file));

    let (mut arrivals, mut sent) = (Vec::new(), Vec::new());
    for at in changed {
        let file = &new.files[at];
        let origin = known.get(&file.blob()).copied().unwrap_or_else(|| {
            known.insert(file.blob(), RecipeOrigin::Twin(arrivals.len()));
            let predecessor = predecessors[at].filter(is_at_hand);
            let mut neighbours = Vec::new();
            if predecessor.is_none() && file.size_bytes() <= NEIGHBOUR_BYTES {
                let next = old.partition_point(|other| other.path < file.path);
                neighbours.extend([next.wrapping_sub(1), next].into_iter().filter(is_at_hand));
                neighbours.retain(|&at| old[at].size_bytes() <= NEIGHBOUR_BYTES);
            }
            sent.push(SentFile {
                file,
                predecessor,
                neighbours,
            });
            RecipeOrigin::Stream {
                size_bytes: file.size_bytes(),
            }
        });
        let place = map.old_of_new[at].map_or_else(
            || RecipePlace::Added(file.path.clone()),
            |before| RecipePlace::Replaced(before as usize),
        );
        arrivals.push((place, origin));
    }
    StreamLayout { arrivals, sent }
}

/// For each new file, the old one that it most likely came from: that at its path, else the one
/// that its object had, else a removed one of its name.
fn predecessors(Parts { old, new, delta }: Parts<'_>) -> Vec<Option<usize>> {
    let (new, map) = (&new.snapshot, &delta.file_map);
    let mut found: Vec<_> = map
        .old_of_new
        .iter()
        .map(|before| before.map(|at| at as usize))
        .collect();
    let Some(old) = old.map(|old| &old.snapshot) else {
        return found;
    };
    for (is, entry) in new
        .catalog
        .objects()
        .zip(&delta.entries)
        .filter(|(_, entry)| entry.status.ships())
    {
        let Some(was) = entry.old.map(|at| old.catalog.object(at as usize)) else {
            continue;
        };
        map.pair((old, was), (new, is), |pair| {
            if let Some(at) = pair.new {
                found[at] = found[at].or(pair.old);
            }
        });
    }
    let removed = (0..old.files.len()).filter(|&at| map.new_of_old[at].is_none());
    let by_name: HashMap<_, _> = removed
        .map(|at| (old.files[at].path.file_name(), at))
        .collect();
    for (slot, file) in found.iter_mut().zip(&new.files) {
        *slot = slot.or_else(|| by_name.get(file.path.file_name()).copied());
    }
    found
}

/// The old files by their extension, to find one for a file with a version in its name.
pub(super) struct Relatives<'a> {
    old: &'a [FileEntry],
    /// Those that are removed, and all. Both are in the order of their paths.
    by_extension: HashMap<&'a str, [Vec<usize>; 2]>,
}

impl<'a> Relatives<'a> {
    pub fn new(parts: Parts<'a>) -> Self {
        let old = parts.old.map_or(&[][..], |old| &old.snapshot.files);
        let mut by_extension = HashMap::<_, [Vec<_>; 2]>::default();
        for (at, file) in old.iter().enumerate() {
            let [removed, all] = by_extension.entry(file.path.extension()).or_default();
            removed.extend(parts.delta.file_map.new_of_old[at].is_none().then_some(at));
            all.push(at);
        }
        Self { old, by_extension }
    }

    /// The file of about its size whose path is most like its own, a removed one if possible.
    pub fn of(&self, file: &FileEntry) -> Option<usize> {
        let likeness = |&at: &usize| {
            common_start(
                self.old[at].path.as_str().as_bytes(),
                file.path.as_str().as_bytes(),
            )
        };
        let is_alike = |&at: &usize| {
            (file.size_bytes() / 4..=file.size_bytes().saturating_mul(4))
                .contains(&self.old[at].size_bytes())
        };
        self.by_extension
            .get(file.path.extension())?
            .iter()
            .find_map(|places| {
                let next = places.partition_point(|&at| self.old[at].path < file.path);
                let around = &places[next.saturating_sub(4)..places.len().min(next + 4)];
                let (before, after) = around.split_at(next.min(4));
                // Of equally like paths the last one wins, so the nearest come last.
                after
                    .iter()
                    .rev()
                    .chain(before)
                    .copied()
                    .filter(is_alike)
                    .max_by_key(likeness)
            })
    }
}
