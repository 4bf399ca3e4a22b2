//! Finds the directory of a ZIP file and reads its entries.
//!
//! Like unzip, it skips bytes before and behind the archive, and every extra field that
//! it does not need, sound or not. It is strict wherever a member could be overlooked.

use std::io::{self, BufReader, Read};

use memchr::memmem;
use oem_cp::code_table::DECODING_TABLE_CP437;

use super::region::{ReadAt, Region};
use super::{Method, ZipMember};

const LOCAL_SIGNATURE: &[u8] = b"PK\x03\x04";
const ENTRY_SIGNATURE: &[u8] = b"PK\x01\x02";
const END_SIGNATURE: &[u8] = b"PK\x05\x06";
const PASSWORD_FLAG: u64 = 1;
const UTF8_FLAG: u64 = 1 << 11;
const ZIP64_FIELD: u64 = 1;
const UNICODE_PATH_FIELD: u64 = 0x7075;
/// Each costs a pass over what it takes for the directory.
const MOST_END_RECORDS: usize = 64;

#[derive(Default)]
pub(super) struct Directory {
    /// Without folders.
    pub members: Vec<ZipMember>,
    /// The name of the first member that needs a password.
    pub locked: Option<Box<str>>,
}

/// The directory has no checksum. But each member has a header that repeats most of its entry.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Headers {
    Ignore,
    /// A directory that contradicts one of them is not sound. This costs a read for each member.
    Compare,
}

/// What the record at the end says of the directory.
struct EndRecord {
    /// Where the record itself stands.
    at: u64,
    count: u64,
    size_bytes: u64,
    offset: u64,
}

/// `None` if the file has no sound directory.
pub(super) fn read(
    file: &dyn ReadAt,
    size_bytes: u64,
    headers: Headers,
) -> io::Result<Option<Directory>> {
    let (mut end, mut tried) = (size_bytes, 0);
    while end > 0 && tried < MOST_END_RECORDS {
        let start = end.saturating_sub(64 << 10);
        // Three bytes more, for a signature across two blocks.
        let block = bytes_at(file, start, size_bytes.min(end + 3) - start)?;
        for at in memmem::rfind_iter(&block, END_SIGNATURE).take(MOST_END_RECORDS) {
            tried += 1;
            let Some(record) = EndRecord::read(file, start + at as u64)? else {
                continue;
            };
            // Offsets do not count a stub that was put in front afterwards.
            let stub_bytes = (record.at.checked_sub(record.size_bytes))
                .and_then(|start| start.checked_sub(record.offset));
            for shift in stub_bytes.filter(|&bytes| bytes > 0).into_iter().chain([0]) {
                if let Some(directory) = record.directory(file, shift, headers)? {
                    return Ok(Some(directory));
                }
            }
        }
        end = start;
    }
    Ok(None)
}

impl EndRecord {
    fn read(file: &dyn ReadAt, at: u64) -> io::Result<Option<Self>> {
        let record = bytes_at(file, at, 22)?;
        // The two disk numbers differ in an archive that is split.
        if record.len() < 22 || record[4..6] != record[6..8] {
            return Ok(None);
        }
        let locator = bytes_at(file, at.saturating_sub(20), 20)?;
        if locator.starts_with(b"PK\x06\x07") {
            for at in [at.saturating_sub(76), number(&locator[8..16]).min(at)] {
                let wide = bytes_at(file, at, 56)?;
                if wide.len() == 56 && wide.starts_with(b"PK\x06\x06") {
                    return Ok(Some(Self {
                        at,
                        count: number(&wide[32..40]),
                        size_bytes: number(&wide[40..48]),
                        offset: number(&wide[48..56]),
                    }));
                }
            }
        }
        Ok(Some(Self {
            at,
            count: number(&record[10..12]),
            size_bytes: number(&record[12..16]),
            offset: number(&record[16..20]),
        }))
    }

