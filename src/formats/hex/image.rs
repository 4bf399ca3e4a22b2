//! What a file puts into memory, whatever the length, order and letter case of its records.
//! Records after an end record are a further image.

use std::fmt;

use super::record::{Family, HexRecord, RecordFault, big_endian, lines, trimmed};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Image {
    pub family: Family,
    /// How many bytes one address holds.
    pub word_bytes: u8,
    /// Sorted by address, with a gap between any two.
    pub ranges: Vec<Range>,
    pub entry: Option<EntryPoint>,
    /// The text of the S0 record.
    pub header: Option<Vec<u8>>,
    /// False if the record that ends the file is missing, as in a file that was cut short.
    pub has_end: bool,
    /// Every line that is not blank and that the fields above do not account for: comments, records
    /// of unknown types, a wrong record count, a second header or entry, and broken records after the end.
    pub other: Vec<OtherLine>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Range {
    /// The address, times the bytes of a word.
    pub start: u64,
    pub bytes: Vec<u8>,
}

impl Range {
    /// The first address after it.
    pub fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// None unless the ranges of an image have all of these bytes.
    pub fn bytes_at(ranges: &[Self], start: u64, length: u64) -> Option<&[u8]> {
        let range = ranges.get(ranges.partition_point(|range| range.end() <= start))?;
        let offset = start.checked_sub(range.start)? as usize;
        range.bytes[offset..].get(..usize::try_from(length).ok()?)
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

/// The records of a file, before they are put at their addresses.
pub(crate) struct HexFile {
    /// One for each image.
    readers: Vec<ImageReader>,
}

impl HexFile {
    pub fn read(bytes: &[u8]) -> Result<Self, HexFault> {
        let family = Family::of(bytes).ok_or(HexFault {
            line: 1,
            cause: RecordFault::NoRecord,
        })?;
        let (mut readers, mut reader) = (Vec::new(), ImageReader::new(family));
        for (line, text) in (1..).zip(lines(bytes).map(|line| trimmed(line.text))) {
            let is_record = Family::claiming(text) == Some(family);
            let is_understood = match is_record.then(|| HexRecord::parse(family, text)) {
                None => text.is_empty(),
                Some(Err(_)) if reader.image.has_end => false,
                Some(Err(cause)) => return Err(HexFault { line, cause }),
                Some(Ok(record)) if reader.image.has_end && is_end(family, &record) => false,
                Some(Ok(record)) => {
                    if reader.image.has_end {
                        readers.push(std::mem::replace(&mut reader, ImageReader::new(family)));
                    }
                    reader.take(&record, line)
                }
            };
            if !is_understood {
                let text = text.to_vec();
                reader.image.other.push(OtherLine { line, text });
            }
        }
        readers.push(reader);
        Ok(Self { readers })
    }

    /// How many bytes an address holds, if the records show it. Signal processors count words, so
    /// that the address after 16 bytes is only 8 or 4 higher.
    pub fn word_bytes(&self) -> Option<u8> {
        let count = |word_bytes: u8| {
            let pairs = self.readers.iter().flat_map(|it| it.pieces.windows(2));
            let follows = |pair: &&[Piece]| {
                let step = pair[1].address.abs_diff(pair[0].address);
                let lower = &pair[usize::from(pair[1].address < pair[0].address)];
                step * u64::from(word_bytes) == lower.data.len() as u64
            };
            pairs.filter(follows).count()
        };
        // Of equal counts the last wins.
        let (count, word_bytes) = [4, 2, 1]
            .map(|it| (count(it), it))
            .into_iter()
            .max_by_key(|it| it.0)?;
        (count > 0).then_some(word_bytes)
    }

    pub fn images(self, word_bytes: u8) -> Result<Vec<Image>, HexFault> {
        self.readers
            .into_iter()
            .map(|reader| reader.finish(word_bytes))
            .collect()
    }
}

fn is_end(family: Family, record: &HexRecord) -> bool {
    matches!(
        (family, record.kind),
        (Family::Intel, 1) | (Family::Motorola, 7..=9)
    )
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
    address: u64,
    /// The start of its segment, if it has one.
    segment: Option<u64>,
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
                word_bytes: 1,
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
        let (address, segment) = match self.base {
            AddressBase::Linear(base) => (base + address, None),
            AddressBase::Segment(base) => (base + address, Some(base)),
        };
        if !data.is_empty() {
            let start = self.data.len();
            self.data.extend_from_slice(data);
            let data = start..self.data.len();
            self.pieces.push(Piece {
                address,
                segment,
                line,
                data,
            });
        }
    }

    fn finish(mut self, word_bytes: u8) -> Result<Image, HexFault> {
        self.image.word_bytes = word_bytes;
        let word_bytes = u64::from(word_bytes);
        let mut wrapped = Vec::new();
        for piece in &mut self.pieces {
            let Some(segment) = piece.segment else {
                continue;
            };
            let room = (segment + 0x1_0000 - piece.address) * word_bytes;
            let end = piece.data.start + room as usize;
            if end < piece.data.end {
                let data = end..std::mem::replace(&mut piece.data.end, end);
                wrapped.push(Piece {
                    address: segment,
                    data,
                    ..*piece
                });
            }
        }
        self.pieces.append(&mut wrapped);
        self.pieces.sort_by_key(|piece| piece.address);
        for Piece {
            address,
            line,
            data,
            ..
        } in self.pieces
        {
            let (start, bytes) = (address * word_bytes, &self.data[data]);
            match self.image.ranges.last_mut() {
                Some(last) if start <= last.end() => {
                    let known = &last.bytes[(start - last.start) as usize..];
                    if let Some(at) = known.iter().zip(bytes).position(|(a, b)| a != b) {
                        let cause = RecordFault::Overlap {
                            address: address + at as u64 / word_bytes,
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
