//! Changes to a document that leave every other byte as it was.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

use super::{Document, Element};
use crate::base::text::line_before;

/// Text as element content. A character that XML cannot hold becomes U+FFFD.
pub(crate) fn escape_text(text: &str) -> Cow<'_, str> {
    escape(text, &['&', '<', '>', '\r'])
}

/// Text as an attribute's value, for double quotes.
pub(crate) fn escape_attribute(text: &str) -> Cow<'_, str> {
    escape(text, &['&', '<', '>', '"', '\r', '\n', '\t'])
}

fn escape<'a>(text: &'a str, special: &[char]) -> Cow<'a, str> {
    let illegal = |c: char| matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}');
    if !text.contains(|c| special.contains(&c) || illegal(c)) {
        return text.into();
    }
    let mut out = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        let _ = match c {
            _ if illegal(c) => out.write_char('\u{fffd}'),
            _ if !special.contains(&c) => out.write_char(c),
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            _ => write!(out, "&#{};", c as u32),
        };
    }
    out.into()
}

/// A new element. It always gets an end tag, so that it is valid as XML and as SGML.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Markup {
    name: String,
    /// Already written, each with a space before it.
    attributes: String,
    text: String,
    children: Vec<Markup>,
    /// The text between its end tag and whatever follows it in its parent.
    tail: String,
    /// Whether white space among its children would be text, so that none may be added.
    is_mixed: bool,
    /// Whether it declares its namespace itself, and so takes no prefix.
    is_foreign: bool,
}

impl Markup {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..Self::default()
        }
    }

    /// An element of another namespace than the document's.
    pub fn foreign(name: &str, namespace: &str) -> Self {
        Self {
            is_foreign: true,
            ..Self::new(name).attribute("xmlns", namespace)
        }
    }

    pub fn attribute(mut self, name: &str, value: &str) -> Self {
        let _ = write!(self.attributes, " {name}=\"{}\"", escape_attribute(value));
        self
    }

    pub fn text(mut self, text: &str) -> Self {
        self.text.push_str(&escape_text(text));
        self
    }

    /// Adds text behind the children so far. The content is then written without layout.
    pub fn then_text(mut self, text: &str) -> Self {
        let last = self.children.last_mut();
        last.map_or(&mut self.text, |last| &mut last.tail)
            .push_str(&escape_text(text));
        self.is_mixed = true;
        self
    }

    pub fn child(self, child: Self) -> Self {
        self.children([child])
    }

    pub fn children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    /// Writes it with `prefix` before each element's name. `line` is the line end and indentation
    /// of its own line, or empty to stay on one line.
    pub fn write(&self, out: &mut String, prefix: &str, line: &str) {
        let own = if self.is_foreign { "" } else { prefix };
        let _ = write!(out, "<{own}{}{}>{}", self.name, self.attributes, self.text);
        let line = if self.text.is_empty() && !self.is_mixed {
            line
        } else {
            ""
        };
        let inner = deeper(line);
        for child in &self.children {
            out.push_str(&inner);
            child.write(out, prefix, &inner);
        }
        let before_end = if self.children.is_empty() { "" } else { line };
        let _ = write!(out, "{before_end}</{own}{}>{}", self.name, self.tail);
    }
}

fn deeper(line: &str) -> String {
    match line.chars().last() {
        None => String::new(),
        Some('\t') => format!("{line}\t"),
        Some(_) => format!("{line}  "),
    }
}

/// A replacement in the file's own bytes.
pub(crate) struct Splice<'a> {
    pub range: Range<usize>,
    pub bytes: Cow<'a, [u8]>,
}

struct TextEdit {
    range: Range<usize>,
    /// In [`Edits::inserted`].
    text: Range<usize>,
}

/// Changes to one document, in any order. Insertions at one place keep the order they were made in,
/// and a change inside a span that is replaced is dropped.
pub(crate) struct Edits<'d> {
    document: &'d Document,
    edits: Vec<TextEdit>,
    inserted: String,
}

