//! The single steps of a commit. Each can be taken again after an interruption.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::fault;
use super::plan::CommitStep;
use crate::base::durable::{self, PendingFile, create_folder, folder_of, sync_all};
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::Blob;
use crate::base::path::{OWN_DIR, RelPath};
use crate::base::presence::kind_at;
use crate::base::{access, moves};

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct ModeChange {
    pub path: RelPath,
    pub executable: bool,
}

pub(super) struct Commit<'a> {
    root: &'a Path,
    anchor: &'a File,
    /// Folders that are known to be real ones, and not links.
    folders: HashSet<&'a str>,
    /// What the next sync must cover.
    touched: HashSet<PathBuf>,
    kept: Vec<PathBuf>,
    /// Whether a file was moved aside since the last sync.
    has_unsynced_kept: bool,
    /// The number of this run's folder under `.catsync/conflicts/`.
    conflicts_number: Option<u64>,
    /// A mode that could not be set. It is reported at the end, so that the commit is not stuck.
    mode_error: Option<Error>,
}

impl<'a> Commit<'a> {
    pub fn new(root: &'a Path, anchor: &'a File) -> Self {
        Self {
            root,
            anchor,
            folders: HashSet::default(),
            touched: HashSet::default(),
            kept: Vec::new(),
            has_unsynced_kept: false,
            conflicts_number: None,
            mode_error: None,
        }
    }

    /// Where files were kept. Fails if a mode could not be set.
    pub fn into_kept(self) -> Result<Vec<PathBuf>> {
        self.mode_error.map_or(Ok(self.kept), Err)
    }

    /// Whether the way to `path` leads through real folders only.
    fn is_reachable(&mut self, path: &'a RelPath) -> Result<bool> {
        for folder in path.folders() {
            if !self.folders.contains(folder)
                && !kind_at(&self.root.join(folder))?.is_some_and(|kind| kind.is_dir())
            {
                return Ok(false);
            }
            self.folders.insert(folder);
        }
        Ok(true)
    }

    /// Whether a file stands at the step's path that may be discarded. Anything else is moved aside.
    pub fn clear(&mut self, step: &CommitStep) -> Result<bool> {
        let path = step.path.under(self.root);
        let Some(kind) = kind_at(&path)? else {
            return Ok(false);
        };
        let is_expected = match step.discard {
            Some(hash) if kind.is_file() => {
                File::open(&path)
                    .and_then(Blob::read)
                    .cannot("read", &path)?
                    .hash
                    == hash
            }
            Some(_) => kind.is_symlink(),
            None => false,
        };
        if !(is_expected || (kind.is_dir() && remove_empty_folders(&path))) {
            self.keep(step.path.as_str())?;
        }
        Ok(is_expected)
    }

    pub fn remove(&mut self, step: &'a CommitStep) -> Result<()> {
        fault::point()?;
        let path = step.path.under(self.root);
        if self.is_reachable(&step.path)? && self.clear(step)? {
            moves::remove_file(&path).cannot("remove", &path)?;
        }
        self.touch_folders(&step.path);
        Ok(())
    }

    /// Removes the folders that the removals have emptied and that no new file needs.
    pub fn prune(&mut self, removals: &'a [CommitStep], installs: &[CommitStep]) -> Result<()> {
        fault::point()?;
        let needed: HashSet<_> = installs
            .iter()
            .flat_map(|step| step.path.folders())
            .collect();
        let emptied: std::collections::BTreeSet<_> = removals
            .iter()
            .flat_map(|step| step.path.folders())
            .collect();
        for folder in emptied
            .into_iter()
            .rev()
            .filter(|folder| !needed.contains(folder))
        {
            if self.folders.remove(folder) {
                let _ = fs::remove_dir(self.root.join(folder));
            }
        }
        Ok(())
    }

    /// A folder that is left after the removals has the receiver's own files in it. It goes by way of
    /// another name, since some file systems take a change of letter case for no change.
    pub fn respell(&mut self, folder: &'a RelPath) -> Result<()> {
        let path = folder.under(self.root);
        let aside = durable::pending_name(&path);
        if !self.is_reachable(folder)? {
            return Ok(());
        }
        fault::point()?;
        if kind_at(&aside)?.is_none() && kind_at(&path)?.is_some_and(|kind| kind.is_dir()) {
            moves::rename(&path, &aside).cannot("rename", &path)?;
        }
        fault::point()?;
        if kind_at(&aside)?.is_some() {
            moves::rename(&aside, &path).cannot("rename", &aside)?;
        }
        self.touch_folders(folder);
        Ok(())
    }

