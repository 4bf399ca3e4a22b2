//! One model of a container catalog, whichever of the three dialects spells it. No I/O.

pub(crate) mod cut;
mod dialect;
mod elements;
mod foreign;
pub(crate) mod indent;
pub(crate) mod label;
mod marks;
mod members;
mod read;
pub(crate) mod restore;
mod version;

use std::fmt;
use std::ops::Range;

use crate::formats::xml::{Document, Element, ElementId, Syntax, Text};

pub use dialect::Dialect;
pub(crate) use elements::{DOCUMENT_FIELDS, owners, plain_name};
pub(crate) use foreign::is_foreign;
pub(crate) use marks::{Marks, unmarked};
pub(crate) use members::Resolver;
pub use version::Revisions;
pub(crate) use version::{Version, Versioning, company_of, latest_revision};

#[derive(Debug)]
struct ObjectData {
    element: ElementId,
    name: Text,
    class: Text,
    id: Text,
    version: version::VersionParts,
    members: Range<u32>,
    files: Range<u32>,
}

/// An AREF that was resolved.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Member {
    pub element: ElementId,
    /// The [`Object::index`] of what it points to.
    pub target: u32,
}

/// A FILE element.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FileRef {
    pub element: ElementId,
    /// Its text, trimmed.
    pub text: Text,
}

#[derive(Debug)]
pub(crate) struct Catalog {
    document: Document,
    dialect: Dialect,
    /// The objects of the release in document order, and behind them the tombstones.
    objects: Vec<ObjectData>,
    live_count: usize,
    members: Vec<Member>,
    roots: Range<u32>,
    /// In the order of `objects`.
    files: Vec<FileRef>,
    companies: Vec<String>,
}

impl Catalog {
    pub fn document(&self) -> &Document {
        &self.document
    }

    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// Whether classes and IDs match in any letter case, as SGML has it.
    pub fn ignores_case(&self) -> bool {
        self.document.syntax() == Syntax::Sgml
    }

    /// The number of objects in the release.
    pub fn len(&self) -> usize {
        self.live_count
    }

    pub fn object(&self, index: usize) -> Object<'_> {
        Object {
            catalog: self,
            index,
        }
    }

    /// The objects of the release, in document order.
    pub fn objects(&self) -> impl ExactSizeIterator<Item = Object<'_>> + Clone {
        (0..self.live_count).map(|index| self.object(index))
    }

    /// Objects marked UNUSED or DELETED, which are no part of the release. They have no members.
    pub fn tombstones(&self) -> impl ExactSizeIterator<Item = Object<'_>> + Clone {
        (self.live_count..self.objects.len()).map(|index| self.object(index))
    }

    /// What the catalog's own AREFs point to.
    pub fn roots(&self) -> &[Member] {
        &self.members[widen(&self.roots)]
    }

    /// The FILE elements of all objects of the release; [`Object::file_range`] indexes them.
    pub fn file_refs(&self) -> &[FileRef] {
        let end = self.objects[..self.live_count]
            .last()
            .map_or(0, |last| last.files.end);
        &self.files[..end as usize]
    }

    /// The companies whose revision labels were met in reading versions, sorted.
    pub fn companies(&self) -> &[String] {
        &self.companies
    }

    /// The catalog's own name.
    pub fn name(&self) -> &str {
        elements::name_of(self.document.root(), self.dialect)
            .map_or("", |name| self.document.str(name))
    }

    /// For each object, whether it is `chosen`, or lies at any depth in a group that is.
    pub fn with_members(&self, chosen: impl Fn(Object<'_>) -> bool) -> Vec<bool> {
        let mut reached = vec![false; self.live_count];
        let mut pending = Vec::from_iter(self.objects().filter(|object| chosen(*object)));
        while let Some(object) = pending.pop() {
            if !std::mem::replace(&mut reached[object.index], true) {
                let members = object.members().iter();
                pending.extend(members.map(|member| self.object(member.target as usize)));
            }
        }
        reached
    }

    /// Who points to each object.
    pub fn parents(&self) -> Parents {
        let mut edges = Vec::with_capacity(self.members.len());
        edges.extend(
            self.roots()
                .iter()
                .map(|member| (member.target, Parents::CATALOG)),
        );
        for object in self.objects() {
            edges.extend(
                object
                    .members()
                    .iter()
                    .map(|member| (member.target, object.index as u32)),
            );
        }
        edges.sort_unstable();
        edges.dedup();
        let mut starts = vec![0; self.live_count + 1];
        for &(target, _) in edges.iter() {
            starts[target as usize + 1] += 1;
        }
        (0..self.live_count).for_each(|index| starts[index + 1] += starts[index]);
        Parents {
            starts,
            parents: edges.into_iter().map(|(_, parent)| parent).collect(),
        }
    }
}

/// The reverse of the AREF graph.
#[derive(Debug, Default)]
pub(crate) struct Parents {
    starts: Vec<u32>,
    parents: Vec<u32>,
}

/// What holds an AREF.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Parent {
    Object(usize),
    Catalog,
}

impl Parents {
    const CATALOG: u32 = u32::MAX;

    /// Each parent of an object once, in rising order.
    pub fn of(&self, index: usize) -> impl ExactSizeIterator<Item = Parent> + Clone + '_ {
        self.parents[widen(&(self.starts[index]..self.starts[index + 1]))]
            .iter()
            .map(|&parent| match parent {
                Self::CATALOG => Parent::Catalog,
                index => Parent::Object(index as usize),
            })
    }
}

/// One ABLOCK. A class or ID that is absent reads as empty.
#[derive(Clone, Copy)]
pub(crate) struct Object<'c> {
    catalog: &'c Catalog,
    index: usize,
}

impl<'c> Object<'c> {
    fn data(self) -> &'c ObjectData {
        &self.catalog.objects[self.index]
    }

    pub fn index(self) -> usize {
        self.index
    }

    pub fn catalog(self) -> &'c Catalog {
        self.catalog
    }

    pub fn element(self) -> Element<'c> {
        self.catalog.document.element(self.data().element)
    }

    pub fn name(self) -> &'c str {
        self.catalog.document.str(self.data().name)
    }

    pub fn class(self) -> &'c str {
        self.catalog.document.str(self.data().class)
    }

    pub fn id(self) -> &'c str {
        self.catalog.document.str(self.data().id)
    }

    pub fn version(self) -> Option<Version<'c>> {
        self.data().version.read(&self.catalog.document)
    }

    /// Whom it belongs to; as a rule one name, or none.
    pub fn owners(self) -> impl Iterator<Item = String> {
        let documented = (self.catalog.dialect == Dialect::Asam)
            .then(|| elements::documented_owners(self.element()));
        owners(self.element()).chain(documented.into_iter().flatten())
    }

    pub fn members(self) -> &'c [Member] {
        &self.catalog.members[widen(&self.data().members)]
    }

    pub fn file_range(self) -> Range<usize> {
        widen(&self.data().files)
    }

    /// The text of each FILE, as the catalog spells it.
    pub fn file_texts(self) -> impl Iterator<Item = &'c str> + Clone {
        self.catalog.files[self.file_range()]
            .iter()
            .map(|file| self.catalog.document.str(file.text))
    }
}

impl fmt::Display for Object<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.class() {
            "" => write!(f, "\"{}\"", self.name()),
            class => write!(f, "{class} \"{}\"", self.name()),
        }
    }
}

fn widen(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

#[cfg(test)]
mod tests;
