//! The standard's Indent: one element to a line, two spaces for each level.
//!
//! Only white space between tags is edited, so tags, text, comments and the encoding stay as they are.

use std::ops::Range;

use crate::base::error::Result;
use crate::formats::xml::{Document, Edits, Element, Syntax, to_xml};

/// The indented catalog.
pub(crate) fn indent(document: &Document) -> Vec<u8> {
    let (text, root) = (document.source().text(), document.root());
    let mut layout = Layout {
        text,
        newline: document.source().newline(),
        edits: Edits::new(document),
    };
    for start in document
        .doctype()
        .into_iter()
        .chain([root.span()])
        .map(|span| span.start)
    {
        let before = text[..start].trim_ascii_end();
        if before.ends_with('>') && !text[before.len()..start].ends_with(['\n', '\r']) {
            layout.break_line(before.len()..start, 0);
        }
    }
    let mut pending = vec![(root, 0)];
    while let Some((parent, depth)) = pending.pop() {
        if !has_layout(parent) {
            continue;
        }
        let mut done = parent.content().start;
        for child in parent.children() {
            layout.gap(done..child.span().start, depth + 1, depth + 1);
            done = child.span().end;
            pending.push((child, depth + 1));
        }
        // SGML may leave the end tag out.
        if parent.content().end < parent.span().end {
            layout.gap(done..parent.content().end, depth + 1, depth);
        }
    }
    if !text.ends_with('\x1a') {
        layout.break_line(text.trim_ascii_end().len()..text.len(), 0);
    }
    layout.edits.apply()
}

/// As [`indent`], and SGML becomes XML.
pub(crate) fn indent_as_xml(document: &Document) -> Result<Vec<u8>> {
    if document.syntax() == Syntax::Xml {
        return Ok(indent(document));
    }
    let converted = Document::parse(document.source().file(), to_xml(document)?.into_bytes())?;
    Ok(indent(&converted))
}

/// Whether the white space among an element's children means nothing.
fn has_layout(element: Element<'_>) -> bool {
    element.children().next().is_some()
        && element.text().trim_ascii().is_empty()
        && element.value("xml:space") != Some("preserve")
        && !matches!(element.name(), "FIELD" | "DESC" | "L-2" | "L-4" | "P")
}

struct Layout<'d> {
    text: &'d str,
    newline: &'static str,
    edits: Edits<'d>,
}

impl Layout<'_> {
    fn break_line(&mut self, space: Range<usize>, depth: usize) {
        self.edits
            .replace(space, &format!("{}{}", self.newline, "  ".repeat(depth)));
    }

    /// Lays out what stands between two tags. A comment that ends a tag's line stays on that line.
    fn gap(&mut self, mut gap: Range<usize>, comment_depth: usize, next_depth: usize) {
        let has_line_end = |text: &str| text.contains(['\n', '\r']);
        let first = gap.start;
        loop {
            let rest = self.text[gap.clone()].trim_ascii_start();
            let space = gap.start..gap.end - rest.len();
            if rest.is_empty() {
                return self.break_line(space, next_depth);
            }
            let comment = rest
                .strip_prefix("<!--")
                .and_then(|inside| inside.find("-->"));
            let length = comment.map_or(rest.trim_ascii_end().len(), |inside| {
                inside + "<!---->".len()
            });
            let behind = &rest[length..];
            let ends_line = has_line_end(&behind[..behind.len() - behind.trim_ascii_start().len()]);
            if space.start != first || has_line_end(&self.text[space.clone()]) || !ends_line {
                self.break_line(space.clone(), comment_depth);
            }
            gap.start = space.end + length;
        }
    }
}
