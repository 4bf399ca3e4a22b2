//! The first thing that a reviewer sees, and what is printed.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;

use super::content::{Embedded, EmbeddedNames};
use super::describe::Description;
use super::detail::{File, NodeDetails};
use super::list::List;
use super::review::Review;
use super::subject::{PageMode, PageNode, PageSubject};
use crate::base::finding::{Finding, Severity};
use crate::base::hash::Digest;
use crate::model::compare::{FilePair, Status};
use crate::model::content::{ChangeType, Impact};
use crate::model::snapshot::Volume;
use crate::storage::source::{Release, ReleaseShape};
use crate::views::report::ContentDetail;
use crate::views::report::inside::{Line, file_outline};

const LARGEST_FILES: usize = 8;
/// A row outlines the changes inside so many files of its object.
const MOST_OUTLINED_FILES: usize = 5;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct PageSummary<'a> {
    mode: PageMode,
    program: &'static str,
    name: &'a str,
    dialect: String,
    source: SourceSummary<'a>,
    reference: Option<SourceSummary<'a>>,
    description: Description<'a>,
    /// None if the catalog was only made in memory.
    catalog_file: Option<File<'a>>,
    /// Where the source is a single file.
    only_file: Option<File<'a>>,
    total: Volume,
    shipped: Volume,
    /// The number of files whose size is not known.
    unsized_files: usize,
    /// Of the files that ship, or of all where there is no delta.
    largest: Vec<LargeFile<'a>>,
    /// None unless the files were compared with those of a reference.
    review: Option<Review<'a>>,
    /// Without the objects whose changes are all cosmetic.
    changes: List<ChangeRow<'a>>,
    names: EmbeddedNames,
    removed_paths: List<&'a str>,
    findings: List<Placed>,
    error_count: usize,
    /// The gravest finding of each node that has any.
    flagged: BTreeMap<usize, Severity>,
    budget_bytes: Option<u64>,
    content_bytes: u64,
    over_budget: usize,
}

#[derive(Serialize)]
struct SourceSummary<'a> {
    origin: &'a str,
    digest: Option<Digest>,
}

#[derive(Serialize)]
struct LargeFile<'a> {
    path: &'a str,
    size: u64,
    node: usize,
}

#[derive(Serialize)]
struct ChangeRow<'a> {
    node: usize,
    reasons: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    inside: Vec<FileLines<'a>>,
}

/// The ordinary changes of a file, as the preview words them.
#[derive(Serialize)]
struct FileLines<'a> {
    path: &'a str,
    lines: Vec<OutlineLine>,
}

#[derive(Serialize)]
struct OutlineLine {
    change: Option<ChangeType>,
    text: String,
}

#[derive(Serialize)]
struct Placed {
    #[serde(flatten)]
    finding: Finding,
    node: Option<usize>,
}

