//! Makes the AREFs of a catalog's parts agree with the items and subjects that its objects store.
//!
//! A parts list has its components as members, a part its documents, and the root folder the parts that are in no
//! list. So the comparison, which knows nothing of parts, finds a part MOVED when it changes assembly.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::is_part;
use super::place::Children;
use super::read::{WrittenMetadata, has_metadata};
use crate::formats::xml::{Edits, Markup};
use crate::metadata::field::Field;
use crate::metadata::record::{PartId, Record, RowKind};
use crate::model::catalog::label::FOLDER_CLASS;
use crate::model::catalog::{Catalog, Dialect, Member, Object};

/// One AREF.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Link {
    target: usize,
    sequence: Option<String>,
}

impl Link {
    fn to(target: usize) -> Link {
        Link {
            target,
            sequence: None,
        }
    }
}

/// The members of each group that may change.
type Groups = BTreeMap<usize, Vec<Link>>;

/// A part that has dropped out of its last list goes, unless `is_given` says that the input still has it.
pub(super) fn link(
    catalog: &Catalog,
    whole_lists: &HashSet<PartId>,
    is_given: impl Fn(&PartId) -> bool,
) -> Vec<u8> {
    let described = catalog
        .objects()
        .filter(|&object| is_part(object) || has_metadata(object));
    let records: BTreeMap<_, _> = described
        .map(|object| (object.index(), WrittenMetadata::identified(object).record))
        .collect();
    let parts = records
        .iter()
        .filter(|&(&index, _)| is_part(catalog.object(index)));
    let ids: BTreeMap<_, _> = parts
        .filter_map(|(&index, record)| Some((index, record.part_id()?)))
        .collect();
    let by_id: HashMap<_, _> = ids.iter().map(|(&index, id)| (id, index)).collect();

    let mut groups = Groups::new();
    for (&index, id) in &ids {
        let (record, mut links) = (&records[&index], links_of(catalog.object(index)));
        let states_items = whole_lists.contains(id) || !record.rows(RowKind::Item).is_empty();
        let states_subjects = |target| {
            records
                .get(&target)
                .is_some_and(|other: &Record| !other.rows(RowKind::Subject).is_empty())
        };
        links.retain(|link| {
            !(states_items && ids.contains_key(&link.target) || states_subjects(link.target))
        });
        links.extend(record.rows(RowKind::Item).iter().filter_map(|item| {
            let sequence = item
                .first(Field::ItemNumber)
                .filter(|_| catalog.dialect() == Dialect::Msr);
            Some(Link {
                target: *by_id.get(&record.component(item)?)?,
                sequence: sequence.map(str::to_owned),
            })
        }));
        groups.insert(index, links);
    }
    for (&index, record) in &records {
        let subjects = record
            .rows(RowKind::Subject)
            .iter()
            .filter_map(|row| by_id.get(&record.subject(row)?));
        subjects.for_each(|&part| groups.entry(part).or_default().push(Link::to(index)));
    }

    let mut roots = catalog
        .roots()
        .iter()
        .map(|root| catalog.object(root.target as usize));
    let root = roots.find(|root| root.class().eq_ignore_ascii_case(FOLDER_CLASS));
    let mut edits = Edits::new(catalog.document());
    let uses = drop_orphans(
        catalog,
        &mut groups,
        root,
        |index| is_given(&ids[&index]),
        &mut edits,
    );
    if let Some(root) = root {
        let mut links = links_of(root);
        links.retain(|link| !ids.contains_key(&link.target));
        links.extend(
            groups
                .keys()
                .filter(|part| uses[**part] == 0)
                .map(|&part| Link::to(part)),
        );
        groups.insert(root.index(), links);
    }
    let mut writer = Writer::new(catalog, edits);
    for (index, links) in groups {
        writer.set_members(catalog.object(index), links);
    }
    writer.edits.apply()
}

fn link_of(catalog: &Catalog, member: &Member) -> Link {
    let sequence = catalog.document().element(member.element).value("SEQUENCE");
    Link {
        target: member.target as usize,
        sequence: sequence.map(str::to_owned),
    }
}

fn links_of(object: Object<'_>) -> Vec<Link> {
    object
        .members()
        .iter()
        .map(|member| link_of(object.catalog(), member))
        .collect()
}

