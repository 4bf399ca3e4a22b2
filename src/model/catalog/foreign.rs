//! Tells a container catalog from the many other formats whose root has the same name.

use crate::formats::xml::{Document, Element};

/// Whether a document whose root is CATALOG, in any letter case, is of another format.
///
/// Taken for ours, it would be a release without objects, and remove every file of the receiver's.
pub(crate) fn is_foreign(document: &Document) -> bool {
    const CHILDREN: [&str; 14] = [
        "ABLOCKS",
        "ADMIN-DATA",
        "ANNOTATIONS",
        "AREF",
        "AREFS",
        "CATEGORY",
        "COMPANY-DATAS",
        "DESC",
        "FIELDS",
        "INTRODUCTION",
        "LONG-NAME",
        "METADATA",
        "SDGS",
        "SHORT-NAME",
    ];
    let root = document.root();
    let is = |element: Element<'_>, name| element.name().eq_ignore_ascii_case(name);
    if !is(root, "CATALOG") || document.elements().any(|element| is(element, "ABLOCK")) {
        return false;
    }
    let says_so = root.attributes().any(|attribute| {
        let value = attribute.value().to_ascii_uppercase();
        attribute.name() != "NAME"
            && ["//MSR//", "ASAM", "AUTOSAR", "ODX"]
                .iter()
                .any(|mark| value.contains(mark))
    });
    let has_name = root.value("NAME").is_some() || root.child("SHORT-NAME").is_some();
    let is_spelled_so = document.source().text()[root.start_tag()].contains("CATALOG");
    let fits = root.value("xmlns").is_none()
        && root
            .children()
            .all(|child| CHILDREN.contains(&child.name()));
    !(says_so || fits && (is_spelled_so || has_name && document.doctype().is_some()))
}