    /// Makes the folders above `file` that are missing.
    pub fn make_folders(&mut self, file: &'a RelPath) -> Result<()> {
        for folder in file.folders() {
            if !self.folders.insert(folder) {
                continue;
            }
            let path = self.root.join(folder);
            match kind_at(&path)? {
                Some(kind) if kind.is_dir() => continue,
                Some(_) => self.keep(folder)?,
                None => {}
            }
            self.sync_kept()?;
            fs::create_dir(&path).cannot("create", &path)?;
            self.touched.insert(folder_of(&path).to_owned());
        }
        Ok(())
    }

    pub fn install(&mut self, staged: &Path, step: &'a CommitStep) -> Result<()> {
        fault::point()?;
        if kind_at(staged)?.is_some() {
            self.clear(step)?;
            self.sync_kept()?;
            fault::point()?;
            let path = step.path.under(self.root);
            moves::rename(staged, &path).cannot("write", &path)?;
        }
        self.touch_folders(&step.path);
        Ok(())
    }

    pub fn set_mode(&mut self, mode: &'a ModeChange) -> Result<()> {
        fault::point()?;
        let path = mode.path.under(self.root);
        if !(self.is_reachable(&mode.path)? && kind_at(&path)?.is_some_and(|kind| kind.is_file())) {
            return Ok(());
        }
        let found = fs::metadata(&path).cannot("read", &path)?;
        let wanted = access::permissions(&found, mode.executable);
        if access::has_other_names(&found) {
            // A published copy of the release shares the file, and must stay as it is.
            let mut copy = PendingFile::create_in(&self.root.join(OWN_DIR), &path)?;
            File::open(&path)
                .and_then(|mut old| io::copy(&mut old, copy.file()))
                .cannot("copy", &path)?;
            copy.file()
                .set_permissions(wanted)
                .cannot("set the mode of", &path)?;
            copy.commit()?;
        } else if let Err(cause) = fs::set_permissions(&path, wanted)
            // A file system without modes shows every file as executable, and refuses to change that.
            && mode.executable
        {
            self.mode_error
                .get_or_insert(Error::io("set the mode of", &path, cause));
        }
        self.touched.insert(path);
        Ok(())
    }

    /// Moves whatever is at `name` to this run's folder under `.catsync/conflicts/`.
    fn keep(&mut self, name: &str) -> Result<()> {
        let conflicts = self.root.join(OWN_DIR).join("conflicts");
        if kind_at(&conflicts)?.is_some_and(|kind| !kind.is_dir()) {
            return Err(io::Error::from(ErrorKind::NotADirectory)).cannot("write", &conflicts);
        }
        let place = |number: u64| conflicts.join(number.to_string());
        let is_free = |path: &Path| -> Result<bool> {
            for above in path.ancestors().take_while(|above| *above != conflicts) {
                if kind_at(above)?.is_some_and(|kind| above == path || !kind.is_dir()) {
                    return Ok(false);
                }
            }
            Ok(true)
        };
        let number = match self.conflicts_number {
            Some(number) if is_free(&place(number).join(name))? => number,
            _ => {
                let mut number = 1;
                while kind_at(&place(number))?.is_some() {
                    number += 1;
                }
                number
            }
        };
        self.conflicts_number = Some(number);
        let (from, to) = (self.root.join(name), place(number).join(name));
        create_folder(folder_of(&to))?;
        moves::rename(&from, &to).cannot("move aside", &from)?;
        self.touched
            .extend([&from, &to].map(|path| folder_of(path).to_owned()));
        self.kept.push(to);
        self.has_unsynced_kept = true;
        fault::point()
    }

    /// Makes the next sync cover this folder of the target.
    pub fn touch(&mut self, folder: &str) {
        self.touched.insert(self.root.join(folder));
    }

    fn touch_folders(&mut self, path: &RelPath) {
        for folder in path.folders().chain([""]) {
            self.touch(folder);
        }
    }

    /// A power cut could undo a move to `.catsync/conflicts/`, and not what then replaced the file.
    pub fn sync_kept(&mut self) -> Result<()> {
        if self.has_unsynced_kept {
            self.sync()?;
        }
        Ok(())
    }

    pub fn sync(&mut self) -> Result<()> {
        fault::point()?;
        let mut present = Vec::new();
        for path in self.touched.drain() {
            if kind_at(&path)?.is_some_and(|kind| kind.is_dir() || kind.is_file()) {
                present.push(path);
            }
        }
        self.has_unsynced_kept = false;
        sync_all(self.anchor, &present)
    }
}

/// Whether the folder held nothing but folders, and so is gone now.
fn remove_empty_folders(folder: &Path) -> bool {
    let walk = || {
        walkdir::WalkDir::new(folder)
            .contents_first(true)
            .into_iter()
    };
    walk().all(|entry| entry.is_ok_and(|entry| entry.file_type().is_dir()))
        && walk()
            .flatten()
            .all(|entry| fs::remove_dir(entry.path()).is_ok())
}
