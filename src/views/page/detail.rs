//! All that the right pane shows of one node.

use foldhash::HashMap;
use serde::Serialize;

use super::content::{Embedded, EmbeddedFile, Inside, LineComparison};
use super::describe::Description;
use super::subject::{PageNode, PageSubject};
use crate::base::finding::Finding;
use crate::base::hash::{Blob, Digest};
use crate::metadata::{FieldChange, TitleField, title_block};
use crate::model::catalog::{Object, Parent};
use crate::model::compare::{FileChange, FilePair, Reason};

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct NodeDetail<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<Description<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    reasons: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    moved: Option<Move>,
    #[serde(skip_serializing_if = "Option::is_none")]
    renamed: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    title_block: Vec<TitleField>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    changed_fields: Vec<FieldChange>,
    files: Vec<File<'a>>,
    /// FILE texts that name no file of the release.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    mentions: Vec<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    findings: Vec<Finding>,
}

/// Parents as nodes; none stands for the catalog.
#[derive(Serialize)]
struct Move {
    from: Vec<Option<usize>>,
    to: Vec<Option<usize>>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct File<'a> {
    path: &'a str,
    size: Option<u64>,
    blake3: Option<Digest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    change: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    old_path: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    edit: Option<FileEdit>,
    /// A new version under another name has this, and no edit.
    #[serde(skip_serializing_if = "Option::is_none")]
    inside: Option<Inside>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stored: Option<EmbeddedFile>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    ships: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    executable: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    breaks: bool,
    /// Whether no source has its bytes.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    absent: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct FileEdit {
    old_size: u64,
    old_blake3: Digest,
    comparison: LineComparison,
}

pub(super) struct NodeDetails<'a> {
    subject: &'a PageSubject,
    embedded: &'a Embedded,
    /// For each of the subject's findings, the node that it lies in.
    pub node_of_finding: Vec<Option<usize>>,
    findings: HashMap<usize, Vec<&'a Finding>>,
    groups_left: HashMap<usize, Vec<usize>>,
}

impl<'a> NodeDetails<'a> {
    pub fn new(subject: &'a PageSubject, nodes: &[PageNode<'_>], embedded: &'a Embedded) -> Self {
        // The objects of the release come first, in document order.
        let live = &nodes[..subject.catalog().len()];
        let span = |node: &PageNode<'_>| node.object.map_or(0..0, |it| it.element().span());
        let node_of = |finding: &Finding| {
            let is_here = finding.file == subject.catalog().document().source().file();
            let at = finding.span.as_ref().filter(|_| is_here)?.start;
            let node = live.get(live.partition_point(|node| span(node).end <= at))?;
            span(node).contains(&at).then_some(node.index)
        };
        let node_of_finding: Vec<_> = subject.findings.iter().map(node_of).collect();
        let mut findings = HashMap::<_, Vec<_>>::default();
        for (finding, node) in subject.findings.iter().zip(&node_of_finding) {
            if let Some(node) = node {
                findings.entry(*node).or_default().push(finding);
            }
        }
        let groups_left = (subject.marks.as_ref()).map(|it| it.groups_left(&subject.diff.new));
        Self {
            subject,
            embedded,
            node_of_finding,
            findings,
            groups_left: groups_left.unwrap_or_default(),
        }
    }

    pub fn of(&'a self, node: &PageNode<'a>) -> NodeDetail<'a> {
        let detail = NodeDetail {
            reasons: self.subject.reasons(node),
            files: node.files.iter().map(|&pair| self.file(pair)).collect(),
            ..NodeDetail::default()
        };
        let Some(object) = node.object else {
            return detail;
        };
        NodeDetail {
            description: Some(Description::of(object.element())),
            moved: self.moved(node.index),
            renamed: self.subject.hints.renames.get(&node.index).copied(),
            title_block: title_block(object),
            changed_fields: node.changed_fields(),
            mentions: self.mentions(node.index, object),
            findings: (self.findings.get(&node.index).into_iter().flatten())
                .map(|it| self.subject.places.finding(it))
                .collect(),
            ..detail
        }
    }

    fn mentions(&self, index: usize, object: Object<'a>) -> Vec<&'a str> {
        let diff = &self.subject.diff;
        match index < diff.objects().len() {
            true => (diff.object(index).release().snapshot.uris_of(object)).collect(),
            false => object.file_texts().collect(),
        }
    }

    fn moved(&self, index: usize) -> Option<Move> {
        let delta = &self.subject.diff.delta;
        let entry = delta.entries.get(index)?;
        let node = |parent| match parent {
            Parent::Object(index) => Some(index),
            Parent::Catalog => None,
        };
        let from = match entry.old.filter(|_| entry.reasons.has(Reason::Parents)) {
            Some(old) => delta.former_parents(old).map(node).collect(),
            None => (self.groups_left.get(&index)?.iter().copied().map(Some)).collect(),
        };
        let to = delta.new_parents.of(index).map(node).collect();
        Some(Move { from, to })
    }

    pub fn file(&self, pair: FilePair) -> File<'a> {
        let subject = self.subject;
        let (file, (old, _)) = (subject.latest(pair), subject.diff.files_of(pair));
        let before = subject.edit(pair).and_then(|[old, _]| old.blob());
        File {
            change: subject.file_change(pair).map(|change| match change {
                FileChange::Same => "same",
                FileChange::Unverified => "unverified",
                FileChange::Edited => "edited",
                FileChange::Damaged => "damaged",
                FileChange::Added => "added",
                FileChange::Dropped => "dropped",
            }),
            old_path: old.filter(|_| pair.is_relocated).map(|it| it.path.as_str()),
            ships: pair.new.is_some_and(|at| subject.ships(at)),
            executable: file.executable,
            breaks: subject.breaks(pair),
            inside: self.embedded.inside(Some(pair)),
            absent: subject.holder(pair).is_none(),
            ..self.bytes(file.path.as_str(), before, file.blob())
        }
    }

    /// The catalog as a file.
    pub fn catalog_file(&self) -> File<'a> {
        let diff = &self.subject.diff;
        let (snapshot, blob) = (&diff.new.snapshot, diff.new.snapshot.catalog_blob());
        let before = diff
            .old_with_catalog()
            .map(|old| old.snapshot.catalog_blob());
        let path = snapshot.catalog_path.as_str();
        File {
            change: before.map(|before| if before == blob { "same" } else { "edited" }),
            ships: before.is_some() || self.subject.marks.is_some(),
            inside: self.embedded.inside(None),
            ..self.bytes(path, before.filter(|&it| it != blob), Some(blob))
        }
    }

    fn bytes(&self, path: &'a str, before: Option<Blob>, blob: Option<Blob>) -> File<'a> {
        File {
            path,
            size: blob.map(|blob| blob.size_bytes),
            blake3: blob.map(|blob| blob.hash),
            stored: blob.and_then(|blob| self.embedded.file(blob)),
            edit: before.zip(blob).map(|(old, new)| FileEdit {
                old_size: old.size_bytes,
                old_blake3: old.hash,
                comparison: self.embedded.comparison(old, new),
            }),
            ..File::default()
        }
    }
}
