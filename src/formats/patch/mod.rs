//! Codes new bytes against old ones that are nearly the same, as machine code is after a relink.
//!
//! [`align`] finds spans that resemble earlier bytes. An arithmetic [`coder`] then writes the
//! [`spans`], the [`changes`] inside them and the [`literals`] between them, each under a model that
//! learns as it goes. Time grows with the changed and literal bytes, and is alike at both ends.
//!
//! All but `align` is part of compact format 2, down to each constant: a decoder must compute the
//! very probabilities that the encoder did. That is why there are only integers here.

mod align;
mod branches;
mod changes;
mod coder;
mod literals;
mod mixer;
mod spans;
#[cfg(test)]
mod tests;

use changes::ByteChanges;
use coder::{Coder, Decoder, Encoder, Numbers};
use literals::Literals;
use spans::SimilarSpan;

use crate::formats::bytes::looks_random;

/// After this many equal bytes in a span, the equal ones that follow are counted and not coded.
const QUIET_BYTES: usize = 96;
/// The unit of that count.
const SKIP_BYTES: usize = 32;

/// Codes `window[start..]` against what lies before. None if it would be slow or gain nothing:
/// when the bytes that are literal or changed exceed a quarter of those seen by `spare_bytes`, or when
/// nearly all of them are noise.
pub(crate) fn encode(window: &[u8], start: usize, spare_bytes: usize) -> Option<Vec<u8>> {
    let (spans, hard_bytes) = align::align(window, start, spare_bytes)?;
    let starts = [start]
        .into_iter()
        .chain(spans.iter().map(SimilarSpan::end));
    let ends = spans.iter().map(|span| span.start).chain([window.len()]);
    let literals = starts
        .zip(ends)
        .flat_map(|(start, end)| &window[start..end]);
    if literals.clone().count() > hard_bytes - hard_bytes / 32 && looks_random(literals) {
        return None;
    }
    let mut encoder = Encoder::default();
    spans::code(&mut encoder, &spans, start..window.len())?;
    let mut side = Known { window, at: start };
    code_bytes(&mut encoder, &mut side, &spans, window.len())?;
    Some(encoder.finish())
}

/// Appends `size_bytes` to `window`. Damage gives none or other bytes, so the caller checks a hash.
pub(crate) fn decode(packed: &[u8], window: &mut Vec<u8>, size_bytes: usize) -> Option<()> {
    let end = window.len() + size_bytes;
    let mut decoder = Decoder::new(packed);
    let spans = spans::code(&mut decoder, &[], window.len()..end)?;
    window.reserve_exact(size_bytes);
    code_bytes(&mut decoder, window, &spans, end)
}

/// The bytes at one end. Models see only `past`, so both ends show them the same.
trait PatchSide {
    fn past(&self) -> &[u8];
    /// The bytes to come. The decoder has none.
    fn future(&self) -> &[u8];
    fn push(&mut self, byte: u8);
}

struct Known<'a> {
    window: &'a [u8],
    at: usize,
}

impl PatchSide for Known<'_> {
    fn past(&self) -> &[u8] {
        &self.window[..self.at]
    }

    fn future(&self) -> &[u8] {
        &self.window[self.at..]
    }

    fn push(&mut self, _: u8) {
        self.at += 1;
    }
}

impl PatchSide for Vec<u8> {
    fn past(&self) -> &[u8] {
        self
    }

    fn future(&self) -> &[u8] {
        &[]
    }

    fn push(&mut self, byte: u8) {
        Vec::push(self, byte);
    }
}

fn code_bytes(
    coder: &mut impl Coder,
    side: &mut impl PatchSide,
    spans: &[SimilarSpan],
    end: usize,
) -> Option<()> {
    let start = side.past().len();
    let literal_bytes = end - start - spans.iter().map(|span| span.length).sum::<usize>();
    let mut literals = Literals::new(literal_bytes, end);
    let mut changes = ByteChanges::new(spans, start..end);
    let mut skips = Numbers::default();
    let last = SimilarSpan {
        start: end,
        length: 0,
        distance: 1,
    };
    let mut distance = 0;
    for span in spans.iter().chain([&last]) {
        if side.past().len() < span.start {
            literals.begin(side.past(), distance);
        }
        while side.past().len() < span.start {
            let byte = side.future().first().copied().unwrap_or(0);
            side.push(literals.code(coder, side.past(), byte));
            coder.check()?;
        }
        distance = span.distance;
        changes.begin(distance);
        let mut quiet_bytes = 0;
        while let left @ 1.. = span.end() - side.past().len() {
            if quiet_bytes == QUIET_BYTES {
                let equal = equal_ahead(side, distance, left);
                let skipped = skips
                    .code(coder, equal / SKIP_BYTES)
                    .checked_mul(SKIP_BYTES);
                for _ in 0..skipped.filter(|&skipped| skipped <= left)? {
                    side.push(side.past()[side.past().len() - distance]);
                }
                changes.skipped();
                quiet_bytes += 1;
                continue;
            }
            let old = side.past()[side.past().len() - distance];
            let byte = side.future().first().copied().unwrap_or(0);
            let byte = changes.code(coder, side.past(), byte);
            quiet_bytes = if byte == old { quiet_bytes + 1 } else { 0 };
            side.push(byte);
            coder.check()?;
        }
    }
    Some(())
}

/// How many of the next `most` bytes equal those `distance` before them.
fn equal_ahead(side: &impl PatchSide, distance: usize, most: usize) -> usize {
    let (past, future) = (side.past(), side.future());
    let old = past[past.len() - distance..].iter().chain(future);
    old.zip(future)
        .take(most)
        .take_while(|(old, new)| old == new)
        .count()
}
