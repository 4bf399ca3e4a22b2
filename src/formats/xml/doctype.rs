//! Cuts a DOCTYPE of XML or SGML into declarations and tokens, and keeps those that change what a
//! document says: entities and attribute defaults. An external DTD is never opened.

use std::borrow::Cow;
use std::ops::Range;

use Token::{Group, Literal, Word};
use foldhash::HashMap;

use super::builder::XmlFault;
use super::cursor::MarkupCursor;
use super::entity::{Entities, Entity, EntityText};
use super::{Document, Syntax};

#[derive(Debug)]
pub(super) struct DefaultValue {
    pub attribute: String,
    pub value: String,
}

#[derive(Debug, Default)]
pub(super) struct Declarations {
    pub entities: Entities,
    /// By element name.
    pub defaults: HashMap<String, Vec<DefaultValue>>,
    /// By element name, and then by attribute name.
    types: HashMap<String, HashMap<String, AttributeType>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum AttributeType {
    Text,
    /// Any type but CDATA.
    Tokens,
}

impl Declarations {
    /// Reads the DOCTYPE of XML that stands at `span`.
    pub fn read(text: &str, span: Range<usize>) -> Result<Self, XmlFault> {
        let (mut found, mut cursor) = (Self::default(), MarkupCursor::within(text, span));
        while let Some(start) = next_markup(&mut cursor) {
            let tokens = markup(&mut cursor, Syntax::Xml).map_err(|_| does_not_end(start))?;
            found.note(&tokens, start)?;
        }
        Ok(found)
    }

    /// The value of an attribute that is written as `raw` (XML 1.0, 3.3.3).
    #[inline]
    pub fn attribute_value<'a>(
        &self,
        element: &str,
        name: &str,
        raw: &'a str,
        at: usize,
    ) -> Result<Cow<'a, str>, XmlFault> {
        let value = self.entities.attribute_value(raw, at)?;
        if self.types.get(element).and_then(|types| types.get(name)) != Some(&AttributeType::Tokens)
        {
            return Ok(value);
        }
        let tokens = value.split(' ').filter(|token| !token.is_empty());
        Ok(tokens.collect::<Vec<_>>().join(" ").into())
    }

    fn note(&mut self, declaration: &[Token<'_>], at: usize) -> Result<(), XmlFault> {
        match *declaration {
            [Word("ENTITY"), Word("%"), ..] => {}
            [Word("ENTITY"), Word(name), Literal(text)] => {
                self.entities
                    .declare(name, Entity::Internal(EntityText::of(text).text));
            }
            [Word("ENTITY"), Word(name), ..] => self.entities.declare(name, Entity::External),
            [Word("ATTLIST"), Word(element), ref rest @ ..] => {
                let ends = |token: &Token<'_>| {
                    matches!(token, Literal(_) | Word("#IMPLIED" | "#REQUIRED"))
                };
                for definition in rest.split_inclusive(ends) {
                    let [Word(name), kind, ..] = *definition else {
                        continue;
                    };
                    let types = self.types.entry(element.to_owned()).or_default();
                    // The first declaration holds, even one without a default.
                    if types.contains_key(name) {
                        continue;
                    }
                    let kind = match kind {
                        Word("CDATA") => AttributeType::Text,
                        _ => AttributeType::Tokens,
                    };
                    types.insert(name.to_owned(), kind);
                    if let [.., Literal(value)] = *definition {
                        let value = self.attribute_value(element, name, value, at)?.into_owned();
                        let default = DefaultValue {
                            attribute: name.to_owned(),
                            value,
                        };
                        self.defaults
                            .entry(element.to_owned())
                            .or_default()
                            .push(default);
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// A comment or a declaration outside the root element.
pub(crate) struct OuterMarkup<'d> {
    pub span: Range<usize>,
    pub kind: OuterKind<'d>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OuterKind<'d> {
    Comment,
    /// A general entity, with its name.
    Entity(&'d str),
    AttributeList,
}

impl Document {
    /// What stands in a part of the text before or behind the root, within the DOCTYPE too.
    pub fn outer_markup(&self, span: Range<usize>) -> Vec<OuterMarkup<'_>> {
        let (mut found, mut cursor) = (Vec::new(), MarkupCursor::within(self.source.text(), span));
        while let Some(start) = next_markup(&mut cursor) {
            let is_comment = cursor.sees("<!--");
            let kind = match markup(&mut cursor, self.syntax()).as_deref() {
                Ok(_) if is_comment => OuterKind::Comment,
                Ok(&[keyword, Word(name), ..]) if keyword.is("ENTITY") && name != "%" => {
                    OuterKind::Entity(name)
                }
                Ok([keyword, ..]) if keyword.is("ATTLIST") => OuterKind::AttributeList,
                _ => continue,
            };
            let span = start..cursor.at;
            found.push(OuterMarkup { span, kind });
        }
        found
    }
}

#[derive(Clone, Copy)]
pub(super) enum Token<'s> {
    Word(&'s str),
    Literal(&'s str),
    /// A list in parentheses.
    Group(&'s str),
}

impl Token<'_> {
    pub fn is(self, keyword: &str) -> bool {
        matches!(self, Word(word) if word.eq_ignore_ascii_case(keyword))
    }
}

/// Moves to the next `<`, and says where it is.
fn next_markup(cursor: &mut MarkupCursor<'_>) -> Option<usize> {
    cursor.run(|c| c != '<');
    cursor.sees("<").then_some(cursor.at)
}

/// Reads from a `<`. A comment and a processing instruction have no tokens.
fn markup<'s>(cursor: &mut MarkupCursor<'s>, syntax: Syntax) -> Result<Vec<Token<'s>>, XmlFault> {
    if syntax == Syntax::Sgml && cursor.aside(drop)? {
    } else if cursor.eat("<!--") {
        cursor.until("-->", "comment")?;
    } else if cursor.eat("<?") {
        cursor.until("?>", "processing instruction")?;
    } else if cursor.eat("<!") {
        return tokens(cursor, syntax);
    } else {
        cursor.eat("<");
        tokens(cursor, syntax)?;
    }
    Ok(Vec::new())
}

/// The tokens up to the next `>` or `[`, which is skipped too.
pub(super) fn tokens<'s>(
    cursor: &mut MarkupCursor<'s>,
    syntax: Syntax,
) -> Result<Vec<Token<'s>>, XmlFault> {
    let (start, mut found, is_sgml) = (cursor.at, Vec::new(), syntax == Syntax::Sgml);
    // XML is read leniently, as `strict` reports what other programs refuse.
    let is_space = |c: char| c.is_ascii_whitespace() || (!is_sgml && c.is_whitespace());
    let ends_word = |c| is_space(c) || "\"'([>".contains(c) || (is_sgml && c == '<');
    loop {
        cursor.run(is_space);
        if cursor.eat(">") || cursor.eat("[") {
            return Ok(found);
        } else if is_sgml && cursor.eat("--") {
            cursor.until("--", "comment")?;
        } else if let Some(text) = cursor.literal()? {
            found.push(Literal(text));
        } else if cursor.eat("(") {
            let inside = cursor.until(")", "group")?;
            found.push(Group(&cursor.since(0)[inside]));
        } else {
            match cursor.run(|c| !ends_word(c)) {
                "" => return Err(does_not_end(start)),
                word => found.push(Word(word)),
            }
        }
    }
}

fn does_not_end(at: usize) -> XmlFault {
    XmlFault::syntax(at, "this declaration does not end")
}
