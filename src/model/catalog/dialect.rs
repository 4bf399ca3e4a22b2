//! The three spellings of a container catalog, and how to tell them apart.

use std::fmt;

use crate::formats::xml::Element;

/// A standard that a catalog follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// MSR container catalog 2.0: names and versions are attributes.
    Msr,
    /// The `index.xml` of a PDX.
    Odx,
    /// ASAM CC 3.0, also used by AUTOSAR.
    Asam,
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Msr => "MSR 2.0",
            Self::Odx => "ODX",
            Self::Asam => "ASAM CC",
        })
    }
}

pub(super) fn dialect_of(root: Element<'_>) -> Dialect {
    if root
        .value("F-DTD-VERSION")
        .is_some_and(|version| version.to_ascii_uppercase().starts_with("ODX"))
        || names_the_odx_schema(root)
    {
        Dialect::Odx
    } else if root
        .children()
        .any(|child| matches!(child.name(), "ABLOCKS" | "SHORT-NAME"))
    {
        Dialect::Asam
    } else {
        Dialect::Msr
    }
}

/// Some exporters leave out F-DTD-VERSION, as the schema supplies it.
fn names_the_odx_schema(root: Element<'_>) -> bool {
    let locations = root.attributes().filter(|attribute| {
        let local = attribute.name().rsplit(':').next();
        matches!(local, Some("noNamespaceSchemaLocation" | "schemaLocation"))
    });
    let document = root.document();
    let doctype = document
        .doctype()
        .map(|span| &document.source().text()[span]);
    let external_id = doctype.and_then(|doctype| doctype.split('[').next());
    let texts = locations
        .map(|location| location.value())
        .chain(external_id);
    texts
        .flat_map(|text| text.split(['/', '\\', ' ', '"', '\'']))
        .map(str::to_ascii_lowercase)
        .any(|name| {
            name.starts_with("odx-cc") && (name.ends_with(".xsd") || name.ends_with(".dtd"))
        })
}
