//! A folder or a ZIP, as files under safe paths.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::folder::Folder;
use super::zip_tree::ZipTree;
use crate::base::access::HAS_MODES;
use crate::base::durable::folder_of;
use crate::base::error::{Error, IoContext, Result};
use crate::base::limits::{Limit, MANIFEST_SIZE};
use crate::base::path::RelPath;
use crate::base::presence::kind_at;
use crate::formats::archive::SharedReader;
use crate::model::manifest::{MANIFEST_NAME, Manifest};

#[derive(Debug, Clone)]
pub(crate) enum Tree {
    Folder(Folder),
    Zip(ZipTree),
}

impl Tree {
    pub fn folder(root: impl Into<PathBuf>) -> Self {
        Self::Folder(Folder { root: root.into() })
    }

    /// The folder or the ZIP file.
    pub fn path(&self) -> &Path {
        match self {
            Self::Folder(folder) => &folder.root,
            Self::Zip(zip) => zip.archive.path(),
        }
    }

    /// Whether it can say which files are executable.
    pub fn has_modes(&self) -> bool {
        match self {
            Self::Folder(_) => HAS_MODES,
            Self::Zip(zip) => zip.files().any(|(_, member)| member.has_mode),
        }
    }

    pub fn open(&self, path: &RelPath) -> Result<SharedReader<'_>> {
        match self {
            Self::Folder(folder) => {
                let path = path.under(&folder.root);
                Ok(Box::new(File::open(&path).cannot("read", &path)?))
            }
            Self::Zip(zip) => zip.archive.reader(zip.require(path)?),
        }
    }

    /// A whole file, if it is within `limit`.
    pub fn read(&self, path: &RelPath, limit: Limit) -> Result<Vec<u8>> {
        match self {
            Self::Folder(folder) => limit.read_file(&path.under(&folder.root)),
            Self::Zip(zip) => zip.archive.read(zip.require(path)?, limit),
        }
    }

    pub fn read_manifest(&self) -> Result<Option<Manifest>> {
        let path = self.path().join(MANIFEST_NAME);
        let is_plain =
            |path: &Path| kind_at(path).map(|kind| kind.is_some_and(|kind| !kind.is_symlink()));
        let bytes = match self {
            Self::Zip(zip) => zip
                .own_member(MANIFEST_NAME)
                .map(|member| zip.archive.read(member, MANIFEST_SIZE)),
            Self::Folder(_) => (is_plain(folder_of(&path))? && is_plain(&path)?)
                .then(|| MANIFEST_SIZE.read_file(&path)),
        };
        bytes
            .map(|bytes| Manifest::parse(&bytes?, &path))
            .transpose()
    }

    /// As [`read_manifest`](Self::read_manifest), but returns `None` if the manifest is damaged.
    pub fn read_record(&self) -> Result<Option<Manifest>> {
        match self.read_manifest() {
            Err(Error::Damaged { .. }) => Ok(None),
            other => other,
        }
    }
}
