//! Resolves each AREF to one object, in time linear in the catalog.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::hash_map::Entry;
use std::hash::Hash;

use foldhash::HashMap;

use super::read::listed;
use super::{Catalog, Dialect, Member, Object};
use crate::finding::{Finding, code};
use crate::xml::Element;

pub(super) fn resolve(catalog: &mut Catalog, findings: &mut Vec<Finding>) {
    let resolver = Resolver::new(catalog);
    let mut members = Vec::new();
    let mut read = |parent: Element<'_>| {
        let start = members.len() as u32;
        for aref in listed(parent, "AREF") {
            match resolver.target(aref) {
                Ok(target) if target.index < catalog.live_count => {
                    members.push(Member {
                        element: aref.id(),
                        target: target.index as u32,
                    });
                }
                // The standard lets a CHANGED group go on naming a member that is now UNUSED.
                Ok(_) => {}
                Err(finding) => findings.push(finding),
            }
        }
        start..members.len() as u32
    };
    let roots = read(catalog.document.root());
    let ranges: Vec<_> = catalog
        .objects()
        .map(|object| read(object.element()))
        .collect();
    for (object, range) in catalog.objects.iter_mut().zip(ranges) {
        object.members = range;
    }
    (catalog.roots, catalog.members) = (roots, members);
}

/// The first two objects that have a key. A tombstone counts only where no live object has it.
#[derive(Clone, Copy)]
struct Holders {
    first: u32,
    second: Option<u32>,
}

type Index<K> = OnceCell<HashMap<K, Holders>>;

/// Finds what a reference names. Each index is built when it is first needed.
pub(crate) struct Resolver<'c> {
    catalog: &'c Catalog,
    by_id: Index<Cow<'c, str>>,
    by_folded_id: Index<Cow<'c, str>>,
    by_name: Index<&'c str>,
    by_class_and_name: Index<(Cow<'c, str>, &'c str)>,
}

impl<'c> Resolver<'c> {
    pub fn new(catalog: &'c Catalog) -> Self {
        let (by_id, by_folded_id, by_name, by_class_and_name) = Default::default();
        Self {
            catalog,
            by_id,
            by_folded_id,
            by_name,
            by_class_and_name,
        }
    }

    /// The object or tombstone that an AREF or AREF-MOVED points to.
    pub fn target(&self, aref: Element<'_>) -> Result<Object<'c>, Finding> {
        let present = |name| aref.value(name).filter(|value| !value.is_empty());
        let (id, class, name) = (
            present("IDREF").or_else(|| present("ID-REF")),
            present("CLASS"),
            aref.text().trim(),
        );
        let wanted = || match (id, class) {
            (Some(id), _) => format!("the ID {id}"),
            (None, Some(class)) => format!("the class {class} and the name \"{name}\""),
            (None, None) => format!("the name \"{name}\""),
        };
        let holders = match (id, class) {
            (Some(id), _) => self.with_id(id),
            (None, Some(class)) => {
                let index = self.index(&self.by_class_and_name, |o| {
                    (self.folded(o.class()), o.name())
                });
                index.get(&(self.folded(class), name)).copied()
            }
            (None, None) => self.index(&self.by_name, Object::name).get(name).copied(),
        };
        let Some(Holders { first, second }) = holders else {
            return Err(aref.error(
                code::DANGLING_REFERENCE,
                format!("no object has {}", wanted()),
            ));
        };
        let target = self.catalog.object(first as usize);
        if let Some(second) = second.filter(|_| target.index < self.catalog.live_count) {
            let other = self.catalog.object(second as usize);
            let remedy = match id {
                Some(_) => "make the IDs unique",
                None if other.class() != target.class() => "add a CLASS",
                None => "point to one of them by its ID",
            };
            let (wanted, one, other) = (wanted(), at_line(target), at_line(other));
            let cause = format!("more than one object has {wanted}: {one} and {other}; {remedy}");
            return Err(aref.error(code::AMBIGUOUS_REFERENCE, cause));
        }
        // In the other dialects the text is only a hint, and exporters get it wrong.
        let other_class =
            class.is_some_and(|class| self.folded(class) != self.folded(target.class()));
        if self.catalog.dialect == Dialect::Msr
            && (other_class || !(name.is_empty() || name == target.name()))
        {
            let named = format!("{} \"{name}\"", class.unwrap_or(""));
            let cause = format!(
                "{} is that of {}, but the reference names {}",
                wanted(),
                at_line(target),
                named.trim()
            );
            return Err(aref.error(code::REFERENCE_MISMATCH, cause));
        }
        Ok(target)
    }

    fn with_id(&self, id: &str) -> Option<Holders> {
        let exact = self.index(&self.by_id, |object| object.id().into()).get(id);
        // Without an XML declaration, a text that is well-formed can still be meant as SGML.
        let may_be_sgml = || !self.catalog.document.source().has_xml_declaration();
        let upper = |id: &str| Cow::Owned(id.to_ascii_uppercase());
        let folded = || {
            self.index(&self.by_folded_id, |object| upper(object.id()))
                .get(&upper(id))
        };
        if self.catalog.ignores_case() || (exact.is_none() && may_be_sgml()) {
            folded()
        } else {
            exact
        }
        .copied()
    }

    fn folded<'a>(&self, class: &'a str) -> Cow<'a, str> {
        if self.catalog.ignores_case() {
            class.to_ascii_uppercase().into()
        } else {
            class.into()
        }
    }

    fn index<'i, K: Hash + Eq>(
        &self,
        cell: &'i Index<K>,
        key: impl Fn(Object<'c>) -> K,
    ) -> &'i HashMap<K, Holders> {
        cell.get_or_init(|| {
            let catalog = self.catalog;
            let mut map =
                HashMap::with_capacity_and_hasher(catalog.objects.len(), Default::default());
            for object in catalog.objects().chain(catalog.tombstones()) {
                let index = object.index as u32;
                match map.entry(key(object)) {
                    Entry::Vacant(slot) => drop(slot.insert(Holders {
                        first: index,
                        second: None,
                    })),
                    Entry::Occupied(slot) if object.index < catalog.live_count => {
                        slot.into_mut().second.get_or_insert(index);
                    }
                    Entry::Occupied(_) => {}
                }
            }
            map
        })
    }
}

fn at_line(object: Object<'_>) -> String {
    let line = object
        .catalog
        .document
        .source()
        .position(object.element().span().start)
        .line;
    format!("{object} (line {line})")
}
