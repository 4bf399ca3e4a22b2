//! What the reader accepts and a strict parser, such as expat, refuses.
//!
//! This is a pass of its own over a document that was read, so it does not slow down reading.

mod doctype;
mod grammar;

use encoding_rs::{UTF_16BE, UTF_16LE};
use foldhash::HashSet;
use memchr::memmem;

use self::grammar::{Flaw, Grammar, Production, is_char, is_space};
use super::namespace::{Scopes, declared_prefix, split_name};
use super::repertoire::Repertoire;
use super::{Decoded, Document, Syntax};
use crate::base::code::Code;
use crate::base::finding::{Finding, Severity};

/// A faulty program repeats its flaw on every line.
const MOST_FLAWS: usize = 20;
const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

impl Document {
    /// A warning at each of the first places where this is not well-formed XML with namespaces.
    pub fn ill_formed(&self) -> Vec<Finding> {
        if self.syntax() == Syntax::Sgml {
            return Vec::new();
        }
        let mut flaws = Vec::new();
        flaws.extend(encoding_flaw(&self.source));
        flaws.extend(character_flaws(self.source.text()).take(MOST_FLAWS));
        flaws.extend(markup_flaws(self).take(MOST_FLAWS));
        flaws.extend(namespace_flaws(self).take(MOST_FLAWS));
        flaws.sort_by_key(|flaw| flaw.at);
        flaws.dedup_by_key(|flaw| flaw.at);
        let warning = |Flaw { at, cause }| {
            let message = format!("other programs will refuse this XML: {cause}");
            (self.source.error(Code::ILL_FORMED, at..at, message)).with_severity(Severity::Warning)
        };
        flaws.into_iter().take(MOST_FLAWS).map(warning).collect()
    }
}

fn encoding_flaw(source: &Decoded) -> Option<Flaw> {
    let label = source.label()?;
    let is_wide = [UTF_16LE, UTF_16BE].contains(&source.encoding());
    if is_wide != (label.contains("16") && label.starts_with("utf")) {
        let real = source.encoding().name();
        let cause = format!("it declares the encoding {label}, and is in {real}");
        return Some(Flaw::new(0, cause));
    }
    if Repertoire::of(source.encoding(), Some(&label)) != Repertoire::Ascii {
        return None;
    }
    let is_beyond = |c: char| !c.is_ascii() && c != '\u{feff}';
    let cause = format!("it declares the encoding {label}, which lacks this character");
    Some(Flaw::new(source.text().find(is_beyond)?, cause))
}

fn character_flaws(text: &str) -> impl Iterator<Item = Flaw> {
    // U+FFFE and U+FFFF begin with 0xEF.
    let suspects = (text.bytes().enumerate()).filter(|&(_, byte)| byte < b' ' || byte == 0xef);
    suspects.filter_map(|(at, _)| {
        let c = text[at..].chars().next().filter(|&c| !is_char(c))?;
        let cause = format!("XML cannot hold the character U+{:04X}", c as u32);
        Some(Flaw::new(at, cause))
    })
}

/// Cuts the text where the reader did, so that one flaw hides none behind it.
fn markup_flaws(document: &Document) -> impl Iterator<Item = Flaw> {
    let (text, root) = (document.source.text(), document.root().span());
    let first = text.strip_prefix('\u{feff}').map_or(0, |_| 3);
    let mut next = first;
    let pieces = std::iter::from_fn(move || {
        let (at, rest) = (next, text.get(next..).filter(|rest| !rest.is_empty())?);
        let through = |skip: usize, end: &str| {
            let found = memmem::find(&rest.as_bytes()[skip..], end.as_bytes());
            found.map_or(rest.len(), |found| skip + found + end.len())
        };
        let (length, rule): (_, Production) = match rest.as_bytes() {
            _ if document.doctype().is_some_and(|span| span.start == at) => {
                (document.doctype()?.len(), doctype::doctype)
            }
            [b'<', b'!', b'-', b'-', ..] => (through(4, "-->"), |it| it.comment()),
            [b'<', b'?', b'x', b'm', b'l', space, ..] if at == first && is_space(*space) => {
                (through(1, "?>"), |it| it.xml_declaration())
            }
            [b'<', b'?', ..] => (through(1, "?>"), |it| it.instruction()),
            [b'<', b'!', ..] if root.contains(&at) => {
                (through(2, "]]>"), |it| it.expect("<![CDATA["))
            }
            [b'<', b'!', ..] => (through(2, "]]>"), |it| it.outside_root()),
            [b'<', ..] => (tag_length(rest), |it| it.tag()),
            _ if root.contains(&at) => (rest.find('<').unwrap_or(rest.len()), |it| it.text()),
            _ => (rest.find('<').unwrap_or(rest.len()), |it| it.outside_root()),
        };
        next += length;
        Some(rule(&mut Grammar::new(text, at..next)))
    });
    pieces.filter_map(Result::err)
}

fn tag_length(tag: &str) -> usize {
    let mut quote = None;
    let is_end = |byte| {
        match quote {
            None if byte == b'>' => return true,
            None if matches!(byte, b'"' | b'\'') => quote = Some(byte),
            Some(open) if open == byte => quote = None,
            _ => {}
        }
        false
    };
    tag.bytes().position(is_end).map_or(tag.len(), |at| at + 1)
}

fn namespace_flaws(document: &Document) -> impl Iterator<Item = Flaw> {
    let (mut scopes, mut seen) = (Scopes::default(), HashSet::default());
    let flaws = document.elements().enumerate();
    flaws.filter_map(move |(index, element)| {
        scopes.enter(&document.tree, document.source.text(), index);
        let mut namespace = |name, at| match split_name(name).0 {
            "" => Ok(None),
            "xml" => Ok(Some(XML_NAMESPACE)),
            prefix => scopes.namespace(prefix, index).map(Some).ok_or_else(|| {
                let cause = format!("the prefix {prefix} is not declared with xmlns:{prefix}");
                Flaw::new(at, cause)
            }),
        };
        let mut check = || {
            namespace(element.qualified_name(), element.span().start)?;
            seen.clear();
            for attribute in element.attributes() {
                let (name, at) = (attribute.qualified_name(), attribute.span().start);
                if let Some(prefix) = declared_prefix(name) {
                    let uri = attribute.value();
                    if (prefix == "xml") != (uri == XML_NAMESPACE)
                        || (prefix == "xmlns" || uri == XMLNS_NAMESPACE)
                        || (uri.is_empty() && !prefix.is_empty())
                    {
                        return Err(Flaw::new(at, format!("{name} cannot have this value")));
                    }
                } else if let Some(uri) = namespace(name, at)?
                    && !seen.insert((uri, split_name(name).1))
                {
                    let cause = format!("{name} is given already, with another prefix");
                    return Err(Flaw::new(at, cause));
                }
            }
            Ok(())
        };
        check().err()
    })
}
