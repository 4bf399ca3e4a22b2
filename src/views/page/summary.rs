//! The first thing that a reviewer sees, and what is printed.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;

use super::content::Embedded;
use super::describe::Description;
use super::detail::{File, NodeDetails};
use super::subject::{PageMode, PageNode, PageSubject};
use crate::base::finding::{Finding, Severity};
use crate::base::hash::Digest;
use crate::model::compare::Status;
use crate::model::snapshot::Volume;
use crate::storage::source::Release;

const LARGEST_FILES: usize = 8;
/// A row counts the changes inside so many files of its object.
const MOST_COUNTED_FILES: usize = 5;
/// The index must stay small, so its lists end here. Each node still has its own in full.
const MOST_ROWS: usize = 2000;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct PageSummary<'a> {
    mode: PageMode,
    program: &'static str,
    name: &'a str,
    dialect: String,
    source: SourceSummary,
    reference: Option<SourceSummary>,
    description: Description<'a>,
    catalog_file: File<'a>,
    total: Volume,
    shipped: Volume,
    /// The number of files whose size is not known.
    unsized_files: usize,
    /// Of the files that ship, or of all where there is no delta.
    largest: Vec<LargeFile<'a>>,
    changes: List<ChangeRow>,
    removed_paths: List<&'a str>,
    findings: List<Placed<'a>>,
    error_count: usize,
    /// The gravest finding of each node that has any.
    flagged: BTreeMap<usize, Severity>,
    budget_bytes: Option<u64>,
    content_bytes: u64,
    over_budget: usize,
}

#[derive(Serialize)]
struct SourceSummary {
    origin: String,
    digest: Option<Digest>,
}

/// The first rows, and the number of all.
#[derive(Serialize)]
struct List<T> {
    rows: Vec<T>,
    count: usize,
}

#[derive(Serialize)]
struct LargeFile<'a> {
    path: &'a str,
    size: u64,
    node: usize,
}

#[derive(Serialize)]
struct ChangeRow {
    node: usize,
    reasons: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    inside: Vec<String>,
}

#[derive(Serialize)]
struct Placed<'a> {
    #[serde(flatten)]
    finding: &'a Finding,
    node: Option<usize>,
}

impl<'a> PageSummary<'a> {
    pub fn new(
        subject: &'a PageSubject,
        nodes: &[PageNode<'_>],
        details: &NodeDetails<'a>,
        embedded: &Embedded,
    ) -> Self {
        let (release, catalog) = (&subject.diff.new, subject.catalog());
        let files = &release.snapshot.files;
        let shipped = (0..files.len()).filter(|&at| subject.ships(at));
        let removed = subject
            .marks
            .iter()
            .flat_map(|it| it.removed_paths(release));
        let placed = || {
            let pairs = subject.findings.iter().zip(&details.node_of_finding);
            pairs.map(|(finding, &node)| Placed { finding, node })
        };
        let flagged = placed().filter_map(|it| Some((it.node?, it.finding.severity)));
        Self {
            mode: subject.mode(),
            program: concat!("catsync ", env!("CARGO_PKG_VERSION")),
            name: catalog.name(),
            dialect: catalog.dialect().to_string(),
            source: SourceSummary::of(release),
            reference: subject.diff.old.as_deref().map(SourceSummary::of),
            description: Description::of(catalog.document().root()),
            catalog_file: details.catalog_file(),
            total: subject.diff.total(),
            shipped: Volume::of(shipped.map(|at| &files[at])),
            unsized_files: files.iter().filter(|file| file.blob().is_none()).count(),
            largest: largest(subject, nodes),
            changes: changes(subject, nodes),
            removed_paths: List::of(removed.map(|path| path.as_str())),
            findings: List::of(placed()),
            error_count: subject.error_count(),
            // Errors come first, and the last entry for a key stays.
            flagged: flagged.rev().collect(),
            budget_bytes: embedded.budget_bytes,
            content_bytes: embedded.used_bytes,
            over_budget: embedded.over_budget,
        }
    }
}

impl SourceSummary {
    fn of(release: &Release) -> Self {
        Self {
            origin: release.origin.display().to_string(),
            digest: release.snapshot.digest(),
        }
    }
}

impl<T> List<T> {
    fn of(mut all: impl Iterator<Item = T>) -> Self {
        let rows: Vec<_> = all.by_ref().take(MOST_ROWS).collect();
        let count = rows.len() + all.count();
        Self { rows, count }
    }
}

impl ChangeRow {
    /// None for a node of which there is nothing to say.
    fn of(subject: &PageSubject, node: &PageNode<'_>) -> Option<Self> {
        let (status, reasons) = (node.status?, subject.reasons(node));
        (status != Status::Unchanged || !reasons.is_empty()).then(|| Self {
            node: node.index,
            reasons,
            inside: subject
                .counts_inside(node)
                .take(MOST_COUNTED_FILES)
                .collect(),
        })
    }
}

/// Groups come last: most of them are changed only because a member is.
fn changes(subject: &PageSubject, nodes: &[PageNode<'_>]) -> List<ChangeRow> {
    let is_group = |node: &&PageNode<'_>| node.object.is_some_and(|it| !it.members().is_empty());
    let (groups, others): (Vec<_>, Vec<_>) = nodes.iter().partition(is_group);
    let ordered = others.into_iter().chain(groups);
    List::of(ordered.filter_map(|node| ChangeRow::of(subject, node)))
}

fn largest<'a>(subject: &'a PageSubject, nodes: &[PageNode<'_>]) -> Vec<LargeFile<'a>> {
    let files = &subject.diff.new.snapshot.files;
    let mut all = Vec::new();
    for node in nodes {
        let places = node.files.iter().filter_map(|pair| pair.new);
        let places = places.filter(|&at| subject.mode() == PageMode::Release || subject.ships(at));
        let sized = places.filter_map(|at| Some((files[at].blob()?.size_bytes, at)));
        all.extend(sized.map(|(size, at)| (Reverse(size), at, node.index)));
    }
    all.sort_unstable();
    all.dedup_by_key(|&mut (_, at, _)| at);
    let file = |(Reverse(size), at, node): (_, usize, _)| LargeFile {
        path: files[at].path.as_str(),
        size,
        node,
    };
    all.into_iter().take(LARGEST_FILES).map(file).collect()
}
