//! Where releases are read from: a folder, a catalog file, a ZIP, or a container.
//!
//! [`Package::locate`] finds the catalog, and [`Release::read`] reads it, resolves its FILE
//! elements and hashes the files.

mod cache;
mod disk;
mod folder;
mod ignored;
mod link;
mod package;
mod release;
mod zip_tree;

use std::io::Read;
use std::path::PathBuf;

pub(crate) use folder::{Folder, Hashed, Kind, Listing};
pub(crate) use ignored::Ignored;
pub(crate) use link::is_uri;
pub(crate) use package::{Package, Tree, read_file, refuse_if_interrupted};
pub(crate) use release::{Release, best_reading, unhashed};
pub(crate) use zip_tree::{NameEncoding, ZipTree};

use crate::archive::Reader;
use crate::error::{Error, IoContext, Result};
use crate::hash::Blob;
use crate::snapshot::FileEntry;

/// Gitignore-style patterns, in a folder's root, for files that are no part of the release.
pub(crate) const IGNORE_NAME: &str = ".catsyncignore";
/// The log that the standard's copy routine leaves beside a catalog.
pub(crate) const COPY_LOG_NAME: &str = "copy-mmx.log";

/// The bytes behind a release's files.
pub(crate) trait Content: Send + Sync {
    /// An incremental container knows the hashes of files that it does not hold.
    fn has(&self, file: &FileEntry) -> bool;

    fn open(&self, file: &FileEntry) -> Result<Reader<'_>>;

    /// The file as a raw Deflate stream, where it is stored as one.
    fn deflated(&self, _file: &FileEntry) -> Result<Option<Reader<'_>>> {
        Ok(None)
    }

    /// Where the file is, for messages.
    fn locate(&self, file: &FileEntry) -> PathBuf;

    /// A whole file, checked against its hash. The caller minds its size.
    fn read(&self, file: &FileEntry) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open(file)?
            .take(file.size_bytes() + 1)
            .read_to_end(&mut bytes)
            .cannot("read", self.locate(file))?;
        if file.blob() != Some(Blob::of(&bytes)) {
            return Err(Error::FileChanged {
                path: self.locate(file),
            });
        }
        Ok(bytes)
    }
}
