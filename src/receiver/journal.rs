//! The commit: a list of steps that is durable before the first is taken, and each of which can be
//! taken again.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::fault;
use super::plan::{ApplyPlan, CommitStep};
use super::stage::Stage;
use crate::base::durable::{self, PendingFile, folder_of, sync_all, sync_folder};
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::Blob;
use crate::base::limits::MANIFEST_SIZE;
use crate::base::moves;
use crate::base::path::{OWN_DIR, RelPath};
use crate::base::{access, versioned};
use crate::model::manifest::{JOURNAL_NAME, MANIFEST_NAME};

const FORMAT: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Journal {
    removals: Vec<CommitStep>,
    /// The file for each is [`Stage::file`] of its place here. The catalog, if it changes, is last.
    installs: Vec<CommitStep>,
    modes: Vec<Mode>,
    /// Those to be given this letter case. A release that does not know this leaves them as they are.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    folders: Vec<RelPath>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Mode {
    path: RelPath,
    executable: bool,
}

impl Journal {
    /// Writes the journal. From here on the apply is bound to be finished.
    pub fn begin(plan: &ApplyPlan, root: &Path) -> Result<Self> {
        let journal = Self {
            removals: plan.removals.clone(),
            installs: plan.writes.iter().map(|write| write.step.clone()).collect(),
            modes: plan
                .modes
                .iter()
                .map(|(path, executable)| Mode {
                    path: path.clone(),
                    executable: *executable,
                })
                .collect(),
            folders: plan.folders.iter().cloned().collect(),
        };
        let path = root.join(JOURNAL_NAME);
        fault::point()?;
        durable::write(&path, &versioned::write(FORMAT, &journal))?;
        Ok(journal)
    }

    pub fn find(root: &Path) -> Result<Option<Self>> {
        let path = root.join(JOURNAL_NAME);
        if kind_at(&path)?.is_none() {
            return Ok(None);
        }
        versioned::read(&MANIFEST_SIZE.read_file(&path)?, &path, FORMAT, |cause| {
            Error::damaged(&path, cause)
        })
        .map(Some)
    }

    /// Takes the steps that are left, and returns where files were kept. `anchor` is any open file
    /// on the target's file system.
    pub fn finish(&self, root: &Path, anchor: &File) -> Result<Vec<PathBuf>> {
        self.take_steps(root, anchor).map_err(|error| match error {
            Error::Io {
                action,
                path,
                source,
            } if root.join(JOURNAL_NAME).exists() => {
                let text = format!(
                    "{source}; the update is half done, so run the same command again to finish it"
                );
                Error::io(action, path, io::Error::new(source.kind(), text))
            }
            other => other,
        })
    }

    fn take_steps(&self, root: &Path, anchor: &File) -> Result<Vec<PathBuf>> {
        let stage = Stage::of(root);
        let mut commit = Commit {
            root,
            anchor,
            folders: HashSet::default(),
            touched: HashSet::default(),
            kept: Vec::new(),
            attic: None,
            unset: None,
        };
        // Where letter case is ignored, a repeated removal of `Ecu.c` would hit the new `ecu.c`.
        if !self.removals.is_empty() && kind_at(&stage.removals_done())?.is_none() {
            self.removals
                .iter()
                .try_for_each(|step| commit.remove(step))?;
            commit.prune(&self.removals, &self.installs)?;
            commit.sync()?;
            let marker = stage.removals_done();
            fs::create_dir_all(folder_of(&marker)).cannot("create", &marker)?;
            durable::write(&marker, b"")?;
        }
        self.folders
            .iter()
            .try_for_each(|folder| commit.respell(folder))?;
        let last = self.installs.len().saturating_sub(1);
        for (index, step) in self.installs[..last].iter().enumerate() {
            commit.install(&stage.file(index), step)?;
        }
        self.modes
            .iter()
            .try_for_each(|mode| commit.set_mode(mode))?;
        fault::point()?;
        if kind_at(&stage.record())?.is_some() {
            moves::rename(&stage.record(), &root.join(MANIFEST_NAME))
                .cannot("write", root.join(MANIFEST_NAME))?;
        }
        commit.touched.insert(root.join(OWN_DIR));
        commit.sync()?;
        if let Some(step) = self.installs.last() {
            commit.install(&stage.file(last), step)?;
            commit.sync()?;
        }
        fault::point()?;
        moves::remove_file(&root.join(JOURNAL_NAME)).cannot("remove", root.join(JOURNAL_NAME))?;
        sync_folder(&root.join(OWN_DIR))?;
        fault::point()?;
        stage.clear()?;
        commit.unset.map_or(Ok(commit.kept), Err)
    }
}

