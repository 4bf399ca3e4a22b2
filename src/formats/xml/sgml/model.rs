//! The elements and attributes of the MSR container catalog 2.0.
//!
//! SGML cannot be read without them: they settle where an element ends, and whose value a bare word is.

use ValueKind::{Date, Fixed, Name, Names, OneOf, Text, Version};

pub(crate) const PUBLIC_ID: &str = "-//MSR//DTD container catalog 2.0 CNTCTL0200.DTD//EN";

/// What an attribute may hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ValueKind {
    Text,
    /// One name or name token, to which the standard gives the same syntax.
    Name,
    /// Names with white space between them.
    Names,
    /// A name that may start with a digit, as the standard's own `2.0` does.
    Version,
    Date,
    OneOf(&'static [&'static str]),
    Fixed(&'static str),
}

#[derive(Debug)]
pub(crate) struct ElementType {
    pub name: &'static str,
    /// Empty for an element that holds text.
    pub children: &'static [&'static str],
    pub attributes: &'static [(&'static str, ValueKind)],
    pub required: Option<&'static str>,
}

impl ElementType {
    pub fn named(name: &str) -> Option<&'static Self> {
        ELEMENTS.iter().find(|element| element.name == name)
    }

    pub fn holds_text(&self) -> bool {
        self.children.is_empty()
    }

    pub fn attribute(&self, name: &str) -> Option<ValueKind> {
        let found = self.attributes.iter().find(|(known, _)| *known == name);
        found.map(|&(_, kind)| kind)
    }

    /// The attribute among whose values `word` is.
    pub(super) fn owner_of(&self, word: &str) -> Option<&'static str> {
        self.attributes.iter().find_map(|&(name, kind)| match kind {
            OneOf(values) if values.iter().any(|value| value.eq_ignore_ascii_case(word)) => {
                Some(name)
            }
            _ => None,
        })
    }
}

const fn element(
    name: &'static str,
    children: &'static [&'static str],
    attributes: &'static [(&'static str, ValueKind)],
    required: Option<&'static str>,
) -> ElementType {
    ElementType {
        name,
        children,
        attributes,
        required,
    }
}

#[rustfmt::skip]
static ELEMENTS: [ElementType; 18] = [
    element("ABLOCK", &["METADATA", "FIELDS", "AREF", "AREF-MOVED", "FILE"], &[
        ("CLASS", Name), ("NAME", Text), ("REV", Text), ("VAR", Text), ("LABEL", Text), ("ID", Name), ("DATE", Date),
        ("STATE", Text), ("UPD", OneOf(&["NEW", "UNUSED", "UNCHANGED", "CHANGED", "REUSED", "MOVED"])),
    ], Some("NAME")),
    element("AREF", &[], &[("CLASS", Name), ("IDREF", Name), ("SEQUENCE", Text), ("VIEW", Names)], None),
    element("FILE", &[], &[
        ("CREATION-DATE", Date), ("CREATOR", Text), ("ROLE", OneOf(&["PRIMARY", "SECONDARY"])), ("TYPE", Name),
    ], None),
    element("AREF-MOVED", &[], &[("CLASS", Name), ("IDREF", Name), ("VIEW", Names)], None),
    element("CATALOG", &["METADATA", "AREF", "ABLOCK"], &[
        ("CATALOG-CLASS", Name), ("CREATOR", Text), ("MODIFICATION-DATE", Date), ("NAME", Text),
        ("PUBID", Fixed(PUBLIC_ID)), ("STATE", Text), ("VERSION", Version),
    ], Some("NAME")),
    element("FIELDS", &["FIELD-SET"], &[], None),
    element("FIELD-SET", &["FIELD"], &[("CLASS", Name)], Some("CLASS")),
    element("FIELD", &[], &[("NAME", Text)], None),
    element("METADATA", &["LONG-NAME", "OWNER", "REVISIONS", "USABLE-FOR-VARIANTS"], &[("IDENT", Name)], None),
    element("LONG-NAME", &["L-4"], &[], None),
    element("L-4", &[], &[("L", Text)], None),
    element("OWNER", &[], &[], None),
    element("REVISIONS", &["REVISION"], &[], None),
    element("REVISION", &["CRI"], &[("DATE", Date)], None),
    element("CRI", &[], &[
        ("COMPANY", Name), ("PRIVATE", Text), ("STATE", Text),
        ("LABEL", Text), ("LABEL-P1", Text), ("LABEL-P2", Text),
        ("REV", Text), ("REV-P1", Text), ("REV-P2", Text),
        ("VAR", Text), ("VAR-P1", Text), ("VAR-P2", Text),
    ], None),
    element("USABLE-FOR-VARIANTS", &["USABLE-FOR-VARIANT"], &[], None),
    element("USABLE-FOR-VARIANT", &["V"], &[("NAME", Text)], None),
    element("V", &[], &[], None),
];
