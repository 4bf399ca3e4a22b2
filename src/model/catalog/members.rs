//! Resolves each AREF to one object, in time linear in the catalog.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::elements::listed;
use super::{Catalog, Dialect, Member, Object};
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::formats::xml::Element;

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

/// Objects by some key. It holds no keys, and so stays small enough for the processor's cache.
#[derive(Default)]
struct Index(OnceCell<(HashTable<Holders>, RandomState)>);

impl Index {
    /// `key` must be the same function in each call.
    fn get<'c, K: Hash + Eq>(
        &self,
        catalog: &'c Catalog,
        wanted: K,
        key: impl Fn(Object<'c>) -> K,
    ) -> Option<Holders> {
        let key_of = |holders: &Holders| key(catalog.object(holders.first as usize));
        let (table, state) = self.0.get_or_init(|| {
            let (mut table, state) = (
                HashTable::with_capacity(catalog.objects.len()),
                RandomState::default(),
            );
            for object in catalog.objects().chain(catalog.tombstones()) {
                let (index, own) = (object.index as u32, key(object));
                let rehash = |holders: &Holders| state.hash_one(key_of(holders));
                match table.entry(
                    state.hash_one(&own),
                    |holders| key_of(holders) == own,
                    rehash,
                ) {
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
            (table, state)
        });
        table
            .find(state.hash_one(&wanted), |holders| key_of(holders) == wanted)
            .copied()
    }
}

/// Finds what a reference names. Each index is built when it is first needed.
pub(crate) struct Resolver<'c> {
    catalog: &'c Catalog,
    by_id: Index,
    by_folded_id: Index,
    by_name: Index,
    by_class_and_name: Index,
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
                let key = |object| (self.folded(Object::class(object)), object.name());
                self.by_class_and_name
                    .get(self.catalog, (self.folded(class), name), key)
            }
            (None, None) => self.by_name.get(self.catalog, name, Object::name),
        };
        let Some(Holders { first, second }) = holders else {
            return Err(aref.error(
                Code::DANGLING_REFERENCE,
                format!("no object has {}", wanted()),
            ));
        };
        let target = self.catalog.object(first as usize);
        if let Some(second) = second
            && target.index < self.catalog.live_count
        {
            let other = self.catalog.object(second as usize);
            let remedy = match id {
                Some(_) => "make the IDs unique",
                None if other.class() != target.class() => "add a CLASS",
                None => "point to one of them by its ID",
            };
            let (wanted, one, other) = (wanted(), at_line(target), at_line(other));
            let cause = format!("more than one object has {wanted}: {one} and {other}; {remedy}");
            return Err(aref.error(Code::AMBIGUOUS_REFERENCE, cause));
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
            return Err(aref.error(Code::REFERENCE_MISMATCH, cause));
        }
        Ok(target)
    }

    /// What a group's AREFs point to, tombstones too. Those that point to nothing are left out.
    pub fn targets(&self, group: Object<'c>) -> impl Iterator<Item = Object<'c>> {
        listed(group.element(), "AREF").filter_map(|aref| self.target(aref).ok())
    }

    fn with_id(&self, id: &str) -> Option<Holders> {
        let exact = self.by_id.get(self.catalog, id, Object::id);
        // Without an XML declaration, a text that is well-formed can still be meant as SGML.
        let may_be_sgml = || !self.catalog.document.source().has_xml_declaration();
        let upper = str::to_ascii_uppercase;
        let folded = || {
            self.by_folded_id
                .get(self.catalog, upper(id), |object| upper(object.id()))
        };
        if self.catalog.ignores_case() || (exact.is_none() && may_be_sgml()) {
            folded()
        } else {
            exact
        }
    }

    fn folded<'a>(&self, class: &'a str) -> Cow<'a, str> {
        if self.catalog.ignores_case() {
            class.to_ascii_uppercase().into()
        } else {
            class.into()
        }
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
