//! A folder that is being updated: its lock, and the order of the work.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use same_file::Handle;

use super::incoming::Incoming;
use super::journal::Journal;
use super::plan::{ApplyPlan, Obstacles, Supply};
use super::prepare::{Rules, prepare};
use super::previous::{self, Previous};
use super::site::{Site, refuse_file};
use super::stage::Stage;
use super::update::Update;
use super::{Applied, shadow, writable};
use crate::base::durable::{PendingFolder, folder_of, is_pending, sync_folder};
use crate::base::error::{Error, IoContext, Result};
use crate::base::lock::{Lock, Sharing};
use crate::base::moves;
use crate::base::path::OWN_DIR;
use crate::model::manifest::{JOURNAL_NAME, LOCK_NAME, Manifest};
use crate::options::Options;
use crate::storage::source::Tree;

/// A target that this run alone may write to, and in which no commit is pending.
pub(crate) struct Target {
    root: PathBuf,
    lock: Lock,
    /// Dropped after the lock, since on Windows its file keeps its name until it is closed.
    made: MadeFolders,
    /// What finishing an interrupted run moved aside; none if there was nothing to finish.
    recovered: Option<Vec<PathBuf>>,
    /// In a dry run, `root` is this stand-in.
    shadow: Option<Shadow>,
    /// Whether each step keeps what [`roll_back`](Self::roll_back) needs.
    keeps_previous: bool,
}

/// Those that were made for the lock, innermost first. They go again if they stay empty.
struct MadeFolders(Vec<PathBuf>);

impl Drop for MadeFolders {
    fn drop(&mut self) {
        self.0.iter().for_each(|folder| _ = fs::remove_dir(folder));
    }
}

struct Shadow {
    _folder: PendingFolder,
    real: PathBuf,
    /// Keeps writers off the real target.
    _lock: Option<Lock>,
}

impl Target {
    /// Takes the lock, and finishes whatever an earlier run left undone.
    pub fn lock(root: &Path) -> Result<Self> {
        refuse_file(root)?;
        let (own, path) = (root.join(OWN_DIR), root.join(LOCK_NAME));
        refuse_links(root)?;
        let is_absent = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let made: Vec<_> = own
            .ancestors()
            .take_while(is_absent)
            .map(Path::to_owned)
            .collect();
        let file = fs::create_dir_all(&own).and_then(|()| Lock::file_at(&path));
        let lock = take(file.cannot("write", &path)?, Sharing::Alone, root)?;
        // A run that failed on a new target removes its lock file, and this may have been that one.
        if !is_still_named(lock.file(), &path) {
            return Err(Error::Locked {
                path: root.to_owned(),
            });
        }
        let mut target = Self {
            root: root.to_owned(),
            lock,
            made: MadeFolders(made),
            recovered: None,
            shadow: None,
            keeps_previous: false,
        };
        target
            .made
            .0
            .iter()
            .try_for_each(|folder| sync_folder(folder_of(folder)))?;
        target.recovered = Journal::find(root)?
            .map(|journal| journal.finish(root, target.lock.file()))
            .transpose()?;
        Stage::of(root).clear()?;
        let leftovers = fs::read_dir(&own)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| entry.file_name().to_str().is_some_and(is_pending));
        leftovers.for_each(|entry| {
            let remove = if entry.path().is_dir() {
                moves::remove_folder
            } else {
                moves::remove_file
            };
            let _ = remove(&entry.path());
        });
        Ok(target)
    }

    /// A target that behaves as the one at `root`, and leaves that as it is.
    pub fn rehearsal(root: &Path) -> Result<Self> {
        refuse_file(root)?;
        refuse_links(root)?;
        let _lock = share(root)?;
        let _folder = shadow::make(root)?;
        let mut target = Self::lock(_folder.path())?;
        target.shadow = Some(Shadow {
            _folder,
            real: root.to_owned(),
            _lock,
        });
        Ok(target)
    }

    /// Where the files are.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Returns `None` if there is no manifest, or it is damaged.
    pub fn record(&self) -> Result<Option<Manifest>> {
        Tree::folder(&self.root).read_record()
    }

    /// From now on, each step keeps what it replaces or removes.
    pub fn keep_previous(&mut self) {
        self.keeps_previous = self.shadow.is_none();
    }

    pub fn apply(
        &mut self,
        incoming: Incoming,
        rules: Rules,
        options: &Options,
    ) -> Result<Applied> {
        let mut site = Site::of_folder(&self.root, options)?;
        let update = incoming.into_update(&mut site, &self.root.join(OWN_DIR));
        update
            .and_then(|update| self.update(update, site, rules))
            .map_err(|error| match error {
                Error::WrongBase { conflicts, .. } => Error::WrongBase {
                    target: self.real().to_owned(),
                    conflicts,
                },
                other => other,
            })
    }

    /// Restores the release before the last step, as safely as any other is applied.
    pub fn roll_back(
        &mut self,
        previous: Previous,
        obstacles: Obstacles,
        options: &Options,
    ) -> Result<Applied> {
        let site = Site::of_folder(&self.root, options)?;
        self.update(
            previous.into_update()?,
            site,
            Rules {
                obstacles,
                max_removed: None,
            },
        )
    }

    fn real(&self) -> &Path {
        self.shadow
            .as_ref()
            .map_or(&self.root, |shadow| &shadow.real)
    }

    fn update(&mut self, mut update: Update, mut site: Site<'_>, rules: Rules) -> Result<Applied> {
        let plan = prepare(&mut update, &mut site, rules, self.real())?;
        let mut applied = plan.outcome(&update);
        // Staging verifies what it writes; a damaged member that is not needed must not pass either.
        let shipped = plan
            .writes
            .iter()
            .filter(|write| matches!(write.supply, Supply::Shipped(_)));
        let staged: HashSet<_> = shipped.map(|write| &write.step.path).collect();
        update.verify(|file| !staged.contains(&file.path), site.options)?;

        let record = update.manifest.clone().into_record();
        if !plan.is_empty() || site.record.as_ref() != Some(&record) {
            applied.kept = self.commit(&plan, &update, &record, &site)?;
        }
        previous::clear_others(&self.root, record.release)?;
        if let Some(kept) = self.recovered.take() {
            applied.kept.extend(kept);
            applied.already_applied = false;
        }
        if self.shadow.is_some() {
            applied.kept = plan
                .kept
                .iter()
                .map(|path| path.under(self.real()))
                .collect();
        }
        Ok(applied)
    }

    /// Returns where files were kept.
    fn commit(
        &self,
        plan: &ApplyPlan,
        update: &Update,
        record: &Manifest,
        site: &Site<'_>,
    ) -> Result<Vec<PathBuf>> {
        let stage = Stage::of(&self.root);
        let prepare = || {
            stage.fill(plan, update, record, site, self.lock.file())?;
            if self.keeps_previous {
                previous::keep(plan, site, record.release)?;
            }
            // Staging may have taken long.
            writable::refuse_in_use(plan, &self.root)?;
            // The last moment at which the run can be cancelled.
            site.options.meter.check()
        };
        // The room that it took is given back, in case the disk is full.
        prepare().inspect_err(|_| _ = stage.clear())?;
        Journal::begin(plan, &self.root)?.finish(&self.root, self.lock.file())
    }
}

