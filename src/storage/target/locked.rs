//! A folder that is being updated: its lock, and the order of the work.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::incoming::Incoming;
use super::journal::Journal;
use super::plan::{Obstacles, Supply};
use super::site::{Site, refuse_file};
use super::stage::Stage;
use super::{Applied, names};
use crate::base::durable::{folder_of, is_pending, sync_folder};
use crate::base::error::{Error, IoContext, Result};
use crate::base::path::OWN_DIR;
use crate::storage::options::Options;
use crate::storage::source::refuse_if_interrupted;

const LOCK_NAME: &str = ".catsync/lock";

/// A target that this run alone may write to, and in which no commit is pending.
pub(crate) struct Target {
    root: PathBuf,
    lock: File,
    /// The folders that were made for the lock, innermost first. They go again if they stay empty.
    made: Vec<PathBuf>,
    /// What finishing an interrupted run moved aside; none if there was nothing to finish.
    recovered: Option<Vec<PathBuf>>,
}

impl Target {
    /// Takes the lock, and finishes whatever an earlier run left undone.
    pub fn lock(root: &Path) -> Result<Self> {
        refuse_file(root)?;
        let (own, path) = (root.join(OWN_DIR), root.join(LOCK_NAME));
        if let Some(link) = [&own, &path].into_iter().find(|path| path.is_symlink()) {
            let cause = io::Error::other("it is a link, and could lead out of the target");
            return Err(Error::io("use", link, cause));
        }
        let is_absent = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let made: Vec<_> = own
            .ancestors()
            .take_while(is_absent)
            .map(Path::to_owned)
            .collect();
        let open = || {
            fs::create_dir_all(&own).and_then(|()| {
                File::options()
                    .write(true)
                    .create(true)
                    .truncate(false)
                    .open(&path)
            })
        };
        let lock = open().cannot("write", &path)?;
        take(lock.try_lock(), root)?;
        // A run that failed on a new target removes its lock file, and this may have been that one.
        if !is_still_named(&lock, &path) {
            return Err(Error::Locked {
                path: root.to_owned(),
            });
        }
        let mut target = Self {
            root: root.to_owned(),
            lock,
            made,
            recovered: None,
        };
        target
            .made
            .iter()
            .try_for_each(|folder| sync_folder(folder_of(folder)))?;
        target.recovered = Journal::find(root)?
            .map(|journal| journal.finish(root, &target.lock))
            .transpose()?;
        Stage::of(root).clear()?;
        let leftovers = fs::read_dir(&own)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| entry.file_name().to_str().is_some_and(is_pending));
        leftovers.for_each(|entry| _ = fs::remove_file(entry.path()));
        Ok(target)
    }

    pub fn apply(
        &mut self,
        incoming: Incoming,
        obstacles: Obstacles,
        options: &Options,
    ) -> Result<Applied> {
        let root = &self.root;
        let mut site = Site::of_folder(root, options)?;
        let (mut update, plan) = incoming.plan(&mut site, &root.join(OWN_DIR), obstacles)?;
        let mut applied = plan.outcome(&update);
        // Staging verifies what it writes; a damaged member that is not needed must not pass either.
        let staged: HashSet<_> = plan
            .writes
            .iter()
            .filter(|write| matches!(write.supply, Supply::Shipped(_)))
            .map(|write| &write.step.path)
            .collect();
        update.verify(|file| !staged.contains(&file.path), options)?;

        let record = update.manifest.clone().into_record();
        if !plan.is_empty() || site.record.as_ref() != Some(&record) {
            let stage = Stage::of(root);
            let prepared = names::check(&record, &plan, root, &stage.probe())
                .and_then(|()| stage.fill(&plan, &update, &record, &site, &self.lock));
            // The room that it took is given back, in case the disk is full.
            prepared.inspect_err(|_| _ = stage.clear())?;
            applied.kept = Journal::begin(&plan, root)?.finish(root, &self.lock)?;
        }
        if let Some(kept) = self.recovered.take() {
            applied.kept.extend(kept);
            applied.already_applied = false;
        }
        applied.warnings = std::mem::take(&mut update.warnings);
        Ok(applied)
    }
}

impl Drop for Target {
    fn drop(&mut self) {
        let holds_only_the_lock =
            || fs::read_dir(self.root.join(OWN_DIR)).is_ok_and(|entries| entries.count() == 1);
        if !self.made.is_empty()
            && holds_only_the_lock()
            && fs::remove_file(self.root.join(LOCK_NAME)).is_ok()
        {
            self.made
                .iter()
                .for_each(|folder| _ = fs::remove_dir(folder));
        }
        // Not left to closing: a child process that was forked meanwhile shares the handle.
        let _ = self.lock.unlock();
    }
}

/// For a run that only reads: fails if another one is writing.
pub(super) fn refuse_unless_free(root: &Path) -> Result<()> {
    let Ok(lock) = File::open(root.join(LOCK_NAME)) else {
        return Ok(());
    };
    take(lock.try_lock_shared(), root)?;
    lock.unlock().cannot("unlock", root)
}

fn take(attempt: Result<(), TryLockError>, root: &Path) -> Result<()> {
    match attempt {
        Ok(()) => Ok(()),
        Err(TryLockError::Error(cause)) if cause.kind() != ErrorKind::WouldBlock => {
            Err(cause).cannot("lock", root)
        }
        Err(_) => Err(Error::Locked {
            path: root.to_owned(),
        }),
    }
}

#[cfg(unix)]
fn is_still_named(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), fs::metadata(path)), (Ok(open), Ok(named)) if open.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_still_named(_: &File, path: &Path) -> bool {
    path.exists()
}

/// Verifies all that [`Target::apply`] would, and writes nothing.
pub(crate) fn rehearse(
    incoming: Incoming,
    target: &Path,
    obstacles: Obstacles,
    options: &Options,
) -> Result<Applied> {
    refuse_unless_free(target)?;
    refuse_if_interrupted(target)?;
    let mut site = Site::of_folder(target, options)?;
    let (update, plan) = incoming.plan(&mut site, &std::env::temp_dir(), obstacles)?;
    update.verify(|_| true, options)?;
    let kept = plan.kept.iter().map(|path| path.under(target)).collect();
    Ok(Applied {
        kept,
        ..plan.outcome(&update)
    })
}
