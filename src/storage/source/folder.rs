//! Files in a folder on disk: listing them, and hashing them on all cores.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::Content;
use super::cache::{HashCache, Seen};
use super::disk::{Disk, FileFacts};
use crate::base::access::is_same_file;
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::Blob;
use crate::base::location;
use crate::base::path::{RelPath, is_own_dir};
use crate::base::portable::fault_here;
use crate::base::progress::{Meter, Phase};
use crate::formats::archive::SharedReader;
use crate::model::snapshot::FileEntry;
use crate::options::Options;

#[derive(Debug, Clone)]
pub(crate) struct Folder {
    pub root: PathBuf,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileKind {
    File,
    Folder,
    /// A symbolic link to a file inside the root.
    LinkToFile,
    /// Any other link, a device, a pipe or a socket. It is never opened.
    Other,
}

impl FileKind {
    pub fn is_readable(self) -> bool {
        matches!(self, Self::File | Self::LinkToFile)
    }
}

/// What a walk found, without `.catsync/`. Links to folders are not followed.
#[derive(Debug, Default)]
pub(crate) struct Listing {
    /// Sorted by path.
    pub entries: Vec<(RelPath, FileKind)>,
    /// Names that no catalog could list, and folders that could not be read.
    pub trouble: Vec<Unreadable>,
}

#[derive(Debug)]
pub(crate) struct Unreadable {
    pub path: PathBuf,
    pub cause: io::Error,
    pub is_unreadable_folder: bool,
}

impl From<Unreadable> for Error {
    fn from(trouble: Unreadable) -> Self {
        Error::io("read", trouble.path, trouble.cause)
    }
}

impl Listing {
    pub fn kind(&self, path: &str) -> Option<FileKind> {
        let index = self
            .entries
            .binary_search_by(|(entry, _)| entry.as_str().cmp(path))
            .ok()?;
        Some(self.entries[index].1)
    }

    pub fn files(&self) -> impl Iterator<Item = &RelPath> {
        self.entries
            .iter()
            .filter_map(|(path, kind)| kind.is_readable().then_some(path))
    }
}

/// A file that has been read.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Hashed {
    pub blob: Blob,
    pub executable: bool,
}

/// Where a path leads once links are followed.
pub(super) enum Destination {
    File,
    NotAFile,
    Outside,
}

impl Folder {
    /// Lists the root, and each folder for whose path `enter` is true.
    pub fn walk(&self, enter: impl Fn(&str) -> bool) -> Listing {
        let mut listing = Listing::default();
        let mut level = vec![None];
        while !level.is_empty() {
            let found: Vec<_> = level
                .par_drain(..)
                .map(|folder| self.list(folder.as_ref()))
                .collect();
            for mut part in found {
                let folders = part
                    .entries
                    .iter()
                    .filter(|(path, kind)| *kind == FileKind::Folder && enter(path.as_str()));
                level.extend(folders.map(|(path, _)| Some(path.clone())));
                listing.entries.append(&mut part.entries);
                listing.trouble.append(&mut part.trouble);
            }
        }
        // A stable sort merges the runs that each folder already is.
        listing.entries.sort_by(|a, b| a.0.cmp(&b.0));
        listing
    }

    fn list(&self, folder: Option<&RelPath>) -> Listing {
        let path = folder.map_or_else(|| self.root.clone(), |folder| folder.under(&self.root));
        let mut listing = Listing::default();
        let mut text = folder.map_or_else(String::new, |folder| format!("{folder}/"));
        let prefix_length = text.len();
        let mut read = || {
            for entry in fs::read_dir(&path)? {
                let entry = entry?;
                let name = entry.file_name();
                text.truncate(prefix_length);
                let parsed = match name.to_str() {
                    Some(name) if is_own_dir(name) => continue,
                    Some(name) if let Some(cause) = fault_here(name) => {
                        Err(io::Error::other(format!("its name {cause}")))
                    }
                    Some(name) => {
                        text.push_str(name);
                        text.parse::<RelPath>().map_err(io::Error::other)
                    }
                    None => Err(io::Error::other("its name is not UTF-8")),
                };
                match parsed {
                    Ok(path) => {
                        let kind = self.kind_of(&path, entry.file_type()?);
                        listing.entries.push((path, kind));
                    }
                    Err(cause) => listing.trouble.push(Unreadable {
                        path: entry.path(),
                        cause,
                        is_unreadable_folder: false,
                    }),
                }
            }
            Ok(())
        };
        if let Err(cause) = read() {
            listing.trouble.push(Unreadable {
                path,
                cause,
                is_unreadable_folder: true,
            });
        }
        listing.entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        listing
    }

    fn kind_of(&self, path: &RelPath, file_type: fs::FileType) -> FileKind {
        if file_type.is_file() {
            FileKind::File
        } else if file_type.is_dir() {
            FileKind::Folder
        } else if matches!(self.follow(path), Ok(Destination::File)) {
            FileKind::LinkToFile
        } else {
            FileKind::Other
        }
    }

