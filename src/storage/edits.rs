//! Reads the edited files between two releases, and has them compared. The preview, and the gate of
//! the sender and of the receiver, all come here.

use std::fmt::Display;
use std::io::Read;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::source::{Content, Release};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::progress::Meter;
use crate::formats::archive::NameEncoding;
use crate::formats::extensions::has_engineering_extension;
use crate::model::content::{
    BINARY_SIZE, BreakingChange, BreakingChanges, Budget, ContentDiff, ContentFormat, FILE_SIZE,
    FileSet, HEAD_BYTES, INFLATED_SIZE, Surroundings, compare_files, is_binary, is_checked,
    name_without_version, neighbours,
};
use crate::model::snapshot::FileEntry;
use crate::options::Options;

/// The files of one release, and their bytes.
#[derive(Clone, Copy)]
pub(crate) struct ReleaseFiles<'r> {
    pub entries: &'r [FileEntry],
    pub content: &'r dyn Content,
}

impl<'r> ReleaseFiles<'r> {
    pub fn of(release: &'r Release) -> Self {
        Self {
            entries: &release.snapshot.files,
            content: &*release.content,
        }
    }

    fn has(&self, file: usize) -> bool {
        self.entries[file].blob().is_some() && self.content.has(&self.entries[file])
    }
}

impl FileSet for ReleaseFiles<'_> {
    fn count(&self) -> usize {
        self.entries.len()
    }

    fn entry(&self, file: usize) -> (&str, u64) {
        let entry = &self.entries[file];
        (entry.path.as_str(), entry.size_bytes())
    }

    fn read(&self, file: usize, most_bytes: u64) -> Option<Vec<u8>> {
        if !self.has(file) {
            return None;
        }
        let (entry, mut bytes) = (&self.entries[file], Vec::new());
        let reader = self.content.open(entry).ok()?;
        let mut reader = reader.take(most_bytes.min(entry.size_bytes()));
        reader.read_to_end(&mut bytes).ok()?;
        Some(bytes)
    }
}

/// What a run says about reading inside files.
#[derive(Clone)]
pub(crate) struct Reading {
    pub ignore: Vec<String>,
    pub encoding: Option<NameEncoding>,
    meter: Arc<Meter>,
}

impl Reading {
    /// Fails for an unknown code page.
    pub fn of(options: &Options) -> Result<Self> {
        let label = options.text_encoding.as_deref();
        Ok(Self {
            ignore: options.ignore.clone(),
            encoding: label
                .map(|label| NameEncoding::named(Some(label)))
                .transpose()?,
            meter: options.meter.clone(),
        })
    }
}

/// What became of the old files whose bytes the new release lacks.
pub(crate) struct EditedFiles<'r> {
    sides: [ReleaseFiles<'r>; 2],
    reading: &'r Reading,
    /// The numbers of an old and a new file.
    pub edited: Vec<[usize; 2]>,
    removed: Vec<usize>,
}

