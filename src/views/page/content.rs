//! Spends the budget: first on changes, then on diffs, then on files that ship, then on the rest, smallest first.

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use serde::Serialize;

use super::changes::ChangeList;
use super::html::json;
use super::side_by_side::SideBySide;
use super::subject::{PageNode, PageSubject};
use crate::base::error::Result;
use crate::base::hash::Blob;
use crate::formats::xml::Decoded;
use crate::model::content::{ContentDiff, ContentFormat};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Release;
use crate::views::report::ShownFile;

/// Small files share a pack, in which they compress far better than alone.
const PACK_BYTES: usize = 256 << 10;
/// So many diffs are made between two looks at the budget.
const DIFFS_PER_BATCH: usize = 32;

/// Where bytes lie on the page.
#[derive(Debug, Clone, Copy, Serialize)]
pub(super) struct PackPlace {
    pack: usize,
    start: usize,
    end: usize,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub(super) struct EmbeddedFile {
    place: PackPlace,
    /// None for a file that is not text.
    encoding: Option<&'static str>,
}

/// The diff of two files, or why there is none.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(super) enum Comparison {
    Lines { place: PackPlace },
    LineEnds,
    Encoding,
    Binary,
    TooLarge,
    Unavailable,
    LeftOut,
}

/// What is known of the changes inside a file.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Inside {
    /// That of a [`ChangeList`].
    place: Option<PackPlace>,
    remark: Option<String>,
}

#[derive(Default)]
pub(super) struct Embedded {
    pub budget_bytes: Option<u64>,
    pub used_bytes: u64,
    /// The number of files and diffs that did not fit.
    pub over_budget: usize,
    files: HashMap<Blob, EmbeddedFile>,
    diffs: HashMap<[Blob; 2], Comparison>,
    insides: HashMap<[Blob; 2], Inside>,
}

/// A file of a release, or else its catalog.
#[derive(Clone, Copy)]
struct FileOrigin<'a> {
    release: &'a Release,
    file: Option<&'a FileEntry>,
    blob: Blob,
}

impl<'a> FileOrigin<'a> {
    fn of_file(release: &'a Release, file: &'a FileEntry) -> Option<Self> {
        Some(Self {
            release,
            file: Some(file),
            blob: file.blob()?,
        })
    }

    fn of_catalog(release: &'a Release) -> Self {
        Self {
            release,
            file: None,
            blob: release.snapshot.catalog_blob(),
        }
    }

    fn read(self) -> Result<Vec<u8>> {
        match self.file {
            Some(file) => self.release.content.read(file),
            None => Ok(self.release.snapshot.catalog_bytes().to_vec()),
        }
    }

    fn shown(self) -> Result<ShownFile> {
        let catalog = self.release.snapshot.catalog.document().source();
        match self.file {
            Some(file) => ShownFile::of(self.release, file),
            None => Ok(ShownFile::Text(catalog.text().to_owned())),
        }
    }
}

