//! Reads XML of any schema. Elements, attributes, comments and runs of text are all nodes.

mod arxml;
mod coding;
mod common;
mod names;
mod namespaces;
mod odx;
mod scales;
mod text;
mod users;

use std::borrow::Cow;

use quick_xml::errors::Error as XmlError;
use quick_xml::events::{BytesStart, Event};

use self::names::NameCandidate;
use self::namespaces::{Namespace, Namespaces};
use self::text::{PendingText, attribute_value};
use super::change::{COMMENT, ContentFormat};
use super::neighbours::{FileSet, NeighbourReader, Neighbours, OPENING_BYTES, Schema};
use super::reader::ContentReader;
use super::rules::FormatRules;
use super::tree::{ContentTree, Node, ReadFault, Role, TreeBuilder, range_in};
use super::words::one_line;
use crate::formats::xml::Decoded;

pub(super) const READER: ContentReader = ContentReader {
    format: ContentFormat::Xml,
    title: "XML",
    recognises,
    read,
    rules,
};

/// The files of two releases or archives, of which so many bytes may be read on each side.
pub(crate) fn neighbours<'n>(sets: [&'n dyn FileSet; 2], most_bytes: u64) -> Neighbours<'n> {
    Neighbours::new(sets, NEIGHBOUR_READER, most_bytes)
}

const NEIGHBOUR_READER: NeighbourReader = NeighbourReader {
    schema: schema_of_head,
    tree: |bytes| {
        let decoded = Decoded::new(String::new(), bytes).ok()?;
        let tree = READER.tree(decoded.text().trim_start_matches('\u{feff}'));
        tree.ok().map(ContentTree::into_owned)
    },
};

fn rules(root: Node<'_>) -> &'static FormatRules {
    let outermost = root.children().find(|node| node.role() == Role::Frame);
    match outermost.map_or("", Node::kind) {
        "ODX" => &odx::RULES,
        "AUTOSAR" => &arxml::RULES,
        "CANDELA" => &common::CANDELA,
        _ => &common::ANY_SCHEMA,
    }
}

/// None unless the start of a file is that of XML.
pub(super) fn schema_of_head(head: &[u8]) -> Option<Schema> {
    // This passes over a byte-order mark, and the zeros of UTF-16.
    let ascii = head
        .iter()
        .take(OPENING_BYTES as usize)
        .filter(|byte| (1..0x80).contains(*byte));
    let text = String::from_iter(ascii.map(|&byte| char::from(byte)));
    if !recognises(&text) {
        return None;
    }
    let mut reader = quick_xml::Reader::from_str(&text);
    loop {
        match reader.read_event() {
            Ok(Event::Start(tag) | Event::Empty(tag)) => {
                return Some(Schema::of_element(tag.local_name().into_inner()));
            }
            Ok(Event::Eof) | Err(_) => return Some(Schema::Other),
            Ok(_) => {}
        }
    }
}

fn recognises(text: &str) -> bool {
    let tag = text.trim_start().strip_prefix('<');
    tag.is_some_and(|tag| tag.starts_with(|c: char| c.is_alphabetic() || "?!_".contains(c)))
}

/// An element that has not ended yet.
#[derive(Clone, Copy, Default)]
struct OpenElement {
    index: u32,
    /// Where its start tag starts.
    start: usize,
    namespace: Namespace,
    /// What it could give its parent as a name.
    offer: Option<names::Rank>,
    /// The best of its children to name it by.
    candidate: Option<NameCandidate>,
    has_elements: bool,
    has_text: bool,
    keeps_space: bool,
}

struct Parser<'x, 'b, 't> {
    tree: &'b mut TreeBuilder<'t>,
    open: Vec<OpenElement>,
    namespaces: Namespaces,
    text: PendingText<'x>,
    /// Where the event that is being read starts, and ends.
    at: usize,
    until: usize,
    source: &'x str,
}

