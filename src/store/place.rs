//! Where the files of a store lie, and its locks. A file is never changed once it has its name.

use std::fs::{self, File};
use std::io::Write;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::cause::require_drive;
use crate::base::code::Code;
use crate::base::durable::{create_folder, folder_of, scratch_file, sync_folder};
use crate::base::error::{IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::location::{data_folder, literal};
use crate::base::lock::{Lock, Sharing};
use crate::base::presence::if_present;

use crate::base::progress::Meter;
use crate::options::Options;
use crate::storage::boxes::{
    Backend, BoxAddress, Created, FileDraft, FolderBox, with_rights_remedy,
};

pub(super) const LOCKS: &str = "locks";

/// The [`Backend`] of a store, as one run uses it.
pub(super) struct Place {
    backend: Box<dyn Backend>,
    /// Cancels the waits.
    pub meter: Arc<Meter>,
    /// Nothing may be changed, not even the index.
    pub is_dry_run: bool,
}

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
        &*self.backend
    }
}

impl Place {
    pub fn of(options: &Options, is_dry_run: bool) -> Result<Self> {
        let address = address(options)?;
        if let Some(folder) = address.folder() {
            require_drive(folder).cannot("open", folder)?;
        }
        Ok(Self {
            backend: address.open(options)?,
            meter: options.meter.clone(),
            is_dry_run,
        })
    }

    pub fn in_folder(folder: &Path, meter: &Arc<Meter>) -> Self {
        Self {
            backend: Box::new(FolderBox::new(folder, meter)),
            meter: meter.clone(),
            is_dry_run: false,
        }
    }

    /// A file of any size. `None` if there is no such file.
    pub fn open(&self, name: &str) -> Result<Option<File>> {
        if let Some(folder) = self.folder() {
            let path = folder.join(name);
            return if_present(File::open(&path))
                .cannot("read", path)
                .map_err(with_rights_remedy);
        }
        let mut file = scratch_file()?;
        Ok(self.read(name, u64::MAX, &mut file)?.then_some(file))
    }

    /// For a name that no other run wants.
    pub fn draft(&self, name: &str) -> Result<FileDraft<'_>> {
        FileDraft::new(&*self.backend, name)
    }

    /// For a name that another run may want too.
    pub fn create_once(&self, name: &str, bytes: &[u8]) -> Result<Created> {
        let mut draft = self.draft(name)?;
        draft.write_all(bytes).cannot("write", &draft.path)?;
        // Some file systems cannot test a name and give it in one step. This lasts for one rename.
        let _lock = match self.folder() {
            Some(folder) => Some(lock(folder, "names", Sharing::Alone, &self.meter)?),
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
    create_folder(folder_of(folder))
        .and_then(|()| {
            builder
                .recursive(true)
                .create(folder)
                .cannot("create", folder)
        })
        .and_then(|()| sync_folder(folder_of(folder)))
        .map_err(with_rights_remedy)
}

/// Waits for one of the store's locks.
pub(super) fn lock(folder: &Path, name: &str, sharing: Sharing, meter: &Meter) -> Result<Lock> {
    Lock::wait(lock_file(folder, name)?, sharing, meter).cannot("lock", folder)
}

/// `None` if another run has it.
pub(super) fn try_lock(folder: &Path, name: &str) -> Result<Option<Lock>> {
    Lock::try_take(lock_file(folder, name)?, Sharing::Alone).cannot("lock", folder)
}

fn lock_file(folder: &Path, name: &str) -> Result<File> {
    let path = folder.join(LOCKS).join(name);
    create_folder(folder_of(&path)).map_err(with_rights_remedy)?;
    // The file may be another user's. To lock it, it is enough to read it.
    Lock::file_at(&literal(&path))
        .or_else(|cause| File::open(literal(&path)).map_err(|_| cause))
        .cannot("write", &path)
        .map_err(with_rights_remedy)
}
