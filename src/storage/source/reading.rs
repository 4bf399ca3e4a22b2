//! A [`Release`] as programs read it: its objects, its files, and their bytes.

use std::fmt;
use std::io::{self, Read};

use super::release::Release;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::hash::{Blob, Hashing};
use crate::formats::archive::SharedReader;
use crate::metadata::{TitleField, title_block};
use crate::model::catalog::{Dialect, Object, Parent};
use crate::model::snapshot::{FileEntry, Volume};

impl Release {
    /// The NAME or SHORT-NAME of its catalog.
    pub fn name(&self) -> Option<&str> {
        Some(self.snapshot.catalog.name()).filter(|name| !name.is_empty())
    }

    /// The dialect of its catalog.
    pub fn dialect(&self) -> Dialect {
        self.snapshot.catalog.dialect()
    }

    /// Every object in the order of the catalog, without those that are marked UNUSED or DELETED.
    pub fn objects(&self) -> impl ExactSizeIterator<Item = ReleaseObject<'_>> {
        let objects = self.snapshot.catalog.objects();
        objects.map(|object| ReleaseObject {
            release: self,
            object,
        })
    }

    /// The objects at the top: those that the catalog itself refers to, and those that nothing refers to.
    pub fn roots(&self) -> impl Iterator<Item = ReleaseObject<'_>> {
        let parents = self.snapshot.catalog.parents();
        self.objects().filter(move |object| {
            let mut parents = parents.of(object.index());
            parents.len() == 0 || parents.any(|parent| parent == Parent::Catalog)
        })
    }

    /// Every file but the catalog, sorted by path. Unlisted files that travel are among them.
    pub fn files(&self) -> impl ExactSizeIterator<Item = ReleaseFile<'_>> {
        let files = self.snapshot.files.iter();
        files.map(|entry| ReleaseFile {
            release: self,
            entry,
        })
    }

    /// The file at this [path](ReleaseFile::path).
    pub fn file(&self, path: &str) -> Option<ReleaseFile<'_>> {
        let entry = self.snapshot.file(path)?;
        Some(ReleaseFile {
            release: self,
            entry,
        })
    }

    /// What is worth a look, though the release could be read.
    pub fn warnings(&self) -> &[Finding] {
        &self.findings
    }
}

/// One ABLOCK of a [`Release`].
#[derive(Clone, Copy)]
pub struct ReleaseObject<'a> {
    release: &'a Release,
    object: Object<'a>,
}

impl<'a> ReleaseObject<'a> {
    /// Its place among [`Release::objects`]. Names can repeat, and members can form a cycle.
    pub fn index(&self) -> usize {
        self.object.index()
    }

    /// Its NAME or SHORT-NAME.
    pub fn name(&self) -> &'a str {
        self.object.name()
    }

    /// Its CLASS or CATEGORY.
    pub fn class(&self) -> Option<&'a str> {
        Some(self.object.class()).filter(|class| !class.is_empty())
    }

    /// Its version, as the preview shows it.
    pub fn version(&self) -> Option<String> {
        Some(self.object.version()?.to_string())
    }

    /// Whom it belongs to; as a rule one name, or none.
    pub fn owners(&self) -> impl Iterator<Item = String> + use<'a> {
        self.object.owners()
    }

    /// The objects that it refers to, in the order of the catalog.
    pub fn members(&self) -> impl ExactSizeIterator<Item = Self> + use<'a> {
        let release = self.release;
        self.object.members().iter().map(move |member| Self {
            release,
            object: release.snapshot.catalog.object(member.target as usize),
        })
    }

    /// Its files, in the order of the catalog. A FILE that is a URI is not among them.
    pub fn files(&self) -> impl Iterator<Item = ReleaseFile<'a>> + use<'a> {
        let release = self.release;
        let files = release.snapshot.files_of(self.object);
        files.map(move |entry| ReleaseFile { release, entry })
    }

    /// Its document metadata. Empty if it has none.
    pub fn title_block(&self) -> Vec<TitleField> {
        title_block(self.object)
    }
}

/// One file of a [`Release`].
#[derive(Clone, Copy)]
pub struct ReleaseFile<'a> {
    release: &'a Release,
    entry: &'a FileEntry,
}

impl<'a> ReleaseFile<'a> {
    /// Its path from the root of the release, with `/` between folders.
    pub fn path(&self) -> &'a str {
        self.entry.path.as_str()
    }

    /// `None` if the catalog lists the file, and the source lacks it.
    pub fn size_bytes(&self) -> Option<u64> {
        Some(self.entry.blob()?.size_bytes)
    }

    /// Its BLAKE3 hash in hex. `None` if the catalog lists the file, and the source lacks it.
    pub fn hash(&self) -> Option<String> {
        Some(self.entry.blob()?.hash.to_string())
    }

    /// Whether it has the executable bit.
    pub fn is_executable(&self) -> bool {
        self.entry.executable
    }

    /// Whether an object lists it.
    pub fn is_listed(&self) -> bool {
        self.entry.listed
    }

    /// Reads its bytes. The read that reaches their end fails unless they have the file's hash.
    ///
    /// # Errors
    ///
    /// With [`Code::MISSING_FILE`] if the source lacks the bytes, as a delta lacks those of unchanged files.
    pub fn reader(&self) -> Result<impl Read + Send + use<'a>> {
        let content = &self.release.content;
        let Some(blob) = self.entry.blob().filter(|_| content.has(self.entry)) else {
            let cause = format!("the bytes of {} are not in this source", self.path());
            let origin = self.release.origin.display();
            return Err(Finding::error(Code::MISSING_FILE, origin, cause).into());
        };
        Ok(CheckedReader {
            file: *self,
            bytes: content.open(self.entry)?,
            seen: Hashing::new(io::sink()),
            left_bytes: blob.size_bytes,
            blob,
        })
    }
}

struct CheckedReader<'a> {
    file: ReleaseFile<'a>,
    bytes: SharedReader<'a>,
    seen: Hashing<io::Sink>,
    left_bytes: u64,
    blob: Blob,
}

impl Read for CheckedReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        io::Write::write_all(&mut self.seen, &buffer[..count])?;
        self.left_bytes = self.left_bytes.saturating_sub(count as u64);
        // A caller that knows the size never asks for the end of the file.
        let is_at_end = self.left_bytes == 0 || count == 0 && !buffer.is_empty();
        if is_at_end && self.seen.blob() != self.blob {
            let path = self.file.release.content.locate(self.file.entry);
            let cause = Error::FileChanged { path };
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        Ok(count)
    }
}

impl fmt::Debug for Release {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let volume = Volume::of(self.snapshot.files.iter());
        write!(f, "Release({}: {volume})", self.origin.display())
    }
}

impl fmt::Debug for ReleaseObject<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ReleaseObject({})", self.object)
    }
}

impl fmt::Debug for ReleaseFile<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ReleaseFile({})", self.path())
    }
}