fn read(text: &str, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
    let mut reader = quick_xml::Reader::from_str(text);
    let mut parser = Parser {
        tree,
        open: Vec::new(),
        namespaces: Namespaces::default(),
        text: PendingText::default(),
        at: 0,
        until: 0,
        source: text,
    };
    // quick-xml passes over a further byte-order mark, and would count its places from behind it.
    if text.starts_with('\u{feff}') {
        return Err(ReadFault::new(0, "a second byte-order mark"));
    }
    loop {
        parser.at = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            let cause = match error {
                XmlError::IllFormed(cause) => cause.to_string(),
                XmlError::Syntax(cause) => cause.to_string(),
                other => other.to_string(),
            };
            ReadFault::new(reader.error_position() as usize, cause)
        })?;
        parser.until = reader.buffer_position() as usize;
        let raw = text.get(parser.at..parser.until).unwrap_or("");
        match event {
            Event::Start(tag) => parser.start(&tag)?,
            Event::Empty(tag) => parser.start(&tag).and_then(|()| parser.end())?,
            Event::End(_) => parser.end()?,
            Event::Text(_) => parser.text.push(raw),
            Event::GeneralRef(_) => parser.text.push_reference(raw),
            Event::CData(run) => parser.text.push_literal(&run.xml10_content()),
            Event::Comment(comment) => parser.aside(COMMENT, &comment)?,
            Event::PI(instruction) => parser.aside("instruction", &instruction)?,
            Event::DocType(doctype) => parser.aside("DOCTYPE", &doctype)?,
            Event::Decl(declaration) => {
                if let Some(version) = declaration.version().ok().filter(|it| it != "1.0") {
                    parser.tree.leaf("XML version", Role::Unordered, &version)?;
                }
            }
            Event::Eof => return parser.finish(),
        }
    }
}

