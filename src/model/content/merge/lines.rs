//! Merges text by its lines, as diff3 does. Line ends are no change, and stay ours.

use std::ops::Range;

use super::conflict::{BOTH_CHANGED, MergeCause, MergeConflict, MergeSide};
use super::splices::line_end_of;
use crate::model::content::align::{align, gaps};
use crate::model::content::tree::hash_of;

/// A conflict shows so many lines of each side.
const MOST_LINES_SHOWN: usize = 20;

/// A text as lines, each with its own end.
struct TextLines<'t>(Vec<&'t str>);

fn bare(line: &str) -> &str {
    line.trim_end_matches(['\r', '\n'])
}

impl<'t> TextLines<'t> {
    fn new(text: &'t str) -> Self {
        let end = if line_end_of(text) == Some("\r") {
            '\r'
        } else {
            '\n'
        };
        Self(text.split_inclusive(end).collect())
    }

    /// The runs of lines that differ, as ranges of this text and of the other.
    fn hunks(&self, other: &Self) -> Vec<[Range<usize>; 2]> {
        let [old, new] = [self, other].map(|text| {
            text.0
                .iter()
                .map(|line| hash_of(bare(line)))
                .collect::<Vec<_>>()
        });
        let pairs = align(&old, &new);
        let hunks = gaps(&pairs, (old.len(), new.len()));
        hunks
            .filter(|[old, new]| !old.is_empty() || !new.is_empty())
            .collect()
    }

    fn is_open_at_end(&self) -> bool {
        self.0.last().is_some_and(|line| bare(line) == *line)
    }
}

/// Joins lines of several texts.
struct LineWriter {
    text: String,
    line_end: &'static str,
}

impl LineWriter {
    fn own(&mut self, lines: &[&str]) {
        for &line in lines {
            self.text.push_str(line);
            if bare(line) == line {
                self.text.push_str(self.line_end);
            }
        }
    }

    fn foreign(&mut self, lines: &[&str]) {
        for line in lines {
            self.text.extend([bare(line), self.line_end]);
        }
    }
}

fn writer_for(ours: &str, theirs: &str) -> LineWriter {
    let line_end = line_end_of(ours).or_else(|| line_end_of(theirs));
    LineWriter {
        text: String::with_capacity(ours.len()),
        line_end: line_end.unwrap_or("\n"),
    }
}

pub(super) fn merge_lines(texts: [&str; 3], winner: MergeSide) -> (String, Vec<MergeConflict>) {
    let [base, ours, theirs] = texts.map(TextLines::new);
    let mut hunks = [&ours, &theirs].map(|side| base.hunks(side).into_iter().peekable());
    let (mut out, mut conflicts) = (writer_for(texts[1], texts[2]), Vec::new());
    // The lines of the base, of ours and of theirs that are done.
    let mut done = [0; 3];
    while let Some(start) = hunks
        .iter_mut()
        .filter_map(|it| Some(it.peek()?[0].start))
        .min()
    {
        let starts = done.map(|at| at + start - done[0]);
        out.own(&ours.0[done[1]..starts[1]]);
        // Runs that overlap or touch are one, as it is not known in which order they belong.
        let (mut end, mut last) = (start, [None, None]);
        while let Some((side, hunk)) =
            (0..2).find_map(|side| Some((side, hunks[side].next_if(|hunk| hunk[0].start <= end)?)))
        {
            end = end.max(hunk[0].end);
            last[side] = Some([hunk[0].end, hunk[1].end]);
        }
        let end_of = |side: usize| {
            last[side].map_or(starts[side + 1] + end - start, |[old, new]| new + end - old)
        };
        done = [end, end_of(0), end_of(1)];
        let runs: [&[&str]; 3] =
            std::array::from_fn(|side| &[&base, &ours, &theirs][side].0[starts[side]..done[side]]);
        let is_agreed = runs[1]
            .iter()
            .map(|line| bare(line))
            .eq(runs[2].iter().map(|line| bare(line)));
        let is_disputed = last.iter().all(Option::is_some) && !is_agreed;
        if is_disputed {
            let mut conflict = MergeConflict::new(MergeCause::BothChanged, BOTH_CHANGED)
                .with_values(runs.map(shown));
            conflict.field = Some(format!("line {}", starts[1] + 1));
            conflicts.push(conflict);
        }
        if last[0].is_none() || is_disputed && winner == MergeSide::Theirs {
            out.foreign(runs[2]);
        } else {
            out.own(runs[1]);
        }
    }
    out.own(&ours.0[done[1]..]);
    let decides = if ours.is_open_at_end() == base.is_open_at_end() {
        &theirs
    } else {
        &ours
    };
    if decides.is_open_at_end() && out.text.ends_with(out.line_end) {
        out.text.truncate(out.text.len() - out.line_end.len());
    }
    (out.text, conflicts)
}

fn shown(lines: &[&str]) -> Option<String> {
    let mut shown: Vec<_> = lines
        .iter()
        .take(MOST_LINES_SHOWN)
        .map(|line| bare(line))
        .collect();
    if lines.len() > MOST_LINES_SHOWN {
        shown.push("…");
    }
    (!shown.is_empty()).then(|| shown.join("\n"))
}

/// The text with git's markers wherever the merge that we win differs from the one that they win.
pub(super) fn with_markers(texts: [&str; 2], marker_length: usize) -> String {
    let [ours, theirs] = texts.map(TextLines::new);
    let (mut out, mut done) = (writer_for(texts[0], texts[1]), 0);
    let marker = |sign: &str, name: &str| sign.repeat(marker_length) + name;
    for [mine, yours] in ours.hunks(&theirs) {
        out.own(&ours.0[done..mine.start]);
        done = mine.end;
        out.foreign(&[&marker("<", " ours")]);
        out.own(&ours.0[mine]);
        out.foreign(&[&marker("=", "")]);
        out.foreign(&theirs.0[yours]);
        out.foreign(&[&marker(">", " theirs")]);
    }
    out.own(&ours.0[done..]);
    out.text
}