    /// The directory, if it is there once `shift` is added to every offset.
    fn directory(
        &self,
        file: &dyn ReadAt,
        shift: u64,
        headers: Headers,
    ) -> io::Result<Option<Directory>> {
        let region = Region::new(file, self.offset + shift..self.at);
        let mut reader = BufReader::with_capacity(64 << 10, region);
        let (mut directory, mut count, mut first) = (Directory::default(), 0, self.at);
        let mut entry = Entry {
            fixed: [0; 46],
            rest: Vec::new(),
        };
        while entry.read_next(&mut reader)? {
            let mut member = entry.member();
            member.header_start = member.header_start.saturating_add(shift);
            (count, first) = (count + 1, first.min(member.header_start));
            if headers == Headers::Compare && !entry.fits_header(file, &member)? {
                return Ok(None);
            }
            if entry.is_folder(&member) {
                continue;
            }
            if entry.flags() & PASSWORD_FLAG != 0 {
                directory.locked.get_or_insert_with(|| member.name.clone());
            }
            directory.members.push(member);
        }
        // Writers without ZIP64 let the count wrap around, or stop it at its highest value.
        let is_counted = [count, count & 0xffff, count.min(0xffff)].contains(&self.count)
            && (count > 0 || self.size_bytes == 0);
        Ok((is_counted && !is_inside_another(file, first)?).then_some(directory))
    }
}

/// A truncated archive may end in the directory of another one that it stores.
fn is_inside_another(file: &dyn ReadAt, first_header: u64) -> io::Result<bool> {
    let start = first_header.saturating_sub(30 + 2 * 0xffff);
    let before = bytes_at(file, start, first_header - start)?;
    let is_its_header = |at: usize| {
        let header = &before[at..];
        header.len() > 30
            && 30 + number(&header[26..28]) + number(&header[28..30]) == header.len() as u64
    };
    Ok(
        (first_header > 0 && bytes_at(file, 0, 4)? == LOCAL_SIGNATURE)
            || memmem::find_iter(&before, LOCAL_SIGNATURE).any(is_its_header),
    )
}

/// One entry of the directory, as it is stored.
struct Entry {
    fixed: [u8; 46],
    /// Name, extra fields and comment.
    rest: Vec<u8>,
}

impl Entry {
    /// False if no whole entry follows.
    fn read_next(&mut self, reader: &mut impl Read) -> io::Result<bool> {
        let mut read = || {
            reader.read_exact(&mut self.fixed)?;
            if !self.fixed.starts_with(ENTRY_SIGNATURE) {
                return Ok(false);
            }
            let length: u64 = self.fixed[28..34].chunks(2).map(number).sum();
            self.rest.resize(length as usize, 0);
            reader.read_exact(&mut self.rest).map(|()| true)
        };
        match read() {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Ok(false),
            other => other,
        }
    }

    fn flags(&self) -> u64 {
        number(&self.fixed[8..10])
    }

    fn raw_name(&self) -> &[u8] {
        &self.rest[..number(&self.fixed[28..30]) as usize]
    }

    /// 0 if the archive was made on MS-DOS or Windows.
    fn unix_mode(&self) -> u64 {
        match self.fixed[5] {
            0 => 0,
            _ => number(&self.fixed[40..42]),
        }
    }

    fn extra_field(&self, id: u64) -> Option<&[u8]> {
        let length = number(&self.fixed[30..32]) as usize;
        let mut rest = &self.rest[self.raw_name().len()..][..length];
        loop {
            let (head, body) = rest.split_at_checked(4)?;
            let (field, after) = body.split_at_checked(number(&head[2..]) as usize)?;
            if number(&head[..2]) == id {
                return Some(field);
            }
            rest = after;
        }
    }

    /// A tool that renames a member may leave this field behind, and then its checksum fails.
    fn unicode_path(&self) -> Option<&str> {
        let (head, name) = self.extra_field(UNICODE_PATH_FIELD)?.split_at_checked(5)?;
        let is_current = number(&head[1..]) == u64::from(crc32fast::hash(self.raw_name()));
        (str::from_utf8(name).ok()).filter(|name| head[0] == 1 && is_current && !name.is_empty())
    }

