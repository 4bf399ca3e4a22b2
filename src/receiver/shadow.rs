//! A stand-in for a target, in which a dry run takes the real steps.
//!
//! It has the target's folders, and for each file a symbolic link that *stands for* it. A hard link
//! would change the file's ctime, and backups and the hash cache would take it for edited. Applying
//! never writes into a file, so the target stays as it is. Windows lets few users make symbolic
//! links, and gets hard ones.

use std::fs;
use std::path::{Path, PathBuf};

use crate::base::durable::{PendingFolder, link_or_copy, symlink};
use crate::base::error::{IoContext, Result};
use crate::base::location;
use crate::base::path::{OWN_DIR, RelPath};
use crate::base::presence::exists;
use crate::model::manifest::LOCK_NAME;
use crate::storage::source::FileKind;

pub(super) struct Shadow {
    pub folder: PendingFolder,
    /// The target, from the root of the disk.
    pub real: PathBuf,
}

impl Shadow {
    pub fn of(root: &Path) -> Result<Self> {
        let temporary = std::env::temp_dir();
        // Hard links need the target's file system.
        let folder = match cfg!(windows).then(|| PendingFolder::create_in(&root.join(OWN_DIR))) {
            Some(Ok(folder)) => folder,
            _ => PendingFolder::create_in(&temporary).cannot("write to", &temporary)?,
        };
        // Decrypted files will lie here.
        #[cfg(unix)]
        fs::set_permissions(
            folder.path(),
            std::os::unix::fs::PermissionsExt::from_mode(0o700),
        )
        .cannot("write to", folder.path())?;
        if !exists(root)? {
            let real = root.to_owned();
            return Ok(Self { folder, real });
        }
        let real = location::real(root).cannot("open", root)?;
        let shadow = Self { folder, real };
        shadow.fill()?;
        Ok(shadow)
    }

    fn fill(&self) -> Result<()> {
        let (own, lock) = (self.real.join(OWN_DIR), self.real.join(LOCK_NAME));
        let matters = |entry: &walkdir::DirEntry| {
            let is_own_folder = entry.path().parent() == Some(&own) && entry.file_type().is_dir();
            entry.path() != lock
                && (!is_own_folder || entry.file_name() == "stage")
                && entry.path() != self.folder.path()
        };
        // A folder that cannot be read stays empty. The caller has made sure that it has no file of the release.
        let entries = walkdir::WalkDir::new(&self.real).min_depth(1).into_iter();
        for entry in entries.filter_entry(matters).flatten() {
            let (from, kind) = (entry.path(), entry.file_type());
            let inner = from.strip_prefix(&self.real).unwrap_or(from);
            let to = self.folder.path().join(inner);
            let made = if kind.is_dir() {
                fs::create_dir(&to)
            } else if cfg!(windows) {
                // A file is in the way just as well as a link.
                link_or_copy(from, &to).or_else(|_| fs::write(&to, b""))
            } else if kind.is_file() && from.starts_with(&own) {
                fs::copy(from, &to).map(drop)
            } else if kind.is_file() {
                symlink(from, &to)
            } else {
                // A pipe or a device is in the way just as a link that leads nowhere is.
                symlink(&fs::read_link(from).unwrap_or_else(|_| OWN_DIR.into()), &to)
            };
            made.cannot("copy", from)?;
        }
        Ok(())
    }

    /// What the target would have where the stand-in has a link.
    pub fn kind_of_link(&self, path: &RelPath) -> FileKind {
        let link = path.under(self.folder.path());
        let is_inside = |end: PathBuf| end.starts_with(&self.real) && end.is_file();
        if fs::read_link(&link).is_ok_and(|to| to == path.under(&self.real)) {
            FileKind::File
        } else if location::real(&link).is_ok_and(is_inside) {
            FileKind::LinkToFile
        } else {
            FileKind::Other
        }
    }
}
