//! Replaces references, within a budget. Nothing outside the document is ever opened.

use std::borrow::Cow;
use std::cell::Cell;

use foldhash::HashMap;

use super::builder::{Fault, is_name_char};
use crate::base::code::Code;
use crate::base::limits::{ENTITY_DEPTH, ENTITY_EXPANSION};

/// What each use of a declared entity costs beyond its text, so that empty ones are bounded too.
const USE_COST_BYTES: usize = 16;

#[derive(Debug)]
pub(super) enum Entity {
    Internal(String),
    External,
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
    pub fn spend(&self, bytes: usize, at: usize) -> Result<(), Fault> {
        self.spent_bytes
            .set(self.spent_bytes.get() + bytes + USE_COST_BYTES);
        Fault::on_passing(ENTITY_EXPANSION, self.spent_bytes.get(), at)
    }

    /// What `&name;` stands for.
    pub fn resolve(&self, name: &str, at: usize) -> Result<String, Fault> {
        let mut out = String::new();
        self.push_reference(name, &mut out, 0, at)?;
        Ok(out)
    }

    /// An attribute's value: references replaced, and line ends and tabs turned into spaces.
    #[inline]
    pub fn attribute_value<'a>(&self, raw: &'a str, at: usize) -> Result<Cow<'a, str>, Fault> {
        if !raw
            .bytes()
            .any(|byte| matches!(byte, b'&' | b'<' | b'\t' | b'\n' | b'\r'))
        {
            return Ok(raw.into());
        }
        self.replace_in_value(raw, at).map(Cow::from)
    }

    fn replace_in_value(&self, raw: &str, at: usize) -> Result<String, Fault> {
        if raw.contains('<') {
            return Err(Fault::syntax(
                at,
                "this attribute's value has a <; close its quote, or write &lt;",
            ));
        }
        let mut out = String::new();
        self.push_text(
            &raw.replace("\r\n", " ").replace(['\t', '\n', '\r'], " "),
            &mut out,
            0,
            at,
        )?;
        Ok(out)
    }

    fn push_text(
        &self,
        mut text: &str,
        out: &mut String,
        depth: usize,
        at: usize,
    ) -> Result<(), Fault> {
        while let Some((before, after)) = text.split_once('&') {
            let (name, rest) = after.split_once(';').ok_or_else(|| bare_ampersand(at))?;
            out.push_str(before);
            self.push_reference(name, out, depth, at)?;
            text = rest;
        }
        out.push_str(text);
        Ok(())
    }

    fn push_reference(
        &self,
        name: &str,
        out: &mut String,
        depth: usize,
        at: usize,
    ) -> Result<(), Fault> {
        if let Some(c) = character(name) {
            out.push(c);
            return Ok(());
        }
        let cause = match self.declared.get(name) {
            Some(Entity::Internal(text)) if !text.contains('<') => {
                Fault::on_passing(ENTITY_DEPTH, depth + 1, at)?;
                self.spend(text.len(), at)?;
                return self.push_text(text, out, depth + 1, at);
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
        Err(Fault::new(
            Code::ENTITY,
            at,
            format!("the entity &{name}; {cause}"),
        ))
    }
}

pub(super) fn bare_ampersand(at: usize) -> Fault {
    Fault::syntax(at, "an & that starts no reference; write it as &amp;")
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
