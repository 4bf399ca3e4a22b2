//! Finds the spans: a cheapest path through the new bytes, on which each byte is a literal or follows
//! one of a few distances that hashing proposed. Time is linear, and the index takes at most 24 MiB.

use super::spans::{SHORTEST_SPAN, SimilarSpan};
use crate::formats::bytes::common_start;

/// How many distances are followed side by side.
const TRACKS: usize = 16;
/// How much longer than others a track is kept once it has led.
const LEADER_KEPT_BYTES: usize = 192;
const SEED_BYTES: usize = 6;
const MOST_INDEXED: usize = 1 << 22;
const MOST_CANDIDATES: usize = 64;
/// A match of this length is followed without looking at others.
const SURE_BYTES: usize = 64;

// Costs are in eighths of a bit. They were tuned on ARM and x86 code, and on XML.
const LITERAL_COST: u32 = 30;
const EQUAL_COST: u32 = 1;
const CHANGE_COST: u32 = 88;
/// A change next to another, or 4, 8, 12 or 16 bytes behind it, as in a table.
const FOLLOWING_CHANGE_COST: u32 = 46;
const SPAN_COST: u32 = 260;

/// The spans of `window[start..]`, and about how many bytes are literal or changed.
/// None once those exceed a quarter of the bytes seen by `spare_bytes`.
pub(super) fn align(
    window: &[u8],
    start: usize,
    spare_bytes: usize,
) -> Option<(Vec<SimilarSpan>, usize)> {
    let mut index = Index::new(window);
    let mut search = Search::default();
    let (mut at, mut hard_bytes, mut next_look) = (start, 0, 0);
    while at < window.len() {
        let best = search.best(at);
        if search.leader.is_none() || window[at] != window[at - best.last.distance] {
            hard_bytes += 1;
            if hard_bytes > spare_bytes + (at - start) / 4 {
                return None;
            }
            if at >= next_look
                && let Some((distance, length)) = index.longest(at, best.last.distance)
            {
                search.propose(distance, at);
                next_look = at + length.min(SURE_BYTES).saturating_sub(16);
            }
        }
        search.advance(&window[..=at], best);
        at += 1;
        at += search.leap(window, at);
    }
    Some((search.spans(at), hard_bytes))
}

/// A place in [`Search::ended`].
type Link = Option<u32>;

/// A way to code the bytes so far.
#[derive(Clone, Copy, Default)]
struct Path {
    cost: u32,
    last: SimilarSpan,
    earlier: Link,
}

/// The cheapest path that is now in a span of one distance.
struct Track {
    distance: usize,
    start: usize,
    cost: u32,
    /// The path before the span. Most tracks never lead, so it gets a link only when this one does.
    before: Path,
    link: Link,
    /// One bit for each byte, set if it differed, the latest lowest.
    differed: u32,
    /// The track with the lowest makes room for a new one.
    keep_until: usize,
}

#[derive(Default)]
struct Search {
    /// Spans that have ended, each with the one before it.
    ended: Vec<(SimilarSpan, Link)>,
    /// The cheapest path that ends in a literal.
    literal: Path,
    tracks: Vec<Track>,
    /// The cheapest track, unless the literal is cheaper.
    leader: Option<usize>,
}

impl Search {
    fn best(&mut self, at: usize) -> Path {
        let Some(track) = self.leader.map(|leader| &mut self.tracks[leader]) else {
            return self.literal;
        };
        if track.link.is_none() {
            track.link = Some(self.ended.len() as u32);
            self.ended.push((track.before.last, track.before.earlier));
        }
        track.keep_until = at + LEADER_KEPT_BYTES;
        let last = SimilarSpan {
            start: track.start,
            length: at - track.start,
            distance: track.distance,
        };
        Path {
            cost: track.cost,
            last,
            earlier: track.link,
        }
    }

