//! The records of a whole release, with whatever its catalog says in its own words.

use std::collections::HashMap;

use super::is_part;
use super::matching::tidy;
use super::read::{WrittenMetadata, own_version};
use crate::formats::xml::Element;
use crate::metadata::field::Field;
use crate::metadata::record::{Fields, PartId, Record, RowKind};
use crate::metadata::records::{FilePlace, RecordEntry, Records};
use crate::metadata::{value, vec};
use crate::model::catalog::label::{FILE_CLASS, FOLDER_CLASS, NO_DATE};
use crate::model::catalog::{Catalog, Object};
use crate::model::snapshot::Snapshot;

/// Each listed file is a document. Each object without files is a part, folders aside.
pub(crate) struct Collected {
    pub records: Records,
    /// The object of each document.
    pub document_objects: Vec<usize>,
    /// The object of each part.
    pub part_objects: Vec<usize>,
    /// What the catalog says of itself.
    pub catalog: RecordEntry,
}

impl Collected {
    pub(crate) fn of(snapshot: &Snapshot) -> Collected {
        let (catalog, root) = (&snapshot.catalog, snapshot.catalog.document().root());
        let mut own = WrittenMetadata::of(root, catalog.dialect()).record;
        own.fields.fill(Field::DocumentId, catalog.name());
        own.fields
            .fill(Field::Status, root.value("STATE").unwrap_or_default());
        let own = RecordEntry {
            record: own,
            origin: FilePlace::of(root),
        };
        let mut all = Collected {
            records: Records::default(),
            document_objects: Vec::new(),
            part_objects: Vec::new(),
            catalog: own,
        };

        let mut name_counts = HashMap::<_, usize>::new();
        let with_files = catalog
            .objects()
            .filter(|object| !object.file_range().is_empty());
        with_files.for_each(|object| *name_counts.entry(object.name()).or_default() += 1);
        let linked: Vec<_> = snapshot.linked_files().collect();
        for object in catalog.objects() {
            let is_group =
                !object.members().is_empty() && !object.class().eq_ignore_ascii_case(FOLDER_CLASS);
            if is_part(object) || is_group && object.file_range().is_empty() {
                all.records.parts.push(RecordEntry {
                    record: WrittenMetadata::identified(object).record,
                    origin: FilePlace::of(object.element()),
                });
                all.part_objects.push(object.index());
            }
            let mut paths = Vec::new();
            for index in object.file_range() {
                // The index of a VEC package describes the documents, and is none itself.
                let Some(path) = linked[index]
                    .map(|file| &file.path)
                    .filter(|path| !path.as_str().eq_ignore_ascii_case(vec::INDEX))
                else {
                    continue;
                };
                if !paths.contains(&path) {
                    paths.push(path);
                    let file = catalog
                        .document()
                        .element(catalog.file_refs()[index].element);
                    let record =
                        document(object, file, path.as_str(), name_counts[object.name()] > 1);
                    all.records.documents.push(RecordEntry {
                        record,
                        origin: FilePlace::of(object.element()),
                    });
                    all.document_objects.push(object.index());
                }
            }
        }
        all
    }

    /// Gives the groups that other tools wrote the rows of a parts list: a member that is a part becomes an item,
    /// and a document gets its groups as subjects.
    pub(crate) fn with_structure(mut self, catalog: &Catalog) -> Collected {
        let parts = self.part_objects.iter().zip(&self.records.parts);
        let ids: HashMap<_, _> = parts
            .filter_map(|(&object, entry)| Some((object, entry.record.part_id()?)))
            .collect();
        let row = |id: &PartId, number, owner| {
            let mut row = Fields::default();
            row.set(number, &id.number);
            row.set(owner, id.owner.as_deref().unwrap_or_default());
            row
        };
        let mut subjects = HashMap::<_, Vec<_>>::new();
        for (&object, entry) in self.part_objects.iter().zip(&mut self.records.parts) {
            let has_items = !entry.record.rows(RowKind::Item).is_empty();
            for (ordinal, member) in (1..).zip(catalog.object(object).members()) {
                let target = member.target as usize;
                if !has_items && let Some(id) = ids.get(&target) {
                    let mut item = row(id, Field::Component, Field::ComponentOwner);
                    let sequence = catalog.document().element(member.element).value("SEQUENCE");
                    item.set(
                        Field::ItemNumber,
                        &sequence.map_or_else(|| format!("{ordinal}"), str::to_owned),
                    );
                    entry.record.rows_mut(RowKind::Item).push(item);
                } else if let Some(id) = ids.get(&object) {
                    let mut subject = row(id, Field::Subject, Field::SubjectOwner);
                    subject.set(Field::TextKey, "G");
                    subjects.entry(target).or_default().push(subject);
                }
            }
        }
        for (object, entry) in self
            .document_objects
            .iter()
            .zip(&mut self.records.documents)
        {
            let rows = entry.record.rows_mut(RowKind::Subject);
            if rows.is_empty() {
                *rows = subjects.get(object).cloned().unwrap_or_default();
                rows.dedup();
            }
        }
        self
    }

