//! A folder that is being updated: its lock, and the order of the work.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use same_file::Handle;

use super::edition::Edition;
use super::incoming::Incoming;
use super::journal::Journal;
use super::plan::{ApplyPlan, Obstacles, Supply};
use super::prepare::{Rules, prepare};
use super::previous::{self, Previous};
use super::shadow::Shadow;
use super::site::Site;
use super::stage::Stage;
use super::update::Update;
use super::writable::require_folder;
use super::{Applied, damage, leftovers, writable};
use crate::base::code::Code;
use crate::base::durable::{folder_of, is_pending, sync_folder};
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::location::pinned;
use crate::base::lock::{Lock, Sharing};
use crate::base::moves;
use crate::base::path::OWN_DIR;
use crate::base::presence::{exists, if_present, kind_at, require_writable};
use crate::base::unfinished::UnfinishedWork;
use crate::model::manifest::{JOURNAL_NAME, LOCK_NAME, Manifest};
use crate::options::Options;
use crate::storage::source::{FileKind, Tree};

/// A target that this run alone may write to, and in which no commit is pending.
pub(crate) struct Target {
    root: PathBuf,
    lock: Lock,
    /// Dropped after the lock, since on Windows its file keeps its name until it is closed.
    made: MadeFolders,
    /// What finishing an interrupted run moved aside; none if there was nothing to finish.
    recovered: Option<Vec<PathBuf>>,
    /// The release on record, once that has been read or written.
    held: Option<Digest>,
    /// In a dry run, `root` is a stand-in.
    rehearsal: Option<Rehearsal>,
    /// Whether each step keeps what [`roll_back`](Self::roll_back) needs.
    keeps_previous: bool,
}

/// The folders that were made for the lock, innermost first. They are removed again if they stay empty.
struct MadeFolders(Vec<PathBuf>);

impl Drop for MadeFolders {
    fn drop(&mut self) {
        for folder in &self.0 {
            let _ = fs::remove_dir(folder);
        }
    }
}

struct Rehearsal {
    shadow: Shadow,
    /// The target as the user named it.
    name: PathBuf,
    /// Keeps writers off the real target.
    _lock: Option<Lock>,
}

