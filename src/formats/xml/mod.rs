//! Markup as a tree with byte spans, so that it can be read quickly and edited in place.
//!
//! A [`Document`] keeps the decoded text and three flat arrays. Names and values are spans of that
//! text, and are copied only where references or line ends had to be replaced.

mod builder;
mod cursor;
mod decode;
mod doctype;
mod edit;
mod entity;
mod lines;
mod namespace;
mod parse;
mod repertoire;
mod sgml;
mod strict;
mod syntax;
mod tree;

pub(crate) use decode::Decoded;
pub(crate) use doctype::{OuterKind, OuterMarkup};
pub(crate) use edit::{Edits, Markup, escape_attribute, escape_text};
pub(crate) use sgml::{ElementType, PUBLIC_ID, ValueKind, to_xml};
pub(crate) use tree::{Attribute, Document, Element, ElementId, Syntax, Text};

#[cfg(test)]
mod tests;
