//! Tells the layout of XML from its text: white space around a line break is layout.

use std::borrow::Cow;
use std::ops::Range;

use crate::base::text::unix_lines;

const SPACE: [char; 2] = [' ', '\t'];

/// The text since the last tag. As a rule it is one slice of the file, and is not copied.
#[derive(Default)]
pub(super) struct PendingText<'x> {
    only: &'x str,
    /// Takes over from `only` once there is a second piece.
    joined: String,
    /// From the first to the last piece whose white space is meant, as that of CDATA is.
    literal: Option<Range<usize>>,
}

impl<'x> PendingText<'x> {
    pub fn push(&mut self, raw: &'x str) {
        match self.is_empty() {
            true => self.only = raw,
            false => self.append(raw),
        }
    }

    pub fn push_reference(&mut self, raw: &str) {
        match resolved(raw) {
            text if text.trim_ascii().is_empty() => self.push_literal(&text),
            text => self.append(&text),
        }
    }

    pub fn push_literal(&mut self, text: &str) {
        let start = self
            .literal
            .as_ref()
            .map_or(self.as_str().len(), |it| it.start);
        self.append(text);
        self.literal = Some(start..self.joined.len());
    }

    pub fn clear(&mut self) {
        (self.only, self.literal) = ("", None);
        self.joined.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.as_str().is_empty()
    }

    pub fn is_blank(&self) -> bool {
        self.literal.is_none() && self.as_str().trim_ascii_start().is_empty()
    }

    pub fn with_layout(&self) -> Cow<'_, str> {
        unix_lines(self.as_str())
    }

    /// Without indentation, and without line breaks at its ends.
    pub fn without_layout(&self) -> Cow<'_, str> {
        let text = self.as_str();
        let Some(literal) = self.literal.clone() else {
            return unindented(without_last_break(without_first_break(text)));
        };
        let before = unindented(without_first_break(&text[..literal.start]));
        let after = unindented(without_last_break(&text[literal.end..]));
        [&before, &text[literal], &after].concat().into()
    }

    fn as_str(&self) -> &str {
        if self.only.is_empty() {
            &self.joined
        } else {
            self.only
        }
    }

    fn append(&mut self, text: &str) {
        self.joined.push_str(std::mem::take(&mut self.only));
        self.joined.push_str(text);
    }
}

fn has_break(text: &str) -> bool {
    text.bytes().any(|byte| byte == b'\n' || byte == b'\r')
}

fn without_first_break(text: &str) -> &str {
    let rest = text.trim_ascii_start();
    if has_break(&text[..text.len() - rest.len()]) {
        rest
    } else {
        text
    }
}

fn without_last_break(text: &str) -> &str {
    let rest = text.trim_ascii_end();
    if has_break(&text[rest.len()..]) {
        rest
    } else {
        text
    }
}

/// Without the spaces and tabs on either side of each line break.
fn unindented(text: &str) -> Cow<'_, str> {
    if !has_break(text) {
        return text.into();
    }
    let mut out = String::with_capacity(text.len());
    for (at, line) in unix_lines(text).split('\n').enumerate() {
        if at == 0 {
            out.push_str(line);
        } else {
            out.truncate(out.trim_end_matches(SPACE).len());
            out.push('\n');
            out.push_str(line.trim_start_matches(SPACE));
        }
    }
    out.into()
}

/// A declared entity stays as it is written, between marks that tell it from the same plain text. Its declaration is compared with the DOCTYPE.
fn resolved(raw: &str) -> Cow<'_, str> {
    quick_xml::escape::unescape(raw).unwrap_or_else(|_| format!("«{raw}»").into())
}

pub(super) fn attribute_value(raw: &str) -> Cow<'_, str> {
    match has_break(raw) {
        true => resolved(&unindented(raw).replace('\n', " "))
            .into_owned()
            .into(),
        false => resolved(raw),
    }
}
