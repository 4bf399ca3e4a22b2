//! Walks through part of a new file, and extends each match byte by byte in both directions.

use std::ops::Range;
use std::sync::Arc;

use super::index::{ANCHOR_BYTES, Anchor, CopyIndex};
use crate::base::error::Result;
use crate::container::compact::base::Base;
use crate::container::compact::shelf::{BLOCK_BYTES, Held};
use crate::container::compact::steps::{CopiedRun, CopySource};
use crate::formats::bytes::{common_end, common_start};

/// The most that is skipped in a long run of new bytes.
const MOST_SKIPPED_BYTES: u64 = 1 << 20;

pub(super) struct Scan<'a> {
    base: &'a Base<'a>,
    index: &'a CopyIndex<'a>,
    shortest_bytes: u64,
    new: Buffered,
    /// The source that was read last.
    old: Option<(usize, Buffered)>,
    /// The source and shift of the last copy, or at first a guess.
    last: Option<(usize, u64)>,
}

/// A place in the new file at which a copy may lie.
type Seed = (u64, CopySource);

impl<'a> Scan<'a> {
    pub fn new(
        base: &'a Base<'a>,
        index: &'a CopyIndex<'a>,
        new: &Arc<Held>,
        model: Option<usize>,
        shortest_bytes: u64,
    ) -> Self {
        Self {
            base,
            index,
            shortest_bytes,
            new: Buffered::new(Arc::clone(new)),
            old: None,
            last: model.map(|model| (model, 0)),
        }
    }

    pub fn copies(mut self, part: Range<u64>) -> Result<Vec<CopiedRun>> {
        let (mut copies, mut unmatched_from, mut at) = (Vec::new(), part.start, part.start);
        // Long enough to hold a whole anchor of any run that covers it.
        let look_bytes = (2 * self.index.stride_bytes + 4 * ANCHOR_BYTES) as u64;
        while at + ANCHOR_BYTES as u64 <= part.end {
            self.base.meter.check()?;
            let look = at..part.end.min(at + look_bytes);
            let Some(seed) = self.seed(look.clone())? else {
                // A run is found as long as it is an eighth of the new bytes before it.
                let skipped_bytes = (at - unmatched_from).saturating_sub(BLOCK_BYTES as u64) / 8;
                at = look.end - (ANCHOR_BYTES as u64 - 1) + skipped_bytes.min(MOST_SKIPPED_BYTES);
                continue;
            };
            let copy = self.extend(seed, unmatched_from..part.end)?;
            at = copy.end().max(seed.0 + 1);
            if copy.size_bytes >= self.shortest_bytes {
                if let CopySource::Old { source, shift } = copy.from {
                    self.last = Some((source, shift));
                }
                unmatched_from = copy.end();
                copies.push(copy);
            }
        }
        Ok(copies)
    }

    /// The cheap guesses come first, so that edits in place never need the index.
    fn seed(&mut self, look: Range<u64>) -> Result<Option<Seed>> {
        let (source, shift) = self.last.unwrap_or_default();
        let old_start = look.start.wrapping_add(shift);
        let new = self.new.get(look.clone())?;
        let old = match self.last {
            Some(_) => buffered(&mut self.old, self.base, source)?
                .get(old_start..old_start.saturating_add(look.end - look.start))?,
            None => &[],
        };
        let place = |at: usize| look.start + at as u64;
        for (number, bytes) in new.chunks_exact(ANCHOR_BYTES).enumerate() {
            let at = number * ANCHOR_BYTES;
            if old.get(at..at + ANCHOR_BYTES) == Some(bytes) {
                return Ok(Some((place(at), CopySource::Old { source, shift })));
            }
            if bytes[1..] == bytes[..ANCHOR_BYTES - 1] {
                return Ok(Some((place(at), CopySource::Fill(bytes[0]))));
            }
        }
        // Old bytes may repeat. Within one stride of the first hit lies one of the true place too.
        let mut hits = self.index.hits(new, (source, old_start));
        let Some(first) = hits.next() else {
            return Ok(None);
        };
        let rivals = hits.take_while(|(at, _)| *at < first.0 + self.index.stride_bytes);
        let distance = |(at, anchor): &(usize, Anchor)| {
            (
                anchor.source() != source,
                anchor.start.abs_diff(old_start.wrapping_add(*at as u64)),
            )
        };
        let (at, anchor) = [first]
            .into_iter()
            .chain(rivals)
            .min_by_key(distance)
            .unwrap_or(first);
        Ok(Some((
            place(at),
            CopySource::Old {
                source: anchor.source(),
                shift: anchor.start.wrapping_sub(place(at)),
            },
        )))
    }

