//! An archive in memory, as the comparison reads it.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::neighbours::FileSet;
use crate::formats::archive::{Archive, ZipMember};

pub(super) struct Zip {
    bytes: Arc<Vec<u8>>,
    pub archive: Archive,
}

impl Zip {
    /// `name` is for messages.
    pub fn open(bytes: Vec<u8>, name: &str) -> Result<Self, String> {
        let bytes = Arc::new(bytes);
        let archive = Archive::from_bytes(bytes.clone(), Path::new(name));
        Ok(Self {
            archive: archive.map_err(|error| error.to_string())?,
            bytes,
        })
    }

    pub fn stored(&self, member: &ZipMember) -> Option<&[u8]> {
        let range = self.archive.stored_range(member).ok()?;
        self.bytes
            .get(usize::try_from(range.start).ok()?..usize::try_from(range.end).ok()?)
    }

    /// It follows the record that ends the directory.
    pub fn comment(&self) -> Option<String> {
        let record = memchr::memmem::rfind(&self.bytes, b"PK\x05\x06")?;
        let (&length, rest) = self.bytes.get(record + 20..)?.split_first_chunk()?;
        let comment = rest.get(..u16::from_le_bytes(length).into())?;
        (!comment.is_empty()).then(|| String::from_utf8_lossy(comment).into_owned())
    }
}

impl FileSet for Zip {
    fn count(&self) -> usize {
        self.archive.members().len()
    }

    fn entry(&self, file: usize) -> (&str, u64) {
        let member = &self.archive.members()[file];
        (&member.name, member.size_bytes)
    }

    fn read(&self, file: usize, most_bytes: u64) -> Option<Vec<u8>> {
        let (member, mut bytes) = (&self.archive.members()[file], Vec::new());
        let reader = self.archive.reader(member).ok()?;
        let mut reader = reader.take(most_bytes.min(member.size_bytes));
        reader.read_to_end(&mut bytes).ok()?;
        Some(bytes)
    }
}
