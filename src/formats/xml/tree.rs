//! A document, its elements and their attributes.

use std::ops::Range;

use super::decode::Decoded;
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::text::unix_lines;

/// The rules by which a document was read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Syntax {
    Xml,
    Sgml,
}

/// A string that belongs to a [`Document`]; see [`Document::str`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Text {
    /// Past the end of the source, it points into the replaced values.
    pub(super) start: u32,
    pub(super) len: u32,
}

impl Text {
    pub fn is_empty(self) -> bool {
        self.len == 0
    }
}

/// An element's number in document order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ElementId(pub(super) u32);

#[derive(Debug)]
pub(super) struct ElementData {
    pub(super) name: u32,
    pub(super) parent: u32,
    /// The number of the first element after its subtree.
    pub(super) subtree_end: u32,
    pub(super) first_attribute: u32,
    pub(super) start: u32,
    pub(super) content_start: u32,
    pub(super) content_end: u32,
    pub(super) end: u32,
    pub(super) text: Text,
}

#[derive(Debug)]
pub(super) struct AttributeData {
    pub(super) name: u32,
    pub(super) start: u32,
    pub(super) end: u32,
    pub(super) value: Text,
}

#[derive(Debug)]
pub(super) struct Name {
    pub(super) qualified: Box<str>,
    /// Without its prefix, if that stands for the root element's namespace.
    pub(super) plain: Box<str>,
}

/// What a [`Builder`](super::builder::Builder) makes of a text.
#[derive(Debug)]
pub(super) struct DocumentTree {
    pub(super) syntax: Syntax,
    pub(super) doctype: Option<Range<usize>>,
    pub(super) elements: Vec<ElementData>,
    pub(super) attributes: Vec<AttributeData>,
    pub(super) names: Vec<Name>,
    pub(super) replaced: String,
    /// For each element in mixed content, in order: its number, and how many bytes of its parent's
    /// text stand before it.
    pub(super) text_before: Vec<(u32, u32)>,
}

/// A whole XML or SGML file.
#[derive(Debug)]
pub(crate) struct Document {
    pub(super) source: Decoded,
    pub(super) tree: DocumentTree,
    pub(super) warnings: Vec<Finding>,
}

impl Document {
    pub fn source(&self) -> &Decoded {
        &self.source
    }

    pub fn syntax(&self) -> Syntax {
        self.tree.syntax
    }

    /// What had to be guessed in reading it.
    pub fn warnings(&self) -> &[Finding] {
        &self.warnings
    }

    /// The span of the document type declaration.
    pub fn doctype(&self) -> Option<Range<usize>> {
        self.tree.doctype.clone()
    }

    pub fn root(&self) -> Element<'_> {
        self.element(ElementId(0))
    }

    pub fn element(&self, id: ElementId) -> Element<'_> {
        Element {
            document: self,
            index: id.0,
        }
    }

    /// Every element, in document order.
    pub fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        (0..self.tree.elements.len() as u32).map(|index| Element {
            document: self,
            index,
        })
    }

    #[inline]
    pub fn str(&self, text: Text) -> &str {
        self.tree.str(self.source.text(), text)
    }

    /// The same string without white space around it.
    pub fn trim(&self, text: Text) -> Text {
        let whole = self.str(text);
        let tail = whole.trim_start();
        let start = text.start + (whole.len() - tail.len()) as u32;
        Text {
            start,
            len: tail.trim_end().len() as u32,
        }
    }
}

impl DocumentTree {
    #[inline]
    pub(super) fn attributes_of(&self, element: usize) -> &[AttributeData] {
        let next = self.elements.get(element + 1);
        let end = next.map_or(self.attributes.len(), |next| next.first_attribute as usize);
        &self.attributes[self.elements[element].first_attribute as usize..end]
    }

    #[inline]
    pub(super) fn str<'a>(&'a self, source: &'a str, text: Text) -> &'a str {
        let (start, len) = (text.start as usize, text.len as usize);
        match start.checked_sub(source.len()) {
            None => &source[start..start + len],
            Some(start) => &self.replaced[start..start + len],
        }
    }
}

/// One element of a [`Document`]. Spans are byte ranges of the decoded text.
#[derive(Clone, Copy)]
pub(crate) struct Element<'d> {
    document: &'d Document,
    index: u32,
}

