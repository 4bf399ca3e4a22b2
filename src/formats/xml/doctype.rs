//! The declarations of an internal subset that change what a document says: entities and
//! attribute defaults. An external DTD is never opened.

use std::borrow::Cow;

use foldhash::HashMap;

use super::builder::XmlFault;
use super::entity::{Entities, Entity, Replacement};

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

#[derive(Clone, Copy)]
enum Token<'a> {
    Word(&'a str),
    Literal(&'a str),
    /// A list in parentheses.
    Group,
}

impl Declarations {
    /// Reads a whole `<!DOCTYPE …>`, which stands at `at`.
    pub fn read(doctype: &str, at: usize) -> Result<Self, XmlFault> {
        let mut found = Self::default();
        let place = |rest: &str| at + doctype.len() - rest.len();
        let broken = |rest: &str| XmlFault::syntax(place(rest), "this declaration does not end");
        let (_, mut rest) = tokens(doctype).ok_or_else(|| broken(doctype))?;
        while let Some(start) = rest.find('<') {
            rest = &rest[start..];
            let skip = |end| rest.split_once(end).map(|(_, after)| (Vec::new(), after));
            let declaration = match rest.as_bytes() {
                [b'<', b'!', b'-', b'-', ..] => skip("-->"),
                [b'<', b'?', ..] => skip("?>"),
                _ => tokens(rest),
            };
            let (declaration, after) = declaration.ok_or_else(|| broken(rest))?;
            found.note(&declaration, place(rest))?;
            rest = after;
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
        Ok(Vec::from_iter(tokens).join(" ").into())
    }

    fn note(&mut self, declaration: &[Token<'_>], at: usize) -> Result<(), XmlFault> {
        use Token::{Literal, Word};
        match *declaration {
            [Word("<!ENTITY"), Word("%"), ..] => {}
            [Word("<!ENTITY"), Word(name), Literal(text)] => {
                self.entities
                    .declare(name, Entity::Internal(Replacement::of(text).text));
            }
            [Word("<!ENTITY"), Word(name), ..] => self.entities.declare(name, Entity::External),
            [Word("<!ATTLIST"), Word(element), ref rest @ ..] => {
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

/// The tokens up to the next `>` or `[`, and the text behind that.
fn tokens(mut text: &str) -> Option<(Vec<Token<'_>>, &str)> {
    let mut found = Vec::new();
    loop {
        text = text.trim_start();
        let (token, rest) = match text.chars().next()? {
            '>' | '[' => return Some((found, &text[1..])),
            quote @ ('"' | '\'') => text[1..]
                .split_once(quote)
                .map(|(value, rest)| (Token::Literal(value), rest))?,
            '(' => (Token::Group, text.split_once(')')?.1),
            _ => {
                let (word, rest) =
                    text.split_at(text.find(|c: char| c.is_whitespace() || "\"'([>".contains(c))?);
                (Token::Word(word), rest)
            }
        };
        found.push(token);
        text = rest;
    }
}
