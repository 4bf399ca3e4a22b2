//! Spends the budget: first on changes, then on names, then on diffs, then on files that ship, then on
//! the rest. Within each, files come in the order of [`PageSubject::files`].

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use serde::Serialize;

use super::changes::{ChangeList, MOST_CHANGES};
use super::html::json;
use super::names::NameIndex;
use super::side_by_side::SideBySide;
use super::subject::{PageFile, PageSubject};
use crate::base::error::Result;
use crate::base::hash::Blob;
use crate::formats::xml::Decoded;
use crate::model::compare::FilePair;
use crate::model::content::{ContentDiff, ContentFormat, Impact};
use crate::model::snapshot::FileEntry;
use crate::storage::source::{Release, ReleaseShape};
use crate::views::report::ShownFile;

/// Small files share a pack, in which they compress far better than alone.
const PACK_BYTES: usize = 256 << 10;
/// So many diffs are made between two looks at the budget.
const DIFFS_PER_BATCH: usize = 32;

/// A list of changes that does not fit is halved, but not below this.
const FEWEST_CHANGES: usize = 100;
/// The names take at most one part in so many of the budget.
const PARTS_FOR_NAMES: u64 = 4;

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
pub(super) enum LineComparison {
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

#[derive(Debug, Clone, Copy, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct EmbeddedNames {
    /// That of a [`NameIndex`].
    place: Option<PackPlace>,
    /// The number of files of which it lacks names.
    left_out: usize,
}

