//! Decides what to write and what to remove, or why the container does not fit. It changes nothing.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::Applied;
use super::site::Site;
use super::update::Update;
use crate::base::access::HAS_MODES;
use crate::base::error::{Conflict, ConflictKind, Result};
use crate::base::hash::Digest;
use crate::base::path::RelPath;
use crate::model::manifest::{CatalogRecord, FileRecord, Manifest, OldContent};
use crate::storage::source::FileKind;

/// What is done with files that are not as the container expects them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Obstacles {
    Refuse,
    /// They go to `.catsync/conflicts/`.
    MoveAside,
}

impl Obstacles {
    pub fn forced_if(force: bool) -> Self {
        if force { Self::MoveAside } else { Self::Refuse }
    }
}

#[derive(Debug, Default)]
pub(super) struct ApplyPlan {
    /// In the order of their paths, and then the catalog.
    pub writes: Vec<Write>,
    pub removals: Vec<CommitStep>,
    /// Files that stay, and whether each is to be executable.
    pub modes: Vec<(RelPath, bool)>,
    /// Folders that the target has in another letter case, as the sender spells them; outermost first.
    pub folders: BTreeSet<RelPath>,
    /// What will be moved to `.catsync/conflicts/`.
    pub kept: Vec<RelPath>,
}

/// A path to be cleared.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(super) struct CommitStep {
    pub path: RelPath,
    /// The hash of the file that may be discarded there. Anything else is kept.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub discard: Option<Digest>,
}

#[derive(Debug)]
pub(super) struct Write {
    pub step: CommitStep,
    pub supply: Supply,
}

/// Where the bytes of a file come from; a number is its place in the new manifest.
#[derive(Debug)]
pub(super) enum Supply {
    Catalog,
    Shipped(usize),
    /// A file that the target has at another path.
    Local(usize, RelPath),
}

impl ApplyPlan {
    pub fn new(update: &Update, site: &mut Site<'_>, obstacles: Obstacles) -> Result<Self> {
        let new = &update.manifest;
        let record = site.record.take();
        let changes = new
            .reference
            .iter()
            .flat_map(|reference| &reference.changes)
            .map(|change| &change.path);
        let old_catalog = new
            .reference
            .iter()
            .map(|reference| &reference.catalog.path);
        site.examine(
            paths(new)
                .chain(changes)
                .chain(old_catalog)
                .chain(record.iter().flat_map(paths)),
        )?;
        let planned =
            Planner::new(new, record.as_ref(), site).and_then(|planner| planner.run(obstacles));
        site.record = record;
        planned
    }

    pub fn is_empty(&self) -> bool {
        self.writes.is_empty() && self.removals.is_empty() && self.modes.is_empty()
    }

    /// Every path that is written or removed.
    pub fn paths(&self) -> impl Iterator<Item = &RelPath> {
        let steps = self.writes.iter().map(|write| &write.step);
        steps.chain(&self.removals).map(|step| &step.path)
    }

    /// Every path at which something stands now that is discarded or moved aside.
    pub fn leaving(&self) -> impl Iterator<Item = &RelPath> {
        let steps = self.writes.iter().map(|write| &write.step);
        let discarded = steps
            .chain(&self.removals)
            .filter(|step| step.discard.is_some());
        discarded.map(|step| &step.path).chain(&self.kept)
    }

    pub fn outcome(&self, update: &Update) -> Applied {
        Applied {
            written: self
                .writes
                .iter()
                .map(|write| write.step.path.to_string())
                .collect(),
            removed: self
                .removals
                .iter()
                .map(|step| step.path.to_string())
                .collect(),
            kept: Vec::new(),
            already_applied: self.is_empty(),
            warnings: update.warnings.clone(),
        }
    }
}

/// Those of its files and of its catalog.
pub(super) fn paths(manifest: &Manifest) -> impl Iterator<Item = &RelPath> {
    manifest
        .files
        .iter()
        .map(|file| &file.path)
        .chain([&manifest.catalog.path])
}

/// What may be done with a file whose path is needed for something else.
enum Disposal {
    Discard(Digest),
    /// It cannot be verified, or is known to be damaged, so a copy is kept.
    Keep,
    Conflict(ConflictKind),
}

