//! Writes an SGML catalog as XML that means the same.

use std::borrow::Cow;
use std::fmt::Write;
use std::iter::Peekable;
use std::vec;

use foldhash::HashMap;

use super::super::builder::{is_blank, is_name};
use super::super::cursor::{Aside, unsupported};
use super::super::{Attribute, Document, Element, escape_attribute, escape_text};
use super::{ElementType, ValueKind, read_with_asides};
use crate::base::finding::Finding;

/// UTF-8 without layout. Entities and defaults are written out, so the DOCTYPE is left behind.
pub(crate) fn to_xml(document: &Document) -> Result<String, Finding> {
    let source = document.source();
    let (_, asides) = read_with_asides(source.text()).map_err(|fault| fault.locate(source))?;
    let mut writer = Writer {
        text: source.text(),
        out: format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>{}",
            source.newline()
        ),
        asides: asides.into_iter().peekable(),
    };
    let spellings = Spellings::of(document);
    let mut open: Vec<Element<'_>> = Vec::new();
    for element in document.elements() {
        while let Some(done) =
            open.pop_if(|last| Some(last.id()) != element.parent().map(Element::id))
        {
            writer.end_tag(done);
        }
        let mut values = element
            .attributes()
            .map(Attribute::value)
            .chain([element.text()]);
        if values.any(|value| value.contains(is_beyond_xml)) {
            let feature = "converting a control character, which XML cannot hold,";
            return Err(unsupported(element.span().start, feature, "remove it").locate(source));
        }
        let has_children = element.children().next().is_some();
        if has_children && !is_blank(element.text()) {
            let feature = "converting an element that mixes text with elements";
            return Err(
                unsupported(element.span().start, feature, "write it as XML by hand")
                    .locate(source),
            );
        }
        writer.asides_before(
            element.span().start,
            if open.is_empty() {
                source.newline()
            } else {
                ""
            },
        );
        let _ = write!(writer.out, "<{}", xml_name(element.qualified_name()));
        for attribute in element.attributes() {
            let (name, value) = (
                xml_name(attribute.qualified_name()),
                spellings.value(element, attribute),
            );
            let _ = write!(writer.out, " {name}=\"{}\"", escape_attribute(&value));
        }
        writer.out.push('>');
        writer.out.push_str(&escape_text(element.text()));
        open.push(element);
    }
    open.into_iter().rev().for_each(|done| writer.end_tag(done));
    writer.out.push_str(source.newline());
    writer.asides_before(usize::MAX, source.newline());
    Ok(writer.out)
}

fn is_beyond_xml(c: char) -> bool {
    matches!(c, '\0'..' ' | '\u{fffe}' | '\u{ffff}') && !matches!(c, '\t' | '\n' | '\r')
}

/// XML's own names are in lower case.
fn xml_name(name: &str) -> Cow<'_, str> {
    match name.strip_prefix("XMLNS") {
        Some(prefix) => format!("xmlns{prefix}").into(),
        None if name.starts_with("XML:") => name.to_ascii_lowercase().into(),
        None => name.into(),
    }
}

struct Writer<'d> {
    text: &'d str,
    out: String,
    asides: Peekable<vec::IntoIter<Aside>>,
}

impl Writer<'_> {
    fn end_tag(&mut self, element: Element<'_>) {
        self.asides_before(element.span().end, "");
        let _ = write!(self.out, "</{}>", element.qualified_name());
    }

    fn asides_before(&mut self, end: usize, separator: &str) {
        let is_due = |(Aside::Comment(span) | Aside::Instruction(span)): &Aside| span.start < end;
        while let Some(aside) = self.asides.next_if(is_due) {
            let (Aside::Comment(span) | Aside::Instruction(span)) = &aside;
            let text = &self.text[span.clone()];
            let target = text
                .split([' ', '\t', '\r', '\n', '?'])
                .next()
                .unwrap_or("");
            let _ = match aside {
                Aside::Instruction(_) if is_name(target) && !target.eq_ignore_ascii_case("xml") => {
                    write!(self.out, "<?{}?>{separator}", text.trim_end_matches('?'))
                }
                // XML has no place for an instruction without a target, so it becomes a comment.
                Aside::Instruction(_) => {
                    write!(self.out, "<!-- {} -->{separator}", text.replace('-', "- "))
                }
                Aside::Comment(_) => write!(self.out, "<!--{text}-->{separator}"),
            };
        }
    }
}

/// One spelling for each ID and class, since XML is case-sensitive.
struct Spellings<'d>(HashMap<(&'static str, String), &'d str>);

impl<'d> Spellings<'d> {
    fn of(document: &'d Document) -> Self {
        let mut first = HashMap::default();
        for block in document.root().children_named("ABLOCK") {
            for name in ["ID", "CLASS"] {
                if let Some(value) = block.value(name) {
                    first
                        .entry((name, value.to_ascii_uppercase()))
                        .or_insert(value);
                }
            }
        }
        Self(first)
    }

    fn value(&self, element: Element<'d>, attribute: Attribute<'d>) -> Cow<'d, str> {
        let upper = || attribute.value().trim().to_ascii_uppercase();
        let kind =
            ElementType::named(element.name()).and_then(|kind| kind.attribute(attribute.name()));
        let key = match (element.name(), attribute.name()) {
            _ if matches!(kind, Some(ValueKind::OneOf(_))) => return upper().into(),
            ("ABLOCK" | "AREF" | "AREF-MOVED", "ID" | "IDREF") => "ID",
            ("ABLOCK" | "AREF" | "AREF-MOVED", "CLASS") => "CLASS",
            _ => return attribute.value().into(),
        };
        self.0
            .get(&(key, upper()))
            .copied()
            .unwrap_or(attribute.value())
            .into()
    }
}
