//! The standard's Copy: the files of a release into one folder, without overwriting anything.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::durable::{PendingFile, folder_of};
use crate::error::{Error, IoContext, Result};
use crate::finding::{Code, Finding};
use crate::hash::{Blob, CopyError};
use crate::meter::{Meter, Phase};
use crate::path::fold;
use crate::snapshot::FileEntry;
use crate::source::Release;

const FILE_EXISTS: Code = Code("file-exists");

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    Flat,
    /// Each file keeps its path.
    Tree,
}

/// What became of one file.
pub(crate) enum Outcome {
    Copied(PathBuf),
    /// A file with the same bytes had the name already.
    AlreadyThere(PathBuf),
    /// The source is an incremental container, and leaves it out.
    Omitted,
    Failed(Error),
}

/// Copies each file that exists once, and says so in the catalog's order. One failure stops no other file.
pub(crate) fn copy<'r>(
    release: &'r Release,
    target: &Path,
    layout: Layout,
    meter: &Meter,
) -> Result<Vec<(&'r FileEntry, Outcome)>> {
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
        _ if !release.content.has(file) => Outcome::Omitted,
        Layout::Flat => names.place(file, target),
        Layout::Tree => {
            let path = file.path.under(target);
            outcome_at(path.clone(), file).unwrap_or_else(|| {
                let cause =
                    "another file has this name already, and nothing is overwritten; move it away";
                Outcome::Failed(Finding::error(FILE_EXISTS, path.display(), cause).into())
            })
        }
    };
    let mut outcomes: Vec<_> = files.iter().map(|&file| (file, plan(file))).collect();
    meter.expect(Phase::Staging, outcomes.len());
    outcomes.par_iter_mut().for_each(|(file, outcome)| {
        if let Outcome::Copied(path) = outcome
            && let Err(error) = write(release, file, path)
        {
            *outcome = Outcome::Failed(error);
        }
        meter.advance(1, file.size_bytes());
    });
    Ok(outcomes)
}

/// None if something else is at `path`.
fn outcome_at(path: PathBuf, file: &FileEntry) -> Option<Outcome> {
    let Ok(metadata) = fs::symlink_metadata(&path) else {
        return Some(Outcome::Copied(path));
    };
    let is_same = metadata.is_file()
        && metadata.len() == file.size_bytes()
        && File::open(&path).and_then(Blob::read).ok() == file.blob();
    is_same.then_some(Outcome::AlreadyThere(path))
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

    fn place(&mut self, file: &FileEntry, target: &Path) -> Outcome {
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

fn write(release: &Release, file: &FileEntry, path: &Path) -> Result<()> {
    fs::create_dir_all(folder_of(path)).cannot("create", folder_of(path))?;
    let mut pending = PendingFile::create(path)?;
    let reader = release
        .content
        .open(file)?
        .take(file.size_bytes().saturating_add(1));
    match Blob::copy(reader, pending.file()) {
        Ok(blob) if Some(blob) == file.blob() => {}
        Ok(_) => {
            return Err(Error::FileChanged {
                path: release.content.locate(file),
            });
        }
        Err(CopyError::Read(cause)) => {
            return Err(cause).cannot("read", release.content.locate(file));
        }
        Err(CopyError::Write(cause)) => return Err(cause).cannot("write", path),
    }
    #[cfg(unix)]
    if file.executable {
        use std::os::unix::fs::PermissionsExt;
        let mode = pending
            .file()
            .metadata()
            .cannot("write", path)?
            .permissions()
            .mode();
        // Not every file system has permissions.
        let _ = pending
            .file()
            .set_permissions(fs::Permissions::from_mode(mode | (mode & 0o444) >> 2));
    }
    pending.commit_new()
}
