//! Where the files of a store lie. A file appears whole or not at all, and is never changed.
//!
//! This is all that differs between a folder and a bucket.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::base::cause::require_drive;
use crate::base::code::Code;
use crate::base::durable::{self, PendingFile, folder_of};
use crate::base::error::{IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::location::{data_folder, literal};
use crate::base::lock::{Lock, Sharing};
use crate::base::moves;
use crate::formats::archive::Region;
use crate::options::Options;
use crate::storage::boxes::{BoxAddress, Created};

#[cfg(feature = "s3")]
use crate::storage::boxes::{Backend, S3};

pub(super) const LOCKS: &str = "locks";
/// How many requests wait for a server at once.
const REQUESTS_AT_ONCE: usize = 8;

pub(super) enum Place {
    Folder(PathBuf),
    #[cfg(feature = "s3")]
    Bucket(Box<S3>),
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

/// A file that gets its name on [`Place::commit`].
pub(super) struct UnnamedFile {
    #[cfg_attr(not(feature = "s3"), expect(dead_code))]
    name: String,
    /// For messages.
    pub path: PathBuf,
    file: DraftFile,
}

enum DraftFile {
    Beside(PendingFile),
    #[cfg(feature = "s3")]
    Scratch(File),
}

impl UnnamedFile {
    pub fn file(&mut self) -> &mut File {
        match &mut self.file {
            DraftFile::Beside(pending) => pending.file(),
            #[cfg(feature = "s3")]
            DraftFile::Scratch(file) => file,
        }
    }
}

impl Write for UnnamedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Place {
    pub fn of(options: &Options) -> Result<Self> {
        match address(options)? {
            BoxAddress::Folder(folder) => require_drive(&folder)
                .cannot("open", &folder)
                .map(|()| Self::Folder(folder)),
            #[cfg(feature = "s3")]
            BoxAddress::S3 { bucket, prefix } => {
                let bucket = S3::open(&bucket, &prefix, options)?;
                Ok(Self::Bucket(Box::new(bucket)))
            }
            #[cfg(not(feature = "s3"))]
            remote => {
                let cause = "this catsync was built without the `s3` feature";
                Err(Finding::error(Code::USAGE, remote, cause).into())
            }
        }
    }

    pub fn folder(&self) -> Option<&Path> {
        match self {
            Self::Folder(folder) => Some(folder),
            #[cfg(feature = "s3")]
            Self::Bucket(_) => None,
        }
    }

    /// A file's address, for messages. The empty name gives that of the store.
    pub fn locate(&self, name: &str) -> PathBuf {
        match self {
            Self::Folder(folder) if name.is_empty() => folder.clone(),
            Self::Folder(folder) => folder.join(name),
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.locate(name).trim_end_matches('/').into(),
        }
    }

    /// A whole file that is small. `None` if there is no such file, here and below.
    pub fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        match self {
            Self::Folder(folder) => {
                let path = folder.join(name);
                if_found(fs::read(&path)).cannot("read", path)
            }
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.get(name, None),
        }
    }

    /// Gives fewer bytes if the file ends early.
    pub fn read_range(&self, name: &str, range: Range<u64>) -> Result<Option<Vec<u8>>> {
        match self {
            Self::Folder(folder) => read_range(&folder.join(name), range),
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.get(name, Some(range)),
        }
    }

    /// A file of any size.
    pub fn open(&self, name: &str) -> Result<Option<File>> {
        match self {
            Self::Folder(folder) => {
                let path = folder.join(name);
                if_found(File::open(&path)).cannot("read", path)
            }
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => {
                let mut file = durable::scratch_file()?;
                Ok(bucket.read(name, u64::MAX, &mut file)?.then_some(file))
            }
        }
    }

    /// The names of the files at any depth below `folder` that sort behind `after`, in no order.
    pub fn list(&self, folder: &str, after: &str) -> Result<Vec<String>> {
        match self {
            Self::Folder(root) => {
                let mut names = Vec::new();
                list(root, folder, after, &mut names).cannot("list", root.join(folder))?;
                Ok(names)
            }
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.list_below(folder, after),
        }
    }

    /// A file's size, and when it was written.
    pub fn describe(&self, name: &str) -> Result<Option<(u64, SystemTime)>> {
        match self {
            Self::Folder(folder) => {
                let path = folder.join(name);
                let found = fs::metadata(&path).and_then(|it| Ok((it.len(), it.modified()?)));
                if_found(found).cannot("read", path)
            }
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.describe(name),
        }
    }

    pub fn draft(&self, name: &str) -> Result<UnnamedFile> {
        let (path, file) = match self {
            Self::Folder(folder) => {
                let path = folder.join(name);
                create_folder(folder_of(&path))?;
                let pending = PendingFile::create(&path)?;
                (path, DraftFile::Beside(pending))
            }
            #[cfg(feature = "s3")]
            Self::Bucket(_) => (
                std::env::temp_dir(),
                DraftFile::Scratch(durable::scratch_file()?),
            ),
        };
        let name = name.to_owned();
        Ok(UnnamedFile { name, path, file })
    }

    /// If a server's answer was lost, the name can be taken by this very file.
    pub fn commit(&self, draft: UnnamedFile) -> Result<Created> {
        match (draft.file, self) {
            (DraftFile::Beside(pending), _) => match pending.commit_new() {
                Err(error) if error.io_kind() == Some(ErrorKind::AlreadyExists) => {
                    Ok(Created::Taken)
                }
                other => other.map(|()| Created::New),
            },
            #[cfg(feature = "s3")]
            (DraftFile::Scratch(mut file), Self::Bucket(bucket)) => {
                bucket.create(&draft.name, &mut file)
            }
            #[cfg(feature = "s3")]
            _ => unreachable!("a draft goes to the place that made it"),
        }
    }

    /// For a name that another run may want too.
    pub fn create(&self, name: &str, bytes: &[u8]) -> Result<Created> {
        let mut draft = self.draft(name)?;
        draft.write_all(bytes).cannot("write", &draft.path)?;
        // Some file systems cannot test a name and give it in one step. This lasts for one rename.
        let _lock = self
            .folder()
            .map(|folder| lock(folder, "names", Sharing::Alone))
            .transpose()?;
        self.commit(draft)
    }

    pub fn delete(&self, name: &str) -> Result<()> {
        match self {
            Self::Folder(folder) => {
                let path = folder.join(name);
                if_found(moves::remove_file(&path))
                    .map(drop)
                    .cannot("delete", path)
            }
            #[cfg(feature = "s3")]
            Self::Bucket(bucket) => bucket.delete(name),
        }
    }

    /// Does `work` on each item, side by side where that means waiting for a server.
    pub fn each<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let run = |items: &[T]| items.iter().map(&work).collect::<Result<Vec<R>>>();
        if self.folder().is_some() || items.len() < 2 {
            return run(items);
        }
        std::thread::scope(|scope| {
            let shares = items.chunks(items.len().div_ceil(REQUESTS_AT_ONCE));
            let threads = Vec::from_iter(shares.map(|share| scope.spawn(|| run(share))));
            let mut all = Vec::new();
            for thread in threads {
                all.extend(
                    thread
                        .join()
                        .unwrap_or_else(|cause| std::panic::resume_unwind(cause))?,
                );
            }
            Ok(all)
        })
    }
}

