//! Lines, and the record on each. What counts as either is fixed by compact format 2; see `layout.rs`.

use std::fmt;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// An Intel record with 255 bytes of data is the longest.
const MAX_RECORD_BYTES: usize = 260;
/// How far into a file its first record may start.
const MAX_PREAMBLE_BYTES: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Intel,
    Motorola,
}

impl Family {
    /// Told by the first record, before which there may be a few lines of text.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let start = &bytes[..bytes.len().min(MAX_PREAMBLE_BYTES)];
        lines(start)
            .take_while(|line| !line.text.contains(&0))
            .find_map(|line| {
                let text = trimmed(line.text);
                let family = Self::claiming(text)?;
                HexRecord::parse(family, text).is_ok().then_some(family)
            })
    }

    /// The family whose records start like this line.
    pub(super) fn claiming(text: &[u8]) -> Option<Self> {
        match text {
            [b':', ..] => Some(Self::Intel),
            [b'S' | b's', b'0'..=b'9', ..] => Some(Self::Motorola),
            _ => None,
        }
    }

    /// The width of the address in a record of this type.
    pub(super) fn address_bytes(self, kind: u8) -> usize {
        match (self, kind) {
            (Self::Motorola, 2 | 6 | 8) => 3,
            (Self::Motorola, 3 | 7) => 4,
            _ => 2,
        }
    }

    /// The checksum of a record whose other bytes are these.
    pub(super) fn checksum(self, bytes: &[u8]) -> u8 {
        let sum = bytes.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
        match self {
            Self::Intel => sum.wrapping_neg(),
            Self::Motorola => !sum,
        }
    }
}

/// Whether these bytes start like an Intel HEX or S-record file.
pub(crate) fn is_hex(bytes: &[u8]) -> bool {
    Family::of(bytes).is_some()
}

/// What is wrong with a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RecordFault {
    NoRecord,
    BadDigit,
    BadLength,
    BadChecksum {
        found: u8,
        expected: u8,
    },
    /// Another record gives this address another byte.
    Overlap {
        address: u64,
    },
}

impl fmt::Display for RecordFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoRecord => f.write_str("there is no Intel HEX record or S-record"),
            Self::BadDigit => f.write_str("the record has a character that is not a hex digit"),
            Self::BadLength => f.write_str("the record has the wrong length"),
            Self::BadChecksum { found, expected } => {
                write!(
                    f,
                    "the checksum is {found:02X} and should be {expected:02X}"
                )
            }
            Self::Overlap { address } => {
                write!(
                    f,
                    "two records overlap at 0x{address:08X} with different bytes"
                )
            }
        }
    }
}

/// A record whose length and checksum are right.
pub(super) struct HexRecord {
    /// The record type: 0 to 255 for Intel, the digit after `S` for Motorola.
    pub kind: u8,
    /// The address field as it is written.
    pub address: u32,
    bytes: [u8; MAX_RECORD_BYTES],
    data: std::ops::Range<usize>,
}

impl HexRecord {
    /// `text` is a line that `family` claims, with no space around it.
    pub fn parse(family: Family, text: &[u8]) -> Result<Self, RecordFault> {
        let digits = match family {
            Family::Intel => &text[1..],
            Family::Motorola => &text[2..],
        };
        let (pairs, odd) = digits.as_chunks::<2>();
        let mut bytes = [0; MAX_RECORD_BYTES];
        for (byte, &[high, low]) in bytes.iter_mut().zip(pairs) {
            *byte = digit(high)? << 4 | digit(low)?;
        }
        let count = usize::from(bytes[0]);
        let (kind, length) = match family {
            Family::Intel => (bytes[3], count + 5),
            Family::Motorola => (text[1] - b'0', count + 1),
        };
        let address_end = 1 + family.address_bytes(kind);
        let data = address_end + usize::from(family == Family::Intel)..length - 1;
        if !odd.is_empty() || pairs.len() != length || data.start > data.end {
            return Err(RecordFault::BadLength);
        }
        let (found, expected) = (bytes[data.end], family.checksum(&bytes[..data.end]));
        if found != expected {
            return Err(RecordFault::BadChecksum { found, expected });
        }
        let address = big_endian(&bytes[1..address_end]);
        Ok(Self {
            kind,
            address,
            bytes,
            data,
        })
    }

    /// All of it, from the count to the checksum.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..=self.data.end]
    }

    pub fn data(&self) -> &[u8] {
        &self.bytes[self.data.clone()]
    }
}

fn digit(character: u8) -> Result<u8, RecordFault> {
    match character {
        b'0'..=b'9' => Ok(character - b'0'),
        b'A'..=b'F' => Ok(character - b'A' + 10),
        b'a'..=b'f' => Ok(character - b'a' + 10),
        _ => Err(RecordFault::BadDigit),
    }
}

pub(super) fn big_endian(bytes: &[u8]) -> u32 {
    bytes
        .iter()
        .fold(0, |value, &byte| value << 8 | u32::from(byte))
}

pub(super) struct HexLine<'a> {
    pub text: &'a [u8],
    /// LF, CR LF or CR; empty at the end of the file.
    pub end: &'a [u8],
}

pub(super) fn lines(mut rest: &[u8]) -> impl Iterator<Item = HexLine<'_>> {
    std::iter::from_fn(move || {
        if rest.is_empty() {
            return None;
        }
        let length = rest.iter().position(|byte| matches!(byte, b'\r' | b'\n'));
        let text = rest.split_off(..length.unwrap_or(rest.len()))?;
        let end_bytes = if rest.starts_with(b"\r\n") {
            2
        } else {
            rest.len().min(1)
        };
        let end = rest.split_off(..end_bytes)?;
        Some(HexLine { text, end })
    })
}

/// Without what editors and transfer programs put around a line: space, a byte order mark, Ctrl-Z.
pub(super) fn trimmed(text: &[u8]) -> &[u8] {
    let mut text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
    while let [start @ .., 0x1a] = text {
        text = start;
    }
    text.trim_ascii()
}
