//! Three versions of one file: which kind of merge they get, and its rounds.

use std::borrow::Cow;

use foldhash::HashSet;
use rayon::prelude::*;

use super::conflict::{MergeCause, MergeConflict, MergeSide};
use super::guide::{CatalogGuide, Pins};
use super::lines::{merge_lines, with_markers};
use super::shape::FormatShape;
use super::trees::ThreeTrees;
use super::verify::digest;
use crate::formats::hex::is_hex;
use crate::formats::xml::Decoded;
use crate::model::content::binary::is_archive;
use crate::model::content::change::ContentDiff;
use crate::model::content::compare::Comparison;
use crate::model::content::describe::diff_trees;
use crate::model::content::file::{READERS, without_marks};
use crate::model::content::limits::LINE_DIFF_SIZE;
use crate::model::content::lines::diff_lines;
use crate::model::content::reader::ContentReader;
use crate::model::content::tree::ContentTree;

const SIDES: [&str; 3] = ["the base", "ours", "theirs"];
/// A round may find faults that the one before hid. After so many, the file is taken whole.
const MOST_ROUNDS: usize = 4;

#[derive(Debug)]
pub(crate) enum MergedBytes {
    Whole(MergeSide),
    Mixed(Vec<u8>),
}

/// At each conflict it has what the winner has.
#[derive(Debug)]
pub(crate) struct FileMerge {
    pub bytes: MergedBytes,
    pub conflicts: Vec<MergeConflict>,
    /// If the file was looked into: from ours to the result, and from theirs to the result.
    pub changes: Option<[ContentDiff; 2]>,
}

impl FileMerge {
    fn whole(side: MergeSide, conflicts: Vec<MergeConflict>) -> Self {
        Self {
            bytes: MergedBytes::Whole(side),
            conflicts,
            changes: None,
        }
    }
}

/// `bytes` are the base, ours and theirs. `guide` is for a catalog.
pub(crate) fn merge_file(
    bytes: [Vec<u8>; 3],
    winner: MergeSide,
    guide: Option<&CatalogGuide>,
) -> FileMerge {
    let [base, ours, theirs] = &bytes;
    if theirs == base || theirs == ours {
        return FileMerge::whole(MergeSide::Ours, Vec::new());
    }
    if ours == base && guide.is_none() {
        return FileMerge::whole(MergeSide::Theirs, Vec::new());
    }
    let merged = Texts::decode(bytes).and_then(|texts| match texts.reader()? {
        Some(reader) => texts.merge_nodes(reader, winner, guide),
        None => texts.merge_lines(winner),
    });
    merged.unwrap_or_else(|cause| FileMerge::whole(winner, vec![cannot_merge(&cause)]))
}

/// As [`merge_file`] for git: around each conflict stand markers of this length, unless the file is no text.
pub(crate) fn merge_with_markers(
    bytes: [Vec<u8>; 3],
    marker_length: usize,
) -> (Vec<u8>, Vec<MergeConflict>) {
    let run = |winner| {
        let merged = merge_file(bytes.clone(), winner, None);
        let result = match merged.bytes {
            MergedBytes::Whole(MergeSide::Ours) => bytes[1].clone(),
            MergedBytes::Whole(MergeSide::Theirs) => bytes[2].clone(),
            MergedBytes::Mixed(result) => result,
        };
        (result, merged.conflicts)
    };
    let (we_win, conflicts) = run(MergeSide::Ours);
    if conflicts.is_empty() {
        return (we_win, conflicts);
    }
    let Ok(texts) = Texts::decode([Vec::new(), we_win.clone(), run(MergeSide::Theirs).0]) else {
        return (we_win, conflicts);
    };
    let [_, ours, theirs] = texts.plain();
    (
        texts
            .encode(with_markers([ours, theirs], marker_length))
            .unwrap_or(we_win),
        conflicts,
    )
}

fn has_control_signs(text: &str) -> bool {
    let is_control = |byte: u8| byte < b' ' && !matches!(byte, b'\t'..=b'\r' | 0x1a | 0x1b);
    // With no early end inside a chunk, the compiler tests many bytes at once.
    let has_one = |chunk: &[u8]| {
        chunk
            .iter()
            .fold(false, |found, &it| found | is_control(it))
    };
    text.as_bytes().chunks(4096).any(has_one)
}

