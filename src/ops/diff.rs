//! Two releases and the delta between them.

use std::fmt;
use std::path::Path;

use super::open;
use crate::catalog::Object;
use crate::compare::{Delta, Entry, FileChange, FilePair, Status, compare};
use crate::error::{Error, Result};
use crate::finding::{Finding, Severity, code};
use crate::options::Options;
use crate::snapshot::{FileEntry, Retired};
use crate::source::Release;
use crate::text::listed;

/// Compares the release at `new` with the one at `old`, which the receiver holds.
///
/// Each is a folder, a catalog file, a ZIP or PDX, or a container.
///
/// # Errors
///
/// If either cannot be read whole, or on a warning under [`Options::strict`].
pub fn diff(old: impl AsRef<Path>, new: impl AsRef<Path>, options: &Options) -> Result<Diff> {
    Diff::open(Some(old.as_ref()), new.as_ref(), options)
}

/// What differs between two releases, and what a container would hold.
pub struct Diff {
    pub(crate) old: Option<Release>,
    pub(crate) new: Release,
    pub(crate) delta: Delta,
    warnings: Vec<Finding>,
}

/// A number of files, and their size before compression.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Volume {
    /// The number of files, without the catalog.
    pub files: usize,
    /// Their total size.
    pub bytes: u64,
}

impl Volume {
    pub(crate) fn of<'a>(files: impl Iterator<Item = &'a FileEntry>) -> Self {
        files.fold(Self::default(), |sum, file| Self {
            files: sum.files + 1,
            bytes: sum.bytes.saturating_add(file.size_bytes()),
        })
    }
}

impl Diff {
    pub(crate) fn open(old: Option<&Path>, new: &Path, options: &Options) -> Result<Self> {
        let (old, new) = rayon::join(
            || old.map(|old| open(old, options)).transpose(),
            || open(new, options),
        );
        let (old, new) = (old?, new?);
        Self::of(old, new, &history(options)?, options)
    }

    /// `history` is what is known of earlier releases, beyond what `old` remembers itself.
    pub(crate) fn of(
        old: Option<Release>,
        new: Release,
        history: &[Retired],
        options: &Options,
    ) -> Result<Self> {
        let releases = || old.iter().chain([&new]);
        refuse_unknown_company(releases(), options)?;
        let (mut delta, ()) = rayon::join(
            || {
                compare(
                    old.as_ref().map(|old| &old.snapshot),
                    &new.snapshot,
                    history,
                )
            },
            // Pairing leaves a core idle, and a container will need these.
            || releases().for_each(|release| _ = release.snapshot.unmarked_hash()),
        );
        // Whatever else lies beside the reference is the receiver's business.
        let of_old = old
            .iter()
            .flat_map(|old| &old.findings)
            .filter(|finding| finding.code != code::UNLISTED_FILE);
        let mut warnings: Vec<_> = of_old.chain(&new.findings).cloned().collect();
        warnings.extend(releases().filter_map(partly_missing));
        if let (Some(old), None) = (&old, options.unlisted) {
            warnings.extend(withdrawn_unlisted(old, &new, &delta));
        }
        warnings.append(&mut delta.warnings);
        if options.strict {
            let unversioned = new
                .snapshot
                .catalog
                .objects()
                .filter(|object| object.version().is_none());
            warnings.extend(unversioned.map(|object| {
                object
                    .element()
                    .warning(code::NO_VERSION, format!("{object} has no version"))
            }));
        }
        Ok(Self {
            warnings: allow(warnings, options.strict)?,
            old,
            new,
            delta,
        })
    }

