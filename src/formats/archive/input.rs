//! What goes into a ZIP, and checking it on the way in.

use std::io::{self, Read, Write};
use std::path::PathBuf;

use flate2::{Decompress, FlushDecompress, Status};

use super::SharedReader;
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::{Blob, Hashing, fill};

/// A member's bytes.
pub(crate) enum MemberBody<'a> {
    Plain(SharedReader<'a>),
    /// A raw Deflate stream, no longer than what it holds. It is checked, and copied up to its end.
    Deflated(SharedReader<'a>),
}

/// Something to add to a ZIP.
pub(crate) trait Input: Sync {
    fn name(&self) -> &str;
    fn size_bytes(&self) -> u64;
    fn open(&self) -> Result<MemberBody<'_>>;

    fn executable(&self) -> bool {
        false
    }

    /// The bytes that were meant, if they could have changed. Any others fail the run.
    fn expected(&self) -> Option<Blob> {
        None
    }

    /// Where it comes from, for messages.
    fn origin(&self) -> PathBuf {
        self.name().into()
    }

    /// The error for bytes other than those announced.
    fn mismatch(&self) -> Error {
        Error::FileChanged {
            path: self.origin(),
        }
    }
}

/// A member that is in memory.
pub(crate) struct Bytes<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
}

impl Input for Bytes<'_> {
    fn name(&self) -> &str {
        self.name
    }

    fn size_bytes(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn open(&self) -> Result<MemberBody<'_>> {
        Ok(MemberBody::Plain(Box::new(self.bytes)))
    }
}

/// An input that is being read.
pub(super) struct OpenInput<'a, I> {
    input: &'a I,
    reader: io::Take<SharedReader<'a>>,
    /// For a [`MemberBody::Deflated`].
    inflater: Option<Inflater>,
    sums: Sums,
}

impl<'a, I: Input> OpenInput<'a, I> {
    pub fn open(input: &'a I) -> Result<Self> {
        let sums = Sums {
            hash: input.expected().map(|_| Hashing::new(io::sink())),
            crc: crc32fast::Hasher::new(),
            room_bytes: input.size_bytes(),
        };
        let (reader, inflater) = match input.open()? {
            MemberBody::Plain(reader) => (reader, None),
            MemberBody::Deflated(reader) => {
                let buffer = vec![0; input.size_bytes().min(64 << 10) as usize + 1];
                (
                    reader,
                    Some(Inflater {
                        state: Decompress::new(false),
                        buffer,
                        has_ended: false,
                    }),
                )
            }
        };
        // One byte more than announced, to notice a file that grew.
        Ok(Self {
            input,
            reader: reader.take(input.size_bytes() + 1),
            inflater,
            sums,
        })
    }

    pub fn is_deflated(&self) -> bool {
        self.inflater.is_some()
    }

    /// Appends up to `most` bytes, and says whether that was all.
    pub fn read_piece(&mut self, bytes: &mut Vec<u8>, most: u64) -> Result<bool> {
        let (start, wanted) = (bytes.len(), most.min(self.reader.limit()));
        bytes.resize(start + wanted as usize, 0);
        let end = match fill(&mut self.reader, &mut bytes[start..]) {
            Ok(count) => start + count,
            Err(cause) => return Err(cause).cannot("read", self.input.origin()),
        };
        bytes.truncate(end);
        let Some(inflater) = &mut self.inflater else {
            let added = self.sums.add(&bytes[start..]);
            added.ok_or_else(|| self.input.mismatch())?;
            return Ok(((end - start) as u64) < most);
        };
        let unused = inflater.feed(&bytes[start..], &mut self.sums);
        // A reader that streams, as Java's does, would take them for the next header.
        bytes.truncate(end - unused.ok_or_else(|| self.input.mismatch())?);
        Ok(inflater.has_ended || ((end - start) as u64) < most)
    }

    /// The CRC-32 of the content, if that was as announced.
    pub fn finish(self) -> Result<u32> {
        let is_whole =
            self.sums.room_bytes == 0 && self.inflater.is_none_or(|inflater| inflater.has_ended);
        if !is_whole || self.input.expected() != self.sums.hash.map(|hash| hash.blob()) {
            return Err(self.input.mismatch());
        }
        Ok(self.sums.crc.finalize())
    }
}

struct Inflater {
    state: Decompress,
    buffer: Vec<u8>,
    has_ended: bool,
}

impl Inflater {
    /// Returns how many of the bytes lie behind the end of the stream.
    fn feed(&mut self, mut bytes: &[u8], sums: &mut Sums) -> Option<usize> {
        while !self.has_ended {
            let (read, written) = (self.state.total_in(), self.state.total_out());
            let status = self
                .state
                .decompress(bytes, &mut self.buffer, FlushDecompress::None)
                .ok()?;
            let (read, written) = (
                self.state.total_in() - read,
                self.state.total_out() - written,
            );
            sums.add(&self.buffer[..written as usize])?;
            (bytes, self.has_ended) = (&bytes[read as usize..], status == Status::StreamEnd);
            if read + written == 0 {
                break;
            }
        }
        Some(bytes.len())
    }
}

struct Sums {
    hash: Option<Hashing<io::Sink>>,
    crc: crc32fast::Hasher,
    room_bytes: u64,
}

impl Sums {
    /// None once there are more bytes than announced.
    fn add(&mut self, bytes: &[u8]) -> Option<()> {
        self.room_bytes = self.room_bytes.checked_sub(bytes.len() as u64)?;
        self.crc.update(bytes);
        self.hash
            .as_mut()
            .map_or(Some(()), |hash| hash.write_all(bytes).ok())
    }
}