fn cannot_merge(cause: &str) -> MergeConflict {
    MergeConflict::new(
        MergeCause::CannotMerge,
        format!("both sides changed it, and {cause}"),
    )
}

/// The base, ours and theirs. Each error of its methods says why the file cannot be merged.
struct Texts([Decoded; 3]);

impl Texts {
    fn decode(bytes: [Vec<u8>; 3]) -> Result<Self, String> {
        if bytes.iter().any(|bytes| is_hex(bytes)) {
            return Err("flash images are never merged".into());
        }
        if bytes.iter().any(|bytes| is_archive(bytes)) {
            return Err("archives inside a release are never merged".into());
        }
        let decode = |(bytes, side): (Vec<u8>, &str)| match Decoded::new(String::new(), bytes) {
            Ok(text) if has_control_signs(text.text()) => {
                Err("binary files are never merged".to_owned())
            }
            Ok(text) => Ok(text),
            Err(finding) => Err(format!("{side} is no clean text: {}", finding.message)),
        };
        Ok(Self(three(
            bytes.into_par_iter().zip(SIDES).map(decode).collect(),
        )?))
    }

    fn plain(&self) -> [&str; 3] {
        self.0.each_ref().map(|text| without_marks(text.text()))
    }

    /// The length of each byte-order mark in its text.
    fn skipped(&self) -> [usize; 3] {
        self.0
            .each_ref()
            .map(|text| text.text().len() - text.text().trim_start_matches('\u{feff}').len())
    }

