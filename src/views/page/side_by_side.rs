//! Two texts as rows of old and new lines, with the words that changed marked.

use std::ops::Range;
use std::time::{Duration, Instant};

use foldhash::HashSet;
use serde::Serialize;
use similar::{Algorithm, DiffOp, DiffTag, capture_diff_slices_deadline, group_diff_ops};

use crate::views::report::line_diff;

const CONTEXT_LINES: usize = 3;
/// Nobody reviews more than this on a page.
const MOST_ROWS: usize = 5000;
/// Words are compared within runs of so many lines, which bounds the quadratic worst case.
const LINES_PER_RUN: usize = 100;
/// For the words of one file; later lines are still shown, with coarser marks or none.
const WORD_DEADLINE: Duration = Duration::from_millis(500);

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SideBySide {
    hunks: Vec<Vec<Row>>,
    removed_lines: usize,
    added_lines: usize,
    omitted_rows: usize,
    new_lines: usize,
    /// The same with white space ignored, if that makes any line equal to another.
    #[serde(skip_serializing_if = "Option::is_none")]
    without_space: Option<Box<Self>>,
}

#[derive(Serialize)]
struct Row {
    same: bool,
    old: Option<MarkedLine>,
    new: Option<MarkedLine>,
}

#[derive(Serialize)]
struct MarkedLine {
    number: usize,
    /// Plain and marked text in turn, beginning with plain. The line end is part of it.
    parts: Vec<String>,
}

impl SideBySide {
    pub fn new(old: &str, new: &str) -> Self {
        let diff = line_diff(old, new);
        let olds: Vec<_> = diff.iter_old_slices().collect();
        let news: Vec<_> = diff.iter_new_slices().collect();
        let without_space = differ_in_space(diff.ops(), &olds, &news).then(|| {
            let [old, new] = [&olds, &news]
                .map(|lines| String::from_iter(lines.iter().map(|line| squeezed(line) + "\n")));
            Box::new(Self::of_ops(line_diff(&old, &new).ops(), &olds, &news))
        });
        Self {
            without_space,
            ..Self::of_ops(diff.ops(), &olds, &news)
        }
    }

    fn of_ops(ops: &[DiffOp], olds: &[&str], news: &[&str]) -> Self {
        let deadline = Instant::now() + WORD_DEADLINE;
        let (mut result, mut room) = (Self::default(), MOST_ROWS);
        result.new_lines = news.len();
        for group in group_diff_ops(ops.to_vec(), CONTEXT_LINES) {
            let mut rows = Vec::new();
            for (tag, old, new) in group.iter().map(|op| op.as_tag_tuple()) {
                let same = tag == DiffTag::Equal;
                if !same {
                    result.removed_lines += old.len();
                    result.added_lines += new.len();
                }
                let wanted = old.len().max(new.len());
                let shown = wanted.min(room);
                room -= shown;
                result.omitted_rows += wanted - shown;
                for start in (0..shown).step_by(LINES_PER_RUN) {
                    let run = |all: &Range<usize>| {
                        let at = |offset: usize| all.end.min(all.start + offset.min(shown));
                        at(start)..at(start + LINES_PER_RUN)
                    };
                    let (old, new) = (run(&old), run(&new));
                    let sides = [(old.start, &olds[old]), (new.start, &news[new])];
                    rows.extend(rows_of(sides, same, deadline));
                }
            }
            result.hunks.extend((!rows.is_empty()).then_some(rows));
        }
        result
    }
}

fn squeezed(line: &str) -> String {
    line.split_whitespace().collect()
}

/// Whether a line that went and one that came are equal but for white space.
fn differ_in_space(ops: &[DiffOp], olds: &[&str], news: &[&str]) -> bool {
    let edits = || ops.iter().filter(|op| op.tag() != DiffTag::Equal);
    let gone = HashSet::from_iter(
        edits()
            .flat_map(|op| &olds[op.old_range()])
            .map(|line| squeezed(line)),
    );
    edits()
        .flat_map(|op| &news[op.new_range()])
        .any(|line| gone.contains(&squeezed(line)))
}

