//! What a page is about, and the nodes that it lists.

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::marks::{ContainerMarks, upd};
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::text::listed;
use crate::diff::Diff;
use crate::metadata::{FieldChange, changed_fields};
use crate::model::catalog::{Catalog, Object};
use crate::model::compare::{FileChange, FilePair, Status};
use crate::model::content::ContentFormat;
use crate::model::snapshot::FileEntry;
use crate::storage::source::Release;
use crate::views::report::inside::{counts, field_phrase, unsaid_changes};
use crate::views::report::{Contents, Hints, explain, explain_file};

/// The most that is read to find what changed inside the files.
const MOST_COMPARED_BYTES: u64 = 1 << 30;

/// Where the statuses come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum PageMode {
    /// There are none.
    Release,
    /// From comparing with a reference.
    Delta,
    /// From the marks of an incremental container.
    Container,
}

pub(crate) struct PageSubject {
    pub(crate) diff: Diff,
    pub(super) hints: Hints,
    pub(super) contents: Contents,
    /// For each object, the changes of the catalog that its reasons do not tell.
    remarks: HashMap<usize, Vec<String>>,
    pub(super) marks: Option<ContainerMarks>,
    /// Errors first.
    pub(super) findings: Vec<Finding>,
}

/// An object, or a file that no object lists.
pub(super) struct PageNode<'a> {
    /// Its place among the nodes. Objects of the delta have their place in its entries.
    pub index: usize,
    pub object: Option<Object<'a>>,
    /// The object in the reference, if it is in both releases.
    pub before: Option<Object<'a>>,
    pub status: Option<Status>,
    pub files: Vec<FilePair>,
}

impl PageSubject {
    /// `findings` are those of a check of the new release.
    pub fn new(
        diff: Diff,
        marks: Option<ContainerMarks>,
        mut findings: Vec<Finding>,
    ) -> Result<Self> {
        // The comparison repeats what the reader found, and adds its own.
        let place = |it: &Finding| (it.code, it.file.clone(), it.span.clone());
        let checked: HashSet<_> = findings.iter().map(place).collect();
        let warnings = diff.warnings().iter();
        findings.extend(warnings.filter(|it| !checked.contains(&place(it))).cloned());
        findings.sort_by_key(|finding| finding.severity);
        let contents = Contents::of_catalog(&diff, MOST_COMPARED_BYTES);
        let mut remarks = HashMap::<_, Vec<_>>::default();
        for (object, change) in contents
            .catalog
            .iter()
            .flat_map(|it| unsaid_changes(&diff, it))
        {
            if let Some(object) = object {
                remarks
                    .entry(object)
                    .or_default()
                    .push(field_phrase(change));
            }
        }
        Ok(Self {
            contents,
            remarks,
            hints: Hints::find(&diff)?,
            diff,
            marks,
            findings,
        })
    }

    /// Without this, the page tells nothing of what the files hold.
    pub fn look_inside_files(&mut self) {
        self.contents.add_files(&self.diff, MOST_COMPARED_BYTES);
    }

    /// For each edited file of a node, its changes counted by kind.
    pub(super) fn counts_inside(&self, node: &PageNode<'_>) -> impl Iterator<Item = String> {
        let of_file = |&pair: &FilePair| {
            let content = self
                .contents
                .of(&self.diff, pair)
                .filter(|it| it.format != Some(ContentFormat::Binary))?;
            let counts = counts(&content.changes).join("; ");
            let counts = if content.is_formatting_only() {
                "formatting only".to_owned()
            } else {
                counts
            };
            (!counts.is_empty()).then(|| match node.files.len() {
                1 => counts,
                _ => format!("{}: {counts}", self.latest(pair).path),
            })
        };
        node.files.iter().filter_map(of_file)
    }

    pub fn error_count(&self) -> usize {
        self.findings.partition_point(Finding::is_error)
    }

    pub(super) fn mode(&self) -> PageMode {
        match (&self.diff.old, &self.marks) {
            (Some(_), _) => PageMode::Delta,
            (None, Some(_)) => PageMode::Container,
            (None, None) => PageMode::Release,
        }
    }

    pub(super) fn catalog(&self) -> &Catalog {
        &self.diff.new.snapshot.catalog
    }

