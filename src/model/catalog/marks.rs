//! The marks of an incremental exchange: UPD values, AREF-MOVED and tombstones.

use std::cell::OnceCell;

use foldhash::HashSet;

use super::elements::{is_tombstone, listed};
use super::{Catalog, Dialect, Object};
use crate::formats::xml::{Document, Edits, Element, Markup, Syntax};

/// Marks to be written into a catalog, in its own dialect.
pub(crate) struct Marks<'c> {
    catalog: &'c Catalog,
    edits: Edits<'c>,
    tombstones: Vec<Markup>,
    /// In upper case, so that the result is also valid as SGML.
    taken_ids: OnceCell<HashSet<String>>,
    last_id_number: usize,
}

impl<'c> Marks<'c> {
    pub fn new(catalog: &'c Catalog) -> Self {
        let edits = Edits::new(&catalog.document);
        Self {
            catalog,
            edits,
            tombstones: Vec::new(),
            taken_ids: OnceCell::new(),
            last_id_number: 0,
        }
    }

    pub fn set_upd(&mut self, object: Object<'c>, upd: &str) {
        self.edits.set_attribute(object.element(), "UPD", upd);
    }

    /// Says which former members of `group` are now in other groups, each with the AREF that used to name
    /// it. Only MSR has a way to say it.
    pub fn set_moved(&mut self, group: Object<'c>, gone: &[(Object<'c>, Element<'_>)]) {
        if self.catalog.dialect != Dialect::Msr {
            return;
        }
        let block = group.element();
        for stale in block.children_named("AREF-MOVED") {
            self.edits.remove(stale);
        }
        if gone.is_empty() {
            return;
        }
        let markup = gone.iter().map(|(member, former)| {
            let aref = with_present(Markup::new("AREF-MOVED"), "CLASS", member.class());
            let aref = with_present(aref, "IDREF", member.id());
            with_present(aref, "VIEW", former.value("VIEW").unwrap_or("")).text(member.name())
        });
        match (block.children_named("AREF").last(), block.child("FILE")) {
            (Some(last), _) => self.edits.insert_after(last, markup),
            (None, Some(file)) => self.edits.insert_before(file, markup),
            (None, None) => self.edits.append(block, markup),
        }
    }

    /// Adds an object of the reference as UNUSED, with its identity, version and metadata only.
    pub fn add_tombstone(&mut self, old: Object<'_>) {
        let dialect = self.catalog.dialect;
        let mut block = Markup::new("ABLOCK");
        if !old.id().is_empty() {
            block = block.attribute("ID", &self.free_id(old.id()));
        }
        let block = if dialect == old.catalog.dialect {
            let kept = |child: &Element<'_>| match dialect {
                Dialect::Msr => child.name() == "METADATA",
                _ => {
                    matches!(
                        child.name(),
                        "SHORT-NAME" | "LONG-NAME" | "DESC" | "CATEGORY" | "ADMIN-DATA"
                    ) || (dialect == Dialect::Odx && child.name() == "FILES")
                }
            };
            let copier = Copier {
                syntax: self.catalog.document.syntax(),
                is_in_prose: false,
            };
            let children = old.element().children().filter(kept);
            copy_attributes(old.element(), block)
                .children(children.filter_map(|child| copier.copy(child)))
        } else {
            translate(old, dialect, block)
        };
        self.tombstones.push(block.attribute("UPD", "UNUSED"));
    }

    fn free_id(&mut self, wanted: &str) -> String {
        let all = self
            .catalog
            .document
            .elements()
            .filter_map(|element| element.value("ID"));
        let mut taken = self
            .taken_ids
            .take()
            .unwrap_or_else(|| all.map(str::to_ascii_uppercase).collect());
        let mut id = wanted.to_owned();
        while !taken.insert(id.to_ascii_uppercase()) {
            self.last_id_number += 1;
            id = format!("unused-{}", self.last_id_number);
        }
        self.taken_ids = taken.into();
        id
    }

    pub fn into_edits(mut self) -> Edits<'c> {
        let root = self.catalog.document.root();
        match root.child("ABLOCKS") {
            _ if self.tombstones.is_empty() => {}
            Some(list) => self.edits.append(list, self.tombstones),
            None if self.catalog.dialect == Dialect::Msr => {
                self.edits.append(root, self.tombstones)
            }
            None => self
                .edits
                .append(root, [Markup::new("ABLOCKS").children(self.tombstones)]),
        }
        self.edits
    }
}