    /// Every object of the new release in document order, and then the UNUSED ones.
    pub fn objects(&self) -> impl ExactSizeIterator<Item = Change<'_>> {
        self.delta
            .entries
            .iter()
            .map(|entry| Change { diff: self, entry })
    }

    /// How many objects have a status.
    pub fn count(&self, status: Status) -> usize {
        self.delta.count(status)
    }

    /// Whether every object is UNCHANGED and every file is as it was. The catalog's text may still differ.
    pub fn is_empty(&self) -> bool {
        self.count(Status::Unchanged) == self.delta.entries.len()
            && self.unlisted_changes().next().is_none()
            && self.mode_changes().next().is_none()
    }

    /// The paths of the files that a standard container would hold, sorted.
    pub fn shipped_paths(&self) -> impl Iterator<Item = &str> {
        self.shipped_files().map(|file| file.path.as_str())
    }

    /// What a standard container would hold.
    pub fn shipped(&self) -> Volume {
        Volume::of(self.shipped_files())
    }

    /// What the whole new release holds.
    pub fn total(&self) -> Volume {
        Volume::of(self.new.snapshot.files.iter())
    }

    /// What is worth a look, though it did not stop the comparison.
    pub fn warnings(&self) -> &[Finding] {
        &self.warnings
    }

    /// The object at a place in [`Delta::entries`].
    pub(crate) fn object(&self, index: usize) -> Change<'_> {
        Change {
            diff: self,
            entry: &self.delta.entries[index],
        }
    }

    pub(crate) fn shipped_files(&self) -> impl Iterator<Item = &FileEntry> {
        self.new
            .snapshot
            .files
            .iter()
            .zip(&self.delta.ships)
            .filter_map(|(file, ships)| ships.then_some(file))
    }

    pub(crate) fn old_files(&self) -> &[FileEntry] {
        self.old.as_ref().map_or(&[], |old| &old.snapshot.files)
    }

    /// The old and the new entry of a pair.
    pub(crate) fn files_of(&self, pair: FilePair) -> (Option<&FileEntry>, Option<&FileEntry>) {
        (
            pair.old.map(|at| &self.old_files()[at]),
            pair.new.map(|at| &self.new.snapshot.files[at]),
        )
    }

    /// Files that no object lists and that were added, edited or dropped.
    pub(crate) fn unlisted_changes(&self) -> impl Iterator<Item = FilePair> {
        let (map, new, old) = (
            &self.delta.file_map,
            &self.new.snapshot.files,
            self.old_files(),
        );
        let arrived = (0..new.len())
            .filter(|&at| !new[at].listed && self.delta.ships[at])
            .map(|at| match map.old_of_new[at] {
                Some(before) => FilePair {
                    old: Some(before as usize),
                    change: FileChange::Edited,
                    ..FilePair::added(at)
                },
                None => FilePair::added(at),
            });
        arrived.chain(
            (0..old.len())
                .filter(|&at| !old[at].listed && map.new_of_old[at].is_none())
                .map(FilePair::dropped),
        )
    }

    /// New files that differ from the old ones in nothing but the executable bit.
    pub(crate) fn mode_changes(&self) -> impl Iterator<Item = &FileEntry> {
        self.new
            .snapshot
            .files
            .iter()
            .zip(&self.delta.file_map.old_of_new)
            .filter_map(|(file, before)| {
                let before = &self.old_files()[(*before)? as usize];
                (before.executable != file.executable && before.blob() == file.blob())
                    .then_some(file)
            })
    }
}

impl fmt::Debug for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map()
            .entries(Status::ALL.map(|status| (status, self.count(status))))
            .finish()
    }
}

/// The objects of the releases that [`Options::history`] names.
pub(crate) fn history(options: &Options) -> Result<Vec<Retired>> {
    let mut history = Vec::new();
    for source in &options.history {
        // Only the names count, so no file is read.
        let package = super::locate(source, options)?;
        let (catalog, findings) =
            crate::catalog::Catalog::read(package.document()?, &options.versioning());
        Error::on_errors(findings)?;
        history.extend(
            catalog
                .objects()
                .chain(catalog.tombstones())
                .map(Retired::of),
        );
        history.extend(
            package
                .manifest
                .into_iter()
                .flat_map(|manifest| manifest.retired),
        );
    }
    Ok(history)
}

/// Passes warnings on, or under `strict` fails with them.
pub(crate) fn allow(warnings: Vec<Finding>, strict: bool) -> Result<Vec<Finding>> {
    let severity = if strict {
        Severity::Error
    } else {
        Severity::Warning
    };
    Error::on_errors(
        warnings
            .into_iter()
            .map(|warning| warning.with_severity(severity))
            .collect(),
    )
}

/// A mistyped company would quietly leave every object without a version.
fn refuse_unknown_company<'a>(
    releases: impl Iterator<Item = &'a Release>,
    options: &Options,
) -> Result<()> {
    let known: std::collections::BTreeSet<_> = releases
        .flat_map(|release| release.snapshot.catalog.companies())
        .collect();
    match &options.company {
        Some(company)
            if !known.is_empty()
                && !known
                    .iter()
                    .any(|other| other.eq_ignore_ascii_case(company)) =>
        {
            let cause = format!(
                "no latest revision is labelled by this company, only by {}",
                listed(known)
            );
            Err(Finding::error(
                code::UNKNOWN_COMPANY,
                format_args!("--company {company}"),
                cause,
            )
            .into())
        }
        _ => Ok(()),
    }
}

