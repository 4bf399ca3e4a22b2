//! Splits the text of A2L, DBC and DCM into words, strings and comments.

use std::borrow::Cow;
use std::ops::Range;

use super::tree::{ReadFault, range_in};
use crate::base::text::unix_lines;

/// With each run of white space as one space, and none at the ends.
pub(super) fn one_line(text: &str) -> Cow<'_, str> {
    let text = text.trim_ascii();
    if !text.contains(['\n', '\r', '\t']) && !text.contains("  ") {
        return text.into();
    }
    let words: Vec<_> = text.split_ascii_whitespace().collect();
    words.join(" ").into()
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum WordToken<'t> {
    /// A name, a number or one sign.
    Word(&'t str),
    /// With its quotes, of which the second may be missing.
    Quoted(&'t str),
    /// Without its marks.
    Comment(&'t str),
}

impl<'t> WordToken<'t> {
    /// As it is written.
    pub fn raw(self) -> &'t str {
        let (Self::Word(text) | Self::Quoted(text) | Self::Comment(text)) = self;
        text
    }

    /// Without quotes.
    pub fn plain(self) -> &'t str {
        match self {
            Self::Quoted(text) => text[1..].strip_suffix('"').unwrap_or(&text[1..]),
            _ => self.raw(),
        }
    }
}

/// Where some tokens of `text` stand in it, with their marks. There must be at least one.
pub(super) fn range_of(text: &str, tokens: &[WordToken<'_>]) -> Range<usize> {
    let range = range_in(text, tokens[0].raw(), tokens[tokens.len() - 1].raw());
    match tokens {
        [WordToken::Comment(_)] if text[..range.start].ends_with("/*") => {
            range.start - 2..range.end + 2
        }
        [WordToken::Comment(_)] => range.start - 2..range.end,
        _ => range,
    }
}

/// One token without its quotes, or several as they are written, with spaces between.
pub(super) fn joined<'t>(tokens: &[WordToken<'t>]) -> Cow<'t, str> {
    match tokens {
        [only] => unix_lines(only.plain()),
        _ => Vec::from_iter(tokens.iter().map(|it| unix_lines(it.raw())))
            .join(" ")
            .into(),
    }
}

#[derive(Clone)]
pub(super) struct Words<'t> {
    text: &'t str,
    /// Where the last token starts.
    pub at: usize,
    end: usize,
    /// Each of these is a word by itself.
    pub signs: &'static [u8],
}

impl<'t> Words<'t> {
    pub fn new(text: &'t str, signs: &'static [u8]) -> Self {
        Self {
            text,
            at: 0,
            end: 0,
            signs,
        }
    }

    /// Where the last token ends.
    pub fn end(&self) -> usize {
        self.end
    }

    pub fn fault(&self, cause: impl Into<String>) -> ReadFault {
        ReadFault::new(self.at, cause)
    }

    /// Whether the last token is the first on its line.
    pub fn starts_line(&self) -> bool {
        let before = self.text[..self.at].trim_end_matches([' ', '\t']);
        before.is_empty() || before.ends_with(['\n', '\r'])
    }

    /// The next tokens that are no comments, without taking them.
    pub fn peek<const N: usize>(&self) -> [Option<WordToken<'t>>; N] {
        let mut words = self.clone();
        [(); N].map(|()| words.next_code())
    }

