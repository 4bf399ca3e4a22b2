//! Predicts the next token as zlib chooses it, and follows the token that the stream really has.

use super::block::{LONGEST_MATCH, Lz77Token, SHORTEST_MATCH, WINDOW_BYTES};
use crate::formats::bytes::common_start;

/// Zlib keeps the end of its window free for looking ahead.
const FARTHEST: usize = WINDOW_BYTES - 262;
/// Beyond this a match of three bytes is not worth its distance.
const FARTHEST_SHORT: usize = 4096;
const HASH_BITS: usize = 15;
const RING: usize = 2 * WINDOW_BYTES;
/// How many earlier places are looked at to tell a distance by its rank.
const MOST_RANKED: usize = 256;

/// How hard a writer looks for matches.
#[derive(Clone, Copy)]
pub(super) struct MatchEffort {
    /// With a match of this length in hand, it looks only a quarter as far for a better one.
    good: usize,
    /// A lazy writer takes a match of this length at once. A greedy one indexes the inside of no longer one.
    enough: usize,
    /// It stops looking at a match of this length.
    nice: usize,
    tries: usize,
    is_lazy: bool,
    /// How many bytes are hashed, and so the shortest match that it finds.
    hashed: usize,
}

const fn effort([good, enough, nice, tries]: [usize; 4], level: usize) -> MatchEffort {
    MatchEffort {
        good,
        enough,
        nice,
        tries,
        is_lazy: level > 3,
        hashed: 3,
    }
}

/// Zlib's levels, the most common first, and then one for writers that hash four bytes.
pub(super) const EFFORTS: [MatchEffort; 10] = [
    effort([8, 16, 128, 128], 6),
    effort([32, 258, 258, 4096], 9),
    effort([4, 4, 8, 4], 1),
    effort([8, 16, 32, 32], 5),
    effort([8, 32, 128, 256], 7),
    effort([32, 128, 258, 1024], 8),
    effort([4, 4, 16, 16], 4),
    effort([4, 6, 32, 32], 3),
    effort([4, 5, 16, 8], 2),
    MatchEffort {
        hashed: 4,
        ..effort([8, 16, 128, 128], 6)
    },
];

pub(super) struct Matcher<'a> {
    content: &'a [u8],
    effort: MatchEffort,
    pub at: usize,
    /// The latest place for each hash, and for each place the one before. Zero ends a chain, so as
    /// in zlib nothing matches the first byte.
    heads: Vec<u32>,
    earlier: Vec<u32>,
    indexed: usize,
    /// A match that was found by looking one byte ahead, and its place.
    ahead: Option<(usize, Lz77Token)>,
}

impl<'a> Matcher<'a> {
    pub fn new(content: &'a [u8], effort: MatchEffort) -> Self {
        Self {
            content,
            effort,
            at: 0,
            heads: vec![0; 1 << HASH_BITS],
            earlier: vec![0; content.len().min(RING)],
            indexed: 0,
            ahead: None,
        }
    }

    /// The token at `at`, which must lie inside the content.
    pub fn predict(&mut self) -> Lz77Token {
        let found = match self.ahead.take() {
            Some((at, token)) if at == self.at => Some(token),
            _ => self.longer_than(SHORTEST_MATCH - 1, self.at),
        };
        let Some(token) = found else {
            return Lz77Token::LITERAL;
        };
        if self.effort.is_lazy
            && token.length() < self.effort.enough
            && let Some(better) = self.longer_than(token.length(), self.at + 1)
        {
            self.ahead = Some((self.at + 1, better));
            return Lz77Token::LITERAL;
        }
        token
    }

    /// Goes past the token that was just predicted, rightly or not. None if it leaves the content.
    pub fn follow(&mut self, token: Lz77Token) -> Option<()> {
        self.skip(token.length())?;
        if !self.effort.is_lazy && token.length() > self.effort.enough {
            self.indexed = self.at;
        }
        Some(())
    }

    pub fn skip(&mut self, size_bytes: usize) -> Option<()> {
        self.at = self
            .at
            .checked_add(size_bytes)
            .filter(|&at| at <= self.content.len())?;
        Some(())
    }

    /// The distances at which `length` bytes match, nearest first. Call it after `predict`.
    pub fn distances(&self, length: usize) -> impl Iterator<Item = usize> {
        let wanted = self.content.get(self.at..self.at + length);
        self.chain(self.at)
            .take(MOST_RANKED)
            .filter(move |&place| self.content.get(place..place + length) == wanted)
            .map(|place| self.at - place)
    }

    fn chain(&self, at: usize) -> impl Iterator<Item = usize> {
        let mut place = if at + self.effort.hashed <= self.content.len() {
            at
        } else {
            0
        };
        std::iter::from_fn(move || {
            // Only the first place may lie at the very limit.
            let reach = FARTHEST - usize::from(place != at);
            place = Some(place)
                .filter(|&place| place > 0)
                .map(|place| self.earlier[place % RING] as usize)?;
            (place > 0 && at - place <= reach).then_some(place)
        })
    }

    fn longer_than(&mut self, length: usize, at: usize) -> Option<Lz77Token> {
        self.index_through(at);
        let wanted = &self.content[at..self.content.len().min(at + LONGEST_MATCH)];
        if wanted.len() <= length {
            return None;
        }
        let MatchEffort {
            good,
            nice,
            tries,
            is_lazy,
            ..
        } = self.effort;
        let tries = if length >= good { tries / 4 } else { tries };
        let (mut longest, mut distance) = (length, 0);
        for place in self.chain(at).take(tries) {
            if self.content[place + longest] != wanted[longest] {
                continue;
            }
            let length = common_start(wanted, &self.content[place..]);
            if length > longest {
                (longest, distance) = (length, at - place);
                if length >= nice.min(wanted.len()) {
                    break;
                }
            }
        }
        let is_too_far = is_lazy && longest == SHORTEST_MATCH && distance > FARTHEST_SHORT;
        if is_too_far {
            return None;
        }
        Lz77Token::matching(longest, distance)
    }

    fn index_through(&mut self, last: usize) {
        for place in self.indexed.max(last.saturating_sub(WINDOW_BYTES))..=last {
            let hash = match (self.effort.hashed, &self.content[place..]) {
                (3, &[a, b, c, ..]) => usize::from(a) << 10 ^ usize::from(b) << 5 ^ usize::from(c),
                (_, &[a, b, c, d, ..]) => {
                    (u32::from_le_bytes([a, b, c, d]).wrapping_mul(0x9e37_79b1) >> (32 - HASH_BITS))
                        as usize
                }
                _ => break,
            };
            let head = &mut self.heads[hash & ((1 << HASH_BITS) - 1)];
            self.earlier[place % RING] = std::mem::replace(head, place as u32);
        }
        self.indexed = self.indexed.max(last + 1);
    }
}
