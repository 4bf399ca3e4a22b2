//! What a reviewer must decide: what breaks and whom it hits. Also what is only noise.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::changes::shortened;
use super::html::json;
use super::list::List;
use super::subject::{PageFile, PageNode, PageSubject};
use crate::model::content::{BreakingChange, Budget, ContentChange, Impact};

/// The files share so many rows. Each file's own list has the rest.
const MOST_BREAKING_ROWS: usize = 2000;
/// The rows are part of the index, which must stay small.
const MOST_BREAKING_BYTES: u64 = 2 << 20;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Review<'a> {
    breaking: List<BreakingFile<'a>>,
    breaking_count: usize,
    breaking_nodes: BTreeSet<usize>,
    cosmetic: List<CosmeticFile<'a>>,
    cosmetic_count: usize,
    ignore: Vec<String>,
    ignored_count: usize,
    /// What its rows take of the budget.
    #[serde(skip)]
    pub size_bytes: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct BreakingFile<'a> {
    /// None for a removed file of the reference that no object listed.
    node: Option<usize>,
    path: &'a str,
    /// Why the file as a whole counts as a breaking change.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    count: usize,
    /// The first of them.
    changes: Vec<ContentChange>,
    /// For each name, the number of changes that hit it.
    affects: BTreeMap<&'a str, usize>,
    /// The number of changes that name nobody.
    unnamed_count: usize,
}

#[derive(Serialize)]
struct CosmeticFile<'a> {
    node: usize,
    path: &'a str,
    /// Zero if only its formatting differs.
    count: usize,
}

impl<'a> Review<'a> {
    pub fn new(
        subject: &'a PageSubject,
        nodes: &[PageNode<'_>],
        files: &[PageFile<'a>],
        budget_bytes: u64,
    ) -> Self {
        // A file that passed from one object to another has its changes under the second.
        let mut holders = Vec::from_iter(
            files
                .iter()
                .filter(|it| it.impact == Some(Impact::Breaking)),
        );
        holders.sort_by_key(|file| file.content.is_some());
        let holders = HashMap::from_iter(holders.iter().map(|file| (file.path, file.node)));
        let broken = Vec::from_iter(
            subject
                .gate
                .changes
                .chunk_by(|one, next| one.file == next.file),
        );
        let most_rows = MOST_BREAKING_ROWS.div_ceil(broken.len().max(1));
        let mut budget = Budget::new(budget_bytes.min(MOST_BREAKING_BYTES));
        let (mut size_bytes, mut breaking) = (0, Vec::new());
        for breaks in broken {
            let node = holders.get(breaks[0].file.as_str()).copied();
            let mut row = BreakingFile::of(subject, node, breaks);
            for change in varied_first(breaks).take(most_rows) {
                let change = shortened(change);
                let bytes = json(&change).len() as u64;
                if budget.spend(bytes).is_ok() {
                    size_bytes += bytes;
                    row.changes.push(change);
                }
            }
            breaking.push(row);
        }
        let mut cosmetic = Vec::from_iter(files.iter().filter_map(CosmeticFile::of));
        cosmetic.sort_by_key(|file| file.node);
        let breaks = |node: &&PageNode<'_>| node.files.iter().any(|&pair| subject.breaks(pair));
        Self {
            breaking_count: subject.gate.changes.len(),
            breaking: List::of(breaking),
            breaking_nodes: nodes.iter().filter(breaks).map(|it| it.index).collect(),
            cosmetic_count: cosmetic.iter().map(|file| file.count).sum(),
            cosmetic: List::of(cosmetic),
            ignore: subject.diff.reading.ignore.clone(),
            ignored_count: ignored_count(subject, files),
            size_bytes,
        }
    }
}

/// Whether the file is gone, or could not be checked.
fn is_of_whole_file(found: &BreakingChange) -> bool {
    found.change.path.is_empty() && found.change.field.is_none()
}

/// Fifty shifted labels of one signal must not hide a moved start bit, so repeats come last.
fn varied_first(breaks: &[BreakingChange]) -> impl Iterator<Item = &ContentChange> {
    let inside = breaks.iter().filter(|it| !is_of_whole_file(it));
    let mut seen = HashSet::default();
    let (firsts, repeats): (Vec<_>, Vec<_>) = inside.map(|it| &it.change).partition(|&it| {
        let field = it.field.as_deref().and_then(|it| it.split('[').next());
        seen.insert((&it.path, field))
    });
    firsts.into_iter().chain(repeats)
}

fn ignored_count(subject: &PageSubject, files: &[PageFile<'_>]) -> usize {
    let of_files = files.iter().filter_map(|file| file.content);
    // The gate has counted the breaking ones, and the removed files too.
    let in_files: usize = of_files.map(|it| it.ignored - it.ignored_breaks()).sum();
    let in_catalog = (subject.contents.catalog.as_ref()).map_or(0, |it| it.content.ignored);
    subject.gate.ignored + in_files + in_catalog
}

impl<'a> BreakingFile<'a> {
    /// `breaks` are those of one file, and not empty.
    fn of(subject: &PageSubject, node: Option<usize>, breaks: &'a [BreakingChange]) -> Self {
        let mut affects = BTreeMap::new();
        for name in breaks.iter().flat_map(|it| &it.change.affects) {
            *affects.entry(name.as_str()).or_default() += 1;
        }
        let of_file = breaks.iter().find(|it| is_of_whole_file(it));
        Self {
            node,
            path: &breaks[0].file,
            reason: of_file.map(|it| subject.places.shown(&it.words())),
            count: breaks.len(),
            changes: Vec::new(),
            affects,
            unnamed_count: breaks
                .iter()
                .filter(|it| it.change.affects.is_empty())
                .count(),
        }
    }
}

impl<'a> CosmeticFile<'a> {
    fn of(file: &PageFile<'a>) -> Option<Self> {
        let count = file.changes_of(Impact::Cosmetic).count();
        (count > 0 || file.content?.is_formatting_only()).then_some(Self {
            node: file.node,
            path: file.path,
            count,
        })
    }
}
