//! Decides what is sent, and which old bytes each frame is compressed against. No I/O.

use foldhash::{HashMap, HashSet};

use super::recipe::{Frame, Origin, Place, Stretch};
use super::{FRAME_BYTES, PREFIX_BYTES};
use crate::model::snapshot::FileEntry;
use crate::storage::container::Parts;

/// How far beyond its expected place a piece of a large file is looked for.
const MARGIN_BYTES: u64 = 2 << 20;
/// The largest file that serves as a guess at what a new file looks like.
const NEIGHBOUR_BYTES: u64 = 1 << 20;

pub(super) struct Layout<'a> {
    pub arrivals: Vec<(Place, Origin)>,
    /// The files in the stream, behind the catalog.
    pub sent: Vec<&'a FileEntry>,
    pub frames: Vec<Frame>,
}

/// An old file or the old catalog, and its size.
type Model = (Option<usize>, u64);

pub(super) fn lay_out(parts: Parts<'_>, old_catalog_bytes: u64) -> Layout<'_> {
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
        .map(|(at, file)| (file.blob(), Origin::Old(at)))
        .collect();
    let predecessors = predecessors(parts);
    let model = |at: usize| {
        parts
            .old?
            .content
            .has(old.get(at)?)
            .then(|| (Some(at), old[at].size_bytes()))
    };

    let mut framer = Framer::default();
    framer.add(
        new.catalog_bytes().len() as u64,
        &[(None, old_catalog_bytes)],
    );
    let (mut arrivals, mut sent) = (Vec::new(), Vec::new());
    for at in changed {
        let file = &new.files[at];
        let origin = known.get(&file.blob()).copied().unwrap_or_else(|| {
            known.insert(file.blob(), Origin::Twin(arrivals.len()));
            let models = match predecessors[at].and_then(model) {
                Some(model) => vec![model],
                None => {
                    let next = old.partition_point(|other| other.path < file.path);
                    let neighbours = [next.wrapping_sub(1), next].into_iter().filter_map(model);
                    neighbours
                        .filter(|&(_, size)| size.max(file.size_bytes()) <= NEIGHBOUR_BYTES)
                        .collect()
                }
            };
            framer.add(file.size_bytes(), &models);
            sent.push(file);
            Origin::Stream {
                size_bytes: file.size_bytes(),
            }
        });
        let place = map.old_of_new[at].map_or_else(
            || Place::Added(file.path.clone()),
            |before| Place::Replaced(before as usize),
        );
        arrivals.push((place, origin));
    }
    Layout {
        arrivals,
        sent,
        frames: framer.frames,
    }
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
            pair.new
                .into_iter()
                .for_each(|at| found[at] = found[at].or(pair.old))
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

#[derive(Default)]
struct Framer {
    frames: Vec<Frame>,
    /// The last frame's prefix.
    stretches: HashSet<Stretch>,
    prefix_bytes: u64,
}

impl Framer {
    fn add(&mut self, size_bytes: u64, models: &[Model]) {
        for start in (0..size_bytes).step_by(FRAME_BYTES as usize) {
            let piece = (size_bytes - start).min(FRAME_BYTES);
            let stretches: Vec<_> = models
                .iter()
                .map(|&model| stretch(model, start, piece, size_bytes))
                .collect();
            let more_prefix: u64 = stretches.iter().map(|stretch| stretch.size_bytes).sum();
            let fits = |frame: &Frame| {
                frame.size_bytes + piece <= FRAME_BYTES
                    && self.prefix_bytes + more_prefix <= PREFIX_BYTES
            };
            let mut frame = self.frames.pop_if(|frame| fits(frame)).unwrap_or_else(|| {
                (self.stretches, self.prefix_bytes) = Default::default();
                Frame::default()
            });
            frame.size_bytes += piece;
            for stretch in stretches
                .into_iter()
                .filter(|stretch| stretch.size_bytes > 0 && self.stretches.insert(*stretch))
            {
                self.prefix_bytes += stretch.size_bytes;
                frame.prefix.push(stretch);
            }
            self.frames.push(frame);
        }
    }
}

/// The part of an old file in which `piece` bytes from `start` of the new one are likely to be.
fn stretch((file, old_bytes): Model, start: u64, piece: u64, new_bytes: u64) -> Stretch {
    // Whatever was inserted or removed may lie before the piece or behind it.
    let mut low = start
        .saturating_sub(new_bytes.saturating_sub(old_bytes) + MARGIN_BYTES)
        .min(old_bytes);
    let mut high =
        (start + piece + old_bytes.saturating_sub(new_bytes) + MARGIN_BYTES).min(old_bytes);
    if high - low > PREFIX_BYTES {
        let middle =
            (u128::from(start + piece / 2) * u128::from(old_bytes) / u128::from(new_bytes)) as u64;
        low = middle
            .saturating_sub(PREFIX_BYTES / 2)
            .clamp(low, high - PREFIX_BYTES);
        high = low + PREFIX_BYTES;
    }
    Stretch {
        file,
        start: low,
        size_bytes: high - low,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_stay_bounded_and_cover_the_stream() {
        let mut framer = Framer::default();
        let sizes = [
            (5, 7),
            (0, 9),
            (1 << 30, 3 << 30),
            (3 << 30, 1 << 20),
            (1 << 20, 1 << 30),
            (17 << 20, 17 << 20),
        ];
        for (index, (new, old)) in sizes.into_iter().enumerate() {
            framer.add(new, &[(Some(index), old)]);
        }
        for frame in &framer.frames {
            assert!(frame.size_bytes <= FRAME_BYTES);
            assert!(
                frame
                    .prefix
                    .iter()
                    .map(|stretch| stretch.size_bytes)
                    .sum::<u64>()
                    <= PREFIX_BYTES
            );
            assert!(frame.prefix.iter().all(
                |stretch| stretch.start + stretch.size_bytes <= sizes[stretch.file.unwrap()].1
            ));
        }
        let framed: u64 = framer.frames.iter().map(|frame| frame.size_bytes).sum();
        assert_eq!(framed, sizes.iter().map(|(new, _)| new).sum::<u64>());
    }
}