impl<'r> EditedFiles<'r> {
    /// `edited` has the pairs that a catalog gives. Other files pair by path, then by bytes, and
    /// then by a name that differs only in its folder or its version.
    pub fn new(
        sides: [ReleaseFiles<'r>; 2],
        mut edited: Vec<[usize; 2]>,
        reading: &'r Reading,
    ) -> Self {
        let [olds, news] = sides.map(|side| side.entries);
        let by_path = HashMap::from_iter(news.iter().map(|file| &file.path).zip(0..));
        let paired = HashSet::from_iter(edited.iter().map(|&[old, _]| old));
        let mut removed = Vec::new();
        for (old, file) in olds
            .iter()
            .enumerate()
            .filter(|(old, _)| !paired.contains(old))
        {
            match by_path.get(&file.path) {
                None => removed.push(old),
                Some(&new) if file.blob().is_some() && file.blob() != news[new].blob() => {
                    edited.push([old, new])
                }
                Some(_) => {}
            }
        }
        if !removed.is_empty() {
            let old_paths = HashSet::from_iter(olds.iter().map(|file| &file.path));
            let mut added =
                Vec::from_iter((0..news.len()).filter(|&new| !old_paths.contains(&news[new].path)));
            let added_bytes = HashSet::from_iter(added.iter().filter_map(|&new| news[new].blob()));
            removed.retain(|&old| {
                olds[old]
                    .blob()
                    .is_none_or(|blob| !added_bytes.contains(&blob))
            });
            let taken = HashSet::from_iter(edited.iter().map(|&[_, new]| new));
            added.retain(|new| !taken.contains(new));
            let successors = by_name(news, &added);
            let predecessors = by_name(olds, &removed);
            let mut kept = HashSet::default();
            for (name, old) in predecessors {
                if let (Some(old), Some(&Some(new))) = (old, successors.get(&name)) {
                    edited.push([old, new]);
                    kept.insert(old);
                }
            }
            removed.retain(|old| !kept.contains(old));
        }
        let mut edits = Self {
            sides,
            reading,
            edited: Vec::new(),
            removed,
        };
        // The budget goes to engineering formats first, and among them to the smallest.
        edited.sort_by_cached_key(|&edit| {
            let is_other = !has_engineering_extension(edits.paths(edit)[1]);
            (is_other, edits.total_bytes(edit), edit)
        });
        edited.dedup();
        edits.edited = edited;
        edits
    }

    fn paths(&self, edit: [usize; 2]) -> [&'r str; 2] {
        [0, 1].map(|side| self.sides[side].entries[edit[side]].path.as_str())
    }

    fn total_bytes(&self, edit: [usize; 2]) -> u64 {
        let [old, new] = [0, 1].map(|side| self.sides[side].entries[edit[side]].size_bytes());
        old.saturating_add(new)
    }

    /// Compares each pair, and holds one at a time. What cannot be read gets a reason, and is no
    /// error. The files that references lead to have a budget of the same size.
    pub fn compare(&self, edits: &[[usize; 2]], budget: &mut Budget) -> Vec<ContentDiff> {
        let [old, new] = &self.sides;
        let neighbours = &neighbours([old, new], budget.most_bytes());
        let mut compare = |edit: [usize; 2]| {
            let surroundings = Surroundings {
                neighbours,
                paths: self.paths(edit),
                outer: None,
            };
            let compared = self.compare_pair(edit, surroundings, budget);
            let mut content = compared.unwrap_or_else(ContentDiff::not_compared);
            if content.format == Some(ContentFormat::Text)
                && has_engineering_extension(surroundings.paths[1])
            {
                let cause = "neither file starts like the format that its name says";
                content.reason.get_or_insert_with(|| cause.to_owned());
            }
            // What did not fit in a preview is not known to be at fault.
            if content.fell_back() && !budget.is_passed() && self.is_checked(edit[0]) {
                content.unchecked = true;
            }
            content.ignore(&self.reading.ignore);
            content
        };
        let contents = edits.iter().map(|&edit| compare(edit)).collect();
        budget.note(neighbours.is_over_budget());
        contents
    }

    fn compare_pair(
        &self,
        edit: [usize; 2],
        surroundings: Surroundings<'_>,
        budget: &mut Budget,
    ) -> Result<ContentDiff, String> {
        (self.reading.meter.check()).map_err(|stopped| stopped.to_string())?;
        let files = [0, 1].map(|side| &self.sides[side].entries[edit[side]]);
        for (side, name) in [(0, "old"), (1, "new")] {
            if !self.sides[side].has(edit[side]) {
                return Err(format!("the bytes of the {name} file are not at hand"));
            }
        }
        let is_known_binary = |side: usize| {
            let head = self.sides[side].read(edit[side], HEAD_BYTES as u64);
            head.is_some_and(|head| is_binary(&head))
        };
        let are_binary = is_known_binary(0) && is_known_binary(1);
        let limit = if are_binary { BINARY_SIZE } else { FILE_SIZE };
        let fits = if files.iter().any(|file| file.size_bytes() > limit.most) {
            Err(limit.message())
        } else {
            budget.spend(self.total_bytes(edit))
        };
        if are_binary && let Err(reason) = fits {
            let mut content = ContentDiff::of_binaries(files.map(FileEntry::size_bytes));
            content.reason = Some(reason);
            return Ok(content);
        }
        fits?;
        let contents = self.sides.map(|side| side.content);
        let read = |side: usize| {
            contents[side]
                .read(files[side])
                .map_err(|error| error.with_cause())
        };
        let (old, new) = rayon::join(|| read(0), || read(1));
        Ok(compare_files(
            [old?, new?],
            budget,
            self.reading.encoding,
            surroundings,
        ))
    }

    /// Whether the gate minds an old file. It minds an archive that is too large to look through.
    fn is_checked(&self, old: usize) -> bool {
        is_checked(&self.sides[0], old, &mut Budget::new(INFLATED_SIZE.most)).unwrap_or(true)
    }

    /// The removed files that are a break, as far as a budget reaches.
    pub fn breaking_removals(&self, budget_bytes: u64) -> impl Iterator<Item = usize> {
        let mut budget = Budget::new(budget_bytes.min(INFLATED_SIZE.most));
        let removed = self.removed.iter().copied();
        removed.filter(move |&old| is_checked(&self.sides[0], old, &mut budget) == Some(true))
    }

    /// The gate. It has no budget. `known` gives what a preview has compared already.
    pub fn breaking_changes<'k>(
        &self,
        known: impl Fn([usize; 2]) -> Option<&'k ContentDiff>,
    ) -> Result<BreakingChanges> {
        let mut found = BreakingChanges::default();
        let mut add = |edit, content: &ContentDiff| {
            (found.changes).extend(BreakingChange::all_in(self.paths(edit)[1], content));
            found.ignored += content.ignored_breaks();
        };
        let mut open = Vec::new();
        for &edit in &self.edited {
            self.reading.meter.check()?;
            match known(edit) {
                Some(content) => add(edit, content),
                None if self.is_checked(edit[0]) => open.push(edit),
                None => {}
            }
        }
        let contents = self.compare(&open, &mut Budget::new(u64::MAX));
        for (&edit, content) in open.iter().zip(&contents) {
            add(edit, content);
        }
        for &old in &self.removed {
            self.reading.meter.check()?;
            if self.is_checked(old) {
                let removal = BreakingChange::removal(self.sides[0].entry(old).0);
                match removal.change.is_among(&self.reading.ignore) {
                    true => found.ignored += 1,
                    false => found.changes.push(removal),
                }
            }
        }
        self.reading.meter.check()?;
        found
            .changes
            .sort_by(|one, other| one.file.cmp(&other.file));
        Ok(found)
    }
}

/// For each name without its version, the one file that has it.
fn by_name(entries: &[FileEntry], files: &[usize]) -> HashMap<String, Option<usize>> {
    let mut found = HashMap::default();
    for &file in files {
        if let Some(name) = name_without_version(entries[file].path.as_str()) {
            found
                .entry(name)
                .and_modify(|it| *it = None)
                .or_insert(Some(file));
        }
    }
    found
}

/// Fails if breaking changes are denied and there are some. Else nothing is read. Returns the warning for ignored ones.
pub(crate) fn gate(
    options: &Options,
    place: impl Display + Copy,
    find: impl FnOnce() -> Result<BreakingChanges>,
) -> Result<Option<Finding>> {
    if !options.deny.contains(&Code::BREAKING_CHANGE) {
        return Ok(None);
    }
    let found = find()?;
    options.judge(found.findings(place))?;
    // Whoever ignores a change has asked for this, so it is no error in a strict run.
    let is_allowed = options.allow.contains(&Code::IGNORED_CHANGE);
    Ok(found.ignored_finding(place).filter(|_| !is_allowed))
}
