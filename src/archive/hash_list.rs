//! Deflate for a long list of hexadecimal hashes, such as a manifest.
//!
//! A general compressor spends most of its time there in looking for matches among random digits.
//! This one passes over them, and is some five times as fast for a smaller result. Any other text
//! comes out right, but larger. The format is that of RFC 1951, one dynamic block to a piece.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::{Seek, Write};

use rayon::prelude::*;

use super::{Member, ZipWriter};
use crate::error::Result;

const PIECE_BYTES: usize = 512 << 10;
const WINDOW_BYTES: usize = 32 << 10;
const LONGEST_MATCH: usize = 257;
const LONGEST_CODE: u8 = 15;
const END_OF_BLOCK: usize = 256;
/// A last block with fixed codes and no content.
const END_OF_STREAM: [u8; 2] = [3, 0];

impl<W: Write + Seek> ZipWriter<W> {
    /// Adds a member that consists largely of hexadecimal hashes.
    pub fn add_hash_list(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        let pieces = bytes.par_chunks(PIECE_BYTES).map(open_ended);
        let pieces: Vec<_> = pieces.collect();
        self.begin(Member::new(name, bytes.len() as u64, false))?;
        pieces.iter().try_for_each(|piece| self.put(piece))?;
        self.put(&END_OF_STREAM)?;
        self.amend(crc32fast::hash(bytes))
    }
}

/// Bytes that were seen `distance` bytes earlier.
struct Match {
    start: usize,
    length: usize,
    distance: usize,
}

/// Greedy, with one candidate for each four bytes.
fn find_matches(bytes: &[u8]) -> Vec<Match> {
    let (mut matches, mut latest, mut at) = (Vec::new(), vec![0; 1 << 12], 0);
    while let Some(ahead) = bytes[at..].first_chunk::<64>() {
        // Counted without a branch for each digit, which would be mispredicted.
        let is_digit = |byte: &u8| byte.is_ascii_digit() | (b'a'..=b'f').contains(byte);
        let are_digits = |run: &[u8]| run.iter().fold(true, |all, byte| all & is_digit(byte));
        if are_digits(&ahead[..16]) {
            at += if are_digits(ahead) { 64 } else { 16 };
            continue;
        }
        let key = u32::from_le_bytes(ahead.as_chunks().0[0]).wrapping_mul(0x9e37_79b1) >> 20;
        let earlier = std::mem::replace(&mut latest[key as usize], at);
        let pairs = bytes[earlier..]
            .iter()
            .zip(&bytes[at..])
            .take(LONGEST_MATCH);
        let (length, distance) = (pairs.take_while(|(a, b)| a == b).count(), at - earlier);
        if length >= 4 && (1..=WINDOW_BYTES).contains(&distance) {
            matches.push(Match {
                start: at,
                length,
                distance,
            });
            at += length;
        } else {
            at += 1;
        }
    }
    matches
}

/// A length or a distance as Deflate writes it: a symbol, and then some plain bits.
struct Ranged {
    symbol: usize,
    extra: Bits,
}

impl Ranged {
    /// Each power of two is shared among `1 << precision` symbols.
    fn new(value: usize, precision: u32, first_symbol: usize) -> Self {
        let count = (value | 1).ilog2().saturating_sub(precision);
        Self {
            symbol: first_symbol + ((count as usize) << precision) + (value >> count),
            extra: Bits {
                value: value as u16 & ((1 << count) - 1),
                count: count as u8,
            },
        }
    }

    fn of(found: &Match) -> [Self; 2] {
        [
            Self::new(found.length - 3, 2, END_OF_BLOCK + 1),
            Self::new(found.distance - 1, 1, 0),
        ]
    }
}

/// One block, and an empty stored one that brings it to the end of a byte.
fn open_ended(bytes: &[u8]) -> Vec<u8> {
    let matches = find_matches(bytes);
    let starts = [0]
        .into_iter()
        .chain(matches.iter().map(|found| found.start + found.length));
    // Each run of literals, and the match behind it.
    let runs = starts
        .zip(matches.iter().map(Some).chain([None]))
        .map(|(start, found)| {
            (
                &bytes[start..found.map_or(bytes.len(), |found| found.start)],
                found.map(Ranged::of),
            )
        });
    let (mut symbols, mut distances) = ([0; 286], [0; 30]);
    for (literals, found) in runs.clone() {
        literals
            .iter()
            .for_each(|&byte| symbols[usize::from(byte)] += 1);
        if let Some([length, distance]) = found {
            symbols[length.symbol] += 1;
            distances[distance.symbol] += 1;
        }
    }
    let (symbols, distances) = (huffman(symbols), huffman(distances));

    let mut out = BitWriter {
        bytes: Vec::with_capacity(bytes.len() / 2),
        ..Default::default()
    };
    // Not the last block, dynamic codes, and all three alphabets at their full size.
    for (value, count) in [(0, 1), (2, 2), (29, 5), (29, 5), (15, 4)] {
        out.put(Bits { value, count });
    }
    // Code lengths stand as four bits each; the three symbols for repeats come first, and are unused.
    for at in 0..19 {
        out.put(Bits {
            value: if at < 3 { 0 } else { 4 },
            count: 3,
        });
    }
    for code in symbols.iter().chain(&distances) {
        out.put(Bits::code(code.count.into(), 4));
    }
    for (literals, found) in runs {
        literals
            .iter()
            .for_each(|&byte| out.put(symbols[usize::from(byte)]));
        if let Some([length, distance]) = found {
            for bits in [
                symbols[length.symbol],
                length.extra,
                distances[distance.symbol],
                distance.extra,
            ] {
                out.put(bits);
            }
        }
    }
    out.put(symbols[END_OF_BLOCK]);
    out.put(Bits { value: 0, count: 3 });
    let rest = out.pending.to_le_bytes();
    out.bytes
        .extend(&rest[..out.pending_count.div_ceil(8) as usize]);
    out.bytes.extend([0, 0, 0xff, 0xff]);
    out.bytes
}