    pub fn next(&mut self) -> Result<Option<WordToken<'t>>, ReadFault> {
        let rest = self.text[self.end..].trim_ascii_start();
        self.at = self.text.len() - rest.len();
        let (token, length) = match rest.as_bytes() {
            [] => return Ok(None),
            [b'/', b'*', ..] => {
                let length = rest[2..]
                    .find("*/")
                    .ok_or_else(|| self.fault("a comment does not end"))?;
                (WordToken::Comment(&rest[2..2 + length]), length + 4)
            }
            [b'/', b'/', ..] => {
                let length = rest.find(['\n', '\r']).unwrap_or(rest.len());
                (WordToken::Comment(&rest[2..length]), length)
            }
            [b'"', ..] => {
                let length = quoted_length(rest.as_bytes())
                    .ok_or_else(|| self.fault("a string does not end"))?;
                (WordToken::Quoted(&rest[..length]), length)
            }
            [sign, ..] if self.signs.contains(sign) => (WordToken::Word(&rest[..1]), 1),
            bytes => {
                let ends = |&at: &usize| match bytes[at] {
                    b'/' => {
                        matches!(bytes.get(at + 1), Some(b'*' | b'/'))
                            || starts_with_block_mark(&bytes[at..])
                    }
                    byte => {
                        byte.is_ascii_whitespace() || byte == b'"' || self.signs.contains(&byte)
                    }
                };
                let length = (1..bytes.len()).find(ends).unwrap_or(bytes.len());
                (WordToken::Word(&rest[..length]), length)
            }
        };
        self.end = self.at + length;
        Ok(Some(token))
    }

    /// The next token that is no comment, or none at a fault.
    pub fn next_code(&mut self) -> Option<WordToken<'t>> {
        let mut tokens = std::iter::from_fn(|| self.next().ok()?);
        tokens.find(|token| !matches!(token, WordToken::Comment(_)))
    }
}

/// Whether the bytes start with `/begin` or `/end` of A2L.
fn starts_with_block_mark(bytes: &[u8]) -> bool {
    let rest = bytes
        .strip_prefix(b"/begin")
        .or(bytes.strip_prefix(b"/end"));
    matches!(rest, Some([next, ..]) if next.is_ascii_whitespace())
}

/// A quote inside a string is doubled, or has a backslash before it.
fn quoted_length(bytes: &[u8]) -> Option<usize> {
    if let Some(length) = unclosed_length(bytes) {
        return Some(length);
    }
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', bytes.get(at..)?)?;
        match bytes[at..] {
            [b'\\', b'"', ..] if is_outside_string(&bytes[at + 2..]) => return Some(at + 2),
            [b'\\', ..] | [b'"', b'"', ..] => at += 2,
            _ => return Some(at + 1),
        }
    }
}

/// The length of a string whose closing quote was forgotten: the next quote opens a string of a later statement.
fn unclosed_length(bytes: &[u8]) -> Option<usize> {
    let quote = 1 + memchr::memchr(b'"', &bytes[1..])?;
    if !bytes[quote - 1].is_ascii_whitespace() || bytes.get(quote + 1).is_none_or(is_separator) {
        return None;
    }
    let text = &bytes[..quote];
    let mut line_ends = memchr::memchr2_iter(b'\r', b'\n', text);
    let is_before_statement = |&end: &usize| {
        let line = text[end + 1..].split(|byte| b"\r\n".contains(byte)).next();
        line.is_some_and(starts_statement)
    };
    line_ends.clone().next_back().filter(is_before_statement)?;
    let end = line_ends.find(is_before_statement)?;
    Some(text[..end].trim_ascii_end().len())
}

fn is_separator(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || b";,".contains(byte)
}

/// Whether the string has ended, given what follows a `\"` in it.
///
/// Some writers escape nothing, and in GBK or Shift-JIS the last byte of a letter may be that of
/// `\`. If the string has ended, the next quote opens another one; if not, it closes this one.
fn is_outside_string(rest: &[u8]) -> bool {
    if !rest.first().is_none_or(is_separator) {
        return false;
    }
    let Some(quote) = memchr::memchr(b'"', rest) else {
        return true;
    };
    let between = &rest[..quote];
    let may_open = between.last().is_some_and(is_separator);
    let may_close = rest.get(quote + 1).is_none_or(is_separator);
    let mut later_lines = between.split(|byte| b"\r\n".contains(byte)).skip(1);
    may_open && (!may_close || later_lines.any(starts_statement))
}

/// Whether a line starts with a block of A2L, or with a keyword of DBC such as `BO_`.
fn starts_statement(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    let word = line.split(u8::is_ascii_whitespace).next().unwrap_or(line);
    starts_with_block_mark(line) || (word.ends_with(b"_") && word[0].is_ascii_uppercase())
}
