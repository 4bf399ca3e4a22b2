//! What stands before the root element: the SGML declaration, and the DOCTYPE with its subset.

use std::ops::Range;

use super::super::Syntax::Sgml;
use super::super::builder::XmlFault;
use super::super::cursor::{Aside, MarkupCursor, unsupported};
use super::super::doctype::Token::{self, Group, Literal, Word};
use super::super::doctype::{Declarations, DefaultValue, tokens};
use super::super::entity::Entity;
use super::references;

#[derive(Default)]
pub(super) struct Prolog {
    pub declarations: Declarations,
    pub doctype: Option<Range<usize>>,
    pub asides: Vec<Aside>,
    /// Whether it has something that XML forbids.
    has_sign: bool,
    names_catalog: bool,
}

/// What the start of a text says about it.
pub(in crate::formats::xml) struct PrologHead {
    pub is_catalog: bool,
    /// Whether it has something that only SGML has.
    pub has_sign: bool,
}

impl PrologHead {
    pub fn of(text: &str) -> Self {
        let (mut cursor, mut prolog) = (MarkupCursor::new(text), Prolog::default());
        let is_whole = prolog.read(&mut cursor).is_ok();
        let root = if is_whole && cursor.eat("<") {
            cursor.name()
        } else {
            ""
        };
        let is_root = root.eq_ignore_ascii_case("CATALOG");
        Self {
            is_catalog: is_root || (root.is_empty() && prolog.names_catalog),
            has_sign: prolog.has_sign || (is_root && root != "CATALOG"),
        }
    }
}

impl Prolog {
    /// Reads up to the root element.
    pub fn read(&mut self, cursor: &mut MarkupCursor<'_>) -> Result<(), XmlFault> {
        cursor.run(|c| c == '\u{feff}');
        loop {
            cursor.skip_space();
            let start = cursor.at;
            if cursor.eat("<!SGML") {
                self.has_sign = true;
                tokens(cursor, Sgml)?;
            } else if self.doctype.is_none() && cursor.eat("<!DOCTYPE") {
                self.has_sign |= cursor.since(start) != "<!DOCTYPE";
                self.read_doctype(cursor)?;
                self.doctype = Some(start..cursor.at);
            } else if !cursor.aside(|aside| self.asides.push(aside))? {
                references::declare_latin_1(&mut self.declarations.entities);
                return Ok(());
            }
        }
    }

    fn read_doctype(&mut self, cursor: &mut MarkupCursor<'_>) -> Result<(), XmlFault> {
        let head = tokens(cursor, Sgml)?;
        self.names_catalog = head.first().is_some_and(|name| name.is("CATALOG"));
        // XML wants a system identifier behind either keyword.
        self.has_sign |= match head[..] {
            [_, keyword] => keyword.is("SYSTEM"),
            [_, keyword, _] => keyword.is("PUBLIC"),
            _ => false,
        };
        if cursor.since(0).ends_with('>') {
            return Ok(());
        }
        loop {
            cursor.skip_space();
            let start = cursor.at;
            if cursor.eat("]") {
                return tokens(cursor, Sgml).map(drop);
            } else if cursor.aside(drop)? {
            } else if cursor.eat("%") {
                // It brings in an entity set or a DTD, and neither is ever opened.
                cursor.name();
                cursor.eat(";");
            } else if cursor.sees("<![") {
                return Err(unsupported(
                    start,
                    "a marked section in the DOCTYPE",
                    "write its declarations out",
                ));
            } else if cursor.eat("<!") {
                self.note(&tokens(cursor, Sgml)?, start)?;
            } else {
                return Err(XmlFault::syntax(
                    start,
                    "the DOCTYPE needs a declaration here, or ]> to end it",
                ));
            }
        }
    }

    fn note(&mut self, declaration: &[Token<'_>], at: usize) -> Result<(), XmlFault> {
        let [keyword @ Word(word), ref rest @ ..] = *declaration else {
            return Err(XmlFault::syntax(at, "this declaration has no keyword"));
        };
        if keyword.is("ENTITY") {
            let (name, entity) = match *rest {
                [Word("%"), ..] => return Ok(()),
                [Word(name), Literal(text)] => (name, Entity::Internal(text.to_owned())),
                [Word(name), kind, Literal(text)] if kind.is("CDATA") => (
                    name,
                    Entity::Internal(
                        text.replace("&", "&amp;")
                            .replace("&amp;#", "&#")
                            .replace('<', "&lt;"),
                    ),
                ),
                [Word(name), kind, ..] if kind.is("SYSTEM") || kind.is("PUBLIC") => {
                    (name, Entity::External)
                }
                _ => {
                    let feature = "an SDATA, PI or bracketed entity";
                    return Err(unsupported(at, feature, "declare it as plain text"));
                }
            };
            self.declarations.entities.declare(name, entity);
        } else if keyword.is("ATTLIST") {
            self.note_defaults(rest, at)?;
        } else if !keyword.is("ELEMENT") && !keyword.is("NOTATION") {
            let feature = format!("the {} declaration", word.to_ascii_uppercase());
            return Err(unsupported(at, &feature, "write the tags out"));
        }
        Ok(())
    }

    fn note_defaults(&mut self, list: &[Token<'_>], at: usize) -> Result<(), XmlFault> {
        let refuse = |feature| Err(unsupported(at, feature, "write the values into the tags"));
        if list
            .iter()
            .any(|token| matches!(token, Word(word) if word.starts_with('%')))
        {
            return refuse("a parameter entity in an ATTLIST");
        }
        let [Word(elements) | Group(elements), ref definitions @ ..] = *list else {
            return Err(XmlFault::syntax(at, "this ATTLIST names no element"));
        };
        let kept = |token: &&Token<'_>| !token.is("#FIXED") && !token.is("NOTATION");
        let definitions: Vec<_> = definitions.iter().filter(kept).collect();
        for definition in definitions.chunks(3) {
            let [Word(attribute), _, default @ (Word(value) | Literal(value))] = *definition else {
                return Err(XmlFault::syntax(
                    at,
                    "each attribute needs a name, a type and a default",
                ));
            };
            if default.is("#CURRENT") || default.is("#CONREF") {
                return refuse("a #CURRENT or #CONREF attribute");
            }
            if default.is("#IMPLIED") || default.is("#REQUIRED") {
                continue;
            }
            for element in elements.split(['|', ',', '&']) {
                self.declarations
                    .entities
                    .spend(value.len() + attribute.len(), at)?;
                let defaults = self
                    .declarations
                    .defaults
                    .entry(element.trim().to_ascii_uppercase());
                defaults.or_default().push(DefaultValue {
                    attribute: attribute.to_ascii_uppercase(),
                    value: (*value).to_owned(),
                });
            }
        }
        Ok(())
    }
}