/// Each side is the index of its first line, and its lines.
fn rows_of(sides: [(usize, &[&str]); 2], same: bool, deadline: Instant) -> Vec<Row> {
    let words = sides.map(|(_, lines)| Vec::from_iter(lines.iter().flat_map(|it| words_of(it))));
    let marks = match same {
        true => words.each_ref().map(|words| vec![false; words.len()]),
        false => changed_words(&words, deadline),
    };
    let [mut old, mut new] = [0, 1].map(|side| {
        let (first, lines) = sides[side];
        let mut marks = marks[side].iter().copied();
        (first + 1..).zip(lines).map(move |(number, line)| {
            let mut parts = vec![String::new()];
            for (word, is_marked) in words_of(line).zip(&mut marks) {
                if is_marked != parts.len().is_multiple_of(2) {
                    parts.push(String::new());
                }
                let last = parts.len() - 1;
                parts[last].push_str(word);
            }
            MarkedLine { number, parts }
        })
    });
    let row = || match (old.next(), new.next()) {
        (None, None) => None,
        (old, new) => Some(Row { same, old, new }),
    };
    std::iter::from_fn(row).collect()
}

/// For each word of each side, whether it is marked. Where little is kept, marks are only noise.
fn changed_words(words: &[Vec<&str>; 2], deadline: Instant) -> [Vec<bool>; 2] {
    let mut marks = words.each_ref().map(|words| vec![false; words.len()]);
    let ops = capture_diff_slices_deadline(Algorithm::Myers, &words[0], &words[1], Some(deadline));
    let weight = |words: &[&str]| words.iter().map(|word| word.trim().len()).sum::<usize>();
    let kept = ops.iter().filter(|op| op.tag() == DiffTag::Equal);
    let kept: usize = kept.map(|op| weight(&words[0][op.old_range()])).sum();
    let is_replaced = words.iter().all(|side| !side.is_empty());
    if is_replaced && 3 * kept >= weight(&words[0]).min(weight(&words[1])) {
        for op in ops.iter().filter(|op| op.tag() != DiffTag::Equal) {
            marks[0][op.old_range()].fill(true);
            marks[1][op.new_range()].fill(true);
        }
    }
    marks
}

/// Runs of letters and digits, runs of spaces, and each other character alone. Splitting only at
/// white space would make one word of a whole row of CSV or XML.
fn words_of(mut text: &str) -> impl Iterator<Item = &str> {
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let end = match first {
            ' ' => text.find(|c| c != ' '),
            _ if is_letter(first) => text.find(|c| !is_letter(c)),
            _ => Some(first.len_utf8()),
        };
        let word;
        (word, text) = text.split_at(end.unwrap_or(text.len()));
        Some(word)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each row as `old | new`, with marked words in brackets.
    fn rows(old: &str, new: &str) -> Vec<String> {
        let side = |line: &Option<MarkedLine>| {
            let Some(line) = line else {
                return "-".to_owned();
            };
            let part = |(at, part): (usize, &String)| match at % 2 {
                0 => part.clone(),
                _ => format!("[{part}]"),
            };
            let text: String = line.parts.iter().enumerate().map(part).collect();
            format!("{} {}", line.number, text.trim_end_matches('\n'))
        };
        let hunks = SideBySide::new(old, new).hunks;
        let row = |row: &Row| format!("{} | {}", side(&row.old), side(&row.new));
        hunks.iter().flatten().map(row).collect()
    }

    #[test]
    fn one_cell_of_a_row_is_marked() {
        assert_eq!(
            rows("t;rpm\n90;1200;ä\n", "t;rpm\n90;1350;ä\n"),
            ["1 t;rpm | 1 t;rpm", "2 90;[1200];ä | 2 90;[1350];ä"]
        );
    }

    #[test]
    fn added_and_rewritten_lines_have_no_marks() {
        assert_eq!(rows("a\n", "a\nb\n"), ["1 a | 1 a", "- | 2 b"]);
        assert_eq!(rows("one two\n", "red blue\n"), ["1 one two | 1 red blue"]);
    }

    #[test]
    fn a_line_end_that_differs_is_marked() {
        assert_eq!(rows("a\r\n", "a\n"), ["1 a[\r] | 1 a"]);
    }

    #[test]
    fn rows_past_the_limit_are_counted() {
        let diff = SideBySide::new("", &"line\n".repeat(MOST_ROWS + 7));
        let last = diff.hunks[0].last().unwrap().new.as_ref().unwrap();
        assert_eq!((diff.hunks[0].len(), last.number), (MOST_ROWS, MOST_ROWS));
        assert_eq!((diff.added_lines, diff.omitted_rows), (MOST_ROWS + 7, 7));
    }
}
