//! Where the files of a store lie, and its locks. A file is never changed once it has its name.

use std::fs::{self, File};
use std::io::Write;
use std::ops::Deref;
use std::path::{Path, PathBuf};

use crate::base::cause::{if_found, require_drive};
use crate::base::code::Code;
use crate::base::durable::{create_folder, folder_of, scratch_file, sync_folder};
use crate::base::error::{IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::location::{data_folder, literal};
use crate::base::lock::{Lock, Sharing};

use crate::options::Options;
use crate::storage::boxes::{Backend, BoxAddress, Created, FileDraft, FolderBox};

pub(super) const LOCKS: &str = "locks";

/// The [`Backend`] of a store.
pub(super) struct Place(Box<dyn Backend>);

/// The folder of the store that `options` name. It is an error if the store has none.
pub(crate) fn folder(options: &Options) -> Result<PathBuf> {
    match address(options)? {
        BoxAddress::Folder(folder) => Ok(folder),
        remote => Err(Finding::error(Code::USAGE, remote, "this store is in no folder").into()),
    }
}

fn address(options: &Options) -> Result<BoxAddress> {
    let Some(name) = &options.store else {
        let folder = data_folder().ok_or_else(|| {
            Finding::error(Code::NOT_STORED, "the store", "there is no home folder")
                .with_remedy(Remedy::Store)
        })?;
        return Ok(folder.into());
    };
    let is_scheme = |text: &str| text.len() > 1 && text.chars().all(|c| c.is_ascii_alphanumeric());
    let text = name.to_str().unwrap_or_default();
    if !text
        .split_once("://")
        .is_some_and(|(head, _)| is_scheme(head))
    {
        return Ok(name.clone().into());
    }
    let cause = "a store is a folder or s3://bucket/prefix";
    Ok(text
        .parse()
        .map_err(|_| Finding::error(Code::USAGE, text, cause))?)
}

impl Deref for Place {
    type Target = dyn Backend;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl Place {
    pub fn of(options: &Options) -> Result<Self> {
        let address = address(options)?;
        if let Some(folder) = address.folder() {
            require_drive(folder).cannot("open", folder)?;
        }
        address.open(options).map(Self)
    }

    pub fn in_folder(folder: &Path) -> Self {
        Self(Box::new(FolderBox(folder.to_owned())))
    }

    /// A file of any size. `None` if there is no such file.
    pub fn open(&self, name: &str) -> Result<Option<File>> {
        if let Some(folder) = self.folder() {
            let path = folder.join(name);
            return if_found(File::open(&path)).cannot("read", path);
        }
        let mut file = scratch_file()?;
        Ok(self.read(name, u64::MAX, &mut file)?.then_some(file))
    }

    /// For a name that no other run wants.
    pub fn draft(&self, name: &str) -> Result<FileDraft<'_>> {
        FileDraft::new(&*self.0, name)
    }

    /// For a name that another run may want too.
    pub fn create_once(&self, name: &str, bytes: &[u8]) -> Result<Created> {
        let mut draft = self.draft(name)?;
        draft.write_all(bytes).cannot("write", &draft.path)?;
        // Some file systems cannot test a name and give it in one step. This lasts for one rename.
        let _lock = match self.folder() {
            Some(folder) => Some(lock(folder, "names", Sharing::Alone)?),
            None => None,
        };
        draft.commit()
    }
}

/// For its user alone: a store holds every partner's files, unencrypted.
pub(super) fn create_private(folder: &Path) -> Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    create_folder(folder_of(folder))?;
    builder
        .recursive(true)
        .create(folder)
        .cannot("create", folder)?;
    sync_folder(folder_of(folder))
}

/// Waits for one of the store's locks.
pub(super) fn lock(folder: &Path, name: &str, sharing: Sharing) -> Result<Lock> {
    Lock::wait(lock_file(folder, name)?, sharing).cannot("lock", folder)
}

/// `None` if another run has it.
pub(super) fn try_lock(folder: &Path, name: &str) -> Result<Option<Lock>> {
    Lock::try_take(lock_file(folder, name)?, Sharing::Alone).cannot("lock", folder)
}

fn lock_file(folder: &Path, name: &str) -> Result<File> {
    let path = folder.join(LOCKS).join(name);
    create_folder(folder_of(&path))?;
    Lock::file_at(&literal(&path)).cannot("write", &path)
}