    /// None for other text. An empty base is of every format: git gives one for a file that both sides added.
    fn reader(&self) -> Result<Option<&'static ContentReader>, String> {
        let texts = self.plain();
        let Some(reader) = READERS
            .iter()
            .find(|it| texts.iter().any(|text| (it.recognises)(text)))
        else {
            return Ok(None);
        };
        let is_other = |&side: &usize| {
            !(reader.recognises)(texts[side]) && (side > 0 || !texts[0].trim_ascii().is_empty())
        };
        match (0..3).find(is_other) {
            Some(side) => Err(format!("{} is not {}", SIDES[side], reader.title)),
            None => Ok(Some(reader)),
        }
    }

    /// The result in our encoding, with our byte-order mark.
    fn encode(&self, mut text: String) -> Result<Vec<u8>, String> {
        let [_, ours, theirs] = &self.0;
        if ours.encode(ours.text()) != ours.bytes() {
            return Err("our encoding cannot be written again byte for byte".into());
        }
        // Plain ASCII says nothing of the code page that a project uses.
        let is_open = ours.bytes().is_ascii()
            && ours.bytes() == ours.text().as_bytes()
            && !ours.has_xml_declaration();
        let model = if is_open && theirs.is_guessed() {
            theirs
        } else {
            ours
        };
        let start = self.skipped()[1];
        let end = start + self.plain()[1].len();
        text.insert_str(0, &ours.text()[..start]);
        text += &ours.text()[end..];
        Ok(match model.encode(&text) {
            Cow::Owned(bytes) => bytes,
            Cow::Borrowed(_) => text.into_bytes(),
        })
    }

    fn merge_lines(&self, winner: MergeSide) -> Result<FileMerge, String> {
        let texts = self.plain();
        if texts
            .iter()
            .any(|text| LINE_DIFF_SIZE.is_exceeded_by(text.len()))
        {
            return Err(LINE_DIFF_SIZE.message());
        }
        let (text, conflicts) = merge_lines(texts, winner);
        let bytes = self.encode(text.clone())?;
        if !Decoded::new(String::new(), bytes.clone())
            .is_ok_and(|again| without_marks(again.text()) == text)
        {
            return Err("our encoding cannot hold their text".into());
        }
        let changes = Some([1, 2].map(|side| diff_lines([texts[side], &text])));
        Ok(FileMerge {
            bytes: MergedBytes::Mixed(bytes),
            conflicts,
            changes,
        })
    }

    fn merge_nodes(
        &self,
        reader: &ContentReader,
        winner: MergeSide,
        guide: Option<&CatalogGuide>,
    ) -> Result<FileMerge, String> {
        let read = |(text, side)| {
            reader
                .placed_tree(text)
                .map_err(|cause| format!("{side} cannot be read as {}: {cause}", reader.title))
        };
        let trees = three(self.plain().into_par_iter().zip(SIDES).map(read).collect())?;
        let mut conflicts = Vec::new();
        let outcome = self.rounds(reader, trees, winner, guide, &mut conflicts);
        Ok(match outcome {
            Ok((bytes, changes)) => FileMerge {
                bytes: MergedBytes::Mixed(bytes),
                conflicts,
                changes: Some(changes),
            },
            Err(cause) => {
                conflicts.push(cannot_merge(&cause));
                FileMerge::whole(winner, conflicts)
            }
        })
    }

    /// A round that finds faults is followed by one in which their nodes are as the winner has them.
    fn rounds(
        &self,
        reader: &ContentReader,
        trees: [ContentTree<'_>; 3],
        winner: MergeSide,
        guide: Option<&CatalogGuide>,
        conflicts: &mut Vec<MergeConflict>,
    ) -> Result<(Vec<u8>, [ContentDiff; 2]), String> {
        const UNWRITABLE: &str =
            "their changes cannot be written into our text without changing more";
        let ([_, our_text, their_text], keys) =
            (self.plain(), &(reader.rules)(trees[1].root()).keys);
        let mut forced = HashSet::default();
        for round in 0..MOST_ROUNDS {
            let result;
            let (mut tree, is_sound) = {
                let pins = guide.map(|guide| {
                    Pins::new(
                        guide,
                        trees.each_ref().map(ContentTree::root),
                        self.skipped(),
                    )
                });
                let comparisons =
                    [1, 2].map(|side| Comparison::new([&trees[0], &trees[side]], keys, None));
                let (three, known) = (ThreeTrees::new(reader, &comparisons, pins), forced.clone());
                let mut plan = three.plan(winner, &known);
                // Later rounds meet the same conflicts again.
                conflicts.extend(plan.conflicts.drain(..).filter(|_| round == 0));
                let text = three
                    .write(&plan, our_text, their_text)
                    .map_err(|_| UNWRITABLE)?;
                result = Decoded::new(String::new(), self.encode(text)?).map_err(|_| UNWRITABLE)?;
                // The three trees cannot leave this thread, so it is the new one that is read on another.
                let mut read = Err(String::new());
                let planned = rayon::in_place_scope(|scope| {
                    scope.spawn(|_| read = reader.placed_tree(without_marks(result.text())));
                    three.planned_digest(&plan)
                });
                let tree = read.map_err(|_| UNWRITABLE)?;
                if planned != Some(digest(FormatShape(reader.format), tree.root())) {
                    return Err(UNWRITABLE.into());
                }
                let has_faults = !plan.is_empty() && three.add_faults(&mut plan, tree.root());
                let seen: HashSet<_> = conflicts
                    .iter()
                    .map(|it| (it.path.clone(), it.message.clone()))
                    .collect();
                conflicts.extend(
                    plan.conflicts
                        .drain(..)
                        .filter(|it| !seen.contains(&(it.path.clone(), it.message.clone()))),
                );
                forced.extend(&plan.unsettled);
                (tree, !has_faults && forced.len() == known.len())
            };
            if is_sound {
                let [_, ours, theirs] = trees;
                let changes =
                    [ours, theirs].map(|mut side| diff_trees(reader, [&mut side, &mut tree], None));
                drop(tree);
                return Ok((result.into_bytes(), changes));
            }
        }
        Err("its faults cannot be settled one by one".into())
    }
}

fn three<T>(results: Vec<Result<T, String>>) -> Result<[T; 3], String> {
    let all: Vec<_> = results.into_iter().collect::<Result<_, _>>()?;
    Ok(all.try_into().ok().expect("there are three sides"))
}
