//! Reads the subset of SGML in which MSR catalogs are written; docs/input.md states it.
//!
//! It takes one pass, and gives the same tree with byte spans as the XML reader. The end tags
//! that are left out come from the standard's content model, as no DTD is ever opened. An element
//! without its end tag ends with its last text or tag, so that edits can treat it like any other.

mod convert;
mod model;
mod prolog;
mod references;

use std::borrow::Cow;

use self::prolog::Prolog;
use super::Syntax;
use super::builder::{Builder, XmlFault, is_blank};
use super::cursor::{Aside, MarkupCursor, unsupported};
use super::tree::DocumentTree;
use crate::base::text::unix_lines;

pub(crate) use convert::to_xml;

pub(crate) use model::{ElementType, PUBLIC_ID, ValueKind};
pub(super) use prolog::PrologHead;

pub(super) fn read(text: &str) -> Result<DocumentTree, XmlFault> {
    read_with_asides(text).map(|(tree, _)| tree)
}

fn read_with_asides(text: &str) -> Result<(DocumentTree, Vec<Aside>), XmlFault> {
    let mut reader = Reader {
        cursor: MarkupCursor::new(text),
        prolog: Prolog::default(),
        builder: Builder::new(text, Syntax::Sgml),
        open: Vec::new(),
        data: Data::default(),
        solid_end: 0,
    };
    reader.prolog.read(&mut reader.cursor)?;
    if let Some(span) = reader.prolog.doctype.clone() {
        reader.builder.doctype(span)?;
    }
    while !reader.cursor.rest().is_empty() {
        reader.step()?;
    }
    // Nothing is closed here: a missing end tag of the root is the only sign of a truncated file.
    Ok((reader.builder.finish()?, reader.prolog.asides))
}

struct Open<'s> {
    /// As it was written.
    name: &'s str,
    /// None for a vendor's element, which needs its end tag.
    kind: Option<&'static ElementType>,
}

/// The text since the last tag.
#[derive(Default)]
struct Data<'s> {
    text: Cow<'s, str>,
    /// Its length without the white space that was typed at its end.
    solid_length: usize,
}

struct Reader<'s> {
    cursor: MarkupCursor<'s>,
    prolog: Prolog,
    builder: Builder<'s>,
    open: Vec<Open<'s>>,
    data: Data<'s>,
    /// The end of the last tag, or of the last text that is not white space.
    solid_end: usize,
}

impl<'s> Reader<'s> {
    fn step(&mut self) -> Result<(), XmlFault> {
        let start = self.cursor.at;
        match self.cursor.rest().as_bytes() {
            [b'<', b'/', ..] => self.end_tag(),
            [b'<', b'>', ..] => Err(unsupported(
                start,
                "the empty start tag <>",
                "write the element's name",
            )),
            [b'<', b'!' | b'?', ..] => self.declaration(),
            [b'<', next, ..] if next.is_ascii_alphabetic() || *next == b'_' => self.start_tag(),
            [b'&', ..] => {
                let text = references::read(&mut self.cursor, &self.prolog.declarations.entities)?;
                self.push_text(text.into(), start, true)
            }
            _ => {
                self.cursor.eat("<");
                self.cursor.run(|c| c != '<' && c != '&');
                self.push_text(unix_lines(self.cursor.since(start)), start, false)
            }
        }
    }

    fn declaration(&mut self) -> Result<(), XmlFault> {
        let start = self.cursor.at;
        if self.cursor.aside(|aside| self.prolog.asides.push(aside))? {
            return Ok(());
        }
        if !self.cursor.eat("<![") {
            return Err(unsupported(
                start,
                "a declaration inside the document, such as USEMAP,",
                "remove it",
            ));
        }
        self.cursor.skip_space();
        let is_cdata = self.cursor.name().eq_ignore_ascii_case("CDATA");
        self.cursor.skip_space();
        if !is_cdata || !self.cursor.eat("[") {
            return Err(unsupported(
                start,
                "a marked section other than CDATA",
                "write its content out, or remove it",
            ));
        }
        let inside = self.cursor.until("]]>", "marked section")?;
        self.push_text(unix_lines(&self.cursor.since(0)[inside]), start, true)
    }

    /// Text that `is_marked`, as a reference or CDATA, is never taken for layout.
    fn push_text(
        &mut self,
        text: Cow<'s, str>,
        start: usize,
        is_marked: bool,
    ) -> Result<(), XmlFault> {
        let Some(open) = self.open.last() else {
            return self.builder.text(text, start);
        };
        if open.kind.is_some_and(|kind| !kind.holds_text()) {
            if is_blank(&text) {
                return Ok(());
            }
            let cause = format!(
                "text cannot stand inside <{}>; a tag may have lost its <",
                open.name
            );
            return Err(XmlFault::syntax(
                self.cursor.at - self.cursor.since(start).trim_ascii_start().len(),
                cause,
            ));
        }
        if is_marked {
            self.data.solid_length = self.data.text.len() + text.len();
        } else if !is_blank(&text) {
            self.data.solid_length = self.data.text.len() + text.trim_ascii_end().len();
        }
        if is_marked || !is_blank(&text) {
            self.solid_end = start + self.cursor.since(start).trim_ascii_end().len();
        }
        if self.data.text.is_empty() {
            self.data.text = text;
        } else {
            self.data.text.to_mut().push_str(&text);
        }
        Ok(())
    }

    /// Hands the first `length` bytes of the pending text to the innermost element.
    fn flush_text(&mut self, length: usize) -> Result<(), XmlFault> {
        let text = match std::mem::take(&mut self.data).text {
            Cow::Borrowed(text) => Cow::Borrowed(&text[..length]),
            Cow::Owned(mut text) => {
                text.truncate(length);
                text.into()
            }
        };
        self.builder.text(text, self.cursor.at)
    }