impl<'d> Edits<'d> {
    pub fn new(document: &'d Document) -> Self {
        Self {
            document,
            edits: Vec::new(),
            inserted: String::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.edits.is_empty()
    }

    /// Replaces a span of the decoded text with markup that is escaped already.
    pub fn replace(&mut self, range: Range<usize>, markup: &str) {
        self.push(range, |out| out.push_str(markup));
    }

    fn push(&mut self, range: Range<usize>, write: impl FnOnce(&mut String)) {
        let start = self.inserted.len();
        write(&mut self.inserted);
        self.edits.push(TextEdit {
            range,
            text: start..self.inserted.len(),
        });
    }

    pub fn set_attribute(&mut self, element: Element<'_>, name: &str, value: &str) {
        let written = element.attribute(name).filter(|old| !old.span().is_empty());
        let (range, space) = match written {
            Some(old) if old.value() == value => return,
            Some(old) => (old.span(), ""),
            None => {
                let end = element.start_tag().start + self.open_tag(element).len();
                (end..end, " ")
            }
        };
        self.push(range, |out| {
            out.extend([space, name, "=\"", &escape_attribute(value), "\""])
        });
    }

    /// Removes an attribute, and the white space before it.
    pub fn remove_attribute(&mut self, element: Element<'_>, name: &str) {
        if let Some(span) = element
            .attribute(name)
            .map(|old| old.span())
            .filter(|span| !span.is_empty())
        {
            self.replace(
                self.text()[..span.start].trim_ascii_end().len()..span.end,
                "",
            );
        }
    }

    /// Removes an element, and the line that it had to itself.
    pub fn remove(&mut self, element: Element<'_>) {
        let span = element.span();
        self.replace(
            span.start - line_before(self.text(), span.start).len()..span.end,
            "",
        );
    }

    pub fn insert_after(&mut self, sibling: Element<'_>, new: impl IntoIterator<Item = Markup>) {
        let span = sibling.span();
        // An SGML element without its end tag runs on over the white space behind it.
        let end = span.start + self.text()[span.clone()].trim_ascii_end().len();
        let markup = self.on_lines(new, line_before(self.text(), span.start));
        self.replace(end..end, &markup);
    }

    pub fn insert_before(&mut self, sibling: Element<'_>, new: impl IntoIterator<Item = Markup>) {
        let start = sibling.span().start;
        let line = line_before(self.text(), start);
        let markup = self.on_lines(new, line);
        self.replace(start - line.len()..start - line.len(), &markup);
    }

    /// Adds children at the end. Call it at most once for a parent that has none yet.
    pub fn append(&mut self, parent: Element<'_>, new: impl IntoIterator<Item = Markup>) {
        if let Some(last) = parent.children().last() {
            return self.insert_after(last, new);
        }
        let line = match parent.parent() {
            Some(_) => line_before(self.text(), parent.span().start),
            None => self.document.source().newline(),
        };
        let markup = self.on_lines(new, &deeper(line));
        let content = parent.content();
        if markup.is_empty() {
        } else if parent.is_self_closed() {
            let name = parent.qualified_name();
            self.replace(
                content.end - 2..content.end,
                &format!(">{markup}{line}</{name}>"),
            );
        } else {
            let end = content.start + self.text()[content.clone()].trim_ascii_end().len();
            let closing = if end == content.end { line } else { "" };
            self.replace(end..end, &format!("{markup}{closing}"));
        }
    }

    fn text(&self) -> &'d str {
        self.document.source().text()
    }

    /// The start tag up to where another attribute would go.
    fn open_tag(&self, element: Element<'_>) -> &'d str {
        let end = if element.is_self_closed() { "/>" } else { ">" };
        let tag = &self.text()[element.start_tag()];
        tag.strip_suffix(end).unwrap_or(tag).trim_ascii_end()
    }

    fn on_lines(&self, new: impl IntoIterator<Item = Markup>, line: &str) -> String {
        let root = self.document.root();
        let prefix = root
            .qualified_name()
            .strip_suffix(root.name())
            .unwrap_or("");
        let mut out = String::new();
        for markup in new {
            out.push_str(line);
            markup.write(&mut out, prefix, line);
        }
        out
    }

    /// The changes in the file's own bytes, in rising order.
    pub fn splices(&mut self) -> impl Iterator<Item = Splice<'_>> {
        self.edits
            .sort_by_key(|edit| (edit.range.start, !edit.range.is_empty()));
        let (source, inserted) = (self.document.source(), &self.inserted);
        let (mut byte_offset, mut done) = (source.byte_offsets(), 0);
        self.edits.iter().filter_map(move |edit| {
            if edit.range.start < done {
                return None;
            }
            done = edit.range.end;
            let range = byte_offset(edit.range.start)..byte_offset(edit.range.end);
            Some(Splice {
                range,
                bytes: source.encode(&inserted[edit.text.clone()]),
            })
        })
    }

    /// The changed file, in the encoding that it had.
    pub fn apply(&mut self) -> Vec<u8> {
        let original = self.document.source().bytes();
        let (mut out, mut done) = (Vec::with_capacity(original.len() + self.inserted.len()), 0);
        for splice in self.splices() {
            out.extend_from_slice(&original[done..splice.range.start]);
            out.extend_from_slice(&splice.bytes);
            done = splice.range.end;
        }
        out.extend_from_slice(&original[done..]);
        out
    }
}
