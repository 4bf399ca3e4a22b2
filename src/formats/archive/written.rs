//! Members that this run has written and checked, to be used again without compressing them twice.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::PathBuf;

use super::{Method, Region, ZipMember, ZipWriter};
use crate::base::error::{IoContext, Result};

#[derive(Debug)]
pub(crate) struct WrittenMembers {
    file: File,
    path: PathBuf,
    members: Vec<ZipMember>,
}

/// A member as it is stored.
pub(crate) struct StoredMember<'a> {
    pub member: &'a ZipMember,
    pub is_deflated: bool,
    pub bytes: &'a mut dyn BufRead,
}

impl ZipWriter<&File> {
    /// The members so far. They can be read once this writer has finished, even if the file loses its name.
    pub fn written(&self) -> Result<WrittenMembers> {
        let (file, path) = self.destination();
        Ok(WrittenMembers {
            file: file.try_clone().cannot("read", path)?,
            path: path.to_owned(),
            members: self.members().to_vec(),
        })
    }
}

impl<W: Write + Seek> ZipWriter<W> {
    /// Adds the same members, with this writer's date.
    pub fn add_written(&mut self, written: &WrittenMembers) -> Result<()> {
        written.streams(|StoredMember { member, bytes, .. }| {
            self.begin(member.clone())?;
            while let piece @ [_, ..] = bytes.fill_buf().cannot("read", &written.path)? {
                let count = piece.len();
                self.put(piece)?;
                bytes.consume(count);
            }
            Ok(())
        })
    }
}

impl WrittenMembers {
    /// Shows each member to `visit`, in one pass over the file. It reads a stream to its end, or not at all.
    pub fn streams(&self, mut visit: impl FnMut(StoredMember<'_>) -> Result<()>) -> Result<()> {
        let mut reader = BufReader::with_capacity(256 << 10, Region::new(&self.file, 0..u64::MAX));
        for member in &self.members {
            let mut header = [0; 30];
            reader.read_exact(&mut header).cannot("read", &self.path)?;
            let length = |at: usize| i64::from(u16::from_le_bytes([header[at], header[at + 1]]));
            reader
                .seek_relative(length(26) + length(28))
                .cannot("read", &self.path)?;
            let mut bytes = reader.by_ref().take(member.stored_bytes);
            visit(StoredMember {
                member,
                is_deflated: member.method == Method::Deflate,
                bytes: &mut bytes,
            })?;
            let left = bytes.limit();
            if left != 0 && left != member.stored_bytes {
                return Err(io::ErrorKind::UnexpectedEof.into()).cannot("read", &self.path);
            }
            reader
                .seek_relative(left.cast_signed())
                .cannot("read", &self.path)?;
        }
        Ok(())
    }
}