pub(super) fn if_found<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

pub(super) fn read_range(path: &Path, range: Range<u64>) -> Result<Option<Vec<u8>>> {
    let read = || {
        let (file, mut bytes) = (
            File::open(path)?,
            vec![0; (range.end - range.start) as usize],
        );
        let count = crate::base::hash::fill(Region::new(&file, range).by_ref(), &mut bytes)?;
        bytes.truncate(count);
        Ok(bytes)
    };
    if_found(read()).cannot("read", path)
}

fn list(root: &Path, folder: &str, after: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in if_found(fs::read_dir(root.join(folder)))?
        .into_iter()
        .flatten()
    {
        let entry = entry?;
        let name = format!("{folder}/{}", entry.file_name().to_string_lossy());
        let is_behind = name.as_str() > after;
        if !is_behind && !after.starts_with(&name) {
            continue;
        }
        match if_found(entry.file_type())? {
            Some(kind) if kind.is_dir() => list(root, &name, after, names)?,
            _ => names.extend(is_behind.then_some(name)),
        }
    }
    Ok(())
}

/// Makes a folder whose name survives a power cut, as the files in it will.
fn create_folder(folder: &Path) -> Result<()> {
    if folder.is_dir() {
        return Ok(());
    }
    if folder_of(folder) != folder {
        create_folder(folder_of(folder))?;
    }
    fs::create_dir_all(folder).cannot("create", folder)?;
    durable::sync_folder(folder_of(folder))
}

/// For its user alone: a store holds every partner's files, unencrypted.
pub(super) fn create_private(folder: &Path) -> Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    fs::create_dir_all(folder_of(folder))
        .and_then(|()| builder.recursive(true).create(folder))
        .cannot("create", folder)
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
    fs::create_dir_all(folder_of(&path)).cannot("create", folder_of(&path))?;
    Lock::file_at(&literal(&path)).cannot("write", &path)
}
