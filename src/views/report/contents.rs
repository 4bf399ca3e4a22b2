//! Reads the edited files of a delta, within a budget, and has them compared.

use std::io::Read;

use foldhash::{HashMap, HashSet};

use crate::diff::{Diff, add_flash_values};
use crate::formats::archive::NameEncoding;
use crate::model::compare::{FileChange, FilePair, Status};
use crate::model::content::{
    BINARY_SIZE, Budget, CatalogDiff, ContentDiff, FILE_SIZE, HEAD_BYTES, OpenReferences, Side,
    compare_files, is_binary, may_hold_targets,
};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Release;

/// What opening a file counts as in the search for the target of a reference.
const OPENING_BYTES: u64 = 16 << 10;

/// What changed inside the edited files and the catalog.
#[derive(Debug, Default)]
pub(crate) struct Contents {
    /// By the places of the old and the new file.
    files: HashMap<[usize; 2], ContentDiff>,
    /// None without a reference.
    pub catalog: Option<CatalogDiff>,
    /// Whether the budget kept anything from being compared.
    pub is_over_budget: bool,
}

impl Contents {
    /// The catalog, the files, and the search for the targets of references each have the budget.
    pub fn find(diff: &Diff, budget_bytes: u64) -> Self {
        let mut contents = Self::of_catalog(diff, budget_bytes);
        contents.add_files(diff, budget_bytes);
        contents
    }

    /// Opens no file.
    pub fn of_catalog(diff: &Diff, budget_bytes: u64) -> Self {
        let mut budget = Budget::new(budget_bytes);
        let compare = |old: &Release| {
            CatalogDiff::new(
                [&old.snapshot.catalog, &diff.new.snapshot.catalog],
                &diff.delta,
                &mut budget,
            )
        };
        Self {
            files: HashMap::default(),
            catalog: diff.old.as_deref().map(compare),
            is_over_budget: budget.is_passed(),
        }
    }

    /// The smallest files come first, so that the budget serves as many as it can. One pair is held
    /// at a time. What cannot be read gets a reason, and is no error.
    pub fn add_files(&mut self, diff: &Diff, budget_bytes: u64) {
        let Some(old) = &diff.old else {
            return;
        };
        let releases: [&Release; 2] = [old, &diff.new];
        let entries =
            |places: [usize; 2]| [0, 1].map(|side| &releases[side].snapshot.files[places[side]]);
        let changed = diff.objects().filter(|it| it.status() != Status::Unchanged);
        let pairs = changed
            .flat_map(|it| it.file_pairs())
            .chain(diff.unlisted_changes());
        let mut edits = Vec::from_iter(HashSet::from_iter(
            pairs.filter_map(|pair| places(diff, pair)),
        ));
        edits.sort_unstable_by_key(|&edit| (total_bytes(entries(edit)), edit));

        let mut budget = Budget::new(budget_bytes);
        let compare = |&edit: &[usize; 2]| {
            if let Err(stopped) = diff.meter.check() {
                return ContentDiff::not_compared(stopped.to_string());
            }
            compare(releases, entries(edit), &mut budget, None)
                .unwrap_or_else(ContentDiff::not_compared)
        };
        let mut files: Vec<_> = edits.iter().map(compare).collect();
        for side in Side::BOTH {
            let changes = files.iter_mut().flat_map(|file| &mut file.changes);
            name_targets(
                releases[side as usize],
                OpenReferences::new(side, changes),
                Budget::new(budget_bytes),
            );
        }
        let mut a2l_budget = Budget::new(budget_bytes);
        let edited = edits.iter().map(|&edit| entries(edit)).zip(&mut files);
        add_flash_values(releases, edited, &mut a2l_budget, None);
        self.files = edits.into_iter().zip(files).collect();
        self.is_over_budget |= budget.is_passed() || a2l_budget.is_passed();
    }

    /// None unless the file was edited.
    pub fn of(&self, diff: &Diff, pair: FilePair) -> Option<&ContentDiff> {
        self.files.get(&places(diff, pair)?)
    }
}

fn places(diff: &Diff, pair: FilePair) -> Option<[usize; 2]> {
    match pair.change {
        FileChange::Damaged => Some([pair.old?, pair.new?]),
        _ => diff.edit(pair),
    }
}

fn total_bytes([old, new]: [&FileEntry; 2]) -> u64 {
    old.size_bytes().saturating_add(new.size_bytes())
}

fn compare(
    releases: [&Release; 2],
    files: [&FileEntry; 2],
    budget: &mut Budget,
    encoding: Option<NameEncoding>,
) -> Result<ContentDiff, String> {
    for (side, name) in [(0, "old"), (1, "new")] {
        if files[side].blob().is_none() || !releases[side].content.has(files[side]) {
            return Err(format!("the bytes of the {name} file are not at hand"));
        }
    }
    let is_known_binary =
        |side: usize| head(releases[side], files[side]).is_some_and(|head| is_binary(&head));
    let are_binary = is_known_binary(0) && is_known_binary(1);
    let limit = if are_binary { BINARY_SIZE } else { FILE_SIZE };
    let fits = if files.iter().any(|file| file.size_bytes() > limit.most) {
        Err(limit.message())
    } else {
        budget.spend(total_bytes(files))
    };
    if are_binary && let Err(reason) = fits {
        let mut content = ContentDiff::of_binaries(files.map(FileEntry::size_bytes));
        content.reason = Some(reason);
        return Ok(content);
    }
    fits?;
    let read = |side: usize| {
        releases[side]
            .content
            .read(files[side])
            .map_err(|error| error.with_cause())
    };
    let (old, new) = rayon::join(|| read(0), || read(1));
    Ok(compare_files([old?, new?], budget, encoding))
}

fn head(release: &Release, file: &FileEntry) -> Option<Vec<u8>> {
    let mut head = Vec::with_capacity(HEAD_BYTES);
    let reader = release.content.open(file).ok()?;
    reader.take(HEAD_BYTES as u64).read_to_end(&mut head).ok()?;
    Some(head)
}

/// A target that is not found keeps its ID.
fn name_targets(release: &Release, mut open: OpenReferences<'_>, mut budget: Budget) {
    if open.is_empty() {
        return;
    }
    let is_readable =
        |file: &&FileEntry| file.size_bytes() <= FILE_SIZE.most && release.content.has(file);
    let mut files = Vec::from_iter(release.snapshot.files.iter().filter(is_readable));
    files.sort_by_cached_key(|file| !open.is_likely_in(file.path.as_str()));
    for file in files {
        if open.is_empty() || budget.spend(OPENING_BYTES).is_err() {
            return;
        }
        if head(release, file).is_some_and(|head| may_hold_targets(&head))
            && budget.spend(file.size_bytes()).is_ok()
            && let Ok(bytes) = release.content.read(file)
        {
            open.look_in(bytes);
        }
    }
}
