//! A symbolic link that always leads to one whole release.
//!
//! The copies lie beside the link `NAME`, in `.NAME.releases/1`, `2` and so on. A copy is synced
//! before the link is turned to it, so one with a higher number than the link's was never seen, and
//! is removed. The one before the link's stays for readers that are still at work.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::fault;
use super::leftovers::remove_in;
use super::plan::paths;
use crate::base::code::Code;
use crate::base::durable::{folder_of, link_or_copy, symlink, sync_all, sync_folder};
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::Blob;
use crate::base::inputs::is_inside;
use crate::base::path::RelPath;
use crate::base::presence::{kind_at, paths_in, require_writable};
use crate::base::progress::Meter;
use crate::base::{access, moves};
use crate::model::manifest::Manifest;
use crate::storage::source::Folder;

/// A place at which a target can be published.
pub(crate) struct PublishedLink {
    path: PathBuf,
    /// The folder of the copies, relative to that of the link.
    copies: PathBuf,
}

impl PublishedLink {
    /// Fails if making the link would destroy something, or cannot work.
    pub fn new(path: &Path, target: &Path) -> Result<Self> {
        let refuse = |cause| Err(Finding::error(Code::USAGE, path.display(), cause).into());
        if cfg!(windows) {
            return refuse(
                "publishing turns a symbolic link in one step, which Windows does not offer to every user and on \
                 every disk; let readers use the target itself, or an archive of it",
            );
        }
        let Some(name) = path.file_name() else {
            return refuse("a link needs a name");
        };
        // Without a slash at its end, which would make the system follow the link.
        let path = folder_of(path).join(name);
        if kind_at(&path)?.is_some_and(|kind| !kind.is_symlink()) {
            return refuse(
                "this is a file or a folder, and publishing replaces only a symbolic link",
            );
        }
        if is_inside(folder_of(&path), target)
            || std::path::absolute(&path).ok() == std::path::absolute(target).ok()
        {
            return refuse("the link must lie outside the target");
        }
        fs::metadata(folder_of(&path)).cannot("open", folder_of(&path))?;
        let copies = OsString::from_iter([".".as_ref(), name, ".releases".as_ref()]).into();
        Ok(Self { path, copies })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the link leads to a copy of `record`, which `root` holds.
    pub fn shows(&self, root: &Path, record: &Manifest) -> Result<bool> {
        let shown = self.shown()?;
        Ok(shown.is_some_and(|number| is_copy(&self.copy(number), root, record)))
    }

    /// Fails if it is known now that [`publish`](Self::publish) would.
    pub fn try_out(&self) -> Result<()> {
        require_writable(folder_of(&self.path))?;
        require_writable(&self.copies_folder())
    }

    /// Turns the link to a new copy. `root` must be locked, and hold `record` undamaged.
    pub fn publish(&self, root: &Path, record: &Manifest, meter: &Meter) -> Result<()> {
        // This gives room back. The caller cleans up again at the end, and warns then.
        self.clean_up();
        let next_link = |number| self.copy(number).with_extension("link");
        let mut number = self.shown()?.unwrap_or(0) + 1;
        while kind_at(&self.copy(number))?.is_some() || kind_at(&next_link(number))?.is_some() {
            number += 1;
        }
        fill(&self.copy(number), root, record, meter)?;
        let (home, next) = (folder_of(&self.path), next_link(number));
        fault::point()?;
        symlink(&self.copies.join(number.to_string()), &next).cannot("make a link in", home)?;
        fault::point()?;
        moves::rename(&next, &self.path).cannot("write", &self.path)?;
        sync_folder(home)
    }

    /// Removes all copies but that of the link, and the one before it.
    pub fn clean_up(&self) -> Vec<Finding> {
        // A link that was turned by hand may lead into any copy.
        let (Ok(Some(shown)), folder) = (self.shown(), self.copies_folder()) else {
            return Vec::new();
        };
        let all = paths_in(&folder).unwrap_or_default();
        let numbers = all.iter().filter_map(|path| number_of(path, &folder));
        let before = numbers.filter(|&number| number < shown).max();
        remove_in(&folder, |path| {
            number_of(path, &folder).is_none_or(|number| number != shown && Some(number) != before)
        })
    }

    /// The number of the copy that the link leads to.
    fn shown(&self) -> Result<Option<u64>> {
        if kind_at(&self.path)?.is_none() {
            return Ok(None);
        }
        let leads_to = fs::read_link(&self.path).cannot("read", &self.path)?;
        Ok(number_of(&leads_to, &self.copies))
    }

    fn copies_folder(&self) -> PathBuf {
        folder_of(&self.path).join(&self.copies)
    }

    fn copy(&self, number: u64) -> PathBuf {
        self.copies_folder().join(number.to_string())
    }
}

fn number_of(copy: &Path, copies: &Path) -> Option<u64> {
    copy.strip_prefix(copies).ok()?.to_str()?.parse().ok()
}

/// A file that was edited in the target is edited in its hard link too, and healing replaces only the first.
fn is_copy(copy: &Path, root: &Path, record: &Manifest) -> bool {
    let is_same = |path: &RelPath| -> std::io::Result<bool> {
        let (ours, theirs) = (
            fs::metadata(path.under(copy))?,
            fs::metadata(path.under(root))?,
        );
        let read = |folder| File::open(path.under(folder)).and_then(Blob::read);
        Ok(access::is_same_file(&ours, &theirs)
            || (access::is_executable(&ours) == access::is_executable(&theirs)
                && read(copy)? == read(root)?))
    };
    // The catalog first, since it differs in nearly every other release.
    is_same(&record.catalog.path).unwrap_or(false)
        && paths(record).all(|path| is_same(path).unwrap_or(false))
        && Folder {
            root: copy.to_owned(),
        }
        .walk(|_| true)
        .files()
        .count()
            == record.files.len() + 1
}

fn fill(copy: &Path, root: &Path, record: &Manifest, meter: &Meter) -> Result<()> {
    let inner: BTreeSet<_> = paths(record).flat_map(RelPath::folders).collect();
    let above = copy
        .ancestors()
        .take(3)
        .filter(|folder| !folder.as_os_str().is_empty())
        .map(Path::to_owned);
    let folders: Vec<_> = above
        .chain(inner.into_iter().map(|folder| copy.join(folder)))
        .collect();
    for folder in &folders {
        fs::create_dir_all(folder).cannot("create", folder)?;
    }
    for path in paths(record) {
        fault::point()?;
        meter.check()?;
        link_or_copy(&path.under(root), &path.under(copy))?;
    }
    let catalog = record.catalog.path.under(copy);
    sync_all(&File::open(&catalog).cannot("read", &catalog)?, &folders)
}