impl Parser<'_, '_, '_> {
    fn start(&mut self, tag: &BytesStart<'_>) -> Result<(), ReadFault> {
        if let Some(parent) = self.open.last_mut() {
            // Only in an element without elements can white space be a value.
            if !parent.has_text && self.text.is_blank() {
                self.text.clear();
            }
        }
        self.flush_text()?;
        let parent = self.open.last().copied();
        if let Some(parent) = self.open.last_mut() {
            parent.has_elements = true;
        }
        self.declare_namespaces(tag)?;
        let (namespace, kind) = self.namespaces.of_element(tag.name().into_inner());
        let role = parent.map_or(Role::Frame, |_| Role::Ordered);
        let parent = parent.unwrap_or_default();
        let mut element = OpenElement {
            index: self.tree.open(kind, role)?,
            start: self.at,
            namespace,
            offer: names::rank_of_element(kind),
            keeps_space: parent.keeps_space,
            ..OpenElement::default()
        };
        // Only where it starts, so that another namespace for a whole file is one change.
        if namespace != parent.namespace {
            self.tree
                .leaf("xmlns", Role::Unordered, self.namespaces.uri(namespace))?;
        }
        self.add_attributes(tag, &mut element)?;
        self.open.push(element);
        Ok(())
    }

    fn declare_namespaces(&mut self, tag: &BytesStart<'_>) -> Result<(), ReadFault> {
        if tag.attributes_raw().contains("xmlns") {
            for attribute in attributes(tag, self.at) {
                let (name, value) = attribute?;
                if let Some(prefix) = namespaces::declared_prefix(name) {
                    self.namespaces
                        .declare(prefix, &attribute_value(&value), self.open.len());
                }
            }
        }
        Ok(())
    }

    fn add_attributes(
        &mut self,
        tag: &BytesStart<'_>,
        element: &mut OpenElement,
    ) -> Result<(), ReadFault> {
        for attribute in attributes(tag, self.at) {
            let (name, raw) = attribute?;
            if namespaces::declared_prefix(name).is_some() {
                continue;
            }
            let (kind, mut value) = (self.namespaces.of_attribute(name), attribute_value(&raw));
            match &*kind {
                "xml:space" => element.keeps_space = value == "preserve",
                "xsi:type" => {
                    let outermost = self.open.first().unwrap_or(element).namespace;
                    value = self
                        .namespaces
                        .of_type(value, [element.namespace, outermost]);
                }
                _ => {}
            }
            let index = self
                .tree
                .leaf(&kind, names::role_of_attribute(&kind, &value), &value)?;
            let unquoted = range_in(self.source, name, &raw);
            self.tree
                .place(index, unquoted.start..unquoted.end.wrapping_add(1));
            if let Some(rank) =
                names::rank_of_attribute(tag.local_name().into_inner(), &kind, &value)
            {
                NameCandidate { rank, index }.offer_to(&mut element.candidate);
            }
        }
        Ok(())
    }

    fn end(&mut self) -> Result<(), ReadFault> {
        if self
            .open
            .last()
            .is_some_and(|it| it.has_elements && !it.has_text)
            && self.text.is_blank()
        {
            self.text.clear();
        }
        self.flush_text()?;
        let Some(element) = self.open.pop() else {
            return Err(ReadFault::new(self.at, "an end tag without a start"));
        };
        match element.candidate {
            Some(NameCandidate { rank, index }) if rank.is_name() => {
                self.tree.take_name_from(index)
            }
            // A plain reference is a value, and is no node that its target could label.
            Some(NameCandidate { rank, .. })
                if rank == names::Rank::Reference && !element.has_elements => {}
            Some(NameCandidate { rank, index }) => self
                .tree
                .copy_label_from(index, rank == names::Rank::Definition),
            None => {}
        }
        self.tree.place(element.index, element.start..self.until);
        self.tree.close();
        self.namespaces.leave(self.open.len());
        if let Some((rank, parent)) = element.offer.zip(self.open.last_mut())
            && !self.tree.value_of(element.index).is_empty()
        {
            let index = element.index;
            NameCandidate { rank, index }.offer_to(&mut parent.candidate);
        }
        Ok(())
    }

    /// The text before an element's first child is its value; any later run is a node.
    fn flush_text(&mut self) -> Result<(), ReadFault> {
        match self.open.last_mut() {
            _ if self.text.is_empty() => {}
            None if self.text.is_blank() => {}
            None => {
                return Err(ReadFault::new(
                    self.at,
                    "text outside the outermost element",
                ));
            }
            Some(element) => {
                let text = match element.keeps_space {
                    true => self.text.with_layout(),
                    false => self.text.without_layout(),
                };
                element.has_text |= !text.is_empty();
                match element.has_elements {
                    _ if text.is_empty() => {}
                    true => _ = self.tree.leaf("text", Role::Aside, &text)?,
                    false => self.tree.set_value(&text)?,
                }
            }
        }
        self.text.clear();
        Ok(())
    }

    fn aside(&mut self, kind: &str, text: &str) -> Result<(), ReadFault> {
        let index = self.tree.leaf(kind, Role::Aside, &one_line(text))?;
        self.tree.place(index, self.at..self.until);
        Ok(())
    }

    fn finish(mut self) -> Result<(), ReadFault> {
        if !self.open.is_empty() {
            return Err(ReadFault::new(self.at, "the file ends inside an element"));
        }
        self.flush_text()?;
        // Values may still use these, as the types of a schema do.
        for uri in self.namespaces.unused() {
            self.tree.leaf("namespace", Role::Unordered, uri)?;
        }
        Ok(())
    }
}

/// Each name, with its value as it is written.
fn attributes<'a>(
    tag: &'a BytesStart<'_>,
    at: usize,
) -> impl Iterator<Item = Result<(&'a str, Cow<'a, str>), ReadFault>> {
    let mut all = tag.attributes();
    // The check for repeated names is quadratic, and a repeated attribute is compared like any other.
    all.with_checks(false);
    all.map(move |attribute| match attribute {
        Ok(attribute) => Ok((attribute.key.into_inner(), attribute.value)),
        Err(_) => Err(ReadFault::new(
            at,
            "an attribute needs = and a quoted value",
        )),
    })
}