/// The canonical Huffman code for these counts. Every symbol gets one, so the code is complete.
fn huffman<const N: usize>(counts: [u32; N]) -> [Bits; N] {
    let mut weights = counts.map(|count| count + 1);
    let lengths = loop {
        let mut heap: BinaryHeap<_> = weights.into_iter().zip(0..).map(Reverse).collect();
        let mut parents = vec![0; 2 * N - 1];
        for node in N..2 * N - 1 {
            let children = [heap.pop(), heap.pop()].into_iter().flatten();
            let weight = children.map(|Reverse((weight, child))| {
                parents[child] = node;
                weight
            });
            heap.push(Reverse((weight.sum(), node)));
        }
        let mut depths = vec![0; 2 * N - 1];
        (0..2 * N - 2)
            .rev()
            .for_each(|node| depths[node] = depths[parents[node]] + 1);
        if depths.iter().all(|&depth| depth <= LONGEST_CODE) {
            break depths;
        }
        // Weights that are more alike make a flatter tree.
        weights = weights.map(|weight| weight / 2 + 1);
    };
    let (mut codes, mut next) = ([Bits { value: 0, count: 0 }; N], 0u32);
    for length in 1..=LONGEST_CODE {
        next <<= 1;
        for symbol in (0..N).filter(|&symbol| lengths[symbol] == length) {
            codes[symbol] = Bits::code(next as u16, length);
            next += 1;
        }
    }
    codes
}

#[derive(Clone, Copy)]
struct Bits {
    value: u16,
    count: u8,
}

impl Bits {
    /// Unlike numbers, Huffman codes are written from their highest bit.
    fn code(value: u16, count: u8) -> Self {
        Self {
            value: value.reverse_bits() >> (16 - count),
            count,
        }
    }
}

#[derive(Default)]
struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_count: u32,
}

impl BitWriter {
    #[inline]
    fn put(&mut self, bits: Bits) {
        self.pending |= u64::from(bits.value) << self.pending_count;
        self.pending_count += u32::from(bits.count);
        if self.pending_count >= 48 {
            self.bytes
                .extend_from_slice(&self.pending.to_le_bytes()[..6]);
            (self.pending, self.pending_count) = (self.pending >> 48, self.pending_count - 48);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;
    use crate::hash::Digest;

    fn round_trip(plain: &[u8]) -> usize {
        let stream = [&open_ended(plain)[..], &END_OF_STREAM].concat();
        let mut decoded = Vec::new();
        flate2::read::DeflateDecoder::new(&stream[..])
            .read_to_end(&mut decoded)
            .unwrap();
        assert!(decoded == plain);
        stream.len()
    }

    #[test]
    fn a_list_shrinks_to_little_more_than_its_hashes() {
        let line = |n: u32| {
            format!(
                "{{\"path\":\"src/{n}.c\",\"blake3\":\"{}\"}},\n",
                Digest::of(&n.to_le_bytes())
            )
        };
        assert!(round_trip(String::from_iter((0..2000).map(line)).as_bytes()) < 2000 * 42);
    }

    #[test]
    fn any_bytes_come_back() {
        let mut random = fastrand::Rng::with_seed(3);
        for size in [0, 1, 63, 64, 65, 300, 5000, 70_000, 200_000] {
            let mut plain = Vec::new();
            while plain.len() < size {
                // Steeply falling odds ask for codes that are too long.
                plain.extend(
                    (0..random.usize(1..400)).map(|_| 200 + random.u32(..).leading_zeros() as u8),
                );
                let reach = 1 << random.u32(..17);
                let from = plain.len() - random.usize(1..=reach).min(plain.len());
                (from..from + random.usize(..300)).for_each(|at| plain.push(plain[at]));
            }
            round_trip(&plain[..size]);
            round_trip(&Vec::from_iter((0..size).map(|_| random.u8(..))));
        }
    }
}