    /// Takes every path over the last of `bytes`.
    fn advance(&mut self, bytes: &[u8], best: Path) {
        let (at, byte) = (bytes.len() - 1, bytes[bytes.len() - 1]);
        self.literal = Path {
            cost: best.cost + LITERAL_COST,
            ..best
        };
        let (mut lowest, mut leader) = (self.literal.cost, None);
        for (number, track) in self.tracks.iter_mut().enumerate() {
            let differs = byte != bytes[at - track.distance];
            let shift = track.distance.abs_diff(best.last.distance);
            let afresh = best.cost + SPAN_COST + 8 * (usize::BITS - shift.leading_zeros());
            if afresh < track.cost {
                (track.cost, track.start, track.before, track.link) = (afresh, at, best, None);
            }
            let change = if track.differed & 0x8889 == 0 {
                CHANGE_COST
            } else {
                FOLLOWING_CHANGE_COST
            };
            track.cost += if differs { change } else { EQUAL_COST };
            track.differed = track.differed << 1 | u32::from(differs);
            if track.cost < lowest {
                (lowest, leader) = (track.cost, Some(number));
            }
        }
        self.leader = leader;
    }

    /// Takes the leader alone over a long run of equal bytes, and says how far.
    fn leap(&mut self, window: &[u8], at: usize) -> usize {
        let Some(leader) = self
            .leader
            .filter(|&leader| self.tracks[leader].differed & 0xffff == 0)
        else {
            return 0;
        };
        let equal = common_start(&window[at..], &window[at - self.tracks[leader].distance..]);
        if equal < SURE_BYTES {
            return 0;
        }
        let cost = self.tracks[leader].cost;
        for track in self.tracks.iter_mut() {
            track.cost = u32::MAX;
        }
        self.tracks[leader].cost = cost;
        equal - SHORTEST_SPAN
    }

    fn propose(&mut self, distance: usize, at: usize) {
        if let Some(track) = self
            .tracks
            .iter_mut()
            .find(|track| track.distance == distance)
        {
            track.keep_until = track.keep_until.max(at);
            return;
        }
        let track = Track {
            distance,
            start: at,
            cost: u32::MAX,
            before: Path::default(),
            link: None,
            differed: 0,
            keep_until: at,
        };
        if self.tracks.len() < TRACKS {
            self.tracks.push(track);
        } else if let Some(oldest) = self.tracks.iter_mut().min_by_key(|track| track.keep_until) {
            *oldest = track;
        }
    }

    fn spans(mut self, end: usize) -> Vec<SimilarSpan> {
        let best = self.best(end);
        let chain = std::iter::successors(Some((best.last, best.earlier)), |(_, link)| {
            Some(self.ended[(*link)? as usize])
        });
        let mut spans: Vec<_> = chain
            .map(|(span, _)| span)
            .filter(|span| span.length >= SHORTEST_SPAN)
            .collect();
        spans.reverse();
        spans
    }
}

/// Chains of the places that start with the same few bytes. A large window has only every few.
struct Index<'a> {
    window: &'a [u8],
    /// Odd, so that places of every alignment are among them.
    step: usize,
    /// Entries are numbers of steps plus one, and zero ends a chain.
    heads: Vec<u32>,
    earlier: Vec<u32>,
}

impl<'a> Index<'a> {
    fn new(window: &'a [u8]) -> Self {
        let step = window.len().div_ceil(MOST_INDEXED) | 1;
        let heads = vec![0; (window.len() / step / 2).next_power_of_two()];
        Self {
            window,
            step,
            heads,
            earlier: Vec::with_capacity(window.len() / step + 1),
        }
    }

    fn slot(&self, at: usize) -> Option<usize> {
        let seed = u64::from_le_bytes(*self.window[at..].first_chunk()?) << (64 - 8 * SEED_BYTES);
        Some((seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize & (self.heads.len() - 1))
    }

    /// The distance and length of the best match at `at`. One close to `near` may be a little shorter.
    fn longest(&mut self, at: usize, near: usize) -> Option<(usize, usize)> {
        let slot = self.slot(at)?;
        while self.earlier.len() * self.step < at {
            let slot = self.slot(self.earlier.len() * self.step)?;
            self.earlier.push(self.heads[slot]);
            self.heads[slot] = self.earlier.len() as u32;
        }
        let wanted = &self.window[at..self.window.len().min(at + 256)];
        let (mut entry, mut best, mut best_score) = (self.heads[slot] as usize, None, 0);
        for _ in 0..MOST_CANDIDATES {
            let Some(number) = entry.checked_sub(1) else {
                break;
            };
            let distance = at - number * self.step;
            let length = common_start(wanted, &self.window[at - distance..]);
            let score = length * 2 + (distance.abs_diff(near) as u32).leading_zeros() as usize;
            if length >= SEED_BYTES && score > best_score {
                (best, best_score) = (Some((distance, length)), score);
            }
            entry = self.earlier[number] as usize;
        }
        best
    }
}