    /// The size, the stored size and the offset of the local header.
    fn wide_numbers(&self) -> [u64; 3] {
        let field = self.extra_field(ZIP64_FIELD).unwrap_or_default();
        let mut wide = field.chunks_exact(8).map(number);
        [24, 20, 42].map(|at| {
            let narrow = number(&self.fixed[at..at + 4]);
            let is_escaped = narrow == u64::from(u32::MAX);
            // Some writers fill in all three, whichever are needed.
            let next = (is_escaped || field.len() >= 24).then(|| wide.next());
            next.flatten().filter(|_| is_escaped).unwrap_or(narrow)
        })
    }

    fn member(&self) -> ZipMember {
        let (raw, unicode) = (self.raw_name(), self.unicode_path());
        let name = match unicode.or_else(|| str::from_utf8(raw).ok()) {
            Some(name) => name.into(),
            None => oem_cp::decode_string_complete_table(raw, &DECODING_TABLE_CP437).into(),
        };
        let is_unflagged = unicode.is_none() && !raw.is_ascii() && self.flags() & UTF8_FLAG == 0;
        let [size_bytes, stored_bytes, header_start] = self.wide_numbers();
        ZipMember {
            name,
            unflagged_name: is_unflagged.then(|| raw.into()),
            size_bytes,
            crc32: number(&self.fixed[16..20]) as u32,
            executable: self.unix_mode() & 0o100 != 0,
            has_mode: self.unix_mode() != 0,
            is_link: self.unix_mode() & 0o170_000 == 0o120_000,
            is_large: false,
            method: match number(&self.fixed[10..12]) {
                0 => Method::Store,
                8 => Method::Deflate,
                9 => Method::Deflate64,
                12 => Method::Bzip2,
                14 => Method::Lzma,
                _ => Method::Unsupported,
            },
            header_start,
            stored_bytes,
        }
    }

    fn fits_header(&self, file: &dyn ReadAt, member: &ZipMember) -> io::Result<bool> {
        let (name, start) = (self.raw_name(), member.header_start.min(u64::MAX >> 2));
        let header = bytes_at(file, start, 30 + name.len() as u64)?;
        if header.len() < 30 || !header.starts_with(LOCAL_SIGNATURE) {
            return Ok(false);
        }
        let has_name = &header[30..];
        // Some writers spell the two names with other slashes, or in other code pages.
        let slashed = |&byte: &u8| if byte == b'\\' { b'/' } else { byte };
        let is_same_name = !has_name.is_ascii()
            || (number(&header[26..28]) == name.len() as u64
                && has_name.iter().map(slashed).eq(name.iter().map(slashed)));
        // A writer that streams, or needs ZIP64, has no size to put there.
        let size_bytes = number(&header[22..26]);
        Ok(is_same_name
            && [0, u64::from(u32::MAX), member.size_bytes].contains(&size_bytes)
            && header[8..10] == self.fixed[10..12]
            && (number(&header[6..8]) ^ self.flags()) & PASSWORD_FLAG == 0)
    }

    fn is_folder(&self, member: &ZipMember) -> bool {
        let is_marked = match self.unix_mode() & 0o170_000 {
            0 => self.fixed[38] & 0x10 != 0,
            kind => kind == 0o040_000,
        };
        member.name.ends_with('/')
            // In a double-byte code page this may be the second half of a letter.
            || (member.name.ends_with('\\') && member.unflagged_name.is_none())
            || (is_marked && member.size_bytes == 0)
    }
}

/// Fewer than `count` where the file ends.
fn bytes_at(file: &dyn ReadAt, at: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(count as usize);
    Region::new(file, at..at + count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Up to eight bytes, the lowest first.
fn number(bytes: &[u8]) -> u64 {
    (bytes.iter().rev()).fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}
