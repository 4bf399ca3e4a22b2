//! Turns a parser's events into a [`DocumentTree`], and keeps the limits on depth and size.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;

use super::tree::{AttributeData, DocumentTree, ElementData, Name};
use super::{Decoded, Syntax, Text, namespace};
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::limits::{Limit, NODE_COUNT, OBJECT_COUNT, XML_DEPTH};

/// A reason to stop reading, before its line is looked up.
#[derive(Debug)]
pub(super) struct XmlFault {
    pub code: Code,
    pub at: usize,
    pub message: String,
}

impl XmlFault {
    pub fn new(code: Code, at: usize, message: impl Into<String>) -> Self {
        Self {
            code,
            at,
            message: message.into(),
        }
    }

    pub fn syntax(at: usize, message: impl Into<String>) -> Self {
        Self::new(Code::SYNTAX, at, message)
    }

    #[inline]
    pub fn check_limit(limit: Limit, amount: usize, at: usize) -> Result<(), Self> {
        if limit.is_exceeded_by(amount) {
            return Err(Self::new(Code::LIMIT, at, limit.message()));
        }
        Ok(())
    }

    pub fn locate(self, source: &Decoded) -> Finding {
        let at = source.text().floor_char_boundary(self.at);
        source.error(self.code, at..at, self.message)
    }
}

struct Open<'s> {
    index: u32,
    has_child: bool,
    text: Cow<'s, str>,
}

/// Strings that are slices of `source` cost nothing; any other is copied.
pub(super) struct Builder<'s> {
    source: &'s str,
    tree: DocumentTree,
    open: Vec<Open<'s>>,
    name_numbers: HashMap<Box<str>, u32>,
    /// The number last found for each [`shorthand`], tried before the map.
    guesses: [u32; 256],
    /// For each name, the last element that had it as an attribute, plus one.
    last_holder: Vec<u32>,
    objects: usize,
}

impl<'s> Builder<'s> {
    pub fn new(source: &'s str, syntax: Syntax) -> Self {
        // A list that grows leaves each smaller one behind in the heap. Room that is not used costs nothing.
        let room = |mark| {
            memchr::memchr_iter(mark, source.as_bytes())
                .count()
                .min(1 << 20)
        };
        let tree = DocumentTree {
            syntax,
            doctype: None,
            elements: Vec::with_capacity(room(b'<')),
            attributes: Vec::with_capacity(room(b'=')),
            names: Vec::new(),
            replaced: String::new(),
            text_before: Vec::new(),
        };
        let (open, name_numbers, last_holder) = Default::default();
        Self {
            source,
            tree,
            open,
            name_numbers,
            guesses: [0; 256],
            last_holder,
            objects: 0,
        }
    }

    /// The name of the innermost open element.
    pub fn current(&self) -> Option<&str> {
        let element = &self.tree.elements[self.open.last()?.index as usize];
        Some(&self.tree.names[element.name as usize].qualified)
    }

    pub fn doctype(&mut self, span: Range<usize>) -> Result<(), XmlFault> {
        if self.tree.doctype.is_some() || !self.tree.elements.is_empty() {
            return Err(XmlFault::syntax(
                span.start,
                "a DOCTYPE may stand only once, before the root element",
            ));
        }
        self.tree.doctype = Some(span);
        Ok(())
    }

    pub fn open(&mut self, name: &str, tag: Range<usize>) -> Result<(), XmlFault> {
        let index = self.tree.elements.len() as u32;
        let parent = match self.open.last_mut() {
            Some(parent) => {
                if !std::mem::replace(&mut parent.has_child, true) && is_blank(&parent.text) {
                    parent.text = Cow::Borrowed("");
                }
                if !parent.text.is_empty() {
                    self.tree
                        .text_before
                        .push((index, parent.text.len() as u32));
                }
                parent.index
            }
            None if index == 0 => 0,
            None => {
                return Err(XmlFault::syntax(
                    tag.start,
                    format!("<{name}> stands after the root element"),
                ));
            }
        };
        XmlFault::check_limit(XML_DEPTH, self.open.len() + 1, tag.start)?;
        // Counted here, so that a file that exceeds the limit is refused before its tree is whole.
        self.objects += usize::from(name.ends_with("ABLOCK"));
        XmlFault::check_limit(OBJECT_COUNT, self.objects, tag.start)?;
        let name = self.intern(name, tag.start)?;
        let (start, end) = (tag.start as u32, tag.end as u32);
        self.tree.elements.push(ElementData {
            name,
            parent,
            subtree_end: index + 1,
            first_attribute: self.tree.attributes.len() as u32,
            start,
            content_start: end,
            content_end: end,
            end,
            text: Text::default(),
        });
        self.open.push(Open {
            index,
            has_child: false,
            text: Cow::Borrowed(""),
        });
        Ok(())
    }

    /// Adds an attribute to the element that was just opened. With an empty span it is a default,
    /// which a written one overrides.
    #[inline]
    pub fn attribute(
        &mut self,
        name: &str,
        value: &str,
        span: Range<usize>,
    ) -> Result<(), XmlFault> {
        let number = self.intern(name, span.start)?;
        let holder = self.tree.elements.len() as u32;
        if std::mem::replace(&mut self.last_holder[number as usize], holder) == holder {
            if span.is_empty() {
                return Ok(());
            }
            return Err(XmlFault::syntax(
                span.start,
                format!("the attribute {name} is given twice"),
            ));
        }
        let (value, start, end) = (self.store(value), span.start as u32, span.end as u32);
        self.tree.attributes.push(AttributeData {
            name: number,
            start,
            end,
            value,
        });
        Ok(())
    }

