//! The states in which a power cut can leave the disk.
//!
//! What was synced stays. Of the rest, any selection may have reached the disk, in no order: each name
//! that was made, moved or removed on its own, and the bytes of each file on their own.

use std::collections::{BTreeSet, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::disk::{Change, Disk, NodeId};
use super::record::{Event, Recording};
use super::{BOX, TARGET};

/// Up to this many parts, every selection is tried.
const MOST_COMBINED: usize = 4;
/// Beyond that: none, all, and this many single parts, each as the only one kept and the only one lost.
const MOST_SINGLED_OUT: usize = 12;
/// More parts than this are mostly files that are treated alike, and three of them stand for all.
const MANY: usize = 32;

pub struct PowerCut {
    /// The number of the run that it hits, or has just ended.
    pub run: usize,
    pub has_ended: bool,
    /// What others could see just before.
    pub before: Disk,
    pub after: Disk,
    /// The moment, for messages.
    pub moment: String,
}

/// What reaches the disk together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    /// All that earlier runs have left unsynced. It was taken apart at their ends.
    Earlier,
    Names(usize),
    Data(NodeId),
}

/// The different states of the runs that are `chosen`. A cut just before a sync stands for any moment
/// since the sync before, as its selections include the shorter ones.
pub fn power_cuts(recording: &Recording, chosen: &[usize]) -> Vec<PowerCut> {
    // Each change so far, with its part unless it is durable.
    let mut changes = Vec::<(&Change, Option<Part>)>::new();
    let (mut cuts, mut seen, mut run) = (Vec::new(), HashSet::new(), 0);
    for event in &recording.events {
        let moment = match event {
            Event::Change(change) => {
                let part = match change {
                    Change::Names { .. } => Part::Names(changes.len()),
                    Change::Data { node, .. } => Part::Data(*node),
                };
                changes.push((change, Some(part)));
                continue;
            }
            Event::Given(change) => {
                changes.push((change, None));
                continue;
            }
            Event::Sync(_, path) => format!("before the sync of {}", path.display()),
            Event::SyncAll => "before the sync of the file system".into(),
            Event::Done => "after its end".into(),
        };
        let has_ended = matches!(event, Event::Done);
        if chosen.contains(&run) {
            let without = |lost: &[Part]| {
                let mut disk = recording.start.clone();
                for (change, part) in &changes {
                    if part.is_none_or(|part| !lost.contains(&part)) {
                        disk.apply(change);
                    }
                }
                disk
            };
            let parts: BTreeSet<_> = changes.iter().filter_map(|(_, part)| *part).collect();
            let before = without(&[]);
            for lost in selections(&Vec::from_iter(parts)) {
                let after = without(&lost);
                if seen.insert((run, has_ended, in_box(&before), fingerprint(&after))) {
                    cuts.push(PowerCut {
                        run,
                        has_ended,
                        before: before.clone(),
                        after,
                        moment: moment.clone(),
                    });
                }
            }
        }
        for (change, part) in &mut changes {
            *part = match event {
                Event::Sync(node, _) if !change.is_covered_by(*node) => *part,
                Event::Done => part.and(Some(Part::Earlier)),
                _ => None,
            };
        }
        run += usize::from(has_ended);
    }
    cuts
}

fn selections(parts: &[Part]) -> Vec<Vec<Part>> {
    let select = |is_in: &dyn Fn(usize) -> bool| -> Vec<Part> {
        let places = (0..parts.len()).filter(|&at| is_in(at));
        places.map(|at| parts[at]).collect()
    };
    if parts.len() <= MOST_COMBINED {
        let masks = 0..1usize << parts.len();
        return masks
            .map(|mask| select(&|at| mask >> at & 1 == 1))
            .collect();
    }
    let mut all = vec![Vec::new(), parts.to_vec()];
    let singled_out = if parts.len() > MANY {
        3
    } else {
        MOST_SINGLED_OUT
    };
    for one in (0..parts.len()).step_by(parts.len().div_ceil(singled_out)) {
        all.extend([select(&|at| at == one), select(&|at| at != one)]);
    }
    all
}

/// What the partner may have seen, which the checks depend on.
fn in_box(disk: &Disk) -> u64 {
    hash(disk, |path| path.starts_with(BOX))
}

/// States count as one if they differ only in temporary files, in the bytes of the store's index, or
/// in a stage that no journal refers to.
fn fingerprint(disk: &Disk) -> u64 {
    let has_journal = disk
        .read(&format!("{TARGET}/.catsync/journal.json"))
        .is_some();
    hash(disk, |path| {
        !path.contains("index.sqlite") && (has_journal || !path.contains(".catsync/stage/"))
    })
}

fn hash(disk: &Disk, counts: impl Fn(&str) -> bool) -> u64 {
    let mut hasher = DefaultHasher::new();
    for (path, node) in disk.paths() {
        let path = path.to_str().unwrap();
        if counts(path) && !path.ends_with(".part") {
            (path, &disk.nodes[&node]).hash(&mut hasher);
        }
    }
    hasher.finish()
}
