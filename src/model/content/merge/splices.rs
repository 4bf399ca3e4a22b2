//! Changes to our text, made of pieces of theirs.

use std::ops::Range;

use crate::base::text::unix_lines;

const INDENT: [char; 2] = [' ', '\t'];

/// A node has no bytes of its own that a step could change.
#[derive(Debug)]
pub(super) struct Unwritable;

pub(super) struct Splices<'t> {
    pub ours: &'t str,
    pub theirs: &'t str,
    pub line_end: &'static str,
    list: Vec<(Range<usize>, String)>,
}

/// The first line end of a text.
pub(super) fn line_end_of(text: &str) -> Option<&'static str> {
    Some(match &text.as_bytes()[text.find(['\r', '\n'])?..] {
        [b'\r', b'\n', ..] => "\r\n",
        [b'\r', ..] => "\r",
        _ => "\n",
    })
}

/// The white space that ends at a place.
fn space_before(text: &str, at: usize) -> &str {
    &text[text[..at].trim_ascii_end().len()..at]
}

/// The indentation before a place that is the first on its line.
fn indent_at(text: &str, at: usize) -> Option<&str> {
    let space = space_before(text, at);
    Some(&space[space.rfind(['\r', '\n'])? + 1..])
}

impl<'t> Splices<'t> {
    pub fn new(ours: &'t str, theirs: &'t str) -> Self {
        let line_end = line_end_of(ours).or_else(|| line_end_of(theirs));
        Self {
            ours,
            theirs,
            line_end: line_end.unwrap_or("\n"),
            list: Vec::new(),
        }
    }

    /// `text` gets our line ends.
    pub fn put(&mut self, range: Range<usize>, text: &str) {
        self.list
            .push((range, unix_lines(text).replace('\n', self.line_end)));
    }

    pub fn copy(&mut self, ours: Range<usize>, theirs: Range<usize>) {
        if self.ours[ours.clone()] != self.theirs[theirs.clone()] {
            self.put(ours, &self.theirs[theirs]);
        }
    }

    /// Removes a piece, and the lines that it has to itself.
    pub fn remove(&mut self, range: Range<usize>) {
        let rest = self.ours[range.end..].trim_start_matches(INDENT);
        let space = space_before(self.ours, range.start);
        let (start, end) = match indent_at(self.ours, range.start) {
            _ if space.len() == range.start => (
                0,
                self.ours.len() - self.ours[range.end..].trim_ascii_start().len(),
            ),
            // What follows on its line takes its place there.
            Some(_) if !rest.is_empty() && !rest.starts_with(['\r', '\n']) => {
                (range.start, range.end)
            }
            _ => (range.start - space.len(), range.end),
        };
        self.list.push((start..end, String::new()));
    }

    /// The white space that their piece has before it. On a line of its own, it is indented as `like` is.
    pub fn lead(&self, theirs: usize, like: Option<usize>) -> String {
        let space = space_before(self.theirs, theirs);
        match (
            indent_at(self.theirs, theirs),
            like.and_then(|at| indent_at(self.ours, at)),
        ) {
            (Some(old), Some(new)) => format!("{}{new}", &space[..space.len() - old.len()]),
            _ if space.len() == theirs => "\n".into(),
            _ => space.into(),
        }
    }

    /// That of a place in our text.
    pub fn indent(&self, at: usize) -> &'t str {
        indent_at(self.ours, at).unwrap_or_default()
    }

    pub fn insert_after(&mut self, at: usize, lead: &str, text: &str) {
        self.put(at..at, &format!("{lead}{text}"));
    }

    /// The end of the `//` comment that follows a place on its line; else the place.
    pub fn behind_remark(&self, at: usize) -> usize {
        let rest = self.ours[at..].trim_start_matches(INDENT);
        if !rest.starts_with("//") {
            return at;
        }
        self.ours.len() - rest.len() + rest.find(['\r', '\n']).unwrap_or(rest.len())
    }

    /// Adds `text` before a place, with `lead` between the two.
    pub fn insert_before(&mut self, at: usize, lead: &str, text: &str) {
        match space_before(self.ours, at).len() {
            length if length == at => self.put(0..0, &format!("{text}{lead}")),
            length if length > 0 && !lead.is_empty() => {
                self.put(at - length..at - length, &format!("{lead}{text}"))
            }
            _ => self.put(at..at, &format!("{text}{lead}")),
        }
    }

    /// Insertions at one place keep their order, and a change inside a piece that is replaced is dropped.
    pub fn apply(mut self) -> String {
        self.list.sort_by_key(|(range, _)| {
            (range.start, !range.is_empty(), std::cmp::Reverse(range.end))
        });
        let (mut out, mut done) = (String::with_capacity(self.ours.len()), 0);
        for (range, text) in &self.list {
            if range.start >= done {
                out.push_str(&self.ours[done..range.start]);
                out.push_str(text);
            }
            done = done.max(range.end);
        }
        out + &self.ours[done..]
    }
}
