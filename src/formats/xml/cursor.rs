//! A place in SGML text or in a DOCTYPE, and the small pieces that can be read from there.

use std::ops::Range;

use super::builder::{XmlFault, is_name_char};
use crate::base::code::Code;

/// Refuses a feature of SGML by its name.
pub(super) fn unsupported(at: usize, feature: &str, remedy: &str) -> XmlFault {
    XmlFault::new(
        Code::UNSUPPORTED_SGML,
        at,
        format!("{feature} is not supported; {remedy}"),
    )
}

/// Markup that adds nothing to the tree. The span is that of its text, without delimiters.
#[derive(Debug, Clone)]
pub(super) enum Aside {
    Comment(Range<usize>),
    Instruction(Range<usize>),
}

pub(super) struct MarkupCursor<'s> {
    text: &'s str,
    pub at: usize,
}

impl<'s> MarkupCursor<'s> {
    pub fn new(text: &'s str) -> Self {
        Self { text, at: 0 }
    }

    /// One that sees only this part of `text`.
    pub fn within(text: &'s str, Range { start, end }: Range<usize>) -> Self {
        let text = &text[..end];
        Self { text, at: start }
    }

    pub fn rest(&self) -> &'s str {
        &self.text[self.at..]
    }

    pub fn since(&self, start: usize) -> &'s str {
        &self.text[start..self.at]
    }

    /// Whether the ASCII `word` comes next, in any letter case.
    pub fn sees(&self, word: &str) -> bool {
        let next = self.rest().as_bytes().get(..word.len());
        next.is_some_and(|next| next.eq_ignore_ascii_case(word.as_bytes()))
    }

    pub fn eat(&mut self, word: &str) -> bool {
        let found = self.sees(word);
        self.at += if found { word.len() } else { 0 };
        found
    }

    pub fn eat_line_end(&mut self) -> bool {
        self.eat("\r\n") || self.eat("\n") || self.eat("\r")
    }

    pub fn run(&mut self, wanted: impl Fn(char) -> bool) -> &'s str {
        let rest = self.rest();
        let length = rest.find(|c| !wanted(c)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    pub fn skip_space(&mut self) {
        self.run(|c| c.is_ascii_whitespace());
    }

    pub fn name(&mut self) -> &'s str {
        self.run(is_name_char)
    }

    /// The span up to `end`, which is skipped too. `what` names the piece if it does not end.
    pub fn until(&mut self, end: &str, what: &str) -> Result<Range<usize>, XmlFault> {
        let start = self.at;
        let length = self.rest().find(end).ok_or_else(|| {
            XmlFault::syntax(
                start,
                format!("this {what} does not end; the file may be truncated"),
            )
        })?;
        self.at += length + end.len();
        Ok(start..start + length)
    }

    /// The inside of a quoted string, if one comes next.
    pub fn literal(&mut self) -> Result<Option<&'s str>, XmlFault> {
        let Some(quote) = ["\"", "'"].into_iter().find(|quote| self.eat(quote)) else {
            return Ok(None);
        };
        Ok(Some(&self.text[self.until(quote, "quoted value")?]))
    }

    /// Reads a comment declaration or a processing instruction of SGML, if one comes next.
    pub fn aside(&mut self, mut found: impl FnMut(Aside)) -> Result<bool, XmlFault> {
        if self.eat("<?") {
            found(Aside::Instruction(
                self.until(">", "processing instruction")?,
            ));
            return Ok(true);
        }
        if !self.sees("<!--") && !self.sees("<!>") {
            return Ok(false);
        }
        self.eat("<!");
        while self.eat("--") {
            found(Aside::Comment(self.until("--", "comment")?));
            self.skip_space();
        }
        // Strict, since a comment that lost its end would swallow objects.
        if !self.eat(">") {
            let cause = "in SGML -- ends a comment, and > must follow; an earlier comment may have lost its end";
            return Err(XmlFault::syntax(self.at, cause));
        }
        Ok(true)
    }
}
