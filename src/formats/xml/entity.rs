//! Replaces references, within a budget. Nothing outside the document is ever opened.

use std::borrow::Cow;
use std::cell::Cell;

use foldhash::HashMap;

use super::builder::{XmlFault, is_name_char};
use crate::base::code::Code;
use crate::base::limits::{ENTITY_DEPTH, ENTITY_EXPANSION};
use crate::base::text::unix_lines;

/// What each use of a declared entity costs beyond its text, so that empty ones are bounded too.
const USE_COST_BYTES: usize = 16;

#[derive(Debug)]
pub(super) enum Entity {
    Internal(String),
    External,
}

/// What an entity's literal value stands for in XML (1.0, 4.5): its character references are
/// replaced at once, and the result is read again wherever the entity is used.
pub(super) struct EntityText {
    pub text: String,
    /// Whether a character reference gave a `&` or `<` that starts nothing. Its writer meant the
    /// character, so it is escaped again in `text`.
    pub has_stray_markup: bool,
}

impl EntityText {
    pub fn of(literal: &str) -> Self {
        let literal = unix_lines(literal);
        let mut pieces = literal.split('&');
        let mut replaced = String::from(pieces.next().unwrap_or(""));
        let mut delimiters = Vec::new();
        for piece in pieces {
            let number = piece.split_once(';').filter(|_| piece.starts_with('#'));
            match number.and_then(|(number, rest)| Some((character(number)?, rest))) {
                Some((c, rest)) => {
                    delimiters.extend(matches!(c, '&' | '<').then_some(replaced.len()));
                    replaced.push(c);
                    replaced.push_str(rest);
                }
                None => replaced.extend(["&", piece]),
            }
        }
        let (mut text, mut done) = (String::new(), 0);
        for at in delimiters {
            let (delimiter, rest) = replaced[at..].split_at(1);
            let behind = rest.trim_start_matches(|c| is_name_char(c) || c == '#');
            let starts_tag = |c| is_name_char(c) || matches!(c, '/' | '!' | '?');
            let escaped = match delimiter {
                "&" if behind.len() == rest.len() || !behind.starts_with(';') => "&amp;",
                "<" if !rest.starts_with(starts_tag) => "&lt;",
                _ => continue,
            };
            text.extend([&replaced[done..at], escaped]);
            done = at + 1;
        }
        Self {
            text: text + &replaced[done..],
            has_stray_markup: done > 0,
        }
    }
}

/// Where a reference stands.
#[derive(Clone, Copy)]
struct Use {
    at: usize,
    /// Within how many entities.
    depth: usize,
    is_in_attribute: bool,
}

#[derive(Debug, Default)]
pub(super) struct Entities {
    declared: HashMap<String, Entity>,
    spent_bytes: Cell<usize>,
}

impl Entities {
    /// The first declaration of a name holds.
    pub fn declare(&mut self, name: &str, entity: Entity) {
        self.declared.entry(name.to_owned()).or_insert(entity);
    }

    /// Counts text that the declarations add to the document.
    pub fn spend(&self, bytes: usize, at: usize) -> Result<(), XmlFault> {
        self.spent_bytes
            .set(self.spent_bytes.get() + bytes + USE_COST_BYTES);
        XmlFault::check_limit(ENTITY_EXPANSION, self.spent_bytes.get(), at)
    }

    /// What `&name;` stands for.
    pub fn resolve(&self, name: &str, at: usize) -> Result<String, XmlFault> {
        let mut out = String::new();
        let place = Use {
            at,
            depth: 0,
            is_in_attribute: false,
        };
        self.push_reference(name, &mut out, place)?;
        Ok(out)
    }

    /// An attribute's value: references replaced, and line ends and tabs turned into spaces.
    #[inline]
    pub fn attribute_value<'a>(&self, raw: &'a str, at: usize) -> Result<Cow<'a, str>, XmlFault> {
        if !raw
            .bytes()
            .any(|byte| matches!(byte, b'&' | b'<' | b'\t' | b'\n' | b'\r'))
        {
            return Ok(raw.into());
        }
        self.replace_in_value(raw, at).map(Cow::from)
    }

    fn replace_in_value(&self, raw: &str, at: usize) -> Result<String, XmlFault> {
        if raw.contains('<') {
            return Err(XmlFault::syntax(
                at,
                "this attribute's value has a <; close its quote, or write &lt;",
            ));
        }
        let mut out = String::new();
        let place = Use {
            at,
            depth: 0,
            is_in_attribute: true,
        };
        self.push_text(&raw.replace("\r\n", " "), &mut out, place)?;
        Ok(out)
    }

    fn push_text(&self, mut text: &str, out: &mut String, place: Use) -> Result<(), XmlFault> {
        let push = |out: &mut String, plain: &str| match place.is_in_attribute {
            true => out.push_str(&plain.replace(['\t', '\n', '\r'], " ")),
            false => out.push_str(plain),
        };
        while let Some((before, after)) = text.split_once('&') {
            let (name, rest) = after
                .split_once(';')
                .ok_or_else(|| bare_ampersand(place.at))?;
            push(out, before);
            self.push_reference(name, out, place)?;
            text = rest;
        }
        push(out, text);
        Ok(())
    }

    fn push_reference(&self, name: &str, out: &mut String, place: Use) -> Result<(), XmlFault> {
        let (at, depth) = (place.at, place.depth + 1);
        if let Some(c) = character(name) {
            out.push(c);
            return Ok(());
        }
        let cause = match self.declared.get(name) {
            Some(Entity::Internal(text)) if !text.contains('<') => {
                XmlFault::check_limit(ENTITY_DEPTH, depth, at)?;
                self.spend(text.len(), at)?;
                return self.push_text(text, out, Use { depth, ..place });
            }
            Some(Entity::Internal(_)) => {
                "holds markup, which is not supported; write it out in place"
            }
            Some(Entity::External) => {
                "is external, and external entities are never opened; write it out in place"
            }
            None if name.starts_with('#') => "is not the number of a character",
            None if name.is_empty() || !name.chars().all(is_name_char) => {
                return Err(bare_ampersand(at));
            }
            None => "is not declared in this file; write the character itself",
        };
        Err(XmlFault::new(
            Code::ENTITY,
            at,
            format!("the entity &{name}; {cause}"),
        ))
    }
}

pub(super) fn bare_ampersand(at: usize) -> XmlFault {
    XmlFault::syntax(at, "an & that starts no reference; write it as &amp;")
}

/// A predefined entity or a character reference.
pub(super) fn character(name: &str) -> Option<char> {
    let number = match name {
        "amp" => return Some('&'),
        "lt" => return Some('<'),
        "gt" => return Some('>'),
        "quot" => return Some('"'),
        "apos" => return Some('\''),
        _ => name.strip_prefix('#')?,
    };
    let value = match number.strip_prefix(['x', 'X']) {
        Some(hex) => u32::from_str_radix(hex, 16),
        None => number.parse(),
    };
    char::from_u32(value.ok()?).filter(|&c| c != '\0')
}
