//! The bytes of one member, checked against the size and checksum that the directory declares.

use std::io::{self, BufReader, Read};
use std::ops::Range;

use lzma_rust2::LzmaReader;

use super::region::{ReadAt, Region};
use super::{Archive, Method, SharedReader, ZipMember};
use crate::base::error::{ArchiveProblem, Error, IoContext, Result};
use crate::base::limits::Limit;

/// Held in memory for each member that is being read.
const LZMA_DICTIONARY: Limit = Limit::bytes("LZMA dictionary size", 256 << 20);

impl Archive {
    /// The member's content. Its errors carry an [`Error::Archive`].
    pub fn reader<'a>(&'a self, member: &'a ZipMember) -> Result<SharedReader<'a>> {
        let stored = self.stored(member)?;
        let capacity = member.stored_bytes.clamp(1, 64 << 10) as usize;
        let buffered = |stored| BufReader::with_capacity(capacity, stored);
        let inner: SharedReader<'a> = match member.method {
            Method::Store => Box::new(stored),
            // Some writers leave the stream of an empty file out.
            _ if member.stored_bytes == 0 => Box::new(io::empty()),
            Method::Deflate => Box::new(flate2::bufread::DeflateDecoder::new(buffered(stored))),
            Method::Deflate64 => {
                Box::new(deflate64::Deflate64Decoder::with_buffer(buffered(stored)))
            }
            // Its blocks are at most 900 kB, so it needs under 4 MB.
            Method::Bzip2 => Box::new(bzip2::bufread::BzDecoder::new(buffered(stored))),
            Method::Lzma => self.lzma_reader(member, stored)?,
            Method::Unsupported => {
                return Err(self.problem(ArchiveProblem::Method(member.name.to_string())));
            }
        };
        Ok(Box::new(CheckedMember {
            archive: self,
            member,
            inner,
            crc: crc32fast::Hasher::new(),
            read_bytes: 0,
        }))
    }

    fn lzma_reader<'a>(
        &self,
        member: &ZipMember,
        mut stored: Region<&'a dyn ReadAt>,
    ) -> Result<SharedReader<'a>> {
        let failed = |cause: io::Error| match cause.raw_os_error() {
            Some(_) => Error::io("read", self.path(), cause),
            None => self.problem(ArchiveProblem::Corrupt(member.name.to_string())),
        };
        let mut header = [0; 9];
        stored.read_exact(&mut header).map_err(failed)?;
        // The writer's version, and then the length of what follows.
        let [_, _, 5, 0, properties, dictionary @ ..] = header else {
            return Err(failed(io::ErrorKind::InvalidData.into()));
        };
        // Writers name their usual dictionary however small the file is.
        let needed_bytes = member.size_bytes.min(u32::from_le_bytes(dictionary).into());
        LZMA_DICTIONARY.check(needed_bytes, self.path().join(&*member.name).display())?;
        let reader = LzmaReader::new_with_props(
            stored,
            member.size_bytes,
            properties,
            needed_bytes as u32,
            None,
        );
        Ok(Box::new(reader.map_err(failed)?))
    }

    /// A whole member, if it is within `limit`.
    pub fn read(&self, member: &ZipMember, limit: Limit) -> Result<Vec<u8>> {
        let name = self.path().join(&*member.name);
        limit.check(member.size_bytes, name.display())?;
        // Deflate expands at most about a thousandfold, so a declared size beyond that is not allocated in advance.
        let mut bytes = Vec::with_capacity(
            member
                .size_bytes
                .min(member.stored_bytes.saturating_mul(1032)) as usize,
        );
        self.reader(member)?
            .read_to_end(&mut bytes)
            .cannot("read", name)?;
        Ok(bytes)
    }

    /// The member as a raw Deflate stream, if that is how it is stored. It is unchecked, and other
    /// bytes may follow its end.
    pub fn deflated<'a>(&'a self, member: &ZipMember) -> Result<Option<SharedReader<'a>>> {
        // A stream that is padded out is not worth copying, and would not fit the writer's buffers.
        let is_tight = (1..=member.size_bytes).contains(&member.stored_bytes);
        if member.method != Method::Deflate || !is_tight {
            return Ok(None);
        }
        Ok(Some(Box::new(self.stored(member)?)))
    }

    fn stored(&self, member: &ZipMember) -> Result<Region<&dyn ReadAt>> {
        Ok(Region::new(&*self.file, self.stored_range(member)?))
    }

    /// Where the member's bytes lie in the archive, as they are stored.
    pub fn stored_range(&self, member: &ZipMember) -> Result<Range<u64>> {
        let mut header = [0; 30];
        let start = member.header_start + header.len() as u64;
        let read = Region::new(&*self.file, member.header_start..start).read_exact(&mut header);
        match read {
            Err(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => {
                Err(cause).cannot("read", self.path())
            }
            Ok(()) if header.starts_with(b"PK\x03\x04") => {
                let length =
                    |at: usize| u64::from(u16::from_le_bytes([header[at], header[at + 1]]));
                let start = start + length(26) + length(28);
                Ok(start..start + member.stored_bytes)
            }
            _ => Err(self.problem(ArchiveProblem::Corrupt(member.name.to_string()))),
        }
    }
}

struct CheckedMember<'a> {
    archive: &'a Archive,
    member: &'a ZipMember,
    inner: SharedReader<'a>,
    crc: crc32fast::Hasher,
    read_bytes: u64,
}

impl Read for CheckedMember<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let fail = |problem: fn(String) -> ArchiveProblem| {
            io::Error::other(self.archive.problem(problem(self.member.name.to_string())))
        };
        let count = match self.inner.read(buffer) {
            Err(cause) if cause.raw_os_error().is_none() => {
                return Err(fail(ArchiveProblem::Corrupt));
            }
            other => other?,
        };
        self.crc.update(&buffer[..count]);
        self.read_bytes += count as u64;
        if self.read_bytes > self.member.size_bytes {
            return Err(fail(ArchiveProblem::Oversized));
        }
        let is_whole = || {
            self.read_bytes == self.member.size_bytes
                && self.crc.clone().finalize() == self.member.crc32
        };
        if count == 0 && !buffer.is_empty() && !is_whole() {
            return Err(fail(ArchiveProblem::Corrupt));
        }
        Ok(count)
    }
}