/// Removes the parts that have lost their last use, and then those that only they used.
/// Returns how often each object is pointed at afterwards, other than by `root`.
fn drop_orphans(
    catalog: &Catalog,
    groups: &mut Groups,
    root: Option<Object<'_>>,
    is_given: impl Fn(usize) -> bool,
    edits: &mut Edits<'_>,
) -> Vec<usize> {
    let mut uses = vec![0; catalog.len()];
    let others = catalog.objects().filter(|object| {
        !groups.contains_key(&object.index()) && root.map(Object::index) != Some(object.index())
    });
    for member in others.flat_map(Object::members).chain(catalog.roots()) {
        uses[member.target as usize] += 1;
    }
    for link in groups.values().flatten() {
        uses[link.target] += 1;
    }
    let former = groups
        .keys()
        .flat_map(|&part| catalog.object(part).members());
    let mut pending: Vec<_> = former.map(|member| member.target as usize).collect();
    while let Some(index) = pending.pop() {
        if uses[index] == 0 && groups.contains_key(&index) && !is_given(index) {
            edits.remove(catalog.object(index).element());
            for link in groups.remove(&index).unwrap_or_default() {
                uses[link.target] -= 1;
                pending.push(link.target);
            }
        }
    }
    uses
}

struct Writer<'c> {
    catalog: &'c Catalog,
    edits: Edits<'c>,
    namesakes: HashMap<(&'c str, &'c str), usize>,
    /// In upper case, so that the result is also valid as SGML.
    taken_ids: HashSet<String>,
    given_ids: HashMap<usize, String>,
    last_id_number: usize,
}

impl<'c> Writer<'c> {
    fn new(catalog: &'c Catalog, edits: Edits<'c>) -> Self {
        let mut namesakes = HashMap::new();
        catalog.objects().for_each(|object| {
            *namesakes
                .entry((object.class(), object.name()))
                .or_default() += 1
        });
        let ids = catalog
            .document()
            .elements()
            .filter_map(|element| element.value("ID"));
        let taken_ids = ids.map(str::to_ascii_uppercase).collect();
        Writer {
            catalog,
            edits,
            namesakes,
            taken_ids,
            given_ids: HashMap::new(),
            last_id_number: 0,
        }
    }

    fn set_members(&mut self, group: Object<'c>, links: Vec<Link>) {
        let wanted: HashSet<_> = links.iter().cloned().collect();
        let mut block = Children::of("ABLOCK", Some(group.element()));
        let mut list = block.below("AREFS");
        let holder = if self.catalog.dialect() == Dialect::Msr {
            &mut block
        } else {
            &mut list
        };
        let mut present = HashSet::new();
        for member in group.members() {
            let link = link_of(self.catalog, member);
            if wanted.contains(&link) {
                present.insert(link);
            } else {
                holder.remove(
                    &mut self.edits,
                    self.catalog.document().element(member.element),
                );
            }
        }
        for link in links
            .into_iter()
            .filter(|link| present.insert(link.clone()))
        {
            holder.add("AREF", self.aref(&link));
        }
        block.nest(&mut self.edits, list);
        block.finish(&mut self.edits, Markup::default());
    }

    fn aref(&mut self, link: &Link) -> Markup {
        let target = self.catalog.object(link.target);
        let aref = Markup::new("AREF").text(target.name());
        let aref = match self.catalog.dialect() {
            Dialect::Msr
                if !target.class().is_empty()
                    && self.namesakes[&(target.class(), target.name())] == 1 =>
            {
                aref.attribute("CLASS", target.class())
            }
            Dialect::Msr => aref.attribute("IDREF", &self.id_of(target)),
            Dialect::Odx | Dialect::Asam => aref.attribute("ID-REF", &self.id_of(target)),
        };
        link.sequence
            .iter()
            .fold(aref, |aref, sequence| aref.attribute("SEQUENCE", sequence))
    }

    fn id_of(&mut self, object: Object<'c>) -> String {
        if !object.id().is_empty() {
            return object.id().to_owned();
        }
        let id = self.given_ids.entry(object.index()).or_insert_with(|| {
            loop {
                self.last_id_number += 1;
                let id = format!("ITEM-{}", self.last_id_number);
                if !self.taken_ids.contains(&id) {
                    self.edits.set_attribute(object.element(), "ID", &id);
                    break id;
                }
            }
        });
        id.clone()
    }
}