    pub(super) fn follow(&self, path: &RelPath) -> io::Result<Destination> {
        if fault_here(path.as_str()).is_some() {
            return Err(io::ErrorKind::InvalidFilename.into());
        }
        let real = location::real(&path.under(&self.root))?;
        Ok(match real.strip_prefix(location::real(&self.root)?) {
            Ok(inner)
                if inner
                    .iter()
                    .any(|name| name.to_str().is_some_and(is_own_dir)) =>
            {
                Destination::Outside
            }
            Ok(_) if real.is_file() => Destination::File,
            Ok(_) => Destination::NotAFile,
            Err(_) => Destination::Outside,
        })
    }

    /// Hashes files that a walk found, through the cache if `options` name one.
    pub fn hash(&self, paths: &[&RelPath], options: &Options) -> Result<Vec<Hashed>> {
        options.meter.expect(Phase::Reading, paths.len());
        let cache = options
            .cache_dir
            .as_deref()
            .and_then(|cache_dir| HashCache::open(cache_dir, &self.root));
        let known = cache.as_ref().filter(|cache| !cache.is_empty());
        let hash_batch = |paths: &[&RelPath]| {
            let (mut disk, mut read_bytes) = (Disk::new(&self.root), 0);
            let results = paths.iter().map(|path| {
                hash_file(&mut disk, path, known, &options.meter, &mut read_bytes)
                    .or_else(|cause| Err(cause).cannot("read", path.under(&self.root)))
            });
            let results: Result<Vec<_>> = results.collect();
            options.meter.advance(paths.len(), read_bytes)?;
            results
        };
        // Small batches, since a few large files may sit side by side.
        let batches = paths.par_chunks((paths.len() / 1024).clamp(1, 128));
        let batches: Vec<_> = batches.with_max_len(1).map(hash_batch).collect();
        if let Some(cache) = cache {
            let all = batches.iter().flatten().flatten();
            cache.save(all.filter_map(|(hashed, seen)| Some(((*seen)?, hashed.blob.hash))));
        }
        let mut hashed = Vec::with_capacity(paths.len());
        for batch in batches {
            hashed.extend(batch?.into_iter().map(|(hashed, _)| hashed));
        }
        let sizes = paths
            .iter()
            .zip(&hashed)
            .map(|(&path, hashed)| (path.clone(), hashed.blob.size_bytes));
        options.inputs.add_release(&self.root, sizes.collect());
        Ok(hashed)
    }
}

/// Also gives what to remember the hash by.
fn hash_file<'a>(
    disk: &mut Disk<'a>,
    path: &'a RelPath,
    cache: Option<&HashCache>,
    meter: &Meter,
    read_bytes: &mut u64,
) -> io::Result<(Hashed, Option<Seen>)> {
    if let Some(cache) = cache
        && let FileFacts {
            size_bytes,
            executable,
            stamp: Some(stamp),
        } = disk.facts(path)?
        && let Some(hash) = cache.get(stamp)
    {
        let blob = Blob { hash, size_bytes };
        return Ok((Hashed { blob, executable }, Some(Seen::Known(stamp))));
    }
    let (
        blob,
        FileFacts {
            size_bytes,
            executable,
            stamp,
        },
    ) = disk.hash(path, meter)?;
    *read_bytes += blob.size_bytes;
    let stamp = stamp.filter(|_| blob.size_bytes == size_bytes);
    Ok((Hashed { blob, executable }, stamp.map(Seen::Read)))
}

impl Content for Folder {
    fn has(&self, file: &FileEntry) -> bool {
        file.blob().is_some()
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        let path = self.locate(file);
        Ok(Box::new(File::open(&path).cannot("read", &path)?))
    }

    fn plain_path(&self, file: &FileEntry) -> Option<PathBuf> {
        Some(self.locate(file))
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        file.path.under(&self.root)
    }
}

/// Notices a deployment that replaces a folder or its catalog while the release is being read.
/// The run would else pair the old catalog with the new files.
pub(crate) struct SwapWatch(Vec<(PathBuf, fs::Metadata, Option<File>)>);

impl SwapWatch {
    /// Call it before the catalog is read.
    pub fn begin(root: &Path, catalog: Option<&RelPath>) -> Result<Self> {
        let look = |path: PathBuf| {
            // Some shares make up inode numbers, which last only while the file is in use.
            let open = cfg!(unix).then(|| File::open(&path).ok()).flatten();
            let found = fs::metadata(&path).cannot("read", &path);
            found.map(|found| (path, found, open))
        };
        let mut watched = vec![look(root.join("."))?];
        if let Some(catalog) = catalog {
            watched.push(look(catalog.under(root))?);
        }
        Ok(Self(watched))
    }

    /// Call it once the files are hashed. From then on their hashes show any change.
    pub fn finish(self) -> Result<()> {
        for (path, before, _open) in self.0 {
            let now = fs::metadata(&path).cannot("read", &path)?;
            let is_replaced = cfg!(unix) && !is_same_file(&before, &now);
            let stamp = |found: &fs::Metadata| (found.len(), found.modified().ok());
            if is_replaced || (now.is_file() && stamp(&now) != stamp(&before)) {
                let path = path.components().collect();
                return Err(Error::FileChanged { path });
            }
        }
        Ok(())
    }
}
