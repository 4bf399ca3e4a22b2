//! What a file puts into memory, whatever the length, order and letter case of its records.

use std::fmt;

use super::record::{Family, HexRecord, RecordFault, big_endian, lines, trimmed};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Image {
    pub family: Family,
    /// Sorted by address, with a gap between any two.
    pub ranges: Vec<Range>,
    pub entry: Option<EntryPoint>,
    /// The text of the S0 record.
    pub header: Option<Vec<u8>>,
    /// False if the record that ends the file is missing, as in a file that was cut short.
    pub has_end: bool,
    /// Every line that is not blank and that the fields above do not account for: comments, records
    /// of unknown types, a wrong record count, a second header or entry, and all after the end.
    pub other: Vec<OtherLine>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Range {
    pub start: u64,
    pub bytes: Vec<u8>,
}

impl Range {
    /// The first address after it.
    pub fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }
}

/// Where the program starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum EntryPoint {
    Linear(u32),
    Segmented { segment: u16, offset: u16 },
}

impl fmt::Display for EntryPoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Linear(address) => write!(f, "0x{address:08X}"),
            Self::Segmented { segment, offset } => write!(f, "{segment:04X}:{offset:04X}"),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct OtherLine {
    /// Counted from 1.
    pub line: usize,
    pub text: Vec<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct HexFault {
    /// Counted from 1.
    pub line: usize,
    pub cause: RecordFault,
}

impl fmt::Display for HexFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.cause)
    }
}

impl std::error::Error for HexFault {}

impl Image {
    pub fn read(bytes: &[u8]) -> Result<Self, HexFault> {
        let family = Family::of(bytes).ok_or(HexFault {
            line: 1,
            cause: RecordFault::NoRecord,
        })?;
        let mut reader = ImageReader::new(family);
        for (line, text) in (1..).zip(lines(bytes).map(|line| trimmed(line.text))) {
            let is_record = !reader.image.has_end && Family::claiming(text) == Some(family);
            let understood = if is_record {
                let record =
                    HexRecord::parse(family, text).map_err(|cause| HexFault { line, cause })?;
                reader.take(&record, line)
            } else {
                text.is_empty()
            };
            if !understood {
                reader.image.other.push(OtherLine {
                    line,
                    text: text.to_vec(),
                });
            }
        }
        reader.finish()
    }
}

/// What an Intel file adds to the address field of a record.
#[derive(Clone, Copy)]
enum AddressBase {
    Linear(u64),
    /// A record that runs past the end of the segment goes on at its start.
    Segment(u64),
}

/// The data of one record.
struct Piece {
    start: u64,
    line: usize,
    data: std::ops::Range<usize>,
}

struct ImageReader {
    image: Image,
    base: AddressBase,
    data: Vec<u8>,
    pieces: Vec<Piece>,
    data_records: u64,
}

impl ImageReader {
    fn new(family: Family) -> Self {
        Self {
            image: Image {
                family,
                ranges: Vec::new(),
                entry: None,
                header: None,
                has_end: false,
                other: Vec::new(),
            },
            base: AddressBase::Linear(0),
            data: Vec::new(),
            pieces: Vec::new(),
            data_records: 0,
        }
    }

    /// Returns false if the image has no place for what the record says.
    fn take(&mut self, record: &HexRecord, line: usize) -> bool {
        use Family::{Intel, Motorola};
        let (address, data) = (u64::from(record.address), record.data());
        match (self.image.family, record.kind, data.len()) {
            (Intel, 0, _) | (Motorola, 1..=3, _) => self.add_data(address, data, line),
            (Intel, 1, 0) => {
                self.image.has_end = true;
                // Files for 8-bit processors may have the entry here.
                return address == 0 || self.set_entry(EntryPoint::Linear(record.address));
            }
            (Intel, 2, 2) => self.base = AddressBase::Segment(u64::from(big_endian(data)) << 4),
            (Intel, 4, 2) => self.base = AddressBase::Linear(u64::from(big_endian(data)) << 16),
            (Intel, 3, 4) => {
                let (segment, offset) =
                    (big_endian(&data[..2]) as u16, big_endian(&data[2..]) as u16);
                return self.set_entry(EntryPoint::Segmented { segment, offset });
            }
            (Intel, 5, 4) => return self.set_entry(EntryPoint::Linear(big_endian(data))),
            (Motorola, 0, _) if address == 0 && self.image.header.is_none() => {
                self.image.header = Some(data.to_vec());
            }
            (Motorola, 5 | 6, 0) => return address == self.data_records,
            (Motorola, 7..=9, 0) => {
                self.image.has_end = true;
                return self.set_entry(EntryPoint::Linear(record.address));
            }
            _ => return false,
        }
        true
    }

    fn set_entry(&mut self, entry: EntryPoint) -> bool {
        *self.image.entry.get_or_insert(entry) == entry
    }

    fn add_data(&mut self, address: u64, data: &[u8], line: usize) {
        self.data_records += 1;
        let (base, room) = match self.base {
            AddressBase::Linear(base) => (base, data.len()),
            AddressBase::Segment(base) => (base, data.len().min(0x1_0000 - address as usize)),
        };
        for (start, part) in [(base + address, &data[..room]), (base, &data[room..])] {
            if !part.is_empty() {
                let data = self.data.len()..self.data.len() + part.len();
                self.pieces.push(Piece { start, line, data });
                self.data.extend_from_slice(part);
            }
        }
    }

    fn finish(mut self) -> Result<Image, HexFault> {
        self.pieces.sort_by_key(|piece| piece.start);
        for Piece { start, line, data } in self.pieces {
            let bytes = &self.data[data];
            match self.image.ranges.last_mut() {
                Some(last) if start <= last.end() => {
                    let known = &last.bytes[(start - last.start) as usize..];
                    if let Some(at) = known.iter().zip(bytes).position(|(a, b)| a != b) {
                        let cause = RecordFault::Overlap {
                            address: start + at as u64,
                        };
                        return Err(HexFault { line, cause });
                    }
                    let repeated = known.len().min(bytes.len());
                    last.bytes.extend_from_slice(&bytes[repeated..]);
                }
                _ => self.image.ranges.push(Range {
                    start,
                    bytes: bytes.to_vec(),
                }),
            }
        }
        Ok(self.image)
    }
}
