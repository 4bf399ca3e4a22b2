//! The guard that keeps an output from replacing anything that its run reads.
//!
//! Whatever opens a source, a key or a store adds it to the run's [`Inputs`]. A file that the user
//! names as an output is written through an [`Output`].

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::access::is_same_file;
use super::code::Code;
use super::durable::{self, PendingFile, folder_of};
use super::error::{IoContext, Result};
use super::finding::Finding;
use super::location;
use super::moves;
use super::path::{RelPath, fold};
use super::portable::fault_here;

/// As many links in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// What one run has read so far.
#[derive(Debug, Default)]
pub(crate) struct Inputs(Mutex<Vec<Guarded>>);

/// Each role completes "this is …".
#[derive(Debug)]
enum Guarded {
    File {
        path: PathBuf,
        role: &'static str,
    },
    /// Everything in a folder.
    Folder {
        path: PathBuf,
        role: &'static str,
    },
    /// Files of a release, with their sizes. Only one of the output's size needs a closer look.
    Release {
        root: PathBuf,
        files: Vec<(RelPath, u64)>,
    },
    /// Paths as a catalog spells them, which may be in another letter case than on disk.
    Listed {
        root: PathBuf,
        paths: Vec<RelPath>,
    },
}

impl Inputs {
    pub fn add_file(&self, path: impl Into<PathBuf>, role: &'static str) {
        self.all().push(Guarded::File {
            path: path.into(),
            role,
        });
    }

    pub fn add_folder(&self, path: impl Into<PathBuf>, role: &'static str) {
        self.all().push(Guarded::Folder {
            path: path.into(),
            role,
        });
    }

    pub fn add_release(&self, root: &Path, files: Vec<(RelPath, u64)>) {
        self.all().push(Guarded::Release {
            root: root.to_owned(),
            files,
        });
    }

    pub fn add_listed(&self, root: &Path, paths: Vec<RelPath>) {
        self.all().push(Guarded::Listed {
            root: root.to_owned(),
            paths,
        });
    }

    /// Takes back one [`add_file`](Self::add_file). A file that has a second role stays guarded.
    pub fn allow_replacing(&self, file: &Path) {
        let mut all = self.all();
        let is_it = |input: &Guarded| matches!(input, Guarded::File { path, .. } if path == file);
        if let Some(at) = all.iter().position(is_it) {
            all.remove(at);
        }
    }

    /// Call it once everything has been opened.
    pub fn output(&self, path: &Path) -> Result<Output> {
        if let Some(role) = self.role_of(path) {
            let cause = format!("this is {role}, which the run reads; write to another name");
            return Err(Finding::error(Code::OUTPUT_IS_INPUT, path.display(), cause).into());
        }
        Output::in_place(path)
    }

    fn role_of(&self, output: &Path) -> Option<&'static str> {
        let real = location::real(output).ok()?;
        let size_bytes = real.metadata().ok()?.len();
        self.all().iter().find_map(|input| match input {
            Guarded::File { path, role } => is_same_place(path, &real).then_some(*role),
            Guarded::Folder { path, role } => is_inside(&real, path).then_some(*role),
            Guarded::Release { root, files } => {
                let mut alike = files.iter().filter(|(_, size)| *size == size_bytes);
                (is_inside(&real, root)
                    && alike.any(|(path, _)| is_same_place(&path.under(root), &real)))
                .then_some("a file of a release")
            }
            Guarded::Listed { root, paths } => {
                let inner = real
                    .strip_prefix(location::real(root).ok()?)
                    .ok()?
                    .to_str()?
                    .replace('\\', "/");
                let is_it = |path: &RelPath| {
                    fold(path.as_str()) == fold(&inner) || is_same_place(&path.under(root), &real)
                };
                paths.iter().any(is_it).then_some("a file of a release")
            }
        })
    }

    fn all(&self) -> MutexGuard<'_, Vec<Guarded>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A path that may be written. If the user named a symbolic link, this is where it leads.
#[derive(Debug)]
pub(crate) struct Output(PathBuf);

impl Output {
    /// For a command whose job is to edit the file that it reads.
    pub fn in_place(path: &Path) -> Result<Self> {
        if let Some(cause) = path.file_name().and_then(|name| fault_here(name.to_str()?)) {
            return Err(std::io::Error::other(format!("the name {cause}"))).cannot("write", path);
        }
        let mut end = path.to_owned();
        for _ in 0..MOST_LINKS {
            match fs::read_link(&end) {
                Ok(next) => end = folder_of(&end).join(next),
                Err(_) => return Ok(Self(end)),
            }
        }
        Err(std::io::Error::other("its links form a loop")).cannot("write", path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// For a dry run: fails if it is known now that the file could not be written.
    pub fn try_out(&self) -> Result<()> {
        let folder = folder_of(&self.0);
        let usable = fs::metadata(folder.join(".")).and_then(|_| moves::try_out_folder(folder));
        usable.cannot("write", &self.0)?;
        durable::require_replaceable(&self.0)
    }

    pub fn create(&self) -> Result<PendingFile> {
        PendingFile::create(&self.0)
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        durable::write(&self.0, bytes)
    }
}

/// Whether two paths lead to one name in one folder, through whatever links and mounts.
/// Two hard links are two places: replacing one leaves the other as it is.
pub(crate) fn is_same_place(one: &Path, other: &Path) -> bool {
    let (Ok(one), Ok(other)) = (location::real(one), location::real(other)) else {
        return false;
    };
    // FAT and SMB mounts ignore letter case, and do not say how a name is stored.
    let is_alike =
        || matches!((one.to_str(), other.to_str()), (Some(a), Some(b)) if fold(a) == fold(b));
    let has_same_name = || is_alike() || one.file_name() == other.file_name();
    one == other
        || (cfg!(windows) && is_alike())
        || (is_same_node(&one, &other)
            && (one.is_dir()
                || (has_same_name() && is_same_node(folder_of(&one), folder_of(&other)))))
}

/// As [`is_same_place`], for absolute paths that need not exist.
pub(crate) fn would_be_same_place(one: &Path, other: &Path) -> bool {
    let resolve = |path| location::real_start(path).map(|(start, rest)| start.join(rest));
    one == other
        || matches!((resolve(one), resolve(other)), (Some(one), Some(other)) if one == other)
}

/// Whether `path`, which need not exist, is `folder` or lies below it.
pub(crate) fn is_inside(path: &Path, folder: &Path) -> bool {
    let real = std::path::absolute(path)
        .ok()
        .and_then(|path| Some(location::real_start(&path)?.0));
    real.is_some_and(|real| real.ancestors().any(|above| is_same_place(above, folder)))
}

fn is_same_node(one: &Path, other: &Path) -> bool {
    matches!((one.metadata(), other.metadata()), (Ok(one), Ok(other)) if is_same_file(&one, &other))
}