/// Whoever unzips a package to work on it does not mean to take its unlisted members from the receiver.
fn withdrawn_unlisted(old: &Release, new: &Release, delta: &Delta) -> Option<Finding> {
    let files = old.snapshot.files.iter().zip(&delta.file_map.new_of_old);
    let dropped =
        files.filter_map(|(file, after)| (!file.listed && after.is_none()).then_some(file));
    let paths: Vec<_> = dropped
        .filter(|file| new.content.locate(file).is_file())
        .map(|file| &file.path)
        .collect();
    let cause = format!(
        "the receiver will lose unlisted files that the reference has and that stay home now ({}); --unlisted include keeps them",
        listed(&paths)
    );
    (!paths.is_empty()).then(|| Finding::warning(code::UNLISTED_FILE, new.origin.display(), cause))
}

/// A catalog with none of its files is compared by version on purpose; one with some of them is not.
fn partly_missing(release: &Release) -> Option<Finding> {
    let has_some = release
        .snapshot
        .files
        .iter()
        .any(|file| file.listed && file.blob().is_some());
    let mut missing = release.missing();
    let mut first = has_some
        .then(|| missing.next())??
        .with_severity(Severity::Warning);
    if let more @ 1.. = missing.count() {
        first.message += &format!(", nor are {more} more");
    }
    first.message += "; only versions can be compared there";
    Some(first)
}

/// One object in a [`Diff`].
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub(crate) diff: &'a Diff,
    pub(crate) entry: &'a Entry,
}

impl<'a> Change<'a> {
    /// Its NAME or SHORT-NAME.
    pub fn name(&self) -> &'a str {
        self.latest().name()
    }

    /// Its CLASS or CATEGORY.
    pub fn class(&self) -> Option<&'a str> {
        Some(self.latest().class()).filter(|class| !class.is_empty())
    }

    /// What became of it.
    pub fn status(&self) -> Status {
        self.entry.status
    }

    /// Its version in the reference.
    pub fn old_version(&self) -> Option<String> {
        Some(self.old()?.version()?.to_string())
    }

    /// Its version in the new release.
    pub fn new_version(&self) -> Option<String> {
        Some(self.new_object()?.version()?.to_string())
    }

    /// The paths of its files; for an UNUSED object, those that it had.
    pub fn paths(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.release()
            .snapshot
            .files_of(self.latest())
            .map(|file| file.path.as_str())
    }

    pub(crate) fn old(&self) -> Option<Object<'a>> {
        Some(
            self.diff
                .old
                .as_ref()?
                .snapshot
                .catalog
                .object(self.entry.old? as usize),
        )
    }

    pub(crate) fn new_object(&self) -> Option<Object<'a>> {
        Some(
            self.diff
                .new
                .snapshot
                .catalog
                .object(self.entry.new? as usize),
        )
    }

    /// The object in the new release, or else in the reference.
    pub(crate) fn latest(&self) -> Object<'a> {
        self.new_object()
            .or_else(|| self.old())
            .expect("an entry is in one release at least")
    }

    /// The release of [`latest`](Self::latest).
    pub(crate) fn release(&self) -> &'a Release {
        self.diff
            .old
            .as_ref()
            .filter(|_| self.entry.new.is_none())
            .unwrap_or(&self.diff.new)
    }

    /// What became of each of its files.
    pub(crate) fn files(&self) -> Vec<FilePair> {
        let Some(((old, was), is)) = self
            .diff
            .old
            .as_ref()
            .zip(self.old())
            .zip(self.new_object())
        else {
            let mut indexes: Vec<_> = self
                .release()
                .snapshot
                .file_indexes(self.latest())
                .collect();
            indexes.sort_unstable();
            indexes.dedup();
            return indexes
                .into_iter()
                .map(if self.entry.new.is_some() {
                    FilePair::added
                } else {
                    FilePair::dropped
                })
                .collect();
        };
        let mut pairs = Vec::new();
        self.diff.delta.file_map.pair(
            (&old.snapshot, was),
            (&self.diff.new.snapshot, is),
            |pair| pairs.push(pair),
        );
        pairs
    }
}

impl fmt::Debug for Change<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.status(), self.latest())
    }
}
