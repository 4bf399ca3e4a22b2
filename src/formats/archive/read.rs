//! The directory of a ZIP file.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use zip::CompressionMethod;
use zip::read::{Config, ZipFileEntry};
use zip::result::ZipError;
use zip::unstable::read::ZipIterable;

use super::Method;
use super::region::{ReadAt, Region};
use crate::base::error::{ArchiveProblem, Error, IoContext, Result};
use crate::base::limits::UNPACKED_SIZE;

const LOCAL_SIGNATURE: [u8; 4] = *b"PK\x03\x04";
const ENTRY_SIGNATURE: [u8; 4] = *b"PK\x01\x02";
const UTF8_FLAG: u16 = 1 << 11;

/// One file in a ZIP.
#[derive(Debug, Clone)]
pub(crate) struct Member {
    /// As stored, and not safe as a path. Read as UTF-8 if it is that, and else as CP437.
    pub name: Box<str>,
    /// The name's bytes, if they are neither ASCII nor flagged as UTF-8.
    pub unflagged_name: Option<Box<[u8]>>,
    pub size_bytes: u64,
    pub crc32: u32,
    pub executable: bool,
    pub is_link: bool,
    /// Whether it is written with ZIP64 sizes.
    pub(super) is_large: bool,
    pub(super) method: Method,
    pub(super) header_start: u64,
    pub(super) stored_bytes: u64,
}

/// An open ZIP file. Clones share the file, so what was verified is what is read.
#[derive(Debug, Clone)]
pub(crate) struct Archive {
    pub(super) file: Arc<dyn ReadAt>,
    path: PathBuf,
    members: Arc<Vec<Member>>,
}

/// Whether a file begins as a ZIP does. One behind a self-extractor's code does not.
pub(crate) fn is_zip(file: &dyn ReadAt) -> bool {
    matches!(signature_at(file, 0), Some([b'P', b'K', 1..=8, 1..=8]))
}

fn signature_at(file: &dyn ReadAt, at: u64) -> Option<[u8; 4]> {
    let mut found = [0; 4];
    Region::new(file, at..at + 4).read_exact(&mut found).ok()?;
    Some(found)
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
            members: Arc::default(),
        };
        let members = archive.read_directory(size_bytes)?;
        let total = members
            .iter()
            .fold(0, |sum, member| member.size_bytes.saturating_add(sum));
        UNPACKED_SIZE.check(total, path.display())?;
        archive.members = Arc::new(members);
        Ok(archive)
    }

    fn read_directory(&self, size_bytes: u64) -> Result<Vec<Member>> {
        let broken = |error| match error {
            ZipError::Io(cause)
                if cause.raw_os_error().is_some()
                    && cause.kind() != io::ErrorKind::InvalidInput =>
            {
                Error::io("read", &self.path, cause)
            }
            _ if is_zip(&*self.file) => self.problem(ArchiveProblem::Truncated),
            _ => self.problem(ArchiveProblem::NotZip),
        };
        let position = Cell::new(0);
        let reader = Buffered {
            inner: BufReader::with_capacity(64 << 10, Region::new(&*self.file, 0..size_bytes)),
            position: &position,
        };
        let mut directory = ZipIterable::try_new(reader, Config::default()).map_err(broken)?;
        let (mut members, mut first_header) = (Vec::with_capacity(directory.len()), u64::MAX);
        for entry in directory.files().map_err(broken)? {
            let entry = entry.map_err(broken)?;
            first_header = first_header.min(entry.header_start());
            if !entry.is_dir() {
                members.push(self.member(&entry)?);
            }
        }
        let has_at = |at, signature| signature_at(&*self.file, at) == Some(signature);
        // A truncated archive may end in the directory of another one that it stores,
        // and a count of entries that is too low would hide members.
        if (has_at(0, LOCAL_SIGNATURE) && first_header != 0)
            || has_at(position.get(), ENTRY_SIGNATURE)
        {
            return Err(self.problem(ArchiveProblem::Truncated));
        }
        // Members that share their bytes are how a small file unpacks without end.
        members.sort_by_key(|member| member.header_start);
        let ends = members
            .iter()
            .skip(1)
            .map(|next| next.header_start)
            .chain([size_bytes]);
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

    fn member(&self, entry: &ZipFileEntry<'_>) -> Result<Member> {
        let raw = entry.name_raw();
        let name: Box<str> = match str::from_utf8(raw) {
            Ok(name) => name.into(),
            Err(_) => entry
                .name()
                .unwrap_or_else(|_| String::from_utf8_lossy(raw))
                .into(),
        };
        if entry.encrypted() {
            return Err(self.problem(ArchiveProblem::Password(name.into())));
        }
        let method = match entry.compression() {
            CompressionMethod::STORE => Method::Store,
            CompressionMethod::DEFLATE => Method::Deflate,
            CompressionMethod::DEFLATE64 => Method::Deflate64,
            _ => Method::Unsupported,
        };
        Ok(Member {
            name,
            unflagged_name: (!raw.is_ascii() && entry.flags().as_u16() & UTF8_FLAG == 0)
                .then(|| raw.into()),
            size_bytes: entry.size(),
            crc32: entry.crc32(),
            executable: entry.unix_mode().is_some_and(|mode| mode & 0o100 != 0),
            is_link: entry.is_symlink(),
            is_large: false,
            method,
            header_start: entry.header_start(),
            stored_bytes: entry.compressed_size(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The files, without folder entries, in the order of their bytes. A name may repeat.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    pub(crate) fn problem(&self, problem: ArchiveProblem) -> Error {
        Error::Archive {
            path: self.path.clone(),
            problem,
        }
    }
}

/// The zip crate seeks before each directory entry, which would empty a plain `BufReader`.
struct Buffered<'a, R> {
    inner: BufReader<R>,
    position: &'a Cell<u64>,
}

impl<R: Read> Read for Buffered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner
            .read(buffer)
            .inspect(|&count| self.position.update(|at| at + count as u64))
    }
}

impl<R: Seek> Seek for Buffered<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if to != SeekFrom::Start(self.position.get()) && to != SeekFrom::Current(0) {
            self.position.set(self.inner.seek(to)?);
        }
        Ok(self.position.get())
    }
}
