//! What changed inside the edited files and the catalog of a delta, as far as a budget reaches.

use foldhash::{HashMap, HashSet};

use crate::base::error::Result;
use crate::base::text::counted;
use crate::diff::{Diff, add_flash_values};
use crate::model::compare::FilePair;
use crate::model::content::phrase::first_few;
use crate::model::content::{BreakingChanges, Budget, CatalogDiff, ContentDiff, Impact};
use crate::storage::source::Release;

/// What changed inside the edited files and the catalog.
#[derive(Debug, Default)]
pub(crate) struct Contents {
    /// By the places of the old and the new file.
    files: HashMap<[usize; 2], ContentDiff>,
    /// For the place of each compared new file, that of an old one.
    predecessors: HashMap<usize, usize>,
    /// The places of the old files whose removal is a break.
    breaking_removals: HashSet<usize>,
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
            let catalogs = [&old.snapshot.catalog, &diff.new.snapshot.catalog];
            let mut catalog = CatalogDiff::new(catalogs, &diff.delta, &mut budget);
            catalog.ignore(&diff.reading.ignore);
            catalog
        };
        Self {
            catalog: diff.old_with_catalog().map(compare),
            is_over_budget: budget.is_passed(),
            ..Self::default()
        }
    }

    /// What cannot be read gets a reason, and is no error.
    pub fn add_files(&mut self, diff: &Diff, budget_bytes: u64) {
        let (Some(old), Some(edits)) = (&diff.old, diff.edits()) else {
            return;
        };
        let (mut budget, mut a2l_budget) = (Budget::new(budget_bytes), Budget::new(budget_bytes));
        let mut files = edits.compare(&edits.edited, &mut budget);
        let releases: [&Release; 2] = [old, &diff.new];
        let entries =
            |edit: &[usize; 2]| [0, 1].map(|side| &releases[side].snapshot.files[edit[side]]);
        let edited = edits.edited.iter().map(entries).zip(&mut files);
        add_flash_values(releases, edited, &mut a2l_budget, diff.reading.encoding);
        self.breaking_removals = edits.breaking_removals(budget_bytes).collect();
        self.predecessors = edits.edited.iter().map(|&[old, new]| (new, old)).collect();
        self.files = edits.edited.into_iter().zip(files).collect();
        self.is_over_budget |= budget.is_passed() || a2l_budget.is_passed();
    }

    /// None unless the file was edited, or is a new version of one with another name.
    pub fn of(&self, diff: &Diff, pair: FilePair) -> Option<&ContentDiff> {
        let places = match (diff.compared(pair), pair.old, pair.new) {
            (None, None, Some(new)) => [*self.predecessors.get(&new)?, new],
            (places, ..) => places?,
        };
        self.files.get(&places)
    }

    /// The gravest that happened to a file or in it.
    pub fn impact_of(&self, diff: &Diff, pair: FilePair) -> Option<Impact> {
        match (pair.old, pair.new) {
            (Some(old), None) => self
                .breaking_removals
                .contains(&old)
                .then_some(Impact::Breaking),
            _ => self.of(diff, pair)?.impact(),
        }
    }

    /// The gate, which reads whatever the budget has left out.
    pub fn breaking_changes(&self, diff: &Diff) -> Result<BreakingChanges> {
        if self.is_over_budget {
            return diff.breaking_changes();
        }
        diff.breaking_changes_with(|places| self.files.get(&places))
    }

    /// A sentence that names the files with breaks, since a long preview may not show their rows.
    pub fn breaks_in_words(&self, diff: &Diff) -> Option<String> {
        let mut files = Vec::new();
        for (&[_, new], content) in &self.files {
            let path = &diff.new.snapshot.files[new].path;
            match content.with_impact(Impact::Breaking).count() {
                _ if content.unchecked => files.push(format!("{path} (not checked)")),
                0 => {}
                count => files.push(format!("{path} ({})", counted(count, "change"))),
            }
        }
        for &old in &self.breaking_removals {
            files.push(format!("{} (gone)", diff.old_files()[old].path));
        }
        files.sort_unstable();
        (!files.is_empty()).then(|| format!("Breaking: {}.", first_few(files.iter())))
    }
}
