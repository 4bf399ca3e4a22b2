//! Part of a file, which threads can read side by side.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::{Deref, Range};
use std::panic::RefUnwindSafe;
use std::sync::Arc;

/// A file, or bytes in memory that stand for one.
pub(crate) trait ReadAt: fmt::Debug + Send + Sync + RefUnwindSafe {
    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<usize>;
}

impl ReadAt for File {
    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<usize> {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at;
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read;
        read(self, buffer, position)
    }
}

impl ReadAt for Arc<Vec<u8>> {
    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<usize> {
        let rest = usize::try_from(position).ok().and_then(|at| self.get(at..));
        rest.unwrap_or_default().read(buffer)
    }
}

/// Part of a file, read by position so that threads can share the handle.
pub(crate) struct Region<F> {
    file: F,
    position: u64,
    end: u64,
}

impl<F: Deref<Target: ReadAt>> Region<F> {
    pub fn new(file: F, range: Range<u64>) -> Self {
        Self {
            file,
            position: range.start,
            end: range.end,
        }
    }
}

impl<F: Deref<Target: ReadAt>> Read for Region<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self
            .end
            .saturating_sub(self.position)
            .min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        self.file
            .read_at(&mut buffer[..wanted], self.position)
            .inspect(|&count| self.position += count as u64)
    }
}

/// Positions are those of the file, not of the region.
impl<F> Seek for Region<F> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.end.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
