//! A document as the steps that make it from another. Time is linear in their sizes.
//!
//! Each step is a byte string to add, and then the start and the length of a stretch of the base to
//! copy. Unlike a compressor's deltas, a chain of these can be followed without making each link.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;

use crate::formats::bytes::common_start;
use crate::formats::wire::{WireReader, WireWriter};

/// The base is searched in blocks of this size. In a catalog, shorter ones repeat too often.
const BLOCK_BYTES: usize = 96;

/// `None` if that saves less than half.
pub(super) fn encode(base: &[u8], new: &[u8]) -> Option<Vec<u8>> {
    let slots = (base.len() / BLOCK_BYTES * 2).next_power_of_two();
    let slot = |block: &[u8]| FixedState::default().hash_one(block) as usize & (slots - 1);
    let mut starts = vec![0; slots];
    for (index, block) in base.chunks_exact(BLOCK_BYTES).enumerate() {
        starts[slot(block)] = u32::try_from(index * BLOCK_BYTES).ok()?;
    }
    let (mut out, mut done, mut at) = (WireWriter::default(), 0, 0);
    while let Some(block) = new.get(at..at + BLOCK_BYTES) {
        let start = starts[slot(block)] as usize;
        if !base[start..].starts_with(block) {
            at += 1;
            if out.0.len() + at - done > new.len() / 2 + 2 * BLOCK_BYTES {
                return None;
            }
            continue;
        }
        let before = base[..start].iter().rev().zip(new[done..at].iter().rev());
        let back = before.take_while(|(a, b)| a == b).count();
        let length = back + common_start(&base[start..], &new[at..]);
        out.bytes(&new[done..at - back])
            .count(start - back)
            .count(length);
        done = at - back + length;
        at = done;
    }
    out.bytes(&new[done..]).count(0).count(0);
    (out.0.len() <= new.len() / 2).then_some(out.0)
}

/// A document as stretches of other buffers, each with the place at which it ends.
#[derive(Default)]
struct Pieces<'a>(Vec<(&'a [u8], usize)>);

impl<'a> Pieces<'a> {
    fn len(&self) -> usize {
        self.0.last().map_or(0, |(_, end)| *end)
    }

    fn push(&mut self, bytes: &'a [u8]) {
        if !bytes.is_empty() {
            self.0.push((bytes, self.len() + bytes.len()));
        }
    }

    fn copy(&mut self, base: &Self, mut range: Range<usize>) -> Option<()> {
        let mut pieces = base.0[base.0.partition_point(|(_, end)| *end <= range.start)..].iter();
        while !range.is_empty() {
            let (bytes, end) = pieces.next()?;
            let (start, stop) = (end - bytes.len(), range.end.min(*end));
            self.push(&bytes[range.start - start..stop - start]);
            range.start = stop;
        }
        Some(())
    }
}

/// Applies `deltas` to `root`, one after the other. `None` if they do not fit, or pass `most_bytes`.
pub(super) fn apply(root: &[u8], deltas: &[Vec<u8>], most_bytes: usize) -> Option<Vec<u8>> {
    let mut base = Pieces::default();
    base.push(root);
    for delta in deltas {
        let (mut steps, mut next) = (WireReader(delta), Pieces::default());
        while !steps.0.is_empty() {
            next.push(steps.bytes()?);
            let start = steps.count()?;
            next.copy(&base, start..start.checked_add(steps.count()?)?)?;
            if next.len() > most_bytes {
                return None;
            }
        }
        base = next;
    }
    let mut out = Vec::with_capacity(base.len());
    base.0
        .iter()
        .for_each(|(bytes, _)| out.extend_from_slice(bytes));
    Some(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_of_random_edits_comes_back_and_stays_small() {
        let mut random = fastrand::Rng::with_seed(3);
        let root = Vec::from_iter((0..20_000).map(|_| random.u8(..4)));
        let (mut text, mut deltas) = (root.clone(), Vec::new());
        for _ in 0..40 {
            let mut next = text.clone();
            for _ in 0..random.usize(..4) {
                let start = random.usize(..next.len() - 200);
                let added = Vec::from_iter((0..random.usize(..200)).map(|_| random.u8(..)));
                next.splice(start..start + random.usize(..200), added);
            }
            next.rotate_left(random.usize(..2) * random.usize(..5000));
            deltas.push(encode(&text, &next).unwrap());
            assert!(deltas.last().unwrap().len() < 2000);
            assert!(apply(&root, &deltas, usize::MAX).unwrap() == next);
            text = next;
        }
        assert_eq!(apply(&root, &deltas, 1000), None);
        assert_eq!(apply(&root[..10_000], &deltas, usize::MAX), None);
    }

    #[test]
    fn unlike_documents_get_no_delta() {
        for (base, new) in [
            (&[][..], &[1; 500][..]),
            (&[0; 500], &[1; 500]),
            (&[0; 500], &[]),
        ] {
            assert_eq!(encode(base, new), None);
        }
    }
}
