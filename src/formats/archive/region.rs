//! Part of a file, which threads can read side by side.

use std::borrow::Borrow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

/// Part of a file, read by position so that threads can share the handle.
pub(crate) struct Region<F> {
    file: F,
    position: u64,
    end: u64,
}

impl<F: Borrow<File>> Region<F> {
    pub fn new(file: F, range: Range<u64>) -> Self {
        Self {
            file,
            position: range.start,
            end: range.end,
        }
    }
}

impl<F: Borrow<File>> Read for Region<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self
            .end
            .saturating_sub(self.position)
            .min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at;
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read;
        read(self.file.borrow(), &mut buffer[..wanted], self.position)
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