struct Planner<'a> {
    new: &'a Manifest,
    record: Option<&'a Manifest>,
    site: &'a Site<'a>,
    changes: HashMap<&'a RelPath, OldContent>,
    /// The catalogs that have the expected content, apart from marks.
    intact_catalogs: HashSet<&'a RelPath>,
    has_new_catalog: bool,
    plan: ApplyPlan,
    conflicts: Vec<Conflict>,
}

impl<'a> Planner<'a> {
    fn new(new: &'a Manifest, record: Option<&'a Manifest>, site: &'a Site<'a>) -> Result<Self> {
        let holds = |catalog: &CatalogRecord| -> Result<bool> {
            let Some(found) = site.hashed(&catalog.path) else {
                return Ok(false);
            };
            Ok(found.blob.hash == catalog.blake3
                || site.unmarked_hash(&catalog.path)? == Some(catalog.unmarked))
        };
        let old_catalog = new
            .reference
            .as_ref()
            .map(|reference| &reference.catalog)
            .or(record.map(|record| &record.catalog));
        let is_exactly = |catalog: &CatalogRecord| {
            site.hashed(&catalog.path)
                .is_some_and(|found| found.blob.hash == catalog.blake3)
        };
        // The catalog is parsed only if its hash gives no answer.
        let is_old_catalog =
            old_catalog.is_some_and(|old| old.path == new.catalog.path && is_exactly(old));
        let has_new_catalog = is_exactly(&new.catalog) || (!is_old_catalog && holds(&new.catalog)?);
        let mut intact_catalogs = HashSet::from_iter(has_new_catalog.then_some(&new.catalog.path));
        if let Some(old) = old_catalog
            && !intact_catalogs.contains(&old.path)
            && holds(old)?
        {
            intact_catalogs.insert(&old.path);
        }
        let changes = new
            .reference
            .iter()
            .flat_map(|reference| &reference.changes)
            .map(|change| (&change.path, change.old))
            .collect();
        Ok(Self {
            new,
            record,
            site,
            changes,
            intact_catalogs,
            has_new_catalog,
            plan: ApplyPlan::default(),
            conflicts: Vec::new(),
        })
    }

    fn run(mut self, obstacles: Obstacles) -> Result<ApplyPlan> {
        let is_base = self.check_base();
        self.plan_removals(is_base);
        self.plan_writes();
        self.remove_other_spellings();
        self.check_room();
        let mut conflicts = std::mem::take(&mut self.conflicts);
        conflicts.retain(|conflict| !(obstacles == Obstacles::MoveAside && conflict.forceable));
        if conflicts.is_empty() {
            return Ok(self.plan);
        }
        Err(self
            .site
            .wrong_base_for(conflicts, |path| match self.expected(path) {
                OldContent::Hash(hash) => Some(hash),
                _ => None,
            }))
    }

    /// A file under another spelling is removed there, and written under the sender's. A folder is renamed.
    fn remove_other_spellings(&mut self) {
        let (plan, site) = (&mut self.plan, self.site);
        for path in plan
            .removals
            .iter_mut()
            .map(|step| &mut step.path)
            .chain(&mut plan.kept)
        {
            *path = site.real(path).clone();
        }
        // An old name may have found the file under its new one.
        plan.removals
            .retain(|step| !self.new.holds(step.path.as_str()));
        let is_respelled = |folder: &&str| {
            let found = site.occupant(folder);
            found.is_some_and(|(real, kind)| *kind == FileKind::Folder && real.as_str() != *folder)
        };
        for Write { step, .. } in &mut plan.writes {
            plan.folders.extend(
                step.path
                    .folders()
                    .filter(is_respelled)
                    .flat_map(str::parse),
            );
            let real = site.real(&step.path).clone();
            if real != step.path {
                plan.removals.push(CommitStep {
                    path: real,
                    discard: step.discard.take(),
                });
            }
        }
    }

    /// Whether the target has the catalog that an incremental container builds on, or its result.
    fn check_base(&mut self) -> bool {
        let Some(reference) = &self.new.reference else {
            return false;
        };
        let path = &reference.catalog.path;
        let is_base = self.has_new_catalog || self.intact_catalogs.contains(path);
        if !is_base && !reference.catalog_damaged {
            let kind = if self.site.kind(path.as_str()).is_some() {
                ConflictKind::OtherRelease
            } else {
                ConflictKind::Missing
            };
            self.conflicts.push(Conflict::forceable(path, kind));
        }
        is_base
    }

