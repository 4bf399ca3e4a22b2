//! Files kept by their hash, each as one zstd frame at `blobs/ab/cdef….zst`.
//!
//! A blob gets its name only after it is synced, so one that has a name is whole.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tempfile::TempPath;

use crate::base::code::Code;
use crate::base::durable;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::{Blob, Digest};
use crate::model::snapshot::Volume;

const LEVEL: i32 = 3;
/// How many new blobs share one wait for the disk.
const BATCH: usize = 4096;

#[derive(Debug, Clone)]
pub(super) struct Blobs {
    folder: PathBuf,
}

/// Something to keep: its expected bytes, and its name for errors.
pub(super) struct Item<T> {
    pub blob: Blob,
    pub origin: PathBuf,
    pub key: T,
}

impl Blobs {
    pub fn at(folder: PathBuf) -> Self {
        Self { folder }
    }

    pub fn path(&self, hash: Digest) -> PathBuf {
        let hex = hash.hex();
        self.folder
            .join(&hex[..2])
            .join(format!("{}.zst", &hex[2..]))
    }

    pub fn has(&self, hash: Digest) -> bool {
        self.path(hash).is_file()
    }

    pub fn put_bytes(&self, bytes: &[u8]) -> Result<Digest> {
        let blob = Blob::of(bytes);
        self.put(
            vec![Item {
                blob,
                origin: self.folder.clone(),
                key: (),
            }],
            |()| Ok(bytes),
        )?;
        Ok(blob.hash)
    }

    /// Keeps those of `items` that are new.
    pub fn put<T: Sync, R: Read>(
        &self,
        mut items: Vec<Item<T>>,
        open: impl Fn(&T) -> Result<R> + Sync,
    ) -> Result<()> {
        let mut seen = HashSet::new();
        items.retain(|item| seen.insert(item.blob.hash) && !self.has(item.blob.hash));
        for batch in items.chunks(BATCH) {
            let names: Vec<_> = batch.iter().map(|item| self.path(item.blob.hash)).collect();
            let mut folders: Vec<_> = names
                .iter()
                .map(|name| durable::folder_of(name).to_owned())
                .collect();
            folders.sort();
            folders.dedup();
            for folder in &folders {
                fs::create_dir_all(folder).cannot("create", folder)?;
            }
            let written = batch
                .par_iter()
                .zip(&names)
                .map(|(item, name)| compress(item, open(&item.key)?, name))
                .collect::<Result<Vec<_>>>()?;
            let temporaries: Vec<_> = written.iter().map(|path| path.to_path_buf()).collect();
            let anchor = File::open(&temporaries[0]).cannot("read", &temporaries[0])?;
            durable::sync_all(&anchor, &temporaries)?;
            for (temporary, name) in written.into_iter().zip(&names) {
                temporary
                    .persist(name)
                    .map_err(|failure| failure.error)
                    .cannot("write", name)?;
            }
            folders.push(self.folder.clone());
            durable::sync_all(&anchor, &folders)?;
        }
        Ok(())
    }

    /// A reader that fails at its end if the bytes were not those of `hash`.
    pub fn open(&self, hash: Digest) -> Result<impl Read + Send + use<>> {
        let path = self.path(hash);
        let file = match File::open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Err(unusable(&path, "missing"));
            }
            other => other.cannot("read", &path)?,
        };
        let decoder = zstd::Decoder::new(file).cannot("read", &path)?;
        Ok(CheckedBlob {
            decoder,
            hasher: blake3::Hasher::new(),
            hash,
            path,
        })
    }

    pub fn read(&self, hash: Digest) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open(hash)?
            .read_to_end(&mut bytes)
            .cannot("read", self.path(hash))?;
        Ok(bytes)
    }

    /// Removes all but the blobs in `needed`, and what killed runs left. No other run may be active.
    pub fn sweep(
        &self,
        needed: &HashSet<Digest>,
        remove: impl Fn(&Path) -> Result<()>,
    ) -> Result<Volume> {
        let needed: HashSet<_> = needed.iter().map(|hash| self.path(*hash)).collect();
        let mut freed = Volume::default();
        for entry in walkdir::WalkDir::new(&self.folder).min_depth(2) {
            let entry = entry
                .map_err(io::Error::from)
                .cannot("list", &self.folder)?;
            if entry.file_type().is_file() && !needed.contains(entry.path()) {
                freed.files += 1;
                freed.bytes += entry.metadata().map_or(0, |found| found.len());
                remove(entry.path())?;
            }
        }
        Ok(freed)
    }
}

fn compress<T>(item: &Item<T>, reader: impl Read, name: &Path) -> Result<TempPath> {
    let create = |path: &Path| File::create_new(path);
    let temporary = tempfile::Builder::new().make_in(durable::folder_of(name), create);
    let (file, temporary) = temporary.cannot("write", name)?.into_parts();
    let mut encoder = zstd::Encoder::new(file, LEVEL).cannot("write", name)?;
    // Sizes the encoder's tables, which matters for many small files.
    encoder
        .set_pledged_src_size(Some(item.blob.size_bytes))
        .cannot("write", name)?;
    item.blob.copy_verified(
        reader,
        || item.origin.clone(),
        Capped(&mut encoder, item.blob.size_bytes),
        name,
    )?;
    encoder.finish().map(|_| temporary).cannot("write", name)
}

/// Drops what passes the announced size. The encoder would fail on it, and hide that the file grew.
struct Capped<W>(W, u64);

impl<W: Write> Write for Capped<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.1.min(bytes.len() as u64);
        self.1 -= count;
        self.0
            .write_all(&bytes[..count as usize])
            .map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn unusable(path: &Path, state: &str) -> Error {
    let message = format!(
        "this file of the store is {state}; restore it from a backup, or send or import a release that contains it"
    );
    Finding::error(Code::STORE_DAMAGED, path.display(), message).into()
}

struct CheckedBlob<R> {
    decoder: R,
    hasher: blake3::Hasher,
    hash: Digest,
    path: PathBuf,
}

impl<R: Read> Read for CheckedBlob<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.decoder.read(buffer) {
            Ok(0) if !buffer.is_empty() && Digest::from(self.hasher.finalize()) != self.hash => {}
            Ok(count) => {
                self.hasher.update(&buffer[..count]);
                return Ok(count);
            }
            Err(error) if error.raw_os_error().is_some() => return Err(error),
            Err(_) => {}
        }
        // Set aside, so that the next release with these bytes puts them back.
        let _ = fs::rename(&self.path, self.path.with_extension("damaged"));
        Err(io::Error::other(unusable(&self.path, "damaged")))
    }
}
