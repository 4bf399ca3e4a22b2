//! Bytes that can be read at any place, wherever they come from.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::fill;
use crate::base::progress::Meter;
use crate::formats::archive::{Region, SharedReader};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Content;

/// What a shelf keeps in memory.
const MEMORY_BYTES: u64 = 16 << 20;
/// How much is read or written at a time.
pub(super) const BLOCK_BYTES: usize = 256 << 10;

/// Keeps bytes in memory, and past a few megabytes in one file that vanishes with the process.
pub(super) struct Shelf {
    folder: PathBuf,
    used: Mutex<Used>,
}

#[derive(Default)]
struct Used {
    memory_bytes: u64,
    file: Option<Arc<Mutex<File>>>,
    file_bytes: u64,
}

pub(super) struct Held {
    pub size_bytes: u64,
    /// The file itself, or what names it in errors.
    path: PathBuf,
    place: HeldPlace,
}

enum HeldPlace {
    Memory(Vec<u8>),
    Shelved {
        file: Arc<Mutex<File>>,
        start: u64,
    },
    /// It is opened for each read, since there may be more such files than a process can keep open.
    AtPath,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shelf {
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            used: Mutex::default(),
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// A file of a release. Only one that is not a plain file is copied.
    pub fn hold(&self, content: &dyn Content, file: &FileEntry, meter: &Meter) -> Result<Held> {
        let size_bytes = file.size_bytes();
        if let Some(path) = content.plain_path(file) {
            return Ok(Held {
                size_bytes,
                path,
                place: HeldPlace::AtPath,
            });
        }
        self.fill(size_bytes, |out| {
            content.copy(file, out, &self.folder, meter)
        })
    }

    pub fn put(&self, bytes: &[u8]) -> Result<Held> {
        self.fill(bytes.len() as u64, |out| {
            out.write_all(bytes).cannot("write", &self.folder)
        })
    }

    fn fill(
        &self,
        size_bytes: u64,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<Held> {
        let mut place = self.reserve(size_bytes).cannot("write", &self.folder)?;
        match &mut place {
            HeldPlace::Shelved { file, start } => write(&mut Slot {
                file,
                position: *start,
            })?,
            HeldPlace::Memory(bytes) => write(bytes)?,
            HeldPlace::AtPath => unreachable!("a shelf has no such place"),
        }
        Ok(Held {
            size_bytes,
            path: self.folder.clone(),
            place,
        })
    }

    fn reserve(&self, size_bytes: u64) -> io::Result<HeldPlace> {
        let mut used = lock(&self.used);
        if used.memory_bytes + size_bytes <= MEMORY_BYTES {
            used.memory_bytes += size_bytes;
            return Ok(HeldPlace::Memory(Vec::with_capacity(size_bytes as usize)));
        }
        let file = match used.file.take() {
            Some(file) => file,
            None => Arc::new(Mutex::new(tempfile::tempfile_in(&self.folder)?)),
        };
        let start = used.file_bytes;
        // One byte more, which a file that has grown writes before that is noticed.
        (used.file, used.file_bytes) = (Some(Arc::clone(&file)), start + size_bytes + 1);
        Ok(HeldPlace::Shelved { file, start })
    }
}

/// Writes into its own part of a file that threads share.
struct Slot<'a> {
    file: &'a Mutex<File>,
    position: u64,
}

impl Write for Slot<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut file = lock(self.file);
        file.seek(SeekFrom::Start(self.position))?;
        file.write(bytes)
            .inspect(|&count| self.position += count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Held {
    /// Fills `buffer` from `start`. The range must lie inside.
    pub fn read_at(&self, start: u64, buffer: &mut [u8]) -> Result<()> {
        let from = |file: &File, start, buffer: &mut [u8]| {
            fill(Region::new(file, start..u64::MAX), buffer)
        };
        let count = match &self.place {
            HeldPlace::Memory(bytes) => fill(&bytes[start as usize..], buffer),
            HeldPlace::Shelved { file, start: first } => from(&lock(file), first + start, buffer),
            HeldPlace::AtPath => File::open(&self.path).and_then(|file| from(&file, start, buffer)),
        };
        if count.cannot("read", &self.path)? < buffer.len() {
            return Err(Error::FileChanged {
                path: self.path.clone(),
            });
        }
        Ok(())
    }

    pub fn reader(self: &Arc<Self>) -> SharedReader<'static> {
        Box::new(HeldReader {
            held: Arc::clone(self),
            position: 0,
        })
    }
}

struct HeldReader {
    held: Arc<Held>,
    position: u64,
}

impl Read for HeldReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (self.held.size_bytes - self.position).min(buffer.len() as u64) as usize;
        self.held
            .read_at(self.position, &mut buffer[..count])
            .map_err(io::Error::other)?;
        self.position += count as u64;
        Ok(count)
    }
}