impl<'a> PageSummary<'a> {
    pub fn new(
        subject: &'a PageSubject,
        nodes: &[PageNode<'_>],
        details: &NodeDetails<'a>,
        embedded: &Embedded,
        review: Option<Review<'a>>,
    ) -> Self {
        let (release, catalog) = (&subject.diff.new, subject.catalog());
        let files = &release.snapshot.files;
        let shipped = (0..files.len()).filter(|&at| subject.ships(at));
        let removed = subject
            .marks
            .iter()
            .flat_map(|it| it.removed_paths(release));
        let placed = || subject.findings.iter().zip(&details.node_of_finding);
        let flagged = placed().filter_map(|(finding, &node)| Some((node?, finding.severity)));
        let source = |release: &Release, at: usize| SourceSummary {
            origin: &subject.places.sources[at],
            digest: release.snapshot.digest(),
        };
        let only_file = match (release.shape, nodes) {
            (ReleaseShape::OneFile, [node]) => node.files.first().map(|&pair| details.file(pair)),
            _ => None,
        };
        Self {
            mode: subject.mode(),
            program: concat!("catsync ", env!("CARGO_PKG_VERSION")),
            name: catalog.name(),
            dialect: catalog.dialect().to_string(),
            source: source(release, 0),
            reference: subject.diff.old.as_deref().map(|old| source(old, 1)),
            description: Description::of(catalog.document().root()),
            catalog_file: (release.shape == ReleaseShape::Catalogued)
                .then(|| details.catalog_file()),
            only_file,
            total: subject.diff.total(),
            shipped: Volume::of(shipped.map(|at| &files[at])),
            unsized_files: files.iter().filter(|file| file.blob().is_none()).count(),
            largest: largest(subject, nodes),
            review,
            changes: changes(subject, nodes),
            names: embedded.names,
            removed_paths: List::of(removed.map(|path| path.as_str())),
            findings: List::of(placed()).map(|(finding, &node)| Placed {
                finding: subject.places.finding(finding),
                node,
            }),
            error_count: subject.error_count(),
            // Errors come first, and the last entry for a key stays.
            flagged: flagged.rev().collect(),
            budget_bytes: embedded.budget_bytes,
            content_bytes: embedded.used_bytes,
            over_budget: embedded.over_budget,
        }
    }
}

impl<'a> ChangeRow<'a> {
    fn of(subject: &'a PageSubject, node: &PageNode<'_>, reasons: Vec<String>) -> Self {
        let mut pairs = node.files.clone();
        pairs.sort_by_key(|&pair| subject.impact(pair));
        let outlines = pairs
            .into_iter()
            .filter_map(|pair| FileLines::of(subject, pair));
        Self {
            node: node.index,
            reasons,
            inside: outlines.take(MOST_OUTLINED_FILES).collect(),
        }
    }
}

impl<'a> FileLines<'a> {
    fn of(subject: &'a PageSubject, pair: FilePair) -> Option<Self> {
        let mut content = Cow::Borrowed(subject.contents.of(&subject.diff, pair)?);
        // The review has these.
        if subject.breaks(pair) {
            let rest = content.to_mut();
            rest.changes.retain(|it| it.impact != Impact::Breaking);
            rest.unchecked = false;
            if rest.is_formatting_only() {
                return None;
            }
        }
        let lines = file_outline(&content, ContentDetail::Brief)
            .lines
            .into_iter();
        let lines = lines.filter_map(|line| match line {
            Line::Note(text) => Some(OutlineLine {
                change: None,
                text: subject.places.shown(&text),
            }),
            Line::Change(change, text) => Some(OutlineLine {
                change: Some(change),
                text,
            }),
            Line::Quote(..) => None,
        });
        let lines = Vec::from_iter(lines);
        (!lines.is_empty()).then(|| Self {
            path: subject.latest(pair).path.as_str(),
            lines,
        })
    }
}

/// Edits in engineering formats come first, and then what is gone. Groups come last, as most of
/// them are changed only because a member is.
fn changes<'a>(subject: &'a PageSubject, nodes: &[PageNode<'_>]) -> List<ChangeRow<'a>> {
    let is_group = |node: &PageNode<'_>| node.object.is_some_and(|it| !it.members().is_empty());
    // Without a catalog a group is a folder, which says nothing that its files do not.
    let has_groups = subject.diff.new.shape == ReleaseShape::Catalogued;
    let is_listed =
        |node: &&PageNode<'_>| (has_groups || !is_group(node)) && !subject.is_cosmetic(node);
    let mut rows = Vec::new();
    for node in nodes.iter().filter(is_listed) {
        let (Some(status), reasons) = (node.status, subject.reasons(node)) else {
            continue;
        };
        if status != Status::Unchanged || !reasons.is_empty() {
            rows.push((node, reasons));
        }
    }
    rows.sort_by_cached_key(|(node, _)| {
        let has_engineering_edit = node.files.iter().any(|&pair| {
            let mut changes = subject
                .contents
                .of(&subject.diff, pair)
                .into_iter()
                .flat_map(|it| &it.changes);
            subject.is_engineering(pair) && changes.any(|it| it.impact == Impact::Ordinary)
        });
        (
            !has_engineering_edit,
            is_group(node),
            node.status != Some(Status::Unused),
        )
    });
    List::of(rows).map(|(node, reasons)| ChangeRow::of(subject, node, reasons))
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
