//! Gives each file a free name, and copies it there.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::base::access;
use crate::base::code::Code;
use crate::base::durable::{PendingFile, folder_of};
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::Blob;
use crate::base::path::fold;
use crate::base::portable::{fault_here, refusal};
use crate::base::progress::{Meter, Phase};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Release;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum CopyLayout {
    Flat,
    /// Each file keeps its path.
    Tree,
}

impl CopyLayout {
    fn name(self, file: &FileEntry) -> &str {
        match self {
            Self::Flat => file.path.file_name(),
            Self::Tree => file.path.as_str(),
        }
    }
}

/// What became of one file.
#[derive(Debug)]
#[non_exhaustive]
pub enum CopyOutcome {
    /// It was copied here.
    Copied(PathBuf),
    /// This file had the same bytes already.
    AlreadyThere(PathBuf),
    /// The source is an incremental container, and leaves it out.
    Omitted,
    /// It could not be copied.
    Failed(Error),
}

/// Copies each file that exists once, and says so in the catalog's order. One failure stops no other file.
pub(super) fn copy_all<'r>(
    release: &'r Release,
    target: &Path,
    layout: CopyLayout,
    meter: &Meter,
) -> Result<Vec<(&'r FileEntry, CopyOutcome)>> {
    if target.exists() && !target.is_dir() {
        return Err(Error::io(
            "copy into",
            target,
            io::Error::other("it is not a folder"),
        ));
    }
    fs::create_dir_all(target).cannot("create", target)?;
    let snapshot = &release.snapshot;
    let mut seen = HashSet::default();
    let all = snapshot.linked_files().flatten().chain(&snapshot.files);
    let files: Vec<_> = all
        .filter(|file| file.blob().is_some() && seen.insert(&file.path))
        .collect();
    let mut names = FlatNames::reserving(&files);
    let mut plan = |file: &FileEntry| match layout {
        _ if !release.content.has(file) => CopyOutcome::Omitted,
        _ if let Some(cause) = fault_here(layout.name(file)) => {
            CopyOutcome::Failed(refusal(target, &file.path, format!("the name {cause}")).into())
        }
        CopyLayout::Flat => names.place(file, target),
        CopyLayout::Tree => {
            let path = file.path.under(target);
            outcome_at(path.clone(), file).unwrap_or_else(|| {
                let cause =
                    "another file has this name already, and nothing is overwritten; move it away";
                CopyOutcome::Failed(Finding::error(Code::FILE_EXISTS, path.display(), cause).into())
            })
        }
    };
    let mut outcomes: Vec<_> = files.iter().map(|&file| (file, plan(file))).collect();
    meter.expect(Phase::Unpacking, outcomes.len());
    outcomes.par_iter_mut().try_for_each(|(file, outcome)| {
        if let CopyOutcome::Copied(path) = outcome
            && let Err(error) = write(release, file, path, meter)
        {
            *outcome = CopyOutcome::Failed(error);
        }
        meter.advance(1, file.size_bytes())
    })?;
    Ok(outcomes)
}

/// None if something else is at `path`.
fn outcome_at(path: PathBuf, file: &FileEntry) -> Option<CopyOutcome> {
    let Ok(metadata) = fs::symlink_metadata(&path) else {
        return Some(CopyOutcome::Copied(path));
    };
    let is_same = metadata.is_file()
        && metadata.len() == file.size_bytes()
        && File::open(&path).and_then(Blob::read).ok() == file.blob();
    is_same.then_some(CopyOutcome::AlreadyThere(path))
}

/// Gives out names that differ even where letter case is ignored.
struct FlatNames {
    /// The next running number for each folded name that a file has by right.
    numbers: HashMap<String, u64>,
    /// The folded names that got a number.
    numbered: HashSet<String>,
}

impl FlatNames {
    fn reserving(files: &[&FileEntry]) -> Self {
        let numbers = files
            .iter()
            .map(|file| (fold(file.path.file_name()).into_owned(), 0));
        Self {
            numbers: numbers.collect(),
            numbered: HashSet::default(),
        }
    }

    fn place(&mut self, file: &FileEntry, target: &Path) -> CopyOutcome {
        let name = file.path.file_name();
        let dot = if name.contains('.') { "" } else { "." };
        loop {
            let next = self.numbers.entry(fold(name).into_owned()).or_default();
            let candidate = match std::mem::replace(next, *next + 1) {
                0 => name.to_owned(),
                number => format!("{name}{dot}{number}"),
            };
            let folded = fold(&candidate).into_owned();
            let is_free = candidate == name
                || (!self.numbers.contains_key(&folded) && self.numbered.insert(folded));
            if is_free && let Some(outcome) = outcome_at(target.join(candidate), file) {
                return outcome;
            }
        }
    }
}

fn write(release: &Release, file: &FileEntry, path: &Path, meter: &Meter) -> Result<()> {
    fs::create_dir_all(folder_of(path)).cannot("create", folder_of(path))?;
    let mut pending = PendingFile::create(path)?;
    release.content.copy(file, pending.file(), path, meter)?;
    if file.executable {
        let made = pending.file().metadata().cannot("write", path)?;
        access::take_over(pending.file(), &made, file.executable)
            .cannot("set the mode of", path)?;
    }
    pending.commit_new()
}
