//! What boxes and the store need of a folder or a bucket.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use super::rights::with_rights_remedy;
use crate::base::durable::{self, PendingFile, folder_of};
use crate::base::error::{Error, Result};
use crate::base::location::literal;
use crate::model::exchange::name::ShipmentName;

/// How many requests wait for a server at once.
const REQUESTS_AT_ONCE: usize = 8;

/// Whether a file got its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Created {
    New,
    /// Another file has it, and was left alone.
    Taken,
}

/// A file's size and time as one text, which differs once the file has been replaced.
pub(super) fn stamp(size_bytes: u64, modified: SystemTime) -> String {
    let since = modified.duration_since(UNIX_EPOCH).unwrap_or_default();
    format!("{size_bytes}@{}", since.as_nanos())
}

/// A folder or a bucket. A file appears in it whole or not at all.
///
/// `None` and `false` say that there is no such file, and never that it could not be read.
pub(crate) trait Backend: Send + Sync {
    /// `None` for a bucket.
    fn folder(&self) -> Option<&Path>;

    /// A file's address, for messages. The empty name gives that of the whole place.
    fn locate(&self, name: &str) -> String;

    /// The names of the files directly in the box, each with its [`stamp`].
    fn stamps(&self) -> Result<BTreeMap<String, String>>;

    fn list(&self) -> Result<Vec<String>> {
        Ok(self.stamps()?.into_keys().collect())
    }

    /// The names of the files at any depth below `folder` that sort behind `after`, in no order.
    fn list_below(&self, folder: &str, after: &str) -> Result<Vec<String>>;

    /// A file's size, and when it was written.
    fn describe(&self, name: &str) -> Result<Option<(u64, SystemTime)>>;

    /// A small file or a part of one. Gives fewer bytes if the file ends early.
    fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>>;

    /// Copies at most `limit_bytes` of a file to `out`.
    fn read(&self, name: &str, limit_bytes: u64, out: &mut dyn Write) -> Result<bool>;

    /// If a server's answer was lost, the name can be taken by this very file.
    fn create(&self, name: &str, content: &mut File) -> Result<Created>;

    fn replace(&self, name: &str, content: &[u8]) -> Result<()>;

    fn delete(&self, name: &str) -> Result<()>;

    /// The shipments in the box, by rising number.
    fn shipments(&self) -> Result<Vec<ShipmentName>> {
        let mut names: Vec<_> = self
            .list()?
            .iter()
            .filter_map(|f| ShipmentName::parse(f))
            .collect();
        names.sort_by(|a, b| (a.number, &a.file).cmp(&(b.number, &b.file)));
        Ok(names)
    }
}

impl dyn Backend {
    /// Does `work` on each item, in parallel where that means waiting for a server.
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

/// A new file that gets its name on [`commit`](Self::commit). In a folder it is written only once.
pub(crate) struct FileDraft<'a> {
    /// For messages.
    pub path: PathBuf,
    file: DraftBytes<'a>,
}

enum DraftBytes<'a> {
    InFolder(PendingFile),
    ToUpload(File, &'a dyn Backend, String),
}

impl<'a> FileDraft<'a> {
    pub fn new(backend: &'a dyn Backend, name: &str) -> Result<Self> {
        let Some(folder) = backend.folder() else {
            let file = DraftBytes::ToUpload(durable::scratch_file()?, backend, name.to_owned());
            let path = std::env::temp_dir();
            return Ok(Self { path, file });
        };
        let path = literal(&folder.join(name)).into_owned();
        let pending =
            durable::create_folder(folder_of(&path)).and_then(|()| PendingFile::create(&path));
        let file = DraftBytes::InFolder(pending.map_err(with_rights_remedy)?);
        Ok(Self { path, file })
    }

    pub fn file(&mut self) -> &mut File {
        match &mut self.file {
            DraftBytes::InFolder(pending) => pending.file(),
            DraftBytes::ToUpload(file, ..) => file,
        }
    }

    pub fn commit(self) -> Result<Created> {
        match self.file {
            DraftBytes::InFolder(pending) => match pending.commit_new() {
                Err(error) if error.io_kind() == Some(io::ErrorKind::AlreadyExists) => {
                    Ok(Created::Taken)
                }
                Err(Error::Io {
                    action,
                    path,
                    source,
                }) if source.kind() == io::ErrorKind::PermissionDenied => {
                    let cause = format!(
                        "{source}; the file is written under another name and then renamed, which needs the right to delete in this folder"
                    );
                    Err(Error::io(
                        action,
                        path,
                        io::Error::new(source.kind(), cause),
                    ))
                }
                other => other.map(|()| Created::New),
            },
            DraftBytes::ToUpload(mut file, backend, name) => backend.create(&name, &mut file),
        }
    }
}

impl Write for FileDraft<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
