//! Finds the objects in a document. Unknown elements and attributes have no effect.

use super::version::{VersionReader, Versioning};
use super::{Catalog, Dialect, FileRef, ObjectData, members};
use crate::finding::{Finding, code};
use crate::xml::{Document, Element, Text};

impl Catalog {
    /// Reads as much as can be read, and returns every finding with it. A catalog that came with an
    /// error is fit for reporting only, never for comparing.
    pub fn read(document: Document, versioning: &Versioning) -> (Self, Vec<Finding>) {
        let mut findings = document.warnings().to_vec();
        let root = document.root();
        if root.name() != "CATALOG" {
            let cause = format!(
                "the root element is {}, and that of a catalog is CATALOG; --catalog names another file",
                root.name()
            );
            findings.push(root.error(code::NO_CATALOG, cause));
        }
        let dialect = dialect_of(root);
        report_misplaced(&document, &mut findings);
        let (live, tombstones): (Vec<_>, Vec<_>) =
            listed(root, "ABLOCK").partition(|block| !is_tombstone(*block));
        let mut versions = VersionReader::new(dialect, versioning);
        let (mut objects, mut files) = (
            Vec::with_capacity(live.len() + tombstones.len()),
            Vec::new(),
        );
        for &block in live.iter().chain(&tombstones) {
            let first_file = files.len() as u32;
            let file_ref = |file: Element<'_>| FileRef {
                element: file.id(),
                text: document.trim(file.text_handle()),
            };
            files.extend(listed(block, "FILE").map(file_ref));
            let name = name_of(block, dialect).unwrap_or_else(|| {
                let what = if dialect == Dialect::Msr {
                    "NAME"
                } else {
                    "SHORT-NAME"
                };
                findings
                    .push(block.error(code::MISSING_NAME, format!("this ABLOCK has no {what}")));
                Text::default()
            });
            let class = match dialect {
                Dialect::Msr => attribute_text(block, "CLASS"),
                Dialect::Odx | Dialect::Asam => child_text(block, "CATEGORY"),
            };
            objects.push(ObjectData {
                element: block.id(),
                name,
                class: class.unwrap_or_default(),
                id: attribute_text(block, "ID").unwrap_or_default(),
                version: versions.read(block, objects.len() < live.len(), &mut findings),
                members: 0..0,
                files: first_file..files.len() as u32,
            });
        }
        let (live_count, companies) = (live.len(), versions.finish(&mut findings));
        let mut catalog = Self {
            document,
            dialect,
            objects,
            live_count,
            members: Vec::new(),
            roots: 0..0,
            files,
            companies,
        };
        members::resolve(&mut catalog, &mut findings);
        (catalog, findings)
    }
}

fn dialect_of(root: Element<'_>) -> Dialect {
    if root
        .value("F-DTD-VERSION")
        .is_some_and(|version| version.to_ascii_uppercase().starts_with("ODX"))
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

/// The children called `name`, and those inside its plural. Each dialect uses one of the two forms,
/// but a FILE that is overlooked would be left out of a shipment.
#[inline]
pub(super) fn listed<'d>(
    parent: Element<'d>,
    name: &'static str,
) -> impl Iterator<Item = Element<'d>> {
    parent.children().flat_map(move |child| {
        let suffix = child.name().strip_prefix(name);
        let wrapped = (suffix == Some("S")).then(|| child.children_named(name));
        (suffix == Some(""))
            .then_some(child)
            .into_iter()
            .chain(wrapped.into_iter().flatten())
    })
}

pub(super) fn is_tombstone(block: Element<'_>) -> bool {
    block.value("UPD").is_some_and(|upd| {
        upd.eq_ignore_ascii_case("UNUSED") || upd.eq_ignore_ascii_case("DELETED")
    })
}

pub(super) fn name_of(element: Element<'_>, dialect: Dialect) -> Option<Text> {
    match dialect {
        Dialect::Msr => attribute_text(element, "NAME"),
        Dialect::Odx | Dialect::Asam => child_text(element, "SHORT-NAME"),
    }
}

#[inline]
pub(super) fn attribute_text(element: Element<'_>, name: &str) -> Option<Text> {
    Some(
        element
            .document()
            .trim(element.attribute(name)?.value_handle()),
    )
}

pub(super) fn child_text(element: Element<'_>, name: &str) -> Option<Text> {
    Some(element.document().trim(element.child(name)?.text_handle()))
}

/// A slip that hides an object or a file from the reader would make it look removed.
fn report_misplaced(document: &Document, findings: &mut Vec<Finding>) {
    const OURS: [&str; 7] = [
        "ABLOCK", "FILE", "AREF", "ABLOCKS", "FILES", "AREFS", "CATALOG",
    ];
    let mut pending = vec![document.root()];
    let mut found = Vec::new();
    while let Some(parent) = pending.pop() {
        for child in parent.children() {
            let name = child.name();
            let Some(&proper) = OURS.iter().find(|ours| ours.eq_ignore_ascii_case(name)) else {
                continue;
            };
            let fits = matches!(
                (parent.name(), proper),
                ("CATALOG", "ABLOCK" | "ABLOCKS" | "AREF" | "AREFS")
                    | ("ABLOCK", "FILE" | "FILES" | "AREF" | "AREFS")
                    | ("ABLOCKS", "ABLOCK")
                    | ("FILES", "FILE")
                    | ("AREFS", "AREF")
            );
            if name != proper {
                found.push(child.error(
                    code::MISPLACED_ELEMENT,
                    format!("XML minds letter case: write {name} as {proper}"),
                ));
            } else if !fits {
                found.push(child.error(
                    code::MISPLACED_ELEMENT,
                    format!("{name} cannot stand inside {}", parent.name()),
                ));
            } else if child.children().next().is_some() {
                pending.push(child);
            }
        }
    }
    found.sort_by_key(|finding| (finding.line, finding.column));
    findings.append(&mut found);
}
