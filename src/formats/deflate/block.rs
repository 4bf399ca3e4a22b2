//! One block of a Deflate stream, as RFC 1951 has it.

use super::bits::{BitReader, BitWriter};
use super::header::{BlockHeader, Codes};

pub(super) const END_OF_BLOCK: usize = 256;
pub(super) const SHORTEST_MATCH: usize = 3;
pub(super) const LONGEST_MATCH: usize = 258;
pub(super) const WINDOW_BYTES: usize = 32 << 10;
/// Far more than any writer puts into one block. It bounds the memory.
pub(super) const MOST_TOKENS: usize = 1 << 22;

/// A match, or one literal byte.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Lz77Token {
    length: u16,
    distance: u16,
}

/// A Huffman symbol, and the plain bits behind it.
pub(super) struct Symbol {
    pub number: usize,
    extra: usize,
    extra_bits: u8,
}

impl Symbol {
    /// Each group of `1 << group_bits` symbols has one more plain bit, but the first two have none.
    fn of(value: usize, group_bits: u32) -> Self {
        let extra_bits = (value | 1).ilog2().saturating_sub(group_bits);
        Self {
            number: ((extra_bits as usize) << group_bits) + (value >> extra_bits),
            extra: value & ((1 << extra_bits) - 1),
            extra_bits: extra_bits as u8,
        }
    }

    fn read_value(number: usize, group_bits: u32, input: &mut BitReader<'_>) -> Option<usize> {
        let extra_bits = (number >> group_bits).saturating_sub(1);
        Some((number - (extra_bits << group_bits)) << extra_bits | input.take(extra_bits as u8)?)
    }
}

impl Lz77Token {
    pub const LITERAL: Self = Self {
        length: 1,
        distance: 0,
    };

    /// None unless Deflate has such a match.
    pub fn matching(length: usize, distance: usize) -> Option<Self> {
        ((SHORTEST_MATCH..=LONGEST_MATCH).contains(&length)
            && (1..=WINDOW_BYTES).contains(&distance))
        .then_some(Self {
            length: length as u16,
            distance: distance as u16,
        })
    }

    pub fn length(self) -> usize {
        self.length.into()
    }

    pub fn distance(self) -> usize {
        self.distance.into()
    }

    /// The symbol for its byte or length, and for its distance. `byte` is the first that it stands for.
    pub fn symbols(self, byte: u8) -> (Symbol, Option<Symbol>) {
        let plain = |number| Symbol {
            number,
            extra: 0,
            extra_bits: 0,
        };
        let length = match self.length() {
            1 => return (plain(byte.into()), None),
            LONGEST_MATCH => plain(28),
            length => Symbol::of(length - SHORTEST_MATCH, 2),
        };
        let number = END_OF_BLOCK + 1 + length.number;
        (
            Symbol { number, ..length },
            Some(Symbol::of(self.distance() - 1, 1)),
        )
    }
}

pub(super) enum BlockBody {
    Stored {
        size_bytes: usize,
    },
    /// With no header it has the fixed codes.
    Coded {
        header: Option<BlockHeader>,
        tokens: Vec<Lz77Token>,
    },
}

pub(super) struct DeflateBlock {
    pub is_last: bool,
    pub body: BlockBody,
}

impl DeflateBlock {
    /// None if it is malformed, or if [`write`](Self::write) would give other bits.
    pub fn read(input: &mut BitReader<'_>) -> Option<Self> {
        let is_last = input.take(1)? == 1;
        let body = match input.take(2)? {
            0 => {
                input.align()?;
                let size_bytes = input.take(16)?;
                input.skip_bytes(2 + size_bytes);
                BlockBody::Stored { size_bytes }
            }
            1 => BlockBody::Coded {
                header: None,
                tokens: read_tokens(input, &Codes::fixed())?,
            },
            2 => {
                let header = BlockHeader::read(input)?;
                let tokens = read_tokens(input, &header.codes()?)?;
                BlockBody::Coded {
                    header: Some(header),
                    tokens,
                }
            }
            _ => return None,
        };
        if is_last {
            input.align()?;
        }
        Some(Self { is_last, body })
    }

    /// `content` is just what the block holds.
    pub fn write(&self, out: &mut BitWriter, content: &[u8]) -> Option<()> {
        out.put(self.is_last.into(), 1);
        let BlockBody::Coded { header, tokens } = &self.body else {
            let size_bytes = u16::try_from(content.len()).ok()?;
            out.put(0, 2);
            out.put_bytes(
                [size_bytes, !size_bytes]
                    .map(u16::to_le_bytes)
                    .as_flattened(),
            );
            out.put_bytes(content);
            return Some(());
        };
        out.put(1 + usize::from(header.is_some()), 2);
        let codes = match header {
            Some(header) => header.write(out).and(header.codes())?,
            None => Codes::fixed(),
        };
        let mut at = 0;
        for token in tokens {
            let (first, distance) = token.symbols(content[at]);
            codes.literals.write(out, first.number)?;
            if let Some(distance) = distance {
                out.put(first.extra, first.extra_bits);
                codes.distances.write(out, distance.number)?;
                out.put(distance.extra, distance.extra_bits);
            }
            at += token.length();
        }
        codes.literals.write(out, END_OF_BLOCK)
    }
}

fn read_tokens(input: &mut BitReader<'_>, codes: &Codes) -> Option<Vec<Lz77Token>> {
    let mut tokens = Vec::new();
    while tokens.len() <= MOST_TOKENS {
        let length = match codes.literals.read(input)? {
            ..END_OF_BLOCK => {
                tokens.push(Lz77Token::LITERAL);
                continue;
            }
            END_OF_BLOCK => return Some(tokens),
            285 => LONGEST_MATCH,
            // Symbol 284 can spell the longest match too, which would come back as 285.
            symbol => Some(SHORTEST_MATCH + Symbol::read_value(symbol - 257, 2, input)?)
                .filter(|&length| length < LONGEST_MATCH)?,
        };
        let distance = 1 + Symbol::read_value(codes.distances.read(input)?, 1, input)?;
        tokens.push(Lz77Token::matching(length, distance)?);
    }
    None
}
