//! The commit: a list of steps that is durable before the first is taken, and each of which can be
//! taken again.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::commit::{Commit, ModeChange};
use super::fault;
use super::plan::{ApplyPlan, CommitStep};
use super::stage::Stage;
use crate::base::durable::{self, create_folder, folder_of, sync_folder};
use crate::base::error::{Error, IoContext, Result};
use crate::base::limits::MANIFEST_SIZE;
use crate::base::path::{OWN_DIR, RelPath};
use crate::base::presence::kind_at;
use crate::base::unfinished::UnfinishedWork;
use crate::base::{moves, versioned};
use crate::model::manifest::{JOURNAL_NAME, MANIFEST_NAME};

const FORMAT: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Journal {
    removals: Vec<CommitStep>,
    /// The file for each is [`Stage::file`] of its place here. The catalog, if it changes, is last.
    installs: Vec<CommitStep>,
    modes: Vec<ModeChange>,
    /// Folders to be renamed to this letter case. Older releases ignore the field.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    folders: Vec<RelPath>,
}

impl Journal {
    /// Writes the journal. From here on, this run or the next one finishes the commit.
    pub fn begin(plan: &ApplyPlan, root: &Path) -> Result<Self> {
        let journal = Self {
            removals: plan.removals.clone(),
            installs: plan.writes.iter().map(|write| write.step.clone()).collect(),
            modes: plan
                .modes
                .iter()
                .map(|(path, executable)| ModeChange {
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

    /// Finishes the commit of an interrupted run, if there is one, and returns where files were kept.
    ///
    /// A staged file that is gone may have been installed, or lost. So the caller must verify the target.
    pub fn recover(root: &Path, anchor: &File) -> Result<Option<Vec<PathBuf>>> {
        let Some(journal) = Self::find(root)? else {
            return Ok(None);
        };
        let _work = UnfinishedWork::begin();
        if journal.would_remove_in_vain(&Stage::of(root))? {
            return Self::end(root).map(|()| Some(Vec::new()));
        }
        // The interrupted run may have made any of these, and not synced it.
        let installs = journal.installs.iter();
        let folders: HashSet<_> = installs.flat_map(|step| step.path.folders()).collect();
        let mut commit = Commit::new(root, anchor);
        let unsynced = folders.into_iter().chain(["", OWN_DIR]);
        unsynced.for_each(|folder| commit.touch(folder));
        commit.sync()?;
        journal.finish(root, anchor).map(Some)
    }

    /// Whether old files are still to be removed, although new ones have been lost.
    fn would_remove_in_vain(&self, stage: &Stage) -> Result<bool> {
        if !self.has_removals_left(stage)? {
            return Ok(false);
        }
        for index in 0..self.installs.len() {
            if kind_at(&stage.file(index))?.is_none() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Where letter case is ignored, a repeated removal of `Ecu.c` would hit the new `ecu.c`.
    fn has_removals_left(&self, stage: &Stage) -> Result<bool> {
        Ok(!self.removals.is_empty() && kind_at(&stage.removals_done())?.is_none())
    }

    fn end(root: &Path) -> Result<()> {
        let path = root.join(JOURNAL_NAME);
        moves::remove_file(&path).cannot("remove", &path)?;
        sync_folder(&root.join(OWN_DIR))
    }

    fn find(root: &Path) -> Result<Option<Self>> {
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
        let mut commit = Commit::new(root, anchor);
        if self.has_removals_left(&stage)? {
            self.removals
                .iter()
                .try_for_each(|step| commit.remove(step))?;
            commit.sync_kept()?;
            commit.prune(&self.removals, &self.installs)?;
            commit.sync()?;
            let marker = stage.removals_done();
            create_folder(folder_of(&marker))?;
            durable::write(&marker, b"")?;
        }
        self.folders
            .iter()
            .try_for_each(|folder| commit.respell(folder))?;
        let last = self.installs.len().saturating_sub(1);
        for (index, step) in self.installs.iter().enumerate() {
            commit.make_folders(&step.path)?;
            // Here, so that one sync serves them all. The old catalog stays to the end.
            if step.discard.is_none() && index < last && kind_at(&stage.file(index))?.is_some() {
                commit.clear(step)?;
            }
        }
        commit.sync()?;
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
        commit.touch(OWN_DIR);
        commit.sync()?;
        if let Some(step) = self.installs.last() {
            commit.install(&stage.file(last), step)?;
            commit.sync()?;
        }
        fault::point()?;
        Self::end(root)?;
        fault::point()?;
        commit.into_kept()
    }
}
