//! Writing a file so that it is either whole or absent: temporary file, sync, rename, sync the folder.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::base::code::Code;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;

const PREFIX: &str = ".catsync-";
const SUFFIX: &str = ".part";

/// A file that appears under its name only on [`commit`](Self::commit), and is removed if dropped.
pub(crate) struct PendingFile {
    temporary: NamedTempFile,
    path: PathBuf,
}

impl PendingFile {
    pub fn create(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            let cause = "this output cannot go to standard output; name a file";
            return Err(Finding::error(Code::USAGE, "-", cause).into());
        }
        let mut builder = tempfile::Builder::new();
        builder.prefix(PREFIX).suffix(SUFFIX);
        // Opened by hand, so that the umask decides who may read it, as for any other output.
        let open = |path: &Path| {
            File::options()
                .read(true)
                .write(true)
                .create_new(true)
                .open(path)
        };
        let temporary = builder
            .make_in(folder_of(path), open)
            .cannot("write", path)?;
        Ok(Self {
            temporary,
            path: path.to_owned(),
        })
    }

    pub fn file(&mut self) -> &mut File {
        self.temporary.as_file_mut()
    }

    /// Replaces whatever has the name, and takes over its permissions.
    pub fn commit(self) -> Result<()> {
        let Self { temporary, path } = self;
        if let Ok(old) = fs::metadata(&path) {
            if !old.is_file() {
                return Err(io::Error::other("it is not a plain file")).cannot("replace", &path);
            }
            // Not every file system has permissions.
            let _ = temporary.as_file().set_permissions(old.permissions());
        }
        temporary.as_file().sync_all().cannot("write", &path)?;
        temporary
            .persist(&path)
            .map_err(|failure| failure.error)
            .cannot("write", &path)?;
        sync_folder(folder_of(&path))
    }

    /// Fails with [`io::ErrorKind::AlreadyExists`] if the name is taken.
    pub fn commit_new(self) -> Result<()> {
        let Self { temporary, path } = self;
        temporary.as_file().sync_all().cannot("write", &path)?;
        temporary
            .persist_noclobber(&path)
            .map_err(|f| f.error)
            .cannot("write", &path)?;
        sync_folder(folder_of(&path))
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
    File::open(folder)
        .and_then(|folder| folder.sync_all())
        .or_else(ignore_unsupported)
        .cannot("sync", folder)
}

/// Terminals cannot be synced, nor folders on Windows, on some network file systems, and in drop boxes.
pub(crate) fn ignore_unsupported(cause: io::Error) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match cause.kind() {
        InvalidInput | PermissionDenied | Unsupported => Ok(()),
        _ => Err(cause),
    }
}

/// Syncs many files or folders, all on the file system of `anchor`, without a wait for each.
pub(crate) fn sync_all(anchor: &File, paths: &[PathBuf]) -> Result<()> {
    use rayon::prelude::*;

    // One call for the whole file system also waits for other programs' data, so it pays only for many.
    #[cfg(target_os = "linux")]
    if paths.len() > 32 && has_reliable_syncfs(anchor) {
        return rustix::fs::syncfs(anchor)
            .map_err(io::Error::from)
            .cannot("sync", &paths[0]);
    }
    let _ = anchor;
    paths.par_iter().try_for_each(|path| {
        if path.is_dir() {
            return sync_folder(path);
        }
        let file = File::options().read(true).write(cfg!(windows)).open(path);
        file.and_then(|file| file.sync_all()).cannot("sync", path)
    })
}

/// FUSE and network file systems may return from `syncfs` before their server has the data.
#[cfg(target_os = "linux")]
fn has_reliable_syncfs(anchor: &File) -> bool {
    const EXT: u32 = 0xef53;
    const XFS: u32 = 0x5846_5342;
    const BTRFS: u32 = 0x9123_683e;
    const F2FS: u32 = 0xf2f5_2010;
    const OVERLAY: u32 = 0x794c_7630;
    const TMPFS: u32 = 0x0102_1994;
    rustix::fs::fstatfs(anchor).is_ok_and(|info| {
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
