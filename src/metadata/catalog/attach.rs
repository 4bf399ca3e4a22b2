//! Attaching loaded records to the objects of a catalog.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use super::matching::Files;
use super::place::Children;
use super::read::{WrittenMetadata, has_metadata, own_version};
use super::{assign, is_part, structure, write};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::formats::xml::{Edits, Markup};
use crate::metadata::field::Field;
use crate::metadata::load::Sources;
use crate::metadata::record::{Fields, PartId, Record, RowKind};
use crate::model::catalog::{Catalog, Dialect, Object, Versioning};

/// A catalog with metadata attached.
#[derive(Debug)]
pub(crate) struct Attached {
    pub bytes: Vec<u8>,
    /// How many files got a record.
    pub documents: usize,
    pub parts: usize,
    pub warnings: Vec<Finding>,
}

/// Attaches `sources` to `catalog`, which is to be written to `path`.
pub(crate) fn attach(catalog: &Catalog, path: &Path, sources: &Sources) -> Result<Attached> {
    if catalog.dialect() == Dialect::Odx {
        let message = "an ODX catalog has no place for document metadata; keep it in an MSR or ASAM CC catalog";
        return Err(Finding::error(Code::NO_PLACE_FOR_METADATA, path.display(), message).into());
    }
    let mut warnings = sources.warnings.clone();
    let (files, mut incoming) = (
        Files::of(catalog),
        BTreeMap::<usize, BTreeMap<&str, Record>>::new(),
    );
    let mut remarks = Vec::new();
    for (file, (objects, given)) in assign::by_file(sources, &files, path, &mut warnings) {
        for &object in objects {
            let is_closed =
                has_metadata(catalog.object(object)) && !sources.reopened.contains(file);
            let open = given
                .iter()
                .filter(|(batch, _)| !(is_closed && sources.batches[*batch].is_stale));
            for record in assign::current(file, open.copied().collect(), &mut remarks) {
                renew(
                    incoming.entry(object).or_default().entry(file).or_default(),
                    record,
                );
            }
        }
    }
    remarks.dedup();
    warnings.append(&mut remarks);
    let mut edits = Edits::new(catalog.document());
    for (&index, records) in &incoming {
        let object = catalog.object(index);
        write::update(&mut edits, object, merged(object, records));
    }
    let parts = PartRecords::of(sources);
    parts.write(&mut edits, catalog);

    let mut bytes = edits.apply();
    if !parts.records.is_empty() || catalog.objects().any(is_part) {
        // The new parts must be objects before anything can point at them.
        bytes = structure::link(&parse(path, bytes)?, &parts.whole_lists, |id| {
            parts.index.contains_key(id)
        });
    }
    Ok(Attached {
        bytes,
        documents: incoming.values().map(BTreeMap::len).sum(),
        parts: parts.records.len(),
        warnings,
    })
}

fn parse(path: &Path, bytes: Vec<u8>) -> Result<Catalog> {
    let (catalog, findings) = Catalog::parse(path.display(), bytes, &Versioning::LENIENT)?;
    Error::on_errors(findings).map(|_| catalog)
}

/// Takes over what `newer` says. Who approved one version says nothing about the next, so a record
/// of another number or version starts empty, except for its title, its owner and its place in the structure.
fn renew(record: &mut Record, newer: &Record) {
    let has_other_number =
        matches!((record.number(), newer.number()), (Some(old), Some(new)) if old != new);
    if has_other_number || record.is_other_version_than(newer) {
        const LASTING: [Field; 4] = [
            Field::DocumentId,
            Field::Title,
            Field::OrganizationOwner,
            Field::OrganizationIdISO6523Owner,
        ];
        record
            .fields
            .take_if(|key, _| !LASTING.contains(&key.field));
    }
    record.fields.forget_overturned(&newer.fields);
    record.overlay(newer);
    record.fields.settle_rejections();
}

/// What an object holds once the records of its files are added to what it had.
fn merged(object: Object<'_>, records: &BTreeMap<&str, Record>) -> WrittenMetadata {
    let mut stored = WrittenMetadata::of(object.element(), object.catalog().dialect());
    stored.record.fields.fill(
        Field::DocumentVersionId,
        &own_version(object).unwrap_or_default(),
    );
    for (&path, record) in records {
        let mut record = record.clone();
        record.fields.take(Field::RepresentationFileName);
        if object.file_range().len() > 1 {
            let own = record.fields.take_if(|key, _| key.field.is_per_file());
            set_file(&mut stored.files, path, own);
        }
        renew(&mut stored.record, &record);
    }
    stored
}

fn set_file(files: &mut Vec<Fields>, path: &str, mut own: Fields) {
    match files
        .iter_mut()
        .find(|file| file.first(Field::RepresentationFileName) == Some(path))
    {
        Some(file) => file.overlay(&own),
        None if own.is_empty() => {}
        None => {
            own.set(Field::RepresentationFileName, path);
            files.push(own);
        }
    }
}

/// The parts of all batches.
#[derive(Default)]
struct PartRecords {
    records: Vec<(PartId, Record)>,
    index: HashMap<PartId, usize>,
    whole_lists: HashSet<PartId>,
}

impl PartRecords {
    fn of(sources: &Sources) -> PartRecords {
        let mut parts = PartRecords::default();
        for records in sources
            .batches
            .iter()
            .filter(|batch| !batch.is_stale)
            .map(|batch| &batch.records)
        {
            parts
                .whole_lists
                .extend(records.whole_lists.iter().cloned());
            for record in records.parts.iter().map(|entry| &entry.record) {
                if let Some(id) = record.part_id() {
                    parts.record(id).overlay(record);
                }
                for component in record
                    .rows(RowKind::Item)
                    .iter()
                    .filter_map(|item| record.component(item))
                {
                    parts.record(component);
                }
            }
        }
        parts
    }

    fn record(&mut self, id: PartId) -> &mut Record {
        let index = *self.index.entry(id).or_insert_with_key(|id| {
            self.records.push((id.clone(), id.record()));
            self.records.len() - 1
        });
        &mut self.records[index].1
    }

    fn write(&self, edits: &mut Edits<'_>, catalog: &Catalog) {
        let objects = catalog.objects().filter(|&object| is_part(object));
        let known: HashMap<_, _> = objects
            .clone()
            .filter_map(|part| Some((WrittenMetadata::identified(part).record.part_id()?, part)))
            .collect();
        let mut names: HashSet<_> = objects.map(|part| part.name().to_owned()).collect();
        let root = catalog.document().root();
        let mut top = Children::of("CATALOG", Some(root));
        let mut list = if catalog.dialect() == Dialect::Msr {
            Children::of("CATALOG", Some(root))
        } else {
            top.below("ABLOCKS")
        };
        for (id, record) in &self.records {
            if let Some(&object) = known.get(id) {
                let mut stored = WrittenMetadata::identified(object);
                if self.whole_lists.contains(id) {
                    stored.record.rows_mut(RowKind::Item).clear();
                }
                stored.record.overlay(record);
                write::update(edits, object, stored);
                continue;
            }
            // Two owners may use one number.
            let name = match names.insert(id.number.clone()) {
                true => id.number.clone(),
                false => format!(
                    "{} ({})",
                    id.number,
                    id.owner.as_deref().unwrap_or("no owner")
                ),
            };
            let stored = WrittenMetadata {
                record: record.clone(),
                files: Vec::new(),
            };
            if let Some(block) = write::new_part(edits, catalog, &name, stored) {
                list.add("ABLOCK", block);
            }
        }
        top.nest(edits, list);
        top.finish(edits, Markup::default());
    }
}