    /// Keeps the records of the objects that `wanted` picks.
    pub(crate) fn retain(&mut self, wanted: impl Fn(usize) -> bool) {
        let lists = [
            (&mut self.records.documents, &mut self.document_objects),
            (&mut self.records.parts, &mut self.part_objects),
        ];
        for (entries, objects) in lists {
            (*objects, *entries) = objects
                .drain(..)
                .zip(entries.drain(..))
                .filter(|&(object, _)| wanted(object))
                .unzip();
        }
    }
}

/// Where objects share a name, as in most ODX packages, only the file tells their documents apart.
fn document(object: Object<'_>, file: Element<'_>, path: &str, shares_name: bool) -> Record {
    let (block, dialect) = (object.element(), object.catalog().dialect());
    let WrittenMetadata { mut record, files } = WrittenMetadata::of(block, dialect);
    let fields = &mut record.fields;
    let own = files
        .iter()
        .find(|own| own.first(Field::RepresentationFileName) == Some(&tidy(file.text().trim())));
    if let Some(own) = own {
        fields.overlay(own);
    }
    fields.set(Field::RepresentationFileName, path);
    fields.fill(
        Field::DocumentId,
        if shares_name || object.name().is_empty() {
            path
        } else {
            object.name()
        },
    );
    fields.fill(
        Field::DocumentVersionId,
        &own_version(object).unwrap_or_default(),
    );

    let version = object.version().map(|version| version.to_string());
    let revisions = block
        .find(&["ADMIN-DATA", "DOC-REVISIONS"])
        .into_iter()
        .flat_map(Element::children);
    let revision = revisions
        .filter(|&revision| text_of(revision, "REVISION-LABEL") == version.as_deref())
        .last();
    let in_revision = |name| revision.and_then(|revision| text_of(revision, name));
    // The class that a scan gives says nothing about a document.
    let is_scanned = object.class().eq_ignore_ascii_case(FILE_CLASS);
    for (field, text) in [
        (
            Field::Status,
            block.value("STATE").or_else(|| in_revision("STATE")),
        ),
        (
            Field::RevisionDate,
            block
                .value("DATE")
                .or_else(|| in_revision("DATE").filter(|&date| date != NO_DATE)),
        ),
        (Field::CreateDate, file.value("CREATION-DATE")),
        (Field::CreatorName, file.value("CREATOR")),
        (
            Field::RepresentationFileType,
            file.value("MIME-TYPE").or_else(|| file.value("TYPE")),
        ),
        (
            Field::DocumentClassName,
            (!is_scanned).then(|| object.class()),
        ),
    ] {
        let text = text.unwrap_or_default();
        fields.fill(
            field,
            &value::normalise(field.kind(), text).unwrap_or_else(|_| text.to_owned()),
        );
    }
    fields.settle_rejections();
    record
}

/// What a tombstone says of its document. `None` for a folder or a part.
pub(crate) fn of_tombstone(object: Object<'_>) -> Option<Fields> {
    let is_folder = object.class().eq_ignore_ascii_case(FOLDER_CLASS);
    (!is_folder && !is_part(object)).then(|| WrittenMetadata::identified(object).record.fields)
}

fn text_of<'d>(parent: Element<'d>, name: &str) -> Option<&'d str> {
    parent.child(name).map(|child| child.text().trim())
}