    /// What the reference has at a path.
    fn expected(&self, path: &RelPath) -> OldContent {
        let Some(reference) = &self.new.reference else {
            return self
                .recorded(path)
                .map_or(OldContent::Absent, OldContent::Hash);
        };
        if *path == reference.catalog.path {
            return if reference.catalog_damaged {
                OldContent::Damaged
            } else {
                OldContent::Hash(reference.catalog.blake3)
            };
        }
        if let Some(&old) = self.changes.get(path) {
            return old;
        }
        let unchanged = match self.new.file(path.as_str()) {
            Some(file) => Some(file.blake3),
            None if *path == self.new.catalog.path => None,
            None => self.recorded(path),
        };
        unchanged.map_or(OldContent::Absent, OldContent::Hash)
    }

    fn recorded(&self, path: &RelPath) -> Option<Digest> {
        let record = self.record?;
        let catalog = (*path == record.catalog.path).then_some(record.catalog.blake3);
        catalog.or_else(|| Some(record.file(path.as_str())?.blake3))
    }

    /// Judges what stands at a path that is needed for something else, and returns what may be discarded.
    fn clear(&mut self, path: &RelPath) -> CommitStep {
        let found = self.site.hashed(path).map(|found| found.blob.hash);
        let disposal = match (found, self.expected(path)) {
            (_, OldContent::Damaged) => Disposal::Keep,
            (None, _) => Disposal::Conflict(ConflictKind::InTheWay),
            (Some(found), _) if self.intact_catalogs.contains(path) => Disposal::Discard(found),
            (Some(found), OldContent::Hash(hash)) if found == hash => Disposal::Discard(found),
            (Some(_), OldContent::Hash(_)) => Disposal::Conflict(ConflictKind::Edited),
            (Some(_), OldContent::Absent) => Disposal::Conflict(ConflictKind::InTheWay),
            (Some(found), OldContent::Unknown) => match self.recorded(path) {
                Some(hash) if hash == found => Disposal::Discard(found),
                Some(_) => Disposal::Conflict(ConflictKind::Edited),
                None => Disposal::Keep,
            },
        };
        match disposal {
            Disposal::Discard(hash) => {
                return CommitStep {
                    path: path.clone(),
                    discard: Some(hash),
                };
            }
            Disposal::Keep => {}
            Disposal::Conflict(kind) => self.conflicts.push(Conflict::forceable(path, kind)),
        }
        self.plan.kept.push(path.clone());
        CommitStep {
            path: path.clone(),
            discard: None,
        }
    }

    fn plan_removals(&mut self, is_base: bool) {
        let (new, site) = (self.new, self.site);
        // Once it is applied, whatever appears at a removed path is the receiver's own.
        let is_exact = site
            .hashed(&new.catalog.path)
            .is_some_and(|found| found.blob.hash == new.catalog.blake3);
        if is_exact
            && self
                .record
                .is_some_and(|record| record.release == new.release && record.members.is_none())
        {
            return;
        }
        let of_reference = new.reference.iter().flat_map(|old| {
            old.changes
                .iter()
                .map(|change| &change.path)
                .chain([&old.catalog.path])
        });
        // A full container, or a forced one, replaces whichever release the target has on record.
        let replaced = if is_base { None } else { self.record };
        let of_record = replaced.into_iter().flat_map(paths);
        let mut gone: Vec<_> = of_reference
            .map(|path| (path, true))
            .chain(of_record.map(|path| (path, false)))
            .collect();
        gone.retain(|(path, _)| !new.holds(path.as_str()));
        gone.sort_by_key(|&(path, _)| path);
        gone.dedup_by_key(|&mut (path, _)| path);
        for (path, is_required) in gone {
            if site.hashed(path).is_some() {
                let step = self.clear(path);
                self.plan.removals.push(step);
            } else if is_required
                && !self.has_new_catalog
                && matches!(self.expected(path), OldContent::Hash(_))
            {
                self.conflicts
                    .push(Conflict::forceable(path, ConflictKind::Missing));
            }
        }
    }