    /// Ends the elements inside the outer `depth`, whose end tags were left out.
    fn imply_end_tags(&mut self, depth: usize) -> Result<(), XmlFault> {
        for _ in self.open.split_off(depth) {
            self.flush_text(self.data.solid_length)?;
            self.builder.close(self.solid_end..self.solid_end)?;
        }
        Ok(())
    }

    /// How many of the open elements stay open when `name` starts.
    fn depth_for(&self, name: &str) -> usize {
        let mut standard = self.open.iter().rev().map_while(|open| open.kind);
        let innermost_holds_text = standard.clone().next().is_some_and(ElementType::holds_text);
        // An element that fits nowhere stays where it is written, for `check` to report.
        let closed = standard.position(|kind| kind.children.contains(&name));
        self.open.len() - closed.unwrap_or(innermost_holds_text.into())
    }

    fn start_tag(&mut self) -> Result<(), XmlFault> {
        let start = self.cursor.at;
        self.cursor.eat("<");
        let written = self.cursor.name();
        let name = in_upper_case(written);
        let kind = ElementType::named(&name);
        self.imply_end_tags(self.depth_for(&name))?;
        self.flush_text(self.data.text.len())?;
        self.builder.open(&name, start..start)?;
        self.open.push(Open {
            name: written,
            kind,
        });
        let is_self_closed = loop {
            self.cursor.skip_space();
            if self.cursor.eat(">") {
                break false;
            } else if self.cursor.eat("/>") {
                break true;
            }
            self.attribute(kind)?;
        };
        let declarations = &self.prolog.declarations;
        for default in declarations.defaults.get(&*name).into_iter().flatten() {
            declarations.entities.spend(default.value.len(), start)?;
            let value = references::attribute_value(&default.value, &declarations.entities, start)?;
            self.builder
                .attribute(&default.attribute, &value, start..start)?;
        }
        self.solid_end = self.cursor.at;
        self.builder.end_start_tag(self.solid_end);
        if is_self_closed {
            return self.imply_end_tags(self.open.len() - 1);
        }
        // SGML takes a line end right behind a start tag, or right before an end tag, for layout.
        self.cursor.eat_line_end();
        Ok(())
    }

    fn attribute(&mut self, element: Option<&ElementType>) -> Result<(), XmlFault> {
        let start = self.cursor.at;
        let word = self.cursor.name();
        if word.is_empty() {
            return Err(self.fault_in_tag());
        }
        self.cursor.skip_space();
        if !self.cursor.eat("=") {
            let name = element
                .and_then(|element| element.owner_of(word))
                .ok_or_else(|| {
                    let cause = format!(
                        "{word} is no value of UPD or ROLE here; write NAME=\"value\", with quotes"
                    );
                    XmlFault::syntax(start, cause)
                })?;
            return self
                .builder
                .attribute(name, word, start..start + word.len());
        }
        self.cursor.skip_space();
        let value = match self.cursor.literal()? {
            // SGML allows it, but so a lost quote could swallow whole objects.
            Some(raw)
                if raw
                    .split_once('>')
                    .is_some_and(|(_, after)| after.contains('<')) =>
            {
                return Err(XmlFault::syntax(
                    start,
                    "this value runs over a tag; close its quote, or write &lt;",
                ));
            }
            Some(raw) => {
                references::attribute_value(raw, &self.prolog.declarations.entities, start)?
            }
            None => match self.cursor.name() {
                "" => return Err(self.fault_in_tag()),
                value => value.into(),
            },
        };
        self.builder
            .attribute(&in_upper_case(word), &value, start..self.cursor.at)
    }

    fn fault_in_tag(&self) -> XmlFault {
        let at = self.cursor.at;
        match self.cursor.rest().chars().next() {
            None => XmlFault::syntax(at, "the file ends inside a tag; it may be truncated"),
            Some('<') => unsupported(at, "an unclosed tag", "end the tag before this one with >"),
            Some('/') => unsupported(
                at,
                "a null end tag (<NAME/text/)",
                "write an end tag, or quote the value",
            ),
            Some(c) => XmlFault::syntax(
                at,
                format!("{c:?} cannot stand here in a tag; quote the value"),
            ),
        }
    }

    fn end_tag(&mut self) -> Result<(), XmlFault> {
        let start = self.cursor.at;
        self.cursor.eat("</");
        let name = self.cursor.name();
        self.cursor.skip_space();
        if !self.cursor.eat(">") {
            return Err(self.fault_in_tag());
        }
        let is_meant = |open: &Open<'_>| name.is_empty() || open.name.eq_ignore_ascii_case(name);
        let depth = self.open.iter().rposition(is_meant).ok_or_else(|| {
            XmlFault::syntax(
                start,
                format!("</{name}> closes nothing; its start tag may be lost"),
            )
        })?;
        if let Some(Open { name, .. }) = self.open[depth + 1..]
            .iter()
            .find(|open| open.kind.is_none())
        {
            let feature =
                format!("leaving out the end tag of <{name}>, which the standard does not define,");
            return Err(unsupported(start, &feature, &format!("write </{name}>")));
        }
        self.imply_end_tags(depth + 1)?;
        let Data { text, solid_length } = &self.data;
        self.flush_text(
            text.strip_suffix('\n')
                .unwrap_or(text)
                .len()
                .max(*solid_length),
        )?;
        self.open.pop();
        self.solid_end = self.cursor.at;
        self.builder.close(start..self.solid_end)
    }
}

fn in_upper_case(name: &str) -> Cow<'_, str> {
    if name.bytes().any(|byte| byte.is_ascii_lowercase()) {
        name.to_ascii_uppercase().into()
    } else {
        name.into()
    }
}

#[cfg(test)]
mod tests;
