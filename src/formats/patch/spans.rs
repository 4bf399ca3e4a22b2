//! The list of spans.

use std::ops::Range;

use super::coder::{Bit, Coder, Numbers};

/// No span is shorter, which bounds their number.
pub(super) const SHORTEST_SPAN: usize = 8;
const RECENT_DISTANCES: usize = 16;

/// New bytes that mostly equal those `distance` before them.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SimilarSpan {
    pub start: usize,
    pub length: usize,
    pub distance: usize,
}

impl SimilarSpan {
    pub fn end(&self) -> usize {
        self.start + self.length
    }
}

/// Writes `spans`, or reads them. None unless they rise, lie in `new` and point into the window.
pub(super) fn code(
    coder: &mut impl Coder,
    spans: &[SimilarSpan],
    new: Range<usize>,
) -> Option<Vec<SimilarSpan>> {
    let [mut gaps, mut picks] = <[Numbers; 2]>::default();
    let (mut shifts, mut lengths) = <([Numbers; 2], [Numbers; 3])>::default();
    let mut is_lower = Bit::default();
    // A distance is told as a shift from a recent one. The first guess is that nothing moved.
    let mut recent = [0; RECENT_DISTANCES];
    recent[0] = new.start;
    let (mut coded, mut at) = (Vec::new(), new.start);
    for index in 0..Numbers::default().code(coder, spans.len()) {
        let span = spans.get(index).copied().unwrap_or_default();
        let start = at.checked_add(gaps.code(coder, span.start.saturating_sub(at)))?;
        let cost = |&pick: &usize| (recent[pick].abs_diff(span.distance) + 1) * (pick + 2);
        let nearest = (0..RECENT_DISTANCES).min_by_key(|pick| cost(pick) as u64)?;
        let pick = picks.code(coder, nearest);
        let base = *recent.get(pick)?;
        let shift = shifts[pick.min(1)].code(coder, base.abs_diff(span.distance));
        let distance = if shift > 0 && is_lower.code(coder, span.distance < base) {
            base.checked_sub(shift)?
        } else {
            base.checked_add(shift)?
        };
        let class = usize::from(shift > 0) + usize::from(shift > 1024);
        let length =
            lengths[class].code(coder, span.length.saturating_sub(SHORTEST_SPAN)) + SHORTEST_SPAN;
        at = start.checked_add(length).filter(|&end| end <= new.end)?;
        (1..=start).contains(&distance).then_some(())?;
        coder.check()?;
        let replaced = if shift <= 64 {
            pick
        } else {
            RECENT_DISTANCES - 1
        };
        recent[..=replaced].rotate_right(1);
        recent[0] = distance;
        coded.push(SimilarSpan {
            start,
            length,
            distance,
        });
    }
    Some(coded)
}
