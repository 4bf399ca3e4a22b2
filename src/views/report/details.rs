//! Gives the text and the Markdown their lines about content, and notes whether any were left out.

use std::cell::Cell;

use super::contents::Contents;
use super::inside::{ContentDetail, ContentOutline, Line, catalog_outline, file_outline};
use crate::diff::Diff;
use crate::formats::extensions::has_engineering_extension;
use crate::model::compare::FilePair;
use crate::model::content::{ContentFormat, Impact};

/// How much a reviewer cares, the most first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Weight {
    Breaking,
    Engineering,
    OtherFile,
    /// Most groups differ only because a member does.
    NoFile,
}

pub(super) struct Details<'a> {
    diff: &'a Diff,
    contents: &'a Contents,
    detail: ContentDetail,
    is_abridged: Cell<bool>,
}

impl<'a> Details<'a> {
    pub fn new(diff: &'a Diff, contents: &'a Contents, detail: ContentDetail) -> Self {
        Self {
            diff,
            contents,
            detail,
            is_abridged: contents.is_over_budget.into(),
        }
    }

    /// The path and the lines of each edited file among these.
    pub fn of_files(
        &self,
        pairs: impl IntoIterator<Item = FilePair>,
    ) -> impl Iterator<Item = (&'a str, Vec<Line>)> {
        pairs.into_iter().filter_map(|pair| {
            let outline = file_outline(self.contents.of(self.diff, pair)?, self.detail);
            Some((
                self.diff.files_of(pair).1?.path.as_str(),
                self.take(outline),
            ))
        })
    }

    /// Every line of one file, if they are at most `most_lines`; else those that were asked for.
    pub fn in_full_up_to(&self, pair: FilePair, most_lines: usize) -> Vec<Line> {
        let Some(content) = self.contents.of(self.diff, pair) else {
            return Vec::new();
        };
        let mut outline = file_outline(content, ContentDetail::Full);
        if outline.lines.len() > most_lines && self.detail != ContentDetail::Full {
            outline = file_outline(content, self.detail);
            outline.is_abridged = true;
        }
        self.take(outline)
    }

    /// That of the weightiest among these files.
    pub fn weight(&self, pairs: impl IntoIterator<Item = FilePair>) -> Weight {
        let of_file = |pair| {
            if self.contents.impact_of(self.diff, pair) == Some(Impact::Breaking) {
                return Weight::Breaking;
            }
            if let Some(content) = self.contents.of(self.diff, pair) {
                use ContentFormat::{Binary, Text, Xml, Zip};
                if !matches!(content.format, None | Some(Binary | Text | Xml | Zip)) {
                    return Weight::Engineering;
                }
            }
            let (old, new) = self.diff.files_of(pair);
            match new.or(old) {
                Some(file) if has_engineering_extension(file.path.as_str()) => Weight::Engineering,
                _ => Weight::OtherFile,
            }
        };
        pairs
            .into_iter()
            .map(of_file)
            .min()
            .unwrap_or(Weight::NoFile)
    }

    pub fn of_catalog(&self) -> Vec<Line> {
        let catalog = self.contents.catalog.as_ref();
        catalog.map_or_else(Vec::new, |it| {
            self.take(catalog_outline(self.diff, it, self.detail))
        })
    }

    /// Whether [`ContentDetail::Full`] would have given more than was asked for so far.
    pub fn is_abridged(&self) -> bool {
        self.is_abridged.get()
    }

    pub fn set_abridged(&self) {
        self.is_abridged.set(true);
    }

    pub fn detail(&self) -> ContentDetail {
        self.detail
    }

    fn take(&self, outline: ContentOutline) -> Vec<Line> {
        self.is_abridged
            .update(|before| before || outline.is_abridged);
        outline.lines
    }
}
