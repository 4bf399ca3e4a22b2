//! The records of a ZIP file, without owner or host in them, and with one date for all.
//!
//! The zip crate cannot take a Deflate stream that was made in pieces except through `unsafe`, and
//! that is how one large file is compressed on all cores. So the few headers are written here.
//!
//! With its own compressor the crate takes 1.7 times the CPU time of a whole `pack`, on one core, and
//! its file is 9 % larger; at level 5 it takes 0.8 times, and the file is 15 % larger. That is for
//! 32 MB of generated XML in one file: user plus system time, the median of three optimised runs.

use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::{Method, ZipMember};
use crate::base::error::{IoContext, Result};

/// From this size on a member gets ZIP64 fields, leaving room for Deflate to make it larger.
const LARGE_BYTES: u64 = 7 << 29;
const ESCAPE: u64 = u32::MAX as u64;

const UNIX_HOST: u16 = 3 << 8;

/// A moment in the two fields of MS-DOS, which has no time zones. It is written in UTC.
#[derive(Clone, Copy)]
struct MemberDate {
    day: u16,
    time: u16,
}

impl Default for MemberDate {
    /// The first of January 1980, which is the earliest.
    fn default() -> Self {
        Self {
            day: 1 << 5 | 1,
            time: 0,
        }
    }
}

impl MemberDate {
    fn of(time: Timestamp) -> Self {
        let at = jiff::tz::TimeZone::UTC.to_datetime(time);
        let Ok(year) = u16::try_from(at.year() - 1980) else {
            return Self::default();
        };
        Self {
            day: year.min(127) << 9 | (at.month() as u16) << 5 | at.day() as u16,
            time: (at.hour() as u16) << 11 | (at.minute() as u16) << 5 | ((at.second() as u16) / 2),
        }
    }
}

/// Writes a ZIP file; members are added with [`add`](Self::add).
pub(crate) struct ZipWriter<W: Write> {
    out: BufWriter<W>,
    path: PathBuf,
    position: u64,
    members: Vec<ZipMember>,
    date: MemberDate,
}

impl<W: Write + Seek> ZipWriter<W> {
    /// `out` must be empty. `path` only names it in messages.
    pub fn new(out: W, path: &Path) -> Self {
        Self {
            out: BufWriter::with_capacity(256 << 10, out),
            path: path.to_owned(),
            position: 0,
            members: Vec::new(),
            date: MemberDate::default(),
        }
    }

    /// Gives every member this date. Call it before any is added.
    pub fn set_date(&mut self, time: Timestamp) {
        self.date = MemberDate::of(time);
    }

    /// What has been written so far.
    pub fn members(&self) -> &[ZipMember] {
        &self.members
    }

    pub(super) fn destination(&self) -> (&W, &Path) {
        (self.out.get_ref(), &self.path)
    }

    /// Starts a member. Its checksum and stored size may be put right by [`amend`](Self::amend).
    pub(super) fn begin(&mut self, mut member: ZipMember) -> Result<()> {
        if u16::try_from(member.name.len()).is_err() {
            return Err(io::Error::other(
                "a member's name is longer than 65,535 bytes",
            ))
            .cannot("write", &self.path);
        }
        member.header_start = self.position;
        self.put(&local_header(&member, self.date))?;
        self.members.push(member);
        Ok(())
    }

    pub(super) fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.position += bytes.len() as u64;
        self.out.write_all(bytes).cannot("write", &self.path)
    }

    /// Rewrites the last member's header, now that all its bytes have been put.
    pub(super) fn amend(&mut self, crc32: u32) -> Result<()> {
        let Some(member) = self.members.last_mut() else {
            return Ok(());
        };
        member.crc32 = crc32;
        member.stored_bytes =
            self.position - member.header_start - local_header(member, self.date).len() as u64;
        let mut rewrite = || {
            self.out.seek(SeekFrom::Start(member.header_start))?;
            self.out.write_all(&local_header(member, self.date))?;
            self.out.seek(SeekFrom::Start(self.position)).map(drop)
        };
        rewrite().cannot("write", &self.path)
    }

    /// Adds a member whose bytes `fill` hands over piece by piece, at most `most_bytes` in all,
    /// and stores them as they are.
    pub fn add_stored(
        &mut self,
        name: &str,
        most_bytes: u64,
        fill: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        self.begin(ZipMember {
            method: Method::Store,
            ..ZipMember::new(name, most_bytes, false)
        })?;
        let (start, mut crc) = (self.position, crc32fast::Hasher::new());
        fill(&mut |bytes| {
            crc.update(bytes);
            self.put(bytes)
        })?;
        if let Some(member) = self.members.last_mut() {
            member.size_bytes = self.position - start;
        }
        self.amend(crc.finalize())
    }

    /// Writes the directory, and returns the size of the whole file.
    pub fn finish(mut self) -> Result<u64> {
        self.write_directory()
    }

    /// Runs `read` while the output is a whole ZIP file. Members added later overwrite that directory.
    pub fn read_back<T>(&mut self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        let end = self.position;
        self.write_directory()?;
        let value = read()?;
        self.position = self
            .out
            .seek(SeekFrom::Start(end))
            .cannot("write", &self.path)?;
        Ok(value)
    }

    fn write_directory(&mut self) -> Result<u64> {
        let (start, members) = (self.position, std::mem::take(&mut self.members));
        for member in &members {
            self.put(&central_header(member, self.date))?;
        }
        let (count, size) = (members.len() as u64, self.position - start);
        let mut end = DirectoryRecord::default();
        if count >= 0xffff || self.position >= ESCAPE {
            end.bytes(b"PK\x06\x06")
                .u64(44)
                .u16(UNIX_HOST | 45)
                .u16(45)
                .u32(0)
                .u32(0);
            end.u64(count).u64(count).u64(size).u64(start);
            end.bytes(b"PK\x06\x07").u32(0).u64(self.position).u32(1);
        }
        let count = count.min(0xffff) as u16;
        end.bytes(b"PK\x05\x06")
            .u32(0)
            .u16(count)
            .u16(count)
            .u32(size)
            .u32(start)
            .u16(0);
        self.members = members;
        self.put(&end.0)?;
        self.out.flush().cannot("write", &self.path)?;
        Ok(self.position)
    }
}