    fn extend(&mut self, (seed, from): Seed, bounds: Range<u64>) -> Result<CopiedRun> {
        let (mut start, mut end) = (seed, seed);
        let mut step = 4 << 10;
        while let count @ 1.. =
            self.agreeing(end..bounds.end.min(end + step), from, common_start)?
        {
            end += count;
            if count < step {
                break;
            }
            step = (2 * step).min(BLOCK_BYTES as u64);
        }
        let old_before = match from {
            CopySource::Old { shift, .. } => seed.wrapping_add(shift),
            CopySource::Fill(_) => seed,
        };
        let lowest = bounds.start.max(seed.saturating_sub(old_before));
        step = 1 << 10;
        while let count @ 1.. = self.agreeing(
            start.saturating_sub(step).max(lowest)..start,
            from,
            common_end,
        )? {
            start -= count;
            if count < step {
                break;
            }
            step = (2 * step).min(BLOCK_BYTES as u64);
        }
        Ok(CopiedRun {
            start,
            size_bytes: end - start,
            from,
        })
    }

    /// What `common` says of these new bytes and those that `from` gives for them.
    fn agreeing(
        &mut self,
        range: Range<u64>,
        from: CopySource,
        common: fn(&[u8], &[u8]) -> usize,
    ) -> Result<u64> {
        let new = self.new.get(range.clone())?;
        let filled;
        let old = match from {
            CopySource::Old { source, shift } => buffered(&mut self.old, self.base, source)?
                .get(range.start.wrapping_add(shift)..range.end.wrapping_add(shift))?,
            CopySource::Fill(byte) => {
                filled = vec![byte; new.len()];
                &filled
            }
        };
        Ok(if new == old {
            new.len()
        } else {
            common(new, old)
        } as u64)
    }
}

fn buffered<'s>(
    slot: &'s mut Option<(usize, Buffered)>,
    base: &Base<'_>,
    source: usize,
) -> Result<&'s mut Buffered> {
    let buffered = match slot.take() {
        Some((known, buffered)) if known == source => buffered,
        _ => Buffered::new(base.hold(source)?),
    };
    Ok(&mut slot.insert((source, buffered)).1)
}

/// Serves small reads that lie close together from one read of the file.
struct Buffered {
    held: Arc<Held>,
    buffer: Vec<u8>,
    range: Range<u64>,
}

impl Buffered {
    fn new(held: Arc<Held>) -> Self {
        Self {
            held,
            buffer: Vec::new(),
            range: 0..0,
        }
    }

    /// As much of the range as there is.
    fn get(&mut self, range: Range<u64>) -> Result<&[u8]> {
        let (start, end) = (range.start, range.end.min(self.held.size_bytes));
        if start >= end {
            return Ok(&[]);
        }
        if start < self.range.start || end > self.range.end {
            let wider = start.saturating_sub(2 << 10)
                ..end.max(start + (32 << 10)).min(self.held.size_bytes);
            let count = (wider.end - wider.start) as usize;
            self.buffer.resize(self.buffer.len().max(count), 0);
            self.held.read_at(wider.start, &mut self.buffer[..count])?;
            self.range = wider;
        }
        Ok(&self.buffer[(start - self.range.start) as usize..(end - self.range.start) as usize])
    }
}
