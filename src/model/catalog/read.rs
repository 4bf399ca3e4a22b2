//! Finds the objects in a document. Unknown elements and attributes have no effect.

use std::fmt::Display;

use super::dialect::dialect_of;
use super::elements::{attribute_text, child_text, is_tombstone, listed, name_of};
use super::version::{VersionReader, Versioning};
use super::{Catalog, Dialect, FileRef, ObjectData, members};
use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};
use crate::formats::xml::{Document, Element, Text};

impl Catalog {
    /// As [`read`](Self::read), from the bytes of the file `name`.
    pub fn parse(
        name: impl Display,
        bytes: Vec<u8>,
        versioning: &Versioning,
    ) -> Result<(Self, Vec<Finding>), Finding> {
        Ok(Self::read(Document::parse(name, bytes)?, versioning))
    }

    /// Reads as much as can be read, and returns every finding with it. A catalog that came with an
    /// error is fit for reporting only, never for comparing.
    pub fn read(document: Document, versioning: &Versioning) -> (Self, Vec<Finding>) {
        let mut findings = document.warnings().to_vec();
        let root = document.root();
        if root.name() != "CATALOG" {
            let cause = format!(
                "the root element is {}, and that of a catalog is CATALOG",
                root.name()
            );
            findings.push(
                root.error(Code::NO_CATALOG, cause)
                    .with_remedy(Remedy::Catalog),
            );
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
                    .push(block.error(Code::MISSING_NAME, format!("this ABLOCK has no {what}")));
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

/// A mistake that hides an object or a file from the reader would make it look removed.
fn report_misplaced(document: &Document, findings: &mut Vec<Finding>) {
    const OURS: [&str; 7] = [
        "ABLOCK", "FILE", "AREF", "ABLOCKS", "FILES", "AREFS", "CATALOG",
    ];
    let mut pending = vec![document.root()];
    let mut found = Vec::new();
    while let Some(parent) = pending.pop() {
        for child in parent.children() {
            let name = child.name();
            let written = child.qualified_name();
            // Nothing in the name shows that it is ignored, as a prefix would.
            if name.len() > written.len() && OURS.contains(&written) {
                let cause = format!(
                    "xmlns puts this {written} in another namespace than the catalog's, so it is ignored"
                );
                found.push(child.warning(Code::UNKNOWN_ELEMENT, cause));
            }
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
                    Code::MISPLACED_ELEMENT,
                    format!("XML is case-sensitive: write {name} as {proper}"),
                ));
            } else if !fits {
                found.push(child.error(
                    Code::MISPLACED_ELEMENT,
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
