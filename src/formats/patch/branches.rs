//! Guesses the new form of a relative branch, from where the spans say that its target went.
//!
//! Bytes that only look like a branch give a wrong guess, which costs little: the model learns how
//! far to trust each kind.

use super::spans::SimilarSpan;

/// Shorter spans say little about where code went.
const SHORTEST_MOVE: usize = 24;

#[derive(Clone, Copy)]
pub(super) struct Guess {
    /// The kind of branch, and which of its four bytes this is.
    pub kind: usize,
    pub byte: u8,
}

pub(super) struct Branches {
    /// By where they come from.
    moves: Vec<SimilarSpan>,
    /// Where the last branch starts, its kind and its guessed bytes.
    current: Option<(usize, usize, [u8; 4])>,
}

impl Branches {
    pub fn new(spans: &[SimilarSpan]) -> Self {
        let mut sorted: Vec<_> = spans
            .iter()
            .copied()
            .filter(|span| span.length >= SHORTEST_MOVE)
            .collect();
        sorted.sort_by_key(|span| span.start - span.distance);
        let mut moves: Vec<SimilarSpan> = Vec::new();
        for span in sorted {
            if moves
                .last()
                .is_none_or(|last| last.end() - last.distance < span.end() - span.distance)
            {
                moves.push(span);
            }
        }
        Self {
            moves,
            current: None,
        }
    }

    /// For the byte after `past`, whose old one lies `distance` before it.
    pub fn guess(&mut self, past: &[u8], distance: usize) -> Option<Guess> {
        let at = past.len();
        if self.current.is_none_or(|(start, ..)| at >= start + 4) {
            self.current = self
                .branch(past, distance)
                .map(|(kind, word)| (at, kind, word.to_le_bytes()));
        }
        let (start, kind, bytes) = self.current?;
        Some(Guess {
            kind: kind * 4 + at - start,
            byte: bytes[at - start],
        })
    }

    fn branch(&self, past: &[u8], distance: usize) -> Option<(usize, u32)> {
        let source = past.len() - distance;
        let word = u32::from_le_bytes(*past[source..].first_chunk()?);
        let moved = |offset: i32| {
            let target = source
                .checked_add_signed(offset as isize + 4)
                .filter(|&target| target < past.len())?;
            let index = self
                .moves
                .partition_point(|span| span.start - span.distance <= target);
            let span = self.moves[index.checked_sub(1)?];
            Some(offset + span.distance as i32 - distance as i32)
        };
        // Thumb-2 BL and B.W, within 4 MiB.
        if word & 0xb800_f800 == 0xb800_f000 {
            let offset = (((word & 0x7ff) << 21 | (word >> 16 & 0x7ff) << 10) as i32) >> 9;
            let new = moved(offset)? as u32;
            return Some((
                0,
                word & 0xf800_f800 | new >> 12 & 0x7ff | (new >> 1 & 0x7ff) << 16,
            ));
        }
        // The 32-bit offset of an x86 call, jump, or operand relative to the instruction.
        let kind = match past[..source] {
            [.., 0xe8 | 0xe9] | [.., 0x0f, 0x80..=0x8f] => 1,
            [.., operand] if operand & 0xc7 == 0x05 => 2,
            _ => return None,
        };
        let offset = Some(word as i32).filter(|offset| offset.unsigned_abs() < 1 << 26)?;
        Some((kind, moved(offset)? as u32))
    }
}
