//! Cuts the stream into frames, and picks the old bytes that each is compressed against. No I/O.

use std::ops::Range;

use foldhash::HashSet;

use super::format::{FRAME_BYTES, PREFIX_BYTES};
use super::recipe::Frame;
use super::steps::Stretch;

/// How far beyond its expected place a piece of a large file is looked for.
pub(super) const MARGIN_BYTES: u64 = 2 << 20;
/// A gap between copies is framed in pieces of this size, so that the old bytes for one always fit.
const PIECE_BYTES: u64 = 2 << 20;

/// A source or the old catalog, and its size.
pub(super) type Model = (Option<usize>, u64);

/// A guess that new bytes lie in a model at their own place plus `shift`, which may wrap.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Lead {
    pub model: Model,
    pub shift: u64,
}

#[derive(Default)]
pub(super) struct Framer {
    pub frames: Vec<Frame>,
    /// The last frame's prefix.
    stretches: HashSet<Stretch>,
    prefix_bytes: u64,
    is_closed: bool,
}

impl Framer {
    /// A whole file.
    pub fn add(&mut self, size_bytes: u64, models: &[Model]) {
        for start in (0..size_bytes).step_by(FRAME_BYTES as usize) {
            let piece = (size_bytes - start).min(FRAME_BYTES);
            let stretches: Vec<_> = models
                .iter()
                .map(|&model| stretch(model, start, piece, size_bytes))
                .collect();
            let mut frame = self.frame_for(
                piece,
                stretches.iter().map(|stretch| stretch.size_bytes).sum(),
            );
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

    /// A gap between the copies of a file. Its prefix has all of `whole`, and what lies within
    /// `margin_bytes` of each lead. There are at most four leads, and at most 8 MiB in `whole`.
    pub fn add_gap(&mut self, gap: Range<u64>, whole: &[Model], leads: &[Lead], margin_bytes: u64) {
        for start in gap.clone().step_by(PIECE_BYTES as usize) {
            let piece = (gap.end - start).min(PIECE_BYTES);
            let near = leads.iter().map(
                |&Lead {
                     model: (file, size_bytes),
                     shift,
                 }| {
                    let place = |at: u64| {
                        (at.wrapping_add(shift) as i64).clamp(0, size_bytes as i64) as u64
                    };
                    let low = place(start.wrapping_sub(margin_bytes));
                    Stretch {
                        file,
                        start: low,
                        size_bytes: place(start + piece + margin_bytes) - low,
                    }
                },
            );
            let whole = whole.iter().map(|&(file, size_bytes)| Stretch {
                file,
                start: 0,
                size_bytes,
            });
            let stretches: Vec<_> = whole
                .chain(near)
                .filter(|stretch| stretch.size_bytes > 0)
                .collect();
            let known = self.frames.last().map_or(&[][..], |frame| &frame.prefix);
            let more = stretches
                .iter()
                .filter(|stretch| !self.stretches.contains(stretch))
                .map(|&stretch| match joined(known, stretch) {
                    Some((at, wider)) => wider.size_bytes - known[at].size_bytes,
                    None => stretch.size_bytes,
                });
            let mut frame = self.frame_for(piece, more.sum());
            for stretch in stretches {
                if !self.stretches.insert(stretch) {
                    continue;
                }
                let (at, wider) = joined(&frame.prefix, stretch).unwrap_or_else(|| {
                    frame.prefix.push(Stretch {
                        size_bytes: 0,
                        ..stretch
                    });
                    (frame.prefix.len() - 1, stretch)
                });
                // Never past the bound, even if the stretches joined otherwise than was counted.
                let prefix_bytes =
                    self.prefix_bytes + wider.size_bytes - frame.prefix[at].size_bytes;
                if prefix_bytes <= PREFIX_BYTES {
                    (frame.prefix[at], self.prefix_bytes) = (wider, prefix_bytes);
                }
            }
            self.frames.push(frame);
        }
    }

    /// Whatever is added next begins a new frame.
    pub fn close(&mut self) {
        self.is_closed = true;
    }

    /// The last frame if it has room, or else a new one, with the piece in it. The caller puts it back.
    fn frame_for(&mut self, piece_bytes: u64, more_prefix_bytes: u64) -> Frame {
        let has_room = !std::mem::take(&mut self.is_closed)
            && self.prefix_bytes + more_prefix_bytes <= PREFIX_BYTES;
        let last = self
            .frames
            .pop_if(|frame| has_room && frame.size_bytes + piece_bytes <= FRAME_BYTES);
        let mut frame = last.unwrap_or_else(|| {
            (self.stretches, self.prefix_bytes) = Default::default();
            Frame::default()
        });
        frame.size_bytes += piece_bytes;
        frame
    }
}

/// Which of the last few stretches `stretch` touches, and both as one.
fn joined(prefix: &[Stretch], stretch: Stretch) -> Option<(usize, Stretch)> {
    let touches = |(_, known): &(usize, &Stretch)| {
        known.file == stretch.file && known.start <= stretch.end() && stretch.start <= known.end()
    };
    let (at, known) = prefix.iter().enumerate().rev().take(8).find(touches)?;
    let start = known.start.min(stretch.start);
    Some((
        at,
        Stretch {
            start,
            size_bytes: known.end().max(stretch.end()) - start,
            ..stretch
        },
    ))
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
        let leads = [0, 9 << 20, 1 << 29, 7u64.wrapping_neg()].map(|shift| Lead {
            model: (Some(2), 3 << 30),
            shift,
        });
        framer.add_gap(0..100 << 20, &[(Some(3), 1 << 20)], &leads, MARGIN_BYTES);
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
        assert_eq!(
            framed - (100 << 20),
            sizes.iter().map(|(new, _)| new).sum::<u64>()
        );
    }
}
