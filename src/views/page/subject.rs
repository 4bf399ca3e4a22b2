//! What a page is about, and the nodes that it lists.

use std::path::Path;

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::marks::{ContainerMarks, upd};
use super::places::ShownPlaces;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::text::listed;
use crate::diff::Diff;
use crate::formats::extensions::has_engineering_extension;
use crate::metadata::{FieldChange, changed_fields};
use crate::model::catalog::{Catalog, Object};
use crate::model::compare::{FileChange, FilePair, Reason, Status};
use crate::model::content::{BreakingChanges, ContentChange, ContentDiff, ContentFormat, Impact};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Release;
use crate::views::report::inside::{field_phrase, unsaid_changes};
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
    pub(super) places: ShownPlaces,
    /// Empty until the files are looked into.
    pub(super) gate: BreakingChanges,
    /// The gravest impact of each file that was looked into, by its places.
    impacts: HashMap<[Option<usize>; 2], Impact>,
}

/// A file of either release, once however many objects list it.
pub(super) struct PageFile<'a> {
    /// The first node that has it.
    pub node: usize,
    pub pair: FilePair,
    pub path: &'a str,
    /// None unless it was edited.
    pub content: Option<&'a ContentDiff>,
    pub impact: Option<Impact>,
    pub is_engineering: bool,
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
        let releases = || [Some(&diff.new), diff.old.as_ref()].into_iter().flatten();
        let sources: Vec<&Path> = releases().map(|it| it.origin.as_path()).collect();
        let files = releases().filter_map(|it| Some(it.content.locate(it.snapshot.files.first()?)));
        let places = ShownPlaces::new(&sources, &Vec::from_iter(files));
        let contents = Contents::of_catalog(&diff, MOST_COMPARED_BYTES);
        let mut remarks = HashMap::<_, Vec<_>>::default();
        for (object, change) in contents
            .catalog
            .iter()
            .flat_map(|it| unsaid_changes(&diff, it))
        {
            if let Some(object) = object
                && change.impact != Impact::Cosmetic
            {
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
            places,
            gate: BreakingChanges::default(),
            impacts: HashMap::default(),
        })
    }

    /// Without this, the page tells nothing of what the files hold.
    pub fn look_inside_files(&mut self) -> Result<()> {
        self.contents.add_files(&self.diff, MOST_COMPARED_BYTES);
        self.gate = self.contents.breaking_changes(&self.diff)?;
        let mut impacts = HashMap::default();
        for pair in self.nodes().into_iter().flat_map(|node| node.files) {
            if !impacts.contains_key(&[pair.old, pair.new])
                && let Some(impact) = self.find_impact(pair)
            {
                impacts.insert([pair.old, pair.new], impact);
            }
        }
        self.impacts = impacts;
        Ok(())
    }

    fn find_impact(&self, pair: FilePair) -> Option<Impact> {
        let path = self.latest(pair).path.as_str();
        if (self.gate.changes)
            .binary_search_by(|it| it.file.as_str().cmp(path))
            .is_ok()
        {
            return Some(Impact::Breaking);
        }
        let content = self.contents.of(&self.diff, pair)?;
        let is_all_known = content.format.is_some() && content.omitted + content.ignored == 0;
        let mildest = if is_all_known {
            Impact::Cosmetic
        } else {
            Impact::Ordinary
        };
        Some(content.impact().map_or(mildest, |it| it.min(mildest)))
    }

    /// None for a file that is the same, new, or not looked into.
    pub(super) fn impact(&self, pair: FilePair) -> Option<Impact> {
        self.impacts.get(&[pair.old, pair.new]).copied()
    }

    pub(super) fn breaks(&self, pair: FilePair) -> bool {
        self.impact(pair) == Some(Impact::Breaking)
    }

    /// In the order in which the budget serves them: what breaks, engineering formats, and the rest,
    /// each with the smallest first.
    pub(super) fn files(&self, nodes: &[PageNode<'_>]) -> Vec<PageFile<'_>> {
        let (mut files, mut seen) = (Vec::new(), HashSet::default());
        for node in nodes {
            for &pair in node.files.iter().filter(|it| seen.insert([it.old, it.new])) {
                files.push(PageFile {
                    node: node.index,
                    pair,
                    path: self.latest(pair).path.as_str(),
                    content: self.contents.of(&self.diff, pair),
                    impact: self.impact(pair),
                    is_engineering: self.is_engineering(pair),
                });
            }
        }
        files.sort_by_cached_key(|file| {
            let is_breaking = file.impact == Some(Impact::Breaking);
            let size_bytes = self.latest(file.pair).size_bytes();
            (!is_breaking, !file.is_engineering, size_bytes)
        });
        files
    }

    /// By its name, or by what comparing it has shown.
    pub(super) fn is_engineering(&self, pair: FilePair) -> bool {
        let format = self.contents.of(&self.diff, pair).and_then(|it| it.format);
        has_engineering_extension(self.latest(pair).path.as_str())
            || matches!(
                format,
                Some(
                    ContentFormat::A2l
                        | ContentFormat::Dbc
                        | ContentFormat::Dcm
                        | ContentFormat::Hex
                )
            )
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

    /// Whether nothing but its version and the cosmetics of its files differ.
    pub(super) fn is_cosmetic(&self, node: &PageNode<'_>) -> bool {
        let is_cosmetic = |&pair: &FilePair| self.impact(pair) == Some(Impact::Cosmetic);
        let is_plain = |pair: &FilePair| {
            let (old, new) = self.diff.files_of(*pair);
            old.map(|it| it.executable) == new.map(|it| it.executable)
                && !pair.is_relocated
                && (pair.change == FileChange::Same || is_cosmetic(pair))
        };
        let has_other_reason = || {
            let mut reasons = self.diff.object(node.index).reasons();
            reasons.any(|it| !matches!(it, Reason::Content | Reason::Version))
        };
        node.status == Some(Status::Changed)
            && node.files.iter().any(is_cosmetic)
            && node.files.iter().all(is_plain)
            && (node.object.is_none() || !has_other_reason())
            && node.changed_fields().is_empty()
            && !self.remarks.contains_key(&node.index)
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

impl<'a> PageFile<'a> {
    pub fn changes(&self) -> impl Iterator<Item = &'a ContentChange> + use<'a> {
        self.content.into_iter().flat_map(|it| &it.changes)
    }

    pub fn changes_of(&self, impact: Impact) -> impl Iterator<Item = &'a ContentChange> + use<'a> {
        self.changes().filter(move |it| it.impact == impact)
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