/// The catalog's bytes without any marks, or `None` if it has none. A sender's catalog and the
/// marked one in its container give the same.
pub(crate) fn unmarked(document: &Document) -> Option<Vec<u8>> {
    let mut edits = Edits::new(document);
    for block in listed(document.root(), "ABLOCK") {
        if is_tombstone(block) {
            edits.remove(block);
        } else {
            edits.remove_attribute(block, "UPD");
            for moved in block.children_named("AREF-MOVED") {
                edits.remove(moved);
            }
        }
    }
    (!edits.is_empty()).then(|| edits.apply())
}

fn with_present(markup: Markup, name: &str, value: &str) -> Markup {
    if value.is_empty() {
        markup
    } else {
        markup.attribute(name, value)
    }
}

/// A foreign prefix may not be declared in the other catalog, an ID may be taken there, and its
/// encoding may not hold a name beyond ASCII.
fn copy_attributes(element: Element<'_>, markup: Markup) -> Markup {
    let portable = |name: &str| {
        name.is_ascii()
            && !matches!(name, "ID" | "UPD" | "xmlns")
            && (!name.contains(':') || name.starts_with("xml:"))
    };
    let attributes = element
        .attributes()
        .filter(|attribute| portable(attribute.name()));
    attributes.fold(markup, |markup, attribute| {
        markup.attribute(attribute.name(), attribute.value())
    })
}

/// Copies elements from one catalog for use in another.
#[derive(Clone, Copy)]
struct Copier {
    /// That of the other catalog.
    syntax: Syntax,
    /// Whether white space between elements is part of a text.
    is_in_prose: bool,
}

impl Copier {
    /// `None` if the other catalog may not be able to hold the element's name.
    fn copy(self, element: Element<'_>) -> Option<Markup> {
        let name = Some(element.name()).filter(|name| name.is_ascii())?;
        let empty = match name.rsplit_once(':') {
            None => Markup::new(name),
            Some(_) if self.syntax == Syntax::Sgml => return None,
            Some((_, local)) => Markup::foreign(local, element.namespace()?),
        };
        Some(self.fill(copy_attributes(element, empty), element))
    }

    fn fill(mut self, mut markup: Markup, element: Element<'_>) -> Markup {
        self.is_in_prose |= !element.text().is_empty()
            || matches!(element.name(), "L-2" | "L-4" | "P")
            || (element.name() == "DESC" && element.child("L-2").is_none())
            || element.value("xml:space") == Some("preserve");
        if !self.is_in_prose {
            return markup.children(element.children().filter_map(|child| self.copy(child)));
        }
        if element.children().next().is_none() {
            return markup.then_text(element.text());
        }
        let mut children = element.children();
        for run in element.text_runs() {
            markup = markup.then_text(&run);
            if let Some(child) = children.next() {
                markup = match self.copy(child) {
                    Some(copy) => markup.child(copy),
                    // Its words belong to the sentence, even where its tags cannot stay.
                    None => self.fill(markup, child),
                };
            }
        }
        markup
    }
}

/// Identity and version in another dialect's words.
fn translate(old: Object<'_>, dialect: Dialect, block: Markup) -> Markup {
    let version = old.version().map(|version| version.to_string());
    if dialect == Dialect::Msr {
        let block = with_present(block, "CLASS", old.class()).attribute("NAME", old.name());
        return with_present(block, "LABEL", version.as_deref().unwrap_or(""));
    }
    let leaf = |name, text: &str| Markup::new(name).text(text);
    let wrap = |inner, name| Markup::new(name).child(inner);
    let admin = |label: String| {
        ["DOC-REVISION", "DOC-REVISIONS", "ADMIN-DATA"]
            .into_iter()
            .fold(leaf("REVISION-LABEL", &label), wrap)
    };
    let files = Markup::new("FILES").children(old.file_texts().map(|text| leaf("FILE", text)));
    block
        .child(leaf("SHORT-NAME", old.name()))
        .children((!old.class().is_empty()).then(|| leaf("CATEGORY", old.class())))
        .children(version.map(admin))
        .children((dialect == Dialect::Odx && !old.file_range().is_empty()).then_some(files))
}
