//! Reads well-formed XML with quick-xml.

use std::io::BufRead;
use std::ops::Range;

use quick_xml::Reader;
use quick_xml::errors::{Error as XmlError, IllFormedError};
use quick_xml::events::attributes::AttrError;
use quick_xml::events::{BytesStart, Event};

use super::builder::{Builder, XmlFault, offset_in};
use super::doctype::Declarations;
use super::entity::bare_ampersand;
use super::tree::DocumentTree;
use super::{Decoded, Syntax};

pub(super) fn read(source: &Decoded) -> Result<DocumentTree, XmlFault> {
    let text = source.text();
    let body = text.trim_start_matches('\u{feff}');
    let base = text.len() - body.len();
    let mut reader = Reader::from_str(body);
    let mut builder = Builder::new(text, Syntax::Xml);
    let mut declarations = Declarations::default();
    loop {
        // Half of all events would be indentation.
        let indentation = builder.indentation(&text[base + reader.buffer_position() as usize..]);
        reader.stream().consume(indentation);
        let start = base + reader.buffer_position() as usize;
        let event = reader
            .read_event()
            .map_err(|e| describe(e, base + reader.error_position() as usize))?;
        let end = base + reader.buffer_position() as usize;
        match event {
            Event::Start(tag) => open(&mut builder, &declarations, text, &tag, start..end)?,
            Event::Empty(tag) => {
                open(&mut builder, &declarations, text, &tag, start..end)?;
                builder.close(end..end)?;
            }
            Event::End(_) => builder.close(start..end)?,
            Event::Text(run) => builder.text(run.xml10_content(), start)?,
            Event::CData(run) => builder.text(run.xml10_content(), start)?,
            Event::GeneralRef(name) => {
                builder.text(declarations.entities.resolve(&name, start)?.into(), start)?
            }
            Event::DocType(_) => {
                builder.doctype(start..end)?;
                declarations = Declarations::read(text, start..end)?;
            }
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
            Event::Eof => return builder.finish(),
        }
    }
}

fn open(
    builder: &mut Builder<'_>,
    declarations: &Declarations,
    text: &str,
    tag: &BytesStart<'_>,
    span: Range<usize>,
) -> Result<(), XmlFault> {
    let name = tag.name().into_inner();
    builder.open(name, span.clone())?;
    // The builder finds repeated attributes, in linear time.
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|error| describe_attribute(&error, span.start + 1))?;
        let key = attribute.key.into_inner();
        let start = offset_in(text, key).unwrap_or(span.start);
        let end =
            offset_in(text, &attribute.value).map_or(span.end, |at| at + attribute.value.len() + 1);
        builder.attribute(
            key,
            &declarations.attribute_value(name, key, &attribute.value, start)?,
            start..end,
        )?;
    }
    for default in declarations.defaults.get(name).into_iter().flatten() {
        declarations
            .entities
            .spend(default.value.len(), span.start)?;
        builder.attribute(&default.attribute, &default.value, span.start..span.start)?;
    }
    Ok(())
}

fn describe(error: XmlError, at: usize) -> XmlFault {
    let message = match error {
        XmlError::IllFormed(IllFormedError::UnclosedReference) => return bare_ampersand(at),
        XmlError::IllFormed(cause) => cause.to_string(),
        XmlError::Syntax(cause) => format!("{cause}; the file may be truncated"),
        other => other.to_string(),
    };
    XmlFault::syntax(at, message)
}

fn describe_attribute(error: &AttrError, base: usize) -> XmlFault {
    let (at, message) = match *error {
        AttrError::ExpectedEq(at) => (
            at,
            "an attribute's name needs = and a quoted value behind it",
        ),
        AttrError::ExpectedValue(at) => (at, "an attribute has no value behind its ="),
        AttrError::UnquotedValue(at) => (at, "an attribute's value needs quotes"),
        AttrError::ExpectedQuote(at, _) => (at, "an attribute's quote is not closed"),
        AttrError::Duplicated(at, _) => (at, "an attribute is given twice"),
    };
    XmlFault::syntax(base + at, message)
}