struct Commit<'a> {
    root: &'a Path,
    anchor: &'a File,
    /// Folders that are known to be real ones, and not links.
    folders: HashSet<&'a str>,
    /// What the next sync must cover.
    touched: HashSet<PathBuf>,
    kept: Vec<PathBuf>,
    /// The number of this run's folder under `.catsync/conflicts/`.
    attic: Option<u64>,
    /// A mode that could not be set. It is reported at the end, so that the commit is not stuck.
    unset: Option<Error>,
}

impl<'a> Commit<'a> {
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
    fn clear(&mut self, step: &CommitStep) -> Result<bool> {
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

    fn remove(&mut self, step: &'a CommitStep) -> Result<()> {
        fault::point()?;
        let path = step.path.under(self.root);
        if self.is_reachable(&step.path)? && self.clear(step)? {
            moves::remove_file(&path).cannot("remove", &path)?;
        }
        self.touch_folders(&step.path);
        Ok(())
    }

    /// Removes the folders that the removals have emptied and that no new file needs.
    fn prune(&mut self, removals: &'a [CommitStep], installs: &[CommitStep]) -> Result<()> {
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
    fn respell(&mut self, folder: &'a RelPath) -> Result<()> {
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

    fn install(&mut self, staged: &Path, step: &'a CommitStep) -> Result<()> {
        fault::point()?;
        self.touch_folders(&step.path);
        if kind_at(staged)?.is_none() {
            return Ok(());
        }
        for folder in step.path.folders() {
            let path = || self.root.join(folder);
            if self.folders.insert(folder)
                && let found = kind_at(&path())?
                && !found.is_some_and(|kind| kind.is_dir())
            {
                let path = path();
                found.map(|_| self.keep(folder)).transpose()?;
                fs::create_dir(&path).cannot("create", &path)?;
            }
        }
        self.clear(step)?;
        fault::point()?;
        let path = step.path.under(self.root);
        moves::rename(staged, &path).cannot("write", &path)
    }

    fn set_mode(&mut self, mode: &'a Mode) -> Result<()> {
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
            self.unset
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
        let is_free = |path: &Path| {
            let mut above = path
                .ancestors()
                .skip(1)
                .take_while(|folder| *folder != conflicts);
            fs::symlink_metadata(path).is_err()
                && above
                    .all(|folder| fs::symlink_metadata(folder).map_or(true, |found| found.is_dir()))
        };
        let current = self
            .attic
            .filter(|&number| is_free(&place(number).join(name)));
        let number = current
            .or_else(|| (1..).find(|&number| is_free(&place(number))))
            .unwrap_or_default();
        self.attic = Some(number);
        let (from, to) = (self.root.join(name), place(number).join(name));
        fs::create_dir_all(folder_of(&to))
            .and_then(|()| moves::rename(&from, &to))
            .cannot("move aside", &from)?;
        self.touched.extend(
            to.ancestors()
                .skip(1)
                .take_while(|folder| *folder != self.root)
                .map(Path::to_owned),
        );
        self.kept.push(to);
        fault::point()
    }

    fn touch_folders(&mut self, path: &RelPath) {
        for folder in path.folders().rev().chain([""]) {
            if !self.touched.insert(self.root.join(folder)) {
                break;
            }
        }
    }

    fn sync(&mut self) -> Result<()> {
        fault::point()?;
        let is_there = |path: &PathBuf| {
            fs::symlink_metadata(path).is_ok_and(|found| found.is_dir() || found.is_file())
        };
        sync_all(
            self.anchor,
            &Vec::from_iter(self.touched.drain().filter(is_there)),
        )
    }
}

/// What is at a path, without following a link.
fn kind_at(path: &Path) -> Result<Option<fs::FileType>> {
    match fs::symlink_metadata(path) {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        other => Ok(Some(other.cannot("read", path)?.file_type())),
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