impl Embedded {
    /// Also returns the packs.
    pub fn collect(
        subject: &PageSubject,
        nodes: &[PageNode<'_>],
        budget_bytes: Option<u64>,
    ) -> Result<(Self, Vec<Vec<u8>>)> {
        let mut packs = Vec::new();
        let mut embedded = Self {
            budget_bytes,
            ..Self::default()
        };
        if budget_bytes.is_some() {
            embedded.add_changes(subject, nodes, &mut packs);
            embedded.add_diffs(subject, nodes, &mut packs)?;
            embedded.add_files(subject, nodes, &mut packs)?;
        }
        Ok((embedded, packs))
    }

    pub fn file(&self, blob: Blob) -> Option<EmbeddedFile> {
        self.files.get(&blob).copied()
    }

    pub fn comparison(&self, old: Blob, new: Blob) -> Comparison {
        (self.diffs.get(&[old, new]).copied()).unwrap_or(Comparison::LeftOut)
    }

    pub fn inside(&self, old: Blob, new: Blob) -> Option<Inside> {
        self.insides.get(&[old, new]).cloned()
    }

    fn add_changes(
        &mut self,
        subject: &PageSubject,
        nodes: &[PageNode<'_>],
        packs: &mut Vec<Vec<u8>>,
    ) {
        let (diff, contents) = (&subject.diff, &subject.contents);
        let edits = nodes
            .iter()
            .flat_map(|node| &node.files)
            .filter_map(|&pair| {
                let [old, new] = subject.edit(pair)?;
                Some(([old.blob()?, new.blob()?], contents.of(diff, pair)?))
            });
        let mut edits = Vec::from_iter(edits);
        edits.sort_by_key(|(_, content)| content.changes.len());
        if let Some((old, catalog)) = diff.old.as_ref().zip(contents.catalog.as_ref()) {
            let blobs = [&old.snapshot, &diff.new.snapshot].map(|it| it.catalog_blob());
            // It may also differ in the marks of an exchange, which are more than formatting.
            edits.extend(
                (!catalog.content.is_formatting_only()).then_some((blobs, &catalog.content)),
            );
        }
        for (blobs, content) in edits {
            if !self.insides.contains_key(&blobs) {
                let inside = self.store_changes(content, packs);
                self.insides.insert(blobs, inside);
            }
        }
    }

    fn store_changes(&mut self, content: &ContentDiff, packs: &mut Vec<Vec<u8>>) -> Inside {
        let list = ChangeList::of(content).map(|list| json(&list));
        let fitting = list.as_ref().filter(|list| self.spend(list.len() as u64));
        let remark = match (&content.reason, content.format) {
            (Some(reason), _) => Some(format!("Its changes are not listed: {reason}.")),
            (None, Some(ContentFormat::Text)) => None,
            _ if content.is_formatting_only() => {
                Some("Formatting only: nothing that it says has changed.".to_owned())
            }
            _ => (list.is_some() && fitting.is_none())
                .then(|| "Its changes did not fit on the page.".to_owned()),
        };
        Inside {
            place: fitting.map(|list| store(packs, list)),
            remark,
        }
    }

    fn spend(&mut self, size_bytes: u64) -> bool {
        let fits = size_bytes <= self.budget_bytes.unwrap_or(0) - self.used_bytes;
        match fits {
            true => self.used_bytes += size_bytes,
            false => self.over_budget += 1,
        }
        fits
    }

    fn add_diffs(
        &mut self,
        subject: &PageSubject,
        nodes: &[PageNode<'_>],
        packs: &mut Vec<Vec<u8>>,
    ) -> Result<()> {
        let (Some(old), new) = (subject.diff.old.as_deref(), &subject.diff.new) else {
            return Ok(());
        };
        let blobs = |sides: &[FileOrigin<'_>; 2]| sides.map(|side| side.blob);
        let mut edits = Vec::new();
        for &pair in nodes.iter().flat_map(|node| &node.files) {
            let sides = subject.edit(pair).and_then(|[before, after]| {
                Some([
                    FileOrigin::of_file(old, before)?,
                    FileOrigin::of_file(new, after)?,
                ])
            });
            let line_ends_only = &subject.hints.line_ends_only;
            match sides {
                Some(sides) if pair.new.is_some_and(|at| line_ends_only.contains(&at)) => {
                    self.diffs.insert(blobs(&sides), Comparison::LineEnds);
                }
                sides => edits.extend(sides),
            }
        }
        edits.sort_by_key(|[_, new]| new.blob.size_bytes);
        let catalogs = [old, new].map(FileOrigin::of_catalog);
        edits.extend((catalogs[0].blob != catalogs[1].blob).then_some(catalogs));
        let mut seen = HashSet::default();
        edits.retain(|sides| seen.insert(blobs(sides)));

        for batch in edits.chunks(DIFFS_PER_BATCH) {
            // Once a batch's worth has not fitted, making more would be time lost.
            if self.over_budget >= DIFFS_PER_BATCH {
                self.over_budget += batch.len();
                continue;
            }
            let made: Result<Vec<_>> = batch.par_iter().map(compare).collect();
            for (sides, made) in batch.iter().zip(made?) {
                let comparison = match made {
                    ComparedFile::Rows(rows) if self.spend(rows.len() as u64) => {
                        Comparison::Lines {
                            place: store(packs, &rows),
                        }
                    }
                    ComparedFile::Rows(_) => Comparison::LeftOut,
                    ComparedFile::Without(reason) => reason,
                };
                self.diffs.insert(blobs(sides), comparison);
            }
        }
        Ok(())
    }

    fn add_files(
        &mut self,
        subject: &PageSubject,
        nodes: &[PageNode<'_>],
        packs: &mut Vec<Vec<u8>>,
    ) -> Result<()> {
        let mut wanted = vec![(false, FileOrigin::of_catalog(&subject.diff.new))];
        for &pair in nodes.iter().flat_map(|node| &node.files) {
            let origin =
                (subject.holder(pair)).and_then(|(it, file)| FileOrigin::of_file(it, file));
            let ships = pair.new.is_some_and(|at| subject.ships(at));
            wanted.extend(origin.map(|origin| (ships, origin)));
        }
        wanted.sort_by_key(|&(ships, origin)| (!ships, origin.blob.size_bytes));
        let mut seen = HashSet::default();
        wanted.retain(|(_, it)| seen.insert(it.blob) && self.spend(it.blob.size_bytes));
        let read = wanted.par_iter().map(|(_, origin)| {
            let bytes = origin.read()?;
            let decoded = Decoded::new(String::new(), bytes.clone());
            Ok((
                origin.blob,
                decoded.ok().map(|it| it.encoding().name()),
                bytes,
            ))
        });
        for (blob, encoding, bytes) in read.collect::<Result<Vec<_>>>()? {
            let place = store(packs, &bytes);
            self.files.insert(blob, EmbeddedFile { place, encoding });
        }
        Ok(())
    }
}

enum ComparedFile {
    /// A [`SideBySide`] as JSON.
    Rows(Vec<u8>),
    Without(Comparison),
}

fn compare([old, new]: &[FileOrigin<'_>; 2]) -> Result<ComparedFile> {
    Ok(ComparedFile::Without(match (old.shown()?, new.shown()?) {
        (ShownFile::Text(old), ShownFile::Text(new)) => {
            let [old, new] = [&old, &new].map(|text| text.trim_start_matches('\u{feff}'));
            if old != new {
                return Ok(ComparedFile::Rows(json(&SideBySide::new(old, new))));
            }
            Comparison::Encoding
        }
        (ShownFile::Binary, _) | (_, ShownFile::Binary) => Comparison::Binary,
        (ShownFile::Unavailable, _) | (_, ShownFile::Unavailable) => Comparison::Unavailable,
        _ => Comparison::TooLarge,
    }))
}

fn store(packs: &mut Vec<Vec<u8>>, bytes: &[u8]) -> PackPlace {
    if packs
        .last()
        .is_none_or(|last| last.len() + bytes.len() > PACK_BYTES)
    {
        packs.push(Vec::new());
    }
    let pack = packs.len() - 1;
    let start = packs[pack].len();
    packs[pack].extend_from_slice(bytes);
    let end = packs[pack].len();
    PackPlace { pack, start, end }
}