impl Target {
    /// Takes the lock, and finishes whatever an earlier run left undone.
    pub fn lock(root: &Path) -> Result<Self> {
        require_folder(root)?;
        let root = &pinned(root)?;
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
            held: None,
            rehearsal: None,
            keeps_previous: false,
        };
        target
            .made
            .0
            .iter()
            .try_for_each(|folder| sync_folder(folder_of(folder)))?;
        target.recovered = Journal::recover(root, target.lock.file())?;
        // This gives room back. The run cleans up again at its end, and warns then.
        target.clean_up();
        Ok(target)
    }

    /// A target that behaves as the one at `root`, and leaves that as it is.
    pub fn rehearsal(root: &Path) -> Result<Self> {
        require_folder(root)?;
        let _lock = try_out_lock(root)?;
        // The stand-in cannot show that a folder is unreadable.
        if let Some(record) = Tree::folder(root).read_record()? {
            for file in &record.files {
                kind_at(&file.path.under(root))?;
            }
        }
        let shadow = Shadow::of(root)?;
        let mut target = Self::lock(shadow.folder.path())?;
        target.rehearsal = Some(Rehearsal {
            shadow,
            name: root.to_owned(),
            _lock,
        });
        Ok(target)
    }

    /// Whether an earlier run left a commit undone, and no step has verified the result yet.
    pub fn was_interrupted(&self) -> bool {
        self.recovered.is_some()
    }

    /// Removes what steps and killed runs have left in `.catsync/`, and warns of what stays.
    pub fn clean_up(&self) -> Vec<Finding> {
        let stage = Stage::of(&self.root);
        let mut warnings = leftovers::remove_in(&self.root.join(OWN_DIR), |path| {
            let name = path.file_name().unwrap_or_default();
            path == stage.path() || name.to_str().is_some_and(is_pending)
        });
        if let Some(held) = self.held {
            warnings.extend(previous::clean_up(&self.root, held));
        }
        warnings
    }

    /// The files of `record` that are missing or have other bytes.
    pub fn damaged_files(&self, record: &Manifest, options: &Options) -> Result<BTreeSet<String>> {
        damage::find(&self.root, record, options, |path| {
            let rehearsal = self.rehearsal.as_ref();
            rehearsal.is_some_and(|it| it.shadow.kind_of_link(path) == FileKind::File)
        })
    }

    /// Where the files are.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Returns `None` if there is no manifest, or it is damaged.
    pub fn record(&mut self) -> Result<Option<Manifest>> {
        let record = Tree::folder(&self.root).read_record()?;
        self.held = record.as_ref().map(|record| record.release);
        Ok(record)
    }

    /// From now on, each step keeps what it replaces or removes.
    pub fn keep_previous(&mut self) {
        self.keeps_previous = self.rehearsal.is_none();
    }

    pub fn apply(
        &mut self,
        incoming: Incoming,
        rules: Rules,
        options: &Options,
    ) -> Result<Applied> {
        let mut site = match &self.rehearsal {
            Some(rehearsal) => Site::of_shadow(&rehearsal.shadow, options)?,
            None => Site::of_folder(&self.root, options)?,
        };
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

    /// Changes some files with the same commit, and leaves the record as it is.
    pub fn edit(&mut self, edition: Edition, options: &Options) -> Result<Applied> {
        let (plan, update, site) = edition.plan(&self.root, options)?;
        let kept = match plan.is_empty() {
            true => Vec::new(),
            false => self.commit(&plan, &update, None, &site)?,
        };
        self.clean_up();
        Ok(Applied {
            kept,
            ..plan.outcome(&update)
        })
    }

    /// Restores the release before the last step, as safely as any other is applied.
    pub fn roll_back(
        &mut self,
        previous: Previous,
        obstacles: Obstacles,
        options: &Options,
    ) -> Result<Applied> {
        // Going back takes away what the last step added, and must work all the same.
        let mut options = options.clone();
        options.deny.retain(|&code| code != Code::BREAKING_CHANGE);
        let site = Site::of_folder(&self.root, &options)?;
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
        self.rehearsal.as_ref().map_or(&self.root, |it| &it.name)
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
            applied.kept = self.commit(&plan, &update, Some(&record), &site)?;
        }
        self.held = Some(record.release);
        self.clean_up();
        if let Some(kept) = self.recovered.take() {
            applied.kept.extend(kept);
            applied.already_applied = false;
        }
        if self.rehearsal.is_some() {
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
        record: Option<&Manifest>,
        site: &Site<'_>,
    ) -> Result<Vec<PathBuf>> {
        let _work = UnfinishedWork::begin();
        let stage = Stage::of(&self.root);
        let prepare = || {
            stage.fill(plan, update, record, site, self.lock.file())?;
            if self.keeps_previous
                && let Some(record) = record
            {
                previous::keep(plan, site, record)?;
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
    for path in [OWN_DIR, LOCK_NAME].map(|name| root.join(name)) {
        if kind_at(&path)?.is_some_and(|kind| kind.is_symlink()) {
            let cause = "it is a link, and could lead out of the target; put a copy in its place";
            return Err(io::Error::other(cause)).cannot("use", path);
        }
    }
    Ok(())
}

/// For a dry run: fails where [`Target::lock`] would, and else keeps writers out.
fn try_out_lock(root: &Path) -> Result<Option<Lock>> {
    refuse_links(root)?;
    let path = root.join(LOCK_NAME);
    let opened = File::options().read(true).write(true).open(&path);
    match if_present(opened).cannot("write", &path)? {
        Some(file) => take(file, Sharing::Shared, root).map(Some),
        None => require_writable(&root.join(OWN_DIR)).map(|()| None),
    }
}

/// For a run that only reads: fails if another one is writing.
pub(super) fn refuse_if_locked(root: &Path) -> Result<()> {
    let path = root.join(LOCK_NAME);
    match File::open(&path) {
        Ok(file) => take(file, Sharing::Shared, root).map(drop),
        // A reader needs no right to the lock, as it verifies every file that it uses.
        Err(_) => Ok(()),
    }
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

/// Locks the folder `root`, applies one container, and cleans up.
pub(crate) fn apply_in_place(
    incoming: Incoming,
    root: &Path,
    rules: Rules,
    options: &Options,
) -> Result<Applied> {
    let mut target = Target::lock(root)?;
    let mut applied = target.apply(incoming, rules, options)?;
    applied.warnings.extend(options.judge(target.clean_up())?);
    Ok(applied)
}

/// Gives the verdict of [`apply_in_place`], and changes nothing.
pub(crate) fn rehearse(
    incoming: Incoming,
    root: &Path,
    rules: Rules,
    options: &Options,
) -> Result<Applied> {
    require_folder(root)?;
    if exists(&root.join(JOURNAL_NAME))? {
        return Target::rehearsal(root)?.apply(
            incoming,
            rules,
            &Options {
                cache_dir: None,
                ..options.clone()
            },
        );
    }
    let _lock = try_out_lock(root)?;
    let mut site = Site::of_folder(root, options)?;
    let mut update = incoming.into_update(&mut site, &std::env::temp_dir())?;
    let plan = prepare(&mut update, &mut site, rules, root)?;
    update.verify(|_| true, options)?;
    Ok(Applied {
        kept: plan.kept.iter().map(|path| path.under(root)).collect(),
        ..plan.outcome(&update)
    })
}
