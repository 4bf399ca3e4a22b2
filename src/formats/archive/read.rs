//! An open ZIP file, and the list of its members.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::directory::{Directory, Headers};
use super::region::{ReadAt, Region};
use super::{ZipMember, directory};
use crate::base::error::{ArchiveProblem, Error, IoContext, Result};
use crate::base::limits::UNPACKED_SIZE;

/// An open ZIP file. Clones share the file, so what was verified is what is read.
#[derive(Debug, Clone)]
pub(crate) struct Archive {
    pub(super) file: Arc<dyn ReadAt>,
    path: PathBuf,
    size_bytes: u64,
    members: Arc<Vec<ZipMember>>,
}

/// Whether a file begins as a ZIP does. One behind a self-extractor's code does not.
pub(crate) fn is_zip(file: &dyn ReadAt) -> bool {
    let mut start = [0; 4];
    Region::new(file, 0..4).read_exact(&mut start).is_ok()
        && matches!(start, [b'P', b'K', 1..=8, 1..=8])
}

impl Archive {
    /// `path` only names the file in messages.
    pub fn from_file(file: File, path: &Path) -> Result<Self> {
        let metadata = file.metadata().cannot("read", path)?;
        // A folder or a device has no ZIP directory.
        Self::new(
            Arc::new(file),
            if metadata.is_file() {
                metadata.len()
            } else {
                0
            },
            path,
        )
    }

    /// An archive that is in memory, such as one inside another.
    pub fn from_bytes(bytes: Arc<Vec<u8>>, path: &Path) -> Result<Self> {
        let size_bytes = bytes.len() as u64;
        Self::new(Arc::new(bytes), size_bytes, path)
    }

    fn new(file: Arc<dyn ReadAt>, size_bytes: u64, path: &Path) -> Result<Self> {
        let mut archive = Self {
            file,
            path: path.to_owned(),
            size_bytes,
            members: Arc::default(),
        };
        let members = archive.read_members()?;
        let total = members
            .iter()
            .fold(0, |sum, member| member.size_bytes.saturating_add(sum));
        UNPACKED_SIZE.check(total, path.display())?;
        archive.members = Arc::new(members);
        Ok(archive)
    }

    /// Fails if the directory contradicts the members' own headers, as after a flipped byte.
    pub fn verify_directory(&self) -> Result<()> {
        self.read_directory(Headers::Compare).map(drop)
    }

    fn read_directory(&self, headers: Headers) -> Result<Directory> {
        let found = directory::read(&*self.file, self.size_bytes, headers);
        found
            .cannot("read", &self.path)?
            .ok_or_else(|| match is_zip(&*self.file) {
                true => self.problem(ArchiveProblem::Truncated),
                false => self.problem(ArchiveProblem::NotZip),
            })
    }

    fn read_members(&self) -> Result<Vec<ZipMember>> {
        let directory = self.read_directory(Headers::Ignore)?;
        if let Some(name) = directory.locked {
            self.verify_directory()?;
            return Err(self.problem(ArchiveProblem::Password(name.into())));
        }
        let mut members = directory.members;
        // Members that share their bytes are how a small file unpacks without end.
        members.sort_by_key(|member| member.header_start);
        let ends = members
            .iter()
            .skip(1)
            .map(|next| next.header_start)
            .chain([self.size_bytes]);
        match members
            .iter()
            .zip(ends)
            .find(|(member, end)| member.header_start.saturating_add(member.stored_bytes) >= *end)
        {
            Some((member, _)) => {
                Err(self.problem(ArchiveProblem::Corrupt(member.name.to_string())))
            }
            None => Ok(members),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The files, without folder entries, in the order of their bytes. A name may repeat.
    pub fn members(&self) -> &[ZipMember] {
        &self.members
    }

    pub(crate) fn problem(&self, problem: ArchiveProblem) -> Error {
        Error::Archive {
            path: self.path.clone(),
            problem,
        }
    }
}
