//! A box or a store that is a folder, on a local disk or a share.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::backend::stamp;
use super::rights::with_rights_remedy;
use super::{Backend, Created, FileDraft};
use crate::base::cause::require_drive;
use crate::base::durable::{self, PendingFile};
use crate::base::error::{IoContext, Result};
use crate::base::location::literal;
use crate::base::moves;
use crate::base::presence::if_present;
use crate::base::progress::Meter;
use crate::formats::archive::Region;

/// A temporary file that nobody has written to for this long was left by a killed run.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);

/// A copy can be cancelled after each piece of this size, as a share may be slow.
const PIECE_BYTES: u64 = 4 << 20;

pub(crate) struct FolderBox {
    path: PathBuf,
    meter: Arc<Meter>,
}

impl FolderBox {
    pub fn new(path: &Path, meter: &Arc<Meter>) -> Self {
        Self {
            path: path.to_owned(),
            meter: meter.clone(),
        }
    }

    fn copy<W: Write + ?Sized>(&self, mut from: impl Read, to: &mut W) -> io::Result<()> {
        while io::copy(&mut from.by_ref().take(PIECE_BYTES), to)? == PIECE_BYTES {
            self.meter.check().map_err(io::Error::other)?;
        }
        Ok(())
    }

    /// A partner may be called `con`, which Windows would take for a device.
    fn file(&self, name: &str) -> PathBuf {
        literal(&self.path.join(name)).into_owned()
    }

    /// Makes the folder ready for writing.
    fn prepare(&self) -> Result<()> {
        durable::create_folder(&self.path).map_err(with_rights_remedy)?;
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let idle = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
            if entry.file_name().to_str().is_some_and(durable::is_pending)
                && idle().is_some_and(|idle| idle > ABANDONED_AFTER)
            {
                // It may be another user's, and harms nothing but space.
                let _ = moves::remove_file(&entry.path());
            }
        }
        Ok(())
    }

    fn collect_names(&self, folder: &str, after: &str, names: &mut Vec<String>) -> io::Result<()> {
        let Some(entries) = if_present(fs::read_dir(self.path.join(folder)))? else {
            return Ok(());
        };
        for entry in entries {
            let entry = entry?;
            let name = format!("{folder}/{}", entry.file_name().to_string_lossy());
            let is_behind = name.as_str() > after;
            if !is_behind && !after.starts_with(&name) {
                continue;
            }
            let is_folder = match if_present(entry.file_type())? {
                // A link that leads nowhere may hide records, so that is an error.
                Some(kind) if kind.is_symlink() => fs::metadata(entry.path())?.is_dir(),
                kind => kind.is_some_and(|kind| kind.is_dir()),
            };
            if is_folder {
                self.collect_names(&name, after, names)?;
            } else if is_behind {
                names.push(name);
            }
        }
        Ok(())
    }
}

impl Backend for FolderBox {
    fn folder(&self) -> Option<&Path> {
        Some(&self.path)
    }

    fn locate(&self, name: &str) -> String {
        match name {
            "" => self.path.display().to_string(),
            _ => self.path.join(name).display().to_string(),
        }
    }

    fn stamps(&self) -> Result<BTreeMap<String, String>> {
        // A folder that may be listed and not entered would seem to hold no files.
        fs::metadata(self.path.join(".")).cannot("list", &self.path)?;
        let mut stamps = BTreeMap::new();
        for entry in fs::read_dir(&self.path).cannot("list", &self.path)? {
            let entry = entry.cannot("list", &self.path)?;
            let stamp = match fs::metadata(entry.path()) {
                Ok(found) if found.is_file() => {
                    stamp(found.len(), found.modified().unwrap_or(UNIX_EPOCH))
                }
                // Whoever needs this file hears the cause when reading it.
                Err(cause) if cause.kind() != ErrorKind::NotFound => String::new(),
                _ => continue,
            };
            if let Ok(name) = entry.file_name().into_string() {
                stamps.insert(name, stamp);
            }
        }
        Ok(stamps)
    }

    fn list_below(&self, folder: &str, after: &str) -> Result<Vec<String>> {
        let mut names = Vec::new();
        self.collect_names(folder, after, &mut names)
            .cannot("list", self.path.join(folder))
            .map_err(with_rights_remedy)?;
        Ok(names)
    }

    fn describe(&self, name: &str) -> Result<Option<(u64, SystemTime)>> {
        let path = self.file(name);
        let found = fs::metadata(&path).and_then(|it| Ok((it.len(), it.modified()?)));
        if_present(found)
            .cannot("read", path)
            .map_err(with_rights_remedy)
    }

    fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>> {
        let path = self.file(name);
        match range {
            Some(range) => read_range(&path, range),
            None => if_present(fs::read(&path))
                .cannot("read", path)
                .map_err(with_rights_remedy),
        }
    }

    fn read(&self, name: &str, limit_bytes: u64, out: &mut dyn Write) -> Result<bool> {
        let path = self.file(name);
        match fs::metadata(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return require_drive(&path).map(|()| false).cannot("read", &path);
            }
            // Opening a pipe would wait for ever.
            Ok(found) if !found.is_file() => return Ok(false),
            _ => {}
        }
        let file = File::open(&path).cannot("read", &path)?;
        self.copy(file.take(limit_bytes), out)
            .cannot("copy", &path)?;
        Ok(true)
    }

    fn create(&self, name: &str, content: &mut File) -> Result<Created> {
        self.prepare()?;
        PendingFile::clear_stale(&self.file(name));
        let mut draft = FileDraft::new(self, name)?;
        content
            .rewind()
            .and_then(|()| self.copy(content, draft.file()))
            .cannot("write", &draft.path)?;
        draft.commit()
    }

    fn replace(&self, name: &str, content: &[u8]) -> Result<()> {
        self.prepare()?;
        PendingFile::clear_stale(&self.file(name));
        durable::write(&self.file(name), content)
    }

    fn delete(&self, name: &str) -> Result<()> {
        let path = self.file(name);
        if_present(moves::remove_file(&path))
            .map(drop)
            .cannot("delete", &path)
    }
}

/// As [`Backend::get`], for any path.
pub(crate) fn read_range(path: &Path, range: Range<u64>) -> Result<Option<Vec<u8>>> {
    let read = || {
        let file = File::open(path)?;
        let mut bytes = vec![0; (range.end - range.start) as usize];
        let count = crate::base::hash::fill(Region::new(&file, range).by_ref(), &mut bytes)?;
        bytes.truncate(count);
        Ok(bytes)
    };
    if_present(read())
        .cannot("read", path)
        .map_err(with_rights_remedy)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_given_once() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = FolderBox::new(&scratch.path().join("box"), &Arc::default());
        let create = |text: &str| {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(text.as_bytes()).unwrap();
            folder.create("a", &mut file).unwrap()
        };
        assert_eq!(
            [create("first"), create("second")],
            [Created::New, Created::Taken]
        );
        assert_eq!(folder.list().unwrap(), ["a"]);
        assert_eq!(fs::read(folder.path.join("a")).unwrap(), b"first");
    }
}