#[derive(Default)]
pub(super) struct Embedded {
    pub names: EmbeddedNames,
    pub budget_bytes: Option<u64>,
    pub used_bytes: u64,
    /// The number of files and diffs that did not fit.
    pub over_budget: usize,
    files: HashMap<Blob, EmbeddedFile>,
    diffs: HashMap<[Blob; 2], LineComparison>,
    /// By the places of a file. The catalog has none.
    insides: HashMap<[Option<usize>; 2], Inside>,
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
    /// `used_bytes` of the budget are already spent. Also returns the packs.
    pub fn collect(
        subject: &PageSubject,
        files: &[PageFile<'_>],
        budget_bytes: Option<u64>,
        used_bytes: u64,
    ) -> Result<(Self, Vec<Vec<u8>>)> {
        let mut packs = Vec::new();
        let mut embedded = Self {
            budget_bytes,
            used_bytes,
            ..Self::default()
        };
        if let Some(budget_bytes) = budget_bytes {
            embedded.add_changes(subject, files, &mut packs);
            let most_bytes = embedded.left_bytes().min(budget_bytes / PARTS_FOR_NAMES);
            let NameIndex { json, left_out } = NameIndex::new(subject, files, most_bytes);
            embedded.used_bytes += json.len() as u64;
            let place = (!json.is_empty()).then(|| store(&mut packs, &json));
            embedded.names = EmbeddedNames { place, left_out };
            embedded.add_diffs(subject, files, &mut packs)?;
            embedded.add_files(subject, files, &mut packs)?;
        }
        Ok((embedded, packs))
    }

    pub fn file(&self, blob: Blob) -> Option<EmbeddedFile> {
        self.files.get(&blob).copied()
    }

    pub fn comparison(&self, old: Blob, new: Blob) -> LineComparison {
        (self.diffs.get(&[old, new]).copied()).unwrap_or(LineComparison::LeftOut)
    }

    /// Without a file, that of the catalog.
    pub fn inside(&self, file: Option<FilePair>) -> Option<Inside> {
        let places = file.map_or([None; 2], |it| [it.old, it.new]);
        self.insides.get(&places).cloned()
    }

    fn add_changes(
        &mut self,
        subject: &PageSubject,
        files: &[PageFile<'_>],
        packs: &mut Vec<Vec<u8>>,
    ) {
        let of_files =
            edited(files).filter_map(|it| Some(([it.pair.old, it.pair.new], it.content?)));
        let catalog = subject.contents.catalog.iter().map(|it| &it.content);
        // It may also differ in the marks of an exchange, which are more than formatting.
        let of_catalog = catalog.filter(|it| !it.is_formatting_only());
        for (places, content) in of_files.chain(of_catalog.map(|it| ([None; 2], it))) {
            let inside = self.store_changes(subject, content, packs);
            self.insides.insert(places, inside);
        }
    }

    fn store_changes(
        &mut self,
        subject: &PageSubject,
        content: &ContentDiff,
        packs: &mut Vec<Vec<u8>>,
    ) -> Inside {
        let list = self.longest_list(content);
        let fitting = list.as_ref().filter(|list| self.spend(list.len() as u64));
        let reason = content.reason.as_ref().map(|it| subject.places.shown(it));
        let remark = match (reason, content.format) {
            (Some(reason), Some(ContentFormat::Hex)) => {
                Some(format!("It has no calibration values: {reason}."))
            }
            (Some(reason), _) => Some(format!("Its changes are not listed: {reason}.")),
            (None, Some(ContentFormat::Text)) => None,
            _ if content.is_formatting_only() => {
                Some("Formatting only: nothing that it says has changed.".to_owned())
            }
            _ if content.changes.is_empty() && content.ignored > 0 => {
                Some("All its changes are ignored.".to_owned())
            }
            _ => (list.is_some() && fitting.is_none())
                .then(|| "Its changes did not fit on the page.".to_owned()),
        };
        Inside {
            place: fitting.map(|list| store(packs, list)),
            remark,
        }
    }

    /// A list takes at most half of what is left, so that one file does not crowd out all others.
    fn longest_list(&self, content: &ContentDiff) -> Option<Vec<u8>> {
        let mut most = MOST_CHANGES;
        loop {
            let list = json(&ChangeList::of(content, most)?);
            if list.len() as u64 <= self.left_bytes() / 2 || most <= FEWEST_CHANGES {
                return Some(list);
            }
            most /= 2;
        }
    }

    fn left_bytes(&self) -> u64 {
        self.budget_bytes.unwrap_or(0) - self.used_bytes
    }

    fn spend(&mut self, size_bytes: u64) -> bool {
        let fits = size_bytes <= self.left_bytes();
        match fits {
            true => self.used_bytes += size_bytes,
            false => self.over_budget += 1,
        }
        fits
    }

    fn add_diffs(
        &mut self,
        subject: &PageSubject,
        files: &[PageFile<'_>],
        packs: &mut Vec<Vec<u8>>,
    ) -> Result<()> {
        let (Some(old), new) = (subject.diff.old.as_deref(), &subject.diff.new) else {
            return Ok(());
        };
        let blobs = |sides: &[FileOrigin<'_>; 2]| sides.map(|side| side.blob);
        let mut edits = Vec::new();
        for pair in edited(files).map(|file| file.pair) {
            let sides = subject.edit(pair).and_then(|[before, after]| {
                Some([
                    FileOrigin::of_file(old, before)?,
                    FileOrigin::of_file(new, after)?,
                ])
            });
            let line_ends_only = &subject.hints.line_ends_only;
            match sides {
                Some(sides) if pair.new.is_some_and(|at| line_ends_only.contains(&at)) => {
                    self.diffs.insert(blobs(&sides), LineComparison::LineEnds);
                }
                sides => edits.extend(sides),
            }
        }
        let catalogs = [old, new].map(FileOrigin::of_catalog);
        if subject.diff.old_with_catalog().is_some() && catalogs[0].blob != catalogs[1].blob {
            edits.push(catalogs);
        }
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
                        LineComparison::Lines {
                            place: store(packs, &rows),
                        }
                    }
                    ComparedFile::Rows(_) => LineComparison::LeftOut,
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
        files: &[PageFile<'_>],
        packs: &mut Vec<Vec<u8>>,
    ) -> Result<()> {
        let mut wanted = Vec::new();
        for &PageFile {
            pair,
            is_engineering,
            ..
        } in files
        {
            let origin =
                (subject.holder(pair)).and_then(|(it, file)| FileOrigin::of_file(it, file));
            let ships = pair.new.is_some_and(|at| subject.ships(at));
            wanted.extend(origin.map(|origin| ((!ships, !is_engineering), origin)));
        }
        if subject.diff.new.shape == ReleaseShape::Catalogued {
            wanted.push(((true, true), FileOrigin::of_catalog(&subject.diff.new)));
        }
        wanted.sort_by_key(|&(rank, origin)| (rank, origin.blob.size_bytes));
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

/// Those with only cosmetic changes come last.
fn edited<'f, 'a>(files: &'f [PageFile<'a>]) -> impl Iterator<Item = &'f PageFile<'a>> {
    let edited = files.iter().filter(|file| file.content.is_some());
    let (cosmetic, others): (Vec<_>, Vec<_>) =
        edited.partition(|it| it.impact == Some(Impact::Cosmetic));
    others.into_iter().chain(cosmetic)
}

enum ComparedFile {
    /// A [`SideBySide`] as JSON.
    Rows(Vec<u8>),
    Without(LineComparison),
}

fn compare([old, new]: &[FileOrigin<'_>; 2]) -> Result<ComparedFile> {
    Ok(ComparedFile::Without(match (old.shown()?, new.shown()?) {
        (ShownFile::Text(old), ShownFile::Text(new)) => {
            let [old, new] = [&old, &new].map(|text| text.trim_start_matches('\u{feff}'));
            if old != new {
                return Ok(ComparedFile::Rows(json(&SideBySide::new(old, new))));
            }
            LineComparison::Encoding
        }
        (ShownFile::Binary, _) | (_, ShownFile::Binary) => LineComparison::Binary,
        (ShownFile::Unavailable, _) | (_, ShownFile::Unavailable) => LineComparison::Unavailable,
        _ => LineComparison::TooLarge,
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