impl ZipMember {
    /// A member to be deflated, of which only the size is known yet.
    pub(super) fn new(name: &str, size_bytes: u64, executable: bool) -> Self {
        Self {
            name: name.into(),
            unflagged_name: None,
            size_bytes,
            crc32: 0,
            executable,
            has_mode: true,
            is_link: false,
            is_large: size_bytes >= LARGE_BYTES,
            method: Method::Deflate,
            header_start: 0,
            stored_bytes: 0,
        }
    }
}

fn local_header(member: &ZipMember, date: MemberDate) -> Vec<u8> {
    let mut record = DirectoryRecord(Vec::with_capacity(50 + member.name.len()));
    let wide = wide_fields(member, false);
    record
        .bytes(b"PK\x03\x04")
        .common(member, date, &wide)
        .bytes(member.name.as_bytes())
        .bytes(&wide);
    record.0
}

fn central_header(member: &ZipMember, date: MemberDate) -> Vec<u8> {
    let mut record = DirectoryRecord(Vec::with_capacity(74 + member.name.len()));
    let wide = wide_fields(member, member.header_start >= ESCAPE);
    let mode = if member.executable {
        0o100_755
    } else {
        0o100_644
    };
    record
        .bytes(b"PK\x01\x02")
        .u16(UNIX_HOST | 45)
        .common(member, date, &wide);
    record
        .u16(0)
        .u16(0)
        .u16(0)
        .u32(mode << 16)
        .u32(member.header_start);
    record.bytes(member.name.as_bytes()).bytes(&wide);
    record.0
}

/// The ZIP64 extra field, or nothing if it is not needed.
fn wide_fields(member: &ZipMember, with_offset: bool) -> Vec<u8> {
    let mut record = DirectoryRecord::default();
    if member.is_large || with_offset {
        record
            .u16(1)
            .u16(if with_offset { 24 } else { 16 })
            .u64(member.size_bytes)
            .u64(member.stored_bytes);
    }
    if with_offset {
        record.u64(member.header_start);
    }
    record.0
}

#[derive(Default)]
struct DirectoryRecord(Vec<u8>);

impl DirectoryRecord {
    fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    fn u16(&mut self, value: u16) -> &mut Self {
        self.bytes(&value.to_le_bytes())
    }

    /// A value that does not fit becomes the mark that sends readers to the ZIP64 field.
    fn u32(&mut self, value: u64) -> &mut Self {
        self.bytes(&(value.min(ESCAPE) as u32).to_le_bytes())
    }

    fn u64(&mut self, value: u64) -> &mut Self {
        self.bytes(&value.to_le_bytes())
    }

    /// The fields that the local and the central header share.
    fn common(&mut self, member: &ZipMember, date: MemberDate, wide: &[u8]) -> &mut Self {
        let narrow = |size| if wide.is_empty() { size } else { ESCAPE };
        self.u16(if wide.is_empty() { 20 } else { 45 });
        self.u16(if member.name.is_ascii() { 0 } else { 1 << 11 });
        self.u16(if member.method == Method::Store { 0 } else { 8 });
        self.u16(date.time).u16(date.day).u32(member.crc32.into());
        self.u32(narrow(member.stored_bytes))
            .u32(narrow(member.size_bytes));
        self.u16(member.name.len() as u16).u16(wide.len() as u16)
    }
}