    /// Says where the start tag of the element that was just opened ends, if that was not known then.
    pub fn end_start_tag(&mut self, end: usize) {
        if let Some(element) = self.tree.elements.last_mut() {
            element.content_start = end as u32;
        }
    }

    /// How much white space at the start of `rest` only separates elements, and would be dropped.
    #[inline]
    pub fn indentation(&self, rest: &str) -> usize {
        let behind = rest.as_bytes().trim_ascii_start();
        let is_dropped = match (self.open.last(), behind) {
            (Some(open), [b'<', next, ..]) if open.text.is_empty() => {
                open.has_child || next.is_ascii_alphabetic()
            }
            _ => false,
        };
        if is_dropped {
            rest.len() - behind.len()
        } else {
            0
        }
    }

    /// Adds character data, which stands at `at`.
    #[inline]
    pub fn text(&mut self, text: Cow<'s, str>, at: usize) -> Result<(), XmlFault> {
        match self.open.last_mut() {
            Some(open) if !open.text.is_empty() => open.text.to_mut().push_str(&text),
            Some(open) if open.has_child && is_blank(&text) => {}
            Some(open) => open.text = text,
            // DOS tools end a file with Ctrl-Z.
            None if is_blank(text.trim_end_matches('\x1a')) => {}
            None => {
                let at = at + text.len() - text.trim_start().len();
                return Err(XmlFault::syntax(at, "text stands outside the root element"));
            }
        }
        Ok(())
    }

    /// Closes the innermost element. An end tag that is left out has an empty span.
    #[inline]
    pub fn close(&mut self, tag: Range<usize>) -> Result<(), XmlFault> {
        let open = self
            .open
            .pop()
            .ok_or_else(|| XmlFault::syntax(tag.start, "this end tag closes nothing"))?;
        let (text, subtree_end) = (self.store(&open.text), self.tree.elements.len() as u32);
        let element = &mut self.tree.elements[open.index as usize];
        (element.text, element.subtree_end) = (text, subtree_end);
        (element.content_end, element.end) = (tag.start as u32, tag.end as u32);
        Ok(())
    }

    pub fn finish(mut self) -> Result<DocumentTree, XmlFault> {
        let end = self.source.len();
        if let Some(name) = self.current() {
            return Err(XmlFault::syntax(
                end,
                format!("the file ends inside <{name}>; it may be truncated"),
            ));
        }
        if self.tree.elements.is_empty() {
            return Err(XmlFault::syntax(end, "the file has no root element"));
        }
        namespace::resolve(&mut self.tree, self.source);
        Ok(self.tree)
    }

    #[inline]
    fn intern(&mut self, name: &str, at: usize) -> Result<u32, XmlFault> {
        // A new name costs far more memory than a node, so it counts for more.
        let nodes =
            self.tree.elements.len() + self.tree.attributes.len() + self.tree.names.len() * 8;
        XmlFault::check_limit(NODE_COUNT, nodes, at)?;
        let slot = shorthand(name);
        let guess = self.tree.names.get(self.guesses[slot] as usize);
        // Names are so short that a call to `memcmp` would be slower.
        if !guess.is_some_and(|guess| {
            guess.qualified.len() == name.len() && guess.qualified.bytes().eq(name.bytes())
        }) {
            self.guesses[slot] = self.look_up(name, at)?;
        }
        Ok(self.guesses[slot])
    }

    #[cold]
    fn look_up(&mut self, name: &str, at: usize) -> Result<u32, XmlFault> {
        if let Some(&number) = self.name_numbers.get(name) {
            return Ok(number);
        }
        if !is_name(name) {
            let shown: String = name.chars().take(40).collect();
            return Err(XmlFault::syntax(
                at,
                format!("{shown:?} is not a name; write < as &lt; in text"),
            ));
        }
        let number = self.tree.names.len() as u32;
        self.tree.names.push(Name {
            qualified: name.into(),
            plain: name.into(),
        });
        self.name_numbers.insert(name.into(), number);
        self.last_holder.push(0);
        Ok(number)
    }

    #[inline]
    fn store(&mut self, text: &str) -> Text {
        let len = text.len() as u32;
        if len == 0 {
            return Text::default();
        }
        let start = offset_in(self.source, text).unwrap_or_else(|| {
            self.tree.replaced.push_str(text);
            self.source.len() + self.tree.replaced.len() - text.len()
        });
        Text {
            start: start as u32,
            len,
        }
    }
}

/// A number below 256 that differs between most names of one document.
fn shorthand(name: &str) -> usize {
    let [first, last] =
        [name.bytes().next(), name.bytes().next_back()].map(Option::unwrap_or_default);
    (usize::from(first) * 7 + usize::from(last) + name.len() * 31) % 256
}

/// Where `part` starts in `whole`, if it is a slice of it.
pub(super) fn offset_in(whole: &str, part: &str) -> Option<usize> {
    let offset = part.as_ptr().addr().checked_sub(whole.as_ptr().addr())?;
    (offset + part.len() <= whole.len()).then_some(offset)
}

pub(super) fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_whitespace())
}

pub(super) fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || matches!(c, '_' | ':' | '-' | '.')
        || (!c.is_ascii() && !c.is_whitespace())
}

pub(super) fn is_name(text: &str) -> bool {
    let starts_well = |c: char| !c.is_ascii_digit() && !matches!(c, '-' | '.');
    text.starts_with(starts_well) && text.chars().all(is_name_char)
}