    fn plan_writes(&mut self) {
        let (new, site) = (self.new, self.site);
        let mut by_content = None;
        for (index, file) in new.files.iter().enumerate() {
            if self.is_in_place(&file.path, file.blake3) {
                self.plan_mode(file);
                continue;
            }
            let supply = if new.ships(file) {
                Some(Supply::Shipped(index))
            } else {
                let held = by_content.get_or_insert_with(|| {
                    HashMap::from_iter(site.examined().map(|(path, found)| (found.blob, path)))
                });
                held.get(&file.blob())
                    .map(|&path| Supply::Local(index, path.clone()))
            };
            self.plan_write(&file.path, file.blake3, supply);
        }
        if !self.is_in_place(&new.catalog.path, new.catalog.blake3) {
            self.plan_write(&new.catalog.path, new.catalog.blake3, Some(Supply::Catalog));
        }
    }

    /// A link is replaced by a file, since what it points to may be about to change.
    fn is_in_place(&self, path: &RelPath, hash: Digest) -> bool {
        self.site
            .hashed(path)
            .is_some_and(|found| found.blob.hash == hash)
            && self.site.kind(path.as_str()) == Some(FileKind::File)
            && self.site.real(path) == path
    }

    /// If the record has the bit and the file does not, the file system cannot hold it or the receiver
    /// has removed it. Only a full container sets it again.
    fn plan_mode(&mut self, file: &FileRecord) {
        let differs = self
            .site
            .hashed(&file.path)
            .is_some_and(|found| found.executable != file.executable);
        let has_changed = || {
            self.record
                .and_then(|record| record.file(file.path.as_str()))
                .is_none_or(|old| old.executable != file.executable)
        };
        if HAS_MODES && differs && (self.new.reference.is_none() || has_changed()) {
            self.plan.modes.push((file.path.clone(), file.executable));
        }
    }

    fn plan_write(&mut self, path: &RelPath, hash: Digest, supply: Option<Supply>) {
        let before = self.conflicts.len();
        let step = match self.site.kind(path.as_str()) {
            None | Some(FileKind::Folder) => {
                if self.new.reference.is_some()
                    && matches!(self.expected(path), OldContent::Hash(_))
                {
                    self.conflicts
                        .push(Conflict::forceable(path, ConflictKind::Missing));
                }
                CommitStep {
                    path: path.clone(),
                    discard: None,
                }
            }
            Some(_)
                if self
                    .site
                    .hashed(path)
                    .is_some_and(|found| found.blob.hash == hash) =>
            {
                CommitStep {
                    path: path.clone(),
                    discard: Some(hash),
                }
            }
            Some(_) => self.clear(path),
        };
        match supply {
            Some(supply) => self.plan.writes.push(Write { step, supply }),
            None if self.conflicts.len() == before => self
                .conflicts
                .push(Conflict::firm(path, ConflictKind::Missing)),
            // Moving a file aside does not help while nothing can take its place.
            None => self.conflicts[before..]
                .iter_mut()
                .for_each(|conflict| conflict.forceable = false),
        }
    }

    /// Finds files where a folder must go, and the reverse. The commit moves them aside by itself.
    fn check_room(&mut self) {
        let removed: HashSet<_> = self
            .plan
            .removals
            .iter()
            .map(|step| step.path.as_str())
            .collect();
        let mut obstacles = Vec::new();
        for Write {
            step: CommitStep { path, .. },
            ..
        } in &self.plan.writes
        {
            let above = path
                .folders()
                .filter_map(|folder| self.site.occupant(folder));
            obstacles.extend(
                above
                    .filter(|(_, kind)| *kind != FileKind::Folder)
                    .map(|(real, _)| real.clone()),
            );
            if let Some((real, FileKind::Folder)) = self.site.occupant(path.as_str()) {
                obstacles.extend(self.site.below(real).cloned());
            }
        }
        obstacles.retain(|path| !removed.contains(path.as_str()));
        obstacles.sort();
        obstacles.dedup();
        self.conflicts.extend(
            obstacles
                .iter()
                .map(|path| Conflict::forceable(path, ConflictKind::InTheWay)),
        );
        self.plan.kept.append(&mut obstacles);
    }
}
