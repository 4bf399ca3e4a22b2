//! The bytes behind the files of a stored release.

use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use super::blobs::{Blobs, Located, Location};
use crate::base::error::{Error, Result};
use crate::base::hash::Digest;
use crate::formats::archive::SharedReader;
use crate::model::snapshot::FileEntry;
use crate::storage::source::Content;

pub(super) struct StoredContent {
    blobs: Arc<Blobs>,
    origin: PathBuf,
    hashes: Vec<Digest>,
    /// Made when the first file is asked for, which a standard shipment never does of its base.
    copies: Mutex<Option<FileCopies>>,
}

struct FileCopies {
    located: Located,
    /// The log's count of losses when they were looked up.
    losses: i64,
}

impl StoredContent {
    pub fn new(blobs: &Arc<Blobs>, origin: PathBuf, hashes: Vec<Digest>) -> Self {
        Self {
            blobs: blobs.clone(),
            origin,
            hashes,
            copies: Mutex::default(),
        }
    }

    /// The best copy. After `failed` could not be read, another one if the log knows of any.
    fn copy_of(&self, file: &FileEntry, failed: Option<Location>) -> Result<Option<Location>> {
        let mut copies = self.copies.lock().unwrap_or_else(PoisonError::into_inner);
        if copies.is_none() || failed.is_some() {
            let losses = self.blobs.log.index().losses()?;
            if copies.as_ref().is_none_or(|copies| copies.losses != losses) {
                let located = Located::find(&self.blobs, self.hashes.clone())?;
                *copies = Some(FileCopies { located, losses });
            }
        }
        let (Some(copies), Some(blob)) = (&*copies, file.blob()) else {
            return Ok(None);
        };
        let copy = match copies.located.get(blob.hash) {
            None => self.blobs.locate_loose(blob.hash)?,
            packed => packed,
        };
        Ok(copy.filter(|copy| failed.is_none_or(|failed| failed.key() != copy.key())))
    }
}

impl Content for StoredContent {
    fn has(&self, file: &FileEntry) -> bool {
        // Any other failure shows when the file is opened.
        match self.copy_of(file, None) {
            Ok(Some(copy)) if copy.is_suspect() => self.blobs.is_sound(copy).unwrap_or(true),
            Ok(copy) => copy.is_some(),
            Err(_) => true,
        }
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        let absent = || self.blobs.absent(self.locate(file).display());
        let mut copy = self.copy_of(file, None)?.ok_or_else(absent)?;
        loop {
            match self.blobs.decoded(copy) {
                Ok(reader) => {
                    return Ok(Box::new(VerifyingReader {
                        reader,
                        left_bytes: file.size_bytes(),
                        copy,
                        blobs: &self.blobs,
                    }));
                }
                Err(error) => {
                    let error = self.blobs.mark_if_damaged(&copy, error);
                    // A prune may have moved it.
                    copy = self.copy_of(file, Some(copy))?.ok_or(error)?;
                }
            }
        }
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        file.path.under(&self.origin)
    }
}

/// Checks a file as soon as it has its size, since a caller need not read on. Tells the store of damage.
struct VerifyingReader<'a, R> {
    reader: R,
    left_bytes: u64,
    copy: Location,
    blobs: &'a Blobs,
}

impl<R: Read> Read for VerifyingReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut read = || {
            let count = self.reader.by_ref().take(self.left_bytes).read(buffer)?;
            self.left_bytes -= count as u64;
            if self.left_bytes == 0 && self.reader.read(&mut [0])? > 0 {
                return Err(io::Error::other(self.blobs.damaged(&self.copy)));
            }
            Ok(count)
        };
        read().map_err(|cause| match cause.downcast::<Error>() {
            Ok(error) => io::Error::other(self.blobs.mark_if_damaged(&self.copy, error)),
            Err(cause) => cause,
        })
    }
}
