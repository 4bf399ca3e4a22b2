//! Writing a file so that it is either whole or absent: temporary file, sync, rename, sync the folder.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::hash::Digest;
use super::unfinished::UnfinishedWork;
use super::{access, moves};
use crate::base::code::Code;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;

const PREFIX: &str = ".catsync-";
const SUFFIX: &str = ".part";

/// A file that appears under its name only on [`commit`](Self::commit), and is removed if dropped.
pub(crate) struct PendingFile {
    file: File,
    temporary: Temporary,
    path: PathBuf,
    _work: UnfinishedWork,
}

/// Removes the file of this name, unless that was renamed.
struct Temporary(Option<PathBuf>);

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = self.0.as_deref().map(moves::remove_file);
    }
}

impl PendingFile {
    pub fn create(path: &Path) -> Result<Self> {
        Self::create_in(folder_of(path), path)
    }

    /// `folder` holds it until the commit, and must be on the file system of `path`.
    pub fn create_in(folder: &Path, path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            let cause = "this output cannot go to standard output; name a file";
            return Err(Finding::error(Code::USAGE, "-", cause).into());
        }
        let _work = UnfinishedWork::begin();
        let mut builder = tempfile::Builder::new();
        let prefix = pending_prefix(path);
        builder.prefix(&prefix).suffix(SUFFIX).disable_cleanup(true);
        // Opened by hand, so that the umask decides who may read it, as for any other output.
        let open = |path: &Path| {
            File::options()
                .read(true)
                .write(true)
                .create_new(true)
                .open(path)
        };
        let (file, temporary) = builder
            .make_in(folder, open)
            .cannot("write", path)?
            .into_parts();
        let temporary = Temporary(Some(temporary.to_path_buf()));
        // Before any byte is written, so that nobody reads them who could not read the old file.
        if let Some(old) = fs::metadata(path).ok().filter(fs::Metadata::is_file) {
            access::take_over(&file, &old, access::is_executable(&old))
                .cannot("keep the permissions of", path)?;
        }
        Ok(Self {
            file,
            temporary,
            path: path.to_owned(),
            _work,
        })
    }

    pub fn file(&mut self) -> &mut File {
        &mut self.file
    }

    /// Replaces whatever file has the name.
    pub fn commit(self) -> Result<()> {
        require_replaceable(&self.path)?;
        self.finish(moves::rename)
    }

    /// Fails with [`io::ErrorKind::AlreadyExists`] if the name is taken.
    pub fn commit_new(self) -> Result<()> {
        self.finish(moves::rename_new)
    }

    fn finish(self, rename: fn(&Path, &Path) -> io::Result<()>) -> Result<()> {
        let Self {
            file,
            mut temporary,
            path,
            _work,
        } = self;
        let done = file
            .sync_all()
            .and_then(|()| close(file))
            .and_then(|()| temporary.0.iter().try_for_each(|from| rename(from, &path)));
        done.cannot("write", &path)?;
        temporary.0 = None;
        sync_folder(folder_of(&path))
    }

    /// Removes what killed runs left on their way to `path`. The caller must be its only writer.
    pub fn clear_stale(path: &Path) {
        let prefix = pending_prefix(path);
        for entry in fs::read_dir(folder_of(path))
            .into_iter()
            .flatten()
            .flatten()
        {
            if entry
                .file_name()
                .to_str()
                .is_some_and(|name| name.starts_with(&prefix) && is_pending(name))
            {
                // A leftover only wastes space.
                let _ = moves::remove_file(&entry.path());
            }
        }
    }
}

/// Fails if a folder, a device or a pipe has the name.
pub(crate) fn require_replaceable(path: &Path) -> Result<()> {
    if fs::metadata(path).is_ok_and(|old| !old.is_file()) {
        return Err(io::Error::other("it is not a plain file")).cannot("replace", path);
    }
    Ok(())
}

/// A name beside `path` that [`is_pending`], and is the same in every run and every release.
pub(crate) fn pending_name(path: &Path) -> PathBuf {
    path.with_file_name(pending_prefix(path) + SUFFIX)
}

fn pending_prefix(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    format!("{PREFIX}{:.8}-", Digest::of(name.as_encoded_bytes()))
}

/// NFS and quotas may report a failed write only now, and dropping a file would not tell.
fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    return Ok(nix::unistd::close(file)?);
    #[cfg(not(unix))]
    {
        drop(file);
        Ok(())
    }
}

/// A folder for work that is under way, under a name that [`is_pending`]. It is removed if dropped.
pub(crate) struct PendingFolder {
    path: PathBuf,
    _work: UnfinishedWork,
}

