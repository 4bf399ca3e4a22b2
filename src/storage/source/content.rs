//! The bytes behind a release's files.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::progress::Meter;
use crate::formats::archive::SharedReader;
use crate::model::snapshot::FileEntry;

/// The bytes behind a release's files.
pub(crate) trait Content: Send + Sync {
    /// An incremental container knows the hashes of files that it does not hold.
    fn has(&self, file: &FileEntry) -> bool;

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>>;

    /// The file as a raw Deflate stream, where it is stored as one.
    fn deflated(&self, _file: &FileEntry) -> Result<Option<SharedReader<'_>>> {
        Ok(None)
    }

    /// The file on disk, where it is one of its own and so can be read at any place.
    fn plain_path(&self, _file: &FileEntry) -> Option<PathBuf> {
        None
    }

    /// Where the file is, for messages.
    fn locate(&self, file: &FileEntry) -> PathBuf;

    /// Copies a file, and fails with [`Error::FileChanged`] unless it had its hash. `to` names `out` in errors.
    fn copy(&self, file: &FileEntry, out: &mut dyn Write, to: &Path, meter: &Meter) -> Result<()> {
        let blob = file.blob().ok_or_else(|| Error::FileChanged {
            path: self.locate(file),
        })?;
        blob.copy_verified(meter.watch(self.open(file)?), || self.locate(file), out, to)
    }

    /// A whole file, checked against its hash. The caller minds its size.
    fn read(&self, file: &FileEntry) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.copy(file, &mut bytes, Path::new("memory"), &Meter::default())?;
        Ok(bytes)
    }
}

/// A source that is no longer open, under this name.
pub(super) struct Closed(pub PathBuf);

impl Content for Closed {
    fn has(&self, _: &FileEntry) -> bool {
        false
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        Err(Error::FileChanged {
            path: self.locate(file),
        })
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        file.path.under(&self.0)
    }
}