impl Drop for Target {
    fn drop(&mut self) {
        let holds_only_the_lock =
            || fs::read_dir(self.root.join(OWN_DIR)).is_ok_and(|entries| entries.count() == 1);
        if !self.made.0.is_empty() && holds_only_the_lock() {
            let _ = moves::remove_file(&self.root.join(LOCK_NAME));
        }
    }
}

fn refuse_links(root: &Path) -> Result<()> {
    match [OWN_DIR, LOCK_NAME]
        .map(|name| root.join(name))
        .into_iter()
        .find(|path| path.is_symlink())
    {
        Some(link) => Err(io::Error::other(
            "it is a link, and could lead out of the target",
        ))
        .cannot("use", link),
        None => Ok(()),
    }
}

/// For a run that only reads: fails if another one is writing.
pub(super) fn refuse_unless_free(root: &Path) -> Result<()> {
    share(root).map(drop)
}

fn share(root: &Path) -> Result<Option<Lock>> {
    let file = File::open(root.join(LOCK_NAME)).ok();
    file.map(|file| take(file, Sharing::Shared, root))
        .transpose()
}

fn take(file: File, sharing: Sharing, root: &Path) -> Result<Lock> {
    let lock = Lock::try_take(file, sharing).cannot("lock", root)?;
    lock.ok_or_else(|| Error::Locked {
        path: root.to_owned(),
    })
}

fn is_still_named(file: &File, path: &Path) -> bool {
    let open = file.try_clone().and_then(Handle::from_file);
    matches!((open, Handle::from_path(path)), (Ok(open), Ok(named)) if open == named)
}

/// Gives the verdict of [`Target::apply`], and changes nothing.
pub(crate) fn rehearse(
    incoming: Incoming,
    root: &Path,
    rules: Rules,
    options: &Options,
) -> Result<Applied> {
    if root.join(JOURNAL_NAME).exists() {
        return Target::rehearsal(root)?.apply(
            incoming,
            rules,
            &Options {
                cache_dir: None,
                ..options.clone()
            },
        );
    }
    refuse_links(root)?;
    refuse_unless_free(root)?;
    let mut site = Site::of_folder(root, options)?;
    let mut update = incoming.into_update(&mut site, &std::env::temp_dir())?;
    let plan = prepare(&mut update, &mut site, rules, root)?;
    update.verify(|_| true, options)?;
    Ok(Applied {
        kept: plan.kept.iter().map(|path| path.under(root)).collect(),
        ..plan.outcome(&update)
    })
}