impl PendingFolder {
    pub fn create_in(parent: &Path) -> io::Result<Self> {
        let _work = UnfinishedWork::begin();
        let mut builder = tempfile::Builder::new();
        let folder = builder.prefix(PREFIX).suffix(SUFFIX).tempdir_in(parent)?;
        let path = folder.keep();
        Ok(Self { path, _work })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for PendingFolder {
    fn drop(&mut self) {
        let _ = moves::remove_folder(&self.path);
    }
}

/// Gives `from` a second name, or else a synced copy.
pub(crate) fn link_or_copy(from: &Path, to: &Path) -> Result<()> {
    // Windows removes a name of a read-only file only once the flag is cleared, for all its names.
    let is_flagged =
        cfg!(windows) && fs::metadata(from).is_ok_and(|found| found.permissions().readonly());
    if !from.is_symlink() && !is_flagged && fs::hard_link(from, to).is_ok() {
        return Ok(());
    }
    let mut source = File::open(from).cannot("read", from)?;
    let mut copy = || {
        let (mut file, old) = (File::create_new(to)?, source.metadata()?);
        access::take_over(&file, &old, access::is_executable(&old))?;
        io::copy(&mut source, &mut file)?;
        file.sync_all().and_then(|()| close(file))
    };
    copy().cannot("write", to)
}

/// Makes a folder and those above it, so that their names survive a power cut.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    if folder.is_dir() {
        return Ok(());
    }
    if folder_of(folder) != folder {
        create_folder(folder_of(folder))?;
    }
    fs::create_dir_all(folder).cannot("create", folder)?;
    sync_folder(folder_of(folder))
}

/// Removes a folder with all in it, if there is one.
pub(crate) fn remove_folder(path: &Path) -> Result<()> {
    moves::remove_folder(path).cannot("remove", path)
}

/// Makes many new files on one file system durable, without a wait for each where that is safe.
pub(crate) struct Batch<'a> {
    anchor: &'a File,
    is_at_once: bool,
}

impl<'a> Batch<'a> {
    /// `anchor` is any open file on that file system.
    pub fn new(anchor: &'a File, files: usize) -> Self {
        Self {
            anchor,
            is_at_once: syncs_at_once(anchor, files),
        }
    }

    /// Only the handle that wrote a file is sure to report a failed write.
    pub fn close(&self, file: File) -> io::Result<()> {
        if !self.is_at_once {
            file.sync_all()?;
        }
        close(file)
    }

    /// `folders` hold the files, and must not be empty.
    pub fn finish(self, folders: &[PathBuf]) -> Result<()> {
        if self.is_at_once {
            return sync_file_system(self.anchor).cannot("sync", &folders[0]);
        }
        sync_all(self.anchor, folders)
    }
}

/// Whether `name` is that of a [`PendingFile`], which a killed run may leave behind.
pub(crate) fn is_pending(name: &str) -> bool {
    name.starts_with(PREFIX) && name.ends_with(SUFFIX)
}

/// Replaces the file at `path` with `bytes`.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut pending = PendingFile::create(path)?;
    pending.file().write_all(bytes).cannot("write", path)?;
    pending.commit()
}

/// The folder that holds `path`, which is `.` for a bare name.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Makes the names in a folder survive a power cut, where the system offers that.
pub(crate) fn sync_folder(folder: &Path) -> Result<()> {
    match moves::open_folder(folder).and_then(|folder| folder.sync_all()) {
        // NTFS can, and every other file system there has its own way to say that it cannot.
        Err(_) if cfg!(windows) => Ok(()),
        other => other.or_else(ignore_unsupported).cannot("sync", folder),
    }
}

/// Terminals cannot be synced, nor folders on some network file systems and in drop boxes.
pub(crate) fn ignore_unsupported(cause: io::Error) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match cause.kind() {
        InvalidInput | PermissionDenied | Unsupported => Ok(()),
        _ => Err(cause),
    }
}

/// Syncs many folders, and files whose mode has changed, all on the file system of `anchor`, without a wait for each.
pub(crate) fn sync_all(anchor: &File, paths: &[PathBuf]) -> Result<()> {
    use rayon::prelude::*;

    if syncs_at_once(anchor, paths.len()) {
        return sync_file_system(anchor).cannot("sync", &paths[0]);
    }
    paths.par_iter().try_for_each(|path| {
        if path.is_dir() {
            return sync_folder(path);
        }
        File::open(path)
            .and_then(|file| file.sync_all())
            .cannot("sync", path)
    })
}

#[cfg(target_os = "linux")]
fn sync_file_system(anchor: &File) -> io::Result<()> {
    Ok(rustix::fs::syncfs(anchor)?)
}

#[cfg(not(target_os = "linux"))]
fn sync_file_system(_: &File) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(not(target_os = "linux"))]
fn syncs_at_once(_: &File, _: usize) -> bool {
    false
}

/// One call for the whole file system also waits for other programs' data, so it is faster only for many
/// files. FUSE and network file systems may return from it before their server has the data.
#[cfg(target_os = "linux")]
fn syncs_at_once(anchor: &File, files: usize) -> bool {
    const EXT: u32 = 0xef53;
    const XFS: u32 = 0x5846_5342;
    const BTRFS: u32 = 0x9123_683e;
    const F2FS: u32 = 0xf2f5_2010;
    const OVERLAY: u32 = 0x794c_7630;
    const TMPFS: u32 = 0x0102_1994;
    files > 32
        && rustix::fs::fstatfs(anchor).is_ok_and(|info| {
            matches!(
                info.f_type as u32,
                EXT | XFS | BTRFS | F2FS | OVERLAY | TMPFS
            )
        })
}

/// A file without a name, which not even a kill leaves behind.
pub(crate) fn scratch_file() -> Result<File> {
    tempfile::tempfile().cannot("create a temporary file in", std::env::temp_dir())
}

/// Makes a symbolic link at `link`. On Windows that takes a right which few users have.
pub(crate) fn symlink(leads_to: &Path, link: &Path) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::symlink(leads_to, link);
    #[cfg(windows)]
    std::os::windows::fs::symlink_dir(leads_to, link)
}
