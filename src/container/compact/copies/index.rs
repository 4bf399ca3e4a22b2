//! Finds where old files have some new bytes.
//!
//! The old side has an *anchor* at every so many bytes, so indexing hashes only a small part of it.
//! The new side rolls a hash over each place, and finds any run that spans an anchor.

use std::io::Read;
use std::sync::OnceLock;

use crate::base::hash::fill;
use crate::container::compact::base::Base;
use crate::container::compact::shelf::BLOCK_BYTES;

pub(super) const ANCHOR_BYTES: usize = 512;
/// The rolling hash forgets a byte after this many.
const ROLLED_BYTES: usize = 64;
/// At 16 bytes each. A larger base gets a longer stride.
const MOST_ANCHORS: u64 = 1 << 19;

/// A fixed random number for each byte.
static GEARS: [u64; 256] = {
    let (mut table, mut byte, mut state) = ([0; 256], 0, 1u64);
    while byte < table.len() {
        state = (state ^ state >> 29)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .wrapping_add(1);
        table[byte] = state;
        byte += 1;
    }
    table
};

fn roll(hash: u64, byte: &u8) -> u64 {
    (hash << 1).wrapping_add(GEARS[usize::from(*byte)])
}

/// Reads its sources when it is first asked.
pub(super) struct CopyIndex<'a> {
    base: &'a Base<'a>,
    sources: Vec<usize>,
    pub stride_bytes: usize,
    anchors: OnceLock<Anchors>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Anchor {
    checksum: u32,
    source: u32,
    pub start: u64,
}

impl Anchor {
    pub fn source(self) -> usize {
        self.source as usize
    }
}

struct Anchors {
    sorted: Vec<Anchor>,
    /// Three bits for the rolling hash of each, which avoid nearly all searches.
    filter: Vec<u64>,
}

impl Anchors {
    fn filter_bits(&self, rolled: u64) -> (usize, u64) {
        let mixed = (rolled ^ rolled >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
        let bit = |shift: u32| 1 << (mixed >> shift & 63);
        (
            (mixed >> 24) as usize & (self.filter.len() - 1),
            bit(46) | bit(52) | bit(58),
        )
    }

    /// Of the anchors with these bytes, the one closest to `expected`.
    fn closest(&self, bytes: &[u8], (source, start): (usize, u64)) -> Option<Anchor> {
        let wanted = Anchor {
            checksum: crc32fast::hash(bytes),
            source: source as u32,
            start,
        };
        let next = self.sorted.partition_point(|anchor| *anchor < wanted);
        let around = &self.sorted[next.saturating_sub(1)..self.sorted.len().min(next + 1)];
        let equal = around
            .iter()
            .copied()
            .filter(|anchor| anchor.checksum == wanted.checksum);
        equal.min_by_key(|anchor| (anchor.source != wanted.source, anchor.start.abs_diff(start)))
    }
}

impl<'a> CopyIndex<'a> {
    pub fn new(base: &'a Base<'a>, sources: Vec<usize>) -> Self {
        let stride_bytes = total_bytes(base, &sources)
            .div_ceil(MOST_ANCHORS)
            .next_power_of_two()
            .clamp(ANCHOR_BYTES as u64, 1 << 22) as usize;
        Self {
            base,
            sources,
            stride_bytes,
            anchors: OnceLock::new(),
        }
    }

    /// Whether this is its only source.
    pub fn is_of(&self, source: usize) -> bool {
        self.sources == [source]
    }

    /// The places in `bytes` at which an anchor seems to start. Of equal anchors it gives the one
    /// closest to where `bytes` are `expected` to start.
    pub fn hits(
        &self,
        bytes: &[u8],
        expected: (usize, u64),
    ) -> impl Iterator<Item = (usize, Anchor)> {
        let anchors = self.anchors.get_or_init(|| self.read());
        let (start, rest) = bytes.split_at(bytes.len().min(ROLLED_BYTES - 1));
        let mut rolled = start.iter().fold(0, roll);
        let places = (bytes.len() + 1).saturating_sub(ANCHOR_BYTES);
        rest[..places]
            .iter()
            .enumerate()
            .filter_map(move |(at, byte)| {
                rolled = roll(rolled, byte);
                let (word, bits) = anchors.filter_bits(rolled);
                if anchors.filter[word] & bits != bits {
                    return None;
                }
                Some((
                    at,
                    anchors.closest(
                        &bytes[at..at + ANCHOR_BYTES],
                        (expected.0, expected.1.wrapping_add(at as u64)),
                    )?,
                ))
            })
    }

    /// A source that cannot be read is left out: nothing needs it.
    fn read(&self) -> Anchors {
        let count = (total_bytes(self.base, &self.sources) / self.stride_bytes as u64) as usize;
        let mut anchors = Anchors {
            sorted: Vec::with_capacity(count),
            filter: vec![0; (count / 2).next_power_of_two()],
        };
        let mut block = vec![0; BLOCK_BYTES.max(self.stride_bytes)];
        for &source in &self.sources {
            let (Ok(reader), Some(size_bytes)) =
                (self.base.reader(source), self.base.size_bytes(Some(source)))
            else {
                continue;
            };
            let (mut reader, mut start) = (self.base.meter.watch(reader.take(size_bytes)), 0);
            while let Ok(count @ 1..) = fill(&mut reader, &mut block) {
                for (at, stride) in (start..)
                    .step_by(self.stride_bytes)
                    .zip(block[..count].chunks(self.stride_bytes))
                {
                    // One that starts with a run of one byte would be looked up at each place of every such run.
                    let Some(bytes) = stride
                        .get(..ANCHOR_BYTES)
                        .filter(|bytes| bytes[1..ROLLED_BYTES] != bytes[..ROLLED_BYTES - 1])
                    else {
                        continue;
                    };
                    let (word, bits) =
                        anchors.filter_bits(bytes[..ROLLED_BYTES].iter().fold(0, roll));
                    anchors.filter[word] |= bits;
                    anchors.sorted.push(Anchor {
                        checksum: crc32fast::hash(bytes),
                        source: source as u32,
                        start: at,
                    });
                }
                start += count as u64;
            }
        }
        anchors.sorted.sort_unstable();
        anchors
    }
}

fn total_bytes(base: &Base<'_>, sources: &[usize]) -> u64 {
    sources
        .iter()
        .filter_map(|&source| base.size_bytes(Some(source)))
        .sum()
}