    /// The objects of the release, then the UNUSED ones, and then the unlisted files.
    pub(super) fn nodes(&self) -> Vec<PageNode<'_>> {
        let (diff, mode) = (&self.diff, self.mode());
        let marked = (self.marks.as_ref()).map_or(self.catalog(), |it| it.catalog(&diff.new));
        let mut marks = marked.objects().map(upd);
        let mut nodes = Vec::with_capacity(diff.objects().len());
        let mut add = |object, before, status, files| {
            nodes.push(PageNode {
                index: nodes.len(),
                object,
                before,
                status,
                files,
            });
        };
        for change in diff.objects() {
            let status = match mode {
                PageMode::Release => None,
                PageMode::Delta => Some(change.status()),
                PageMode::Container => marks.next().flatten(),
            };
            let before = change.new_object().and(change.old());
            add(Some(change.latest()), before, status, change.file_pairs());
        }
        for tombstone in marked.tombstones().filter(|_| mode != PageMode::Delta) {
            add(Some(tombstone), None, Some(Status::Unused), Vec::new());
        }
        for pair in self.unlisted_files() {
            let status = self.file_change(pair).map(|change| match change {
                FileChange::Same => Status::Unchanged,
                FileChange::Added => Status::New,
                FileChange::Dropped => Status::Unused,
                _ => Status::Changed,
            });
            add(None, None, status, vec![pair]);
        }
        nodes
    }

    fn unlisted_files(&self) -> Vec<FilePair> {
        let (files, delta) = (&self.diff.new.snapshot.files, &self.diff.delta);
        let kept = (0..files.len()).filter(|&at| !files[at].listed && !delta.ships[at]);
        let kept = kept.map(|at| FilePair {
            old: delta.file_map.old_of_new[at].map(|old| old as usize),
            change: FileChange::Same,
            ..FilePair::added(at)
        });
        self.diff.unlisted_changes().chain(kept).collect()
    }

    /// The file in the new release, or else in the reference.
    pub(super) fn latest(&self, pair: FilePair) -> &FileEntry {
        let (old, new) = self.diff.files_of(pair);
        new.or(old).expect("a file is in one release at least")
    }

    /// The file in both releases, if its bytes differ.
    pub(super) fn edit(&self, pair: FilePair) -> Option<[&FileEntry; 2]> {
        let [old, new] = self.diff.edit(pair)?;
        Some([
            &self.diff.old_files()[old],
            &self.diff.new.snapshot.files[new],
        ])
    }

    pub(super) fn file_change(&self, pair: FilePair) -> Option<FileChange> {
        match &self.marks {
            Some(marks) => marks.file_change(self.latest(pair)),
            None => self.diff.old.is_some().then_some(pair.change),
        }
    }

    /// Whether the file at a place in the new release travels.
    pub(super) fn ships(&self, at: usize) -> bool {
        match self.mode() {
            PageMode::Release => false,
            PageMode::Delta => self.diff.delta.ships[at],
            PageMode::Container => (self.diff.new.content).has(&self.diff.new.snapshot.files[at]),
        }
    }

    /// Whichever release has the bytes of a file; an incremental container lacks most.
    pub(super) fn holder(&self, pair: FilePair) -> Option<(&Release, &FileEntry)> {
        let (old, new) = self.diff.files_of(pair);
        let blob = self.latest(pair).blob()?;
        let sides = [
            Some(&*self.diff.new).zip(new),
            self.diff.old.as_deref().zip(old),
        ];
        let mut sides = sides.into_iter().flatten();
        sides.find(|(release, file)| file.blob() == Some(blob) && release.content.has(file))
    }

    /// Why a node has its status, and what else differs without changing that.
    pub(super) fn reasons(&self, node: &PageNode<'_>) -> Vec<String> {
        let (diff, hints) = (&self.diff, &self.hints);
        let mut phrases = match (self.mode(), node.object) {
            (PageMode::Release, _) => Vec::new(),
            (PageMode::Delta, Some(_)) => explain(diff, hints, node.index),
            (PageMode::Delta, None) | (PageMode::Container, _) => {
                let known = node.files.iter().filter_map(|&pair| {
                    let change = self.file_change(pair)?;
                    explain_file(diff, hints, FilePair { change, ..pair })
                });
                Vec::from_iter(Some(listed(known)).filter(|files| !files.is_empty()))
            }
        };
        for &pair in &node.files {
            if let (Some(old), Some(new)) = diff.files_of(pair)
                && old.executable != new.executable
            {
                let now = if new.executable { "now" } else { "no longer" };
                phrases.push(format!("{} is {now} executable", new.path));
            }
        }
        let fields = listed(node.changed_fields());
        phrases.extend((!fields.is_empty()).then_some(fields));
        phrases.extend(self.remarks.get(&node.index).map(listed));
        phrases
    }
}

impl PageNode<'_> {
    /// The fields of its title block that differ, apart from a version that its reasons already give.
    pub fn changed_fields(&self) -> Vec<FieldChange> {
        let Some((old, new)) = self.before.zip(self.object) else {
            return Vec::new();
        };
        let mut fields = changed_fields(old, new);
        fields.retain(|field| !field.is_version() || old.version() == new.version());
        fields
    }
}