impl<'d> Element<'d> {
    pub(super) fn data(self) -> &'d ElementData {
        &self.document.tree.elements[self.index as usize]
    }

    pub(super) fn at(self, index: u32) -> Self {
        Self { index, ..self }
    }

    pub fn id(self) -> ElementId {
        ElementId(self.index)
    }

    pub fn document(self) -> &'d Document {
        self.document
    }

    /// The name: in upper case for SGML, and with a prefix only if that is of a foreign namespace.
    /// In a catalog, an element in a foreign default namespace gets the prefix `vendor`.
    pub fn name(self) -> &'d str {
        &self.document.tree.names[self.data().name as usize].plain
    }

    /// The name with whatever prefix it was written with.
    pub fn qualified_name(self) -> &'d str {
        &self.document.tree.names[self.data().name as usize].qualified
    }

    pub fn parent(self) -> Option<Self> {
        (self.index != 0).then(|| self.at(self.data().parent))
    }

    pub fn children(self) -> impl Iterator<Item = Self> + Clone + use<'d> {
        let (mut next, end) = (self.index + 1, self.data().subtree_end);
        std::iter::from_fn(move || {
            let child = (next < end).then(|| self.at(next))?;
            next = child.data().subtree_end;
            Some(child)
        })
    }

    pub fn children_named<'n>(
        self,
        name: &'n str,
    ) -> impl Iterator<Item = Self> + Clone + use<'d, 'n> {
        self.children().filter(move |child| child.name() == name)
    }

    #[inline]
    pub fn child(self, name: &str) -> Option<Self> {
        self.children_named(name).next()
    }

    /// The first element down a path of names.
    pub fn find(self, path: &[&str]) -> Option<Self> {
        path.iter()
            .try_fold(self, |element, name| element.child(name))
    }

    #[inline]
    pub fn attributes(self) -> impl Iterator<Item = Attribute<'d>> + use<'d> {
        let all = self.document.tree.attributes_of(self.index as usize);
        all.iter().map(move |data| Attribute {
            document: self.document,
            data,
        })
    }

    #[inline]
    pub fn attribute(self, name: &str) -> Option<Attribute<'d>> {
        self.attributes().find(|attribute| attribute.name() == name)
    }

    /// The value of an attribute, without white space around it.
    #[inline]
    pub fn value(self, name: &str) -> Option<&'d str> {
        self.attribute(name)
            .map(|attribute| attribute.value().trim())
    }

    /// Its own character data, with references replaced and white space kept.
    /// White space that only separates child elements is left out.
    pub fn text(self) -> &'d str {
        self.document.str(self.data().text)
    }

    /// Its character data before the first child, and behind each child, with all white space.
    pub fn text_runs(self) -> Vec<String> {
        let (marks, source) = (&self.document.tree.text_before, self.document.source.text());
        let ends = self.children().map(|child| {
            let found = marks.binary_search_by_key(&child.index, |mark| mark.0);
            (found.map_or(0, |at| marks[at].1 as usize), child.span())
        });
        let last = (self.text().len(), self.content().end..self.content().end);
        let (mut done, mut gap_start) = (0, self.content().start);
        let run = |(end, next): (usize, Range<usize>)| {
            let (run, gap) = (&self.text()[done..end], &source[gap_start..next.start]);
            // Until the first text, the reader takes white space for indentation.
            let is_cut = done == 0 && !run.starts_with(|c: char| c.is_ascii_whitespace());
            let space = &gap[..gap.len() - gap.trim_ascii_start().len()];
            (done, gap_start) = (end, next.end);
            match is_cut {
                true => unix_lines(space).into_owned() + run,
                false => run.to_owned(),
            }
        };
        ends.chain([last]).map(run).collect()
    }

    /// The namespace that it is in, if any.
    pub fn namespace(self) -> Option<&'d str> {
        let declaration = match self.qualified_name().split_once(':') {
            Some((prefix, _)) => format!("xmlns:{prefix}"),
            None => "xmlns".into(),
        };
        std::iter::successors(Some(self), |element| element.parent())
            .find_map(|element| element.value(&declaration))
            .filter(|uri| !uri.is_empty())
    }

    pub fn text_handle(self) -> Text {
        self.data().text
    }

    pub fn span(self) -> Range<usize> {
        self.data().start as usize..self.data().end as usize
    }

    /// Its markup, as the file has it.
    pub fn written(self) -> &'d str {
        &self.document().source().text()[self.span()]
    }

    pub fn start_tag(self) -> Range<usize> {
        self.data().start as usize..self.data().content_start as usize
    }

    pub fn content(self) -> Range<usize> {
        self.data().content_start as usize..self.data().content_end as usize
    }

    /// Whether it is written `<NAME/>`.
    pub fn is_self_closed(self) -> bool {
        self.data().content_start == self.data().end
            && self.document.source.text()[self.start_tag()].ends_with("/>")
    }

    /// An error that points at its start tag.
    pub fn error(self, code: Code, message: impl Into<String>) -> Finding {
        self.document.source.error(code, self.start_tag(), message)
    }

    /// A warning that points at its start tag.
    pub fn warning(self, code: Code, message: impl Into<String>) -> Finding {
        self.error(code, message)
            .with_severity(crate::Severity::Warning)
    }
}

/// One attribute of an [`Element`].
#[derive(Clone, Copy)]
pub(crate) struct Attribute<'d> {
    document: &'d Document,
    data: &'d AttributeData,
}

impl<'d> Attribute<'d> {
    /// The name, by the rules of [`Element::name`].
    pub fn name(self) -> &'d str {
        &self.document.tree.names[self.data.name as usize].plain
    }

    /// The name with whatever prefix it was written with.
    pub fn qualified_name(self) -> &'d str {
        &self.document.tree.names[self.data.name as usize].qualified
    }

    pub fn value(self) -> &'d str {
        self.document.str(self.data.value)
    }

    pub fn value_handle(self) -> Text {
        self.data.value
    }

    /// Name, value and quotes. Empty for a default from the document type declaration.
    pub fn span(self) -> Range<usize> {
        self.data.start as usize..self.data.end as usize
    }
}
