//! Asks the system about many files. Each is reached from its open folder, which spares the walk
//! down its whole path.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::cache::Stamp;
use crate::base::hash::Blob;
use crate::base::path::RelPath;
use crate::base::progress::Meter;

/// What the file system says of a file.
pub(super) struct FileFacts {
    pub size_bytes: u64,
    pub executable: bool,
    pub stamp: Option<Stamp>,
}

/// For one thread, which does best to ask in the order of the paths.
pub(super) struct Disk<'a> {
    root: &'a Path,
    /// The last folder, which is not open if it may be entered but not listed.
    #[cfg(unix)]
    folder: Option<(&'a str, Option<File>)>,
}

impl<'a> Disk<'a> {
    pub fn new(root: &'a Path) -> Self {
        Self {
            root,
            #[cfg(unix)]
            folder: None,
        }
    }

    /// A file's content, and the facts from just before it was read.
    pub fn hash(&mut self, path: &'a RelPath, meter: &Meter) -> io::Result<(Blob, FileFacts)> {
        let (file, facts) = self.open(path)?;
        let reader = Announced {
            file,
            left_bytes: Some(facts.size_bytes),
            has_ended: false,
        };
        Ok((Blob::read(meter.watch(reader))?, facts))
    }
}

#[cfg(unix)]
mod system {
    use rustix::fs::{AtFlags, Mode, OFlags, Stat};

    use super::*;

    const FOR_READING: OFlags = OFlags::RDONLY.union(OFlags::CLOEXEC);

    impl<'a> Disk<'a> {
        pub fn facts(&mut self, path: &'a RelPath) -> io::Result<FileFacts> {
            let stat = match self.folder_of(path) {
                Some(folder) => rustix::fs::statat(folder, path.file_name(), AtFlags::empty()),
                None => rustix::fs::stat(path.under(self.root)),
            };
            Ok(facts(&stat?))
        }

        pub(super) fn open(&mut self, path: &'a RelPath) -> io::Result<(File, FileFacts)> {
            let file = match self.folder_of(path) {
                Some(folder) => {
                    rustix::fs::openat(folder, path.file_name(), FOR_READING, Mode::empty())?.into()
                }
                None => File::open(path.under(self.root))?,
            };
            let facts = facts(&rustix::fs::fstat(&file)?);
            Ok((file, facts))
        }

        fn folder_of(&mut self, path: &'a RelPath) -> Option<&File> {
            let name = path.folder();
            if self.folder.as_ref().is_none_or(|(open, _)| *open != name) {
                let flags = FOR_READING | OFlags::DIRECTORY;
                let opened = rustix::fs::open(self.root.join(name), flags, Mode::empty());
                self.folder = Some((name, opened.ok().map(File::from)));
            }
            self.folder.as_ref()?.1.as_ref()
        }
    }

    #[allow(clippy::unnecessary_cast, reason = "the types differ between systems")]
    fn facts(stat: &Stat) -> FileFacts {
        let nanoseconds = |seconds: i64, rest: i64| {
            let total = seconds.checked_mul(1_000_000_000)?.checked_add(rest)?;
            total.try_into().ok()
        };
        let size_bytes = stat.st_size as u64;
        let stamp = || {
            Some(Stamp {
                identity: [stat.st_dev as u64, stat.st_ino as u64],
                size_bytes,
                mtime: nanoseconds(stat.st_mtime as i64, stat.st_mtime_nsec as i64)?,
                ctime: nanoseconds(stat.st_ctime as i64, stat.st_ctime_nsec as i64)?,
            })
        };
        FileFacts {
            size_bytes,
            executable: stat.st_mode & 0o100 != 0,
            stamp: stamp(),
        }
    }
}

#[cfg(not(unix))]
mod system {
    use super::*;

    impl<'a> Disk<'a> {
        pub fn facts(&mut self, path: &'a RelPath) -> io::Result<FileFacts> {
            Ok(self.open(path)?.1)
        }

        pub(super) fn open(&mut self, path: &'a RelPath) -> io::Result<(File, FileFacts)> {
            let file = File::open(path.under(self.root))?;
            let facts = FileFacts {
                size_bytes: file.metadata()?.len(),
                executable: false,
                // Without a ctime no stamp can be trusted.
                stamp: None,
            };
            Ok((file, facts))
        }
    }
}

/// Spares the last, empty read where a short one has ended just at the announced size.
struct Announced {
    file: File,
    /// None once the file has proved longer than announced.
    left_bytes: Option<u64>,
    has_ended: bool,
}

impl Read for Announced {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_ended {
            return Ok(0);
        }
        let count = self.file.read(buffer)?;
        self.left_bytes = self
            .left_bytes
            .and_then(|left| left.checked_sub(count as u64));
        self.has_ended = count < buffer.len() && self.left_bytes == Some(0);
        Ok(count)
    }
}
