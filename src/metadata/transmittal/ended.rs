//! The documents that a delivery takes away from the receiver, or withdraws.

use std::collections::{HashMap, HashSet};

use crate::metadata::catalog::{Collected, of_tombstone};
use crate::metadata::field::Field;
use crate::metadata::record::Fields;
use crate::metadata::shipment::{DeliveredRelease, EarlierRelease};
use crate::model::catalog::Catalog;
use crate::model::snapshot::{Retired, Snapshot};

#[derive(Default)]
pub(super) struct Ended {
    pub removed: Vec<Fields>,
    /// Places among the release's documents. The file of such a document need not have changed.
    pub withdrawn: HashSet<usize>,
}

impl Ended {
    pub(super) fn of(all: &Collected, shipment: &DeliveredRelease<'_>) -> Ended {
        let (mut ended, mut withdrawn_before) = (Ended::default(), HashSet::new());
        match &shipment.before {
            EarlierRelease::Nothing => {}
            EarlierRelease::Marks(marked) => {
                ended.removed = of_removed(marked, &shipment.snapshot.retired)
            }
            EarlierRelease::Release {
                snapshot,
                successors,
            } => {
                let old = Collected::of(snapshot);
                for (entry, object) in old.records.documents.into_iter().zip(old.document_objects) {
                    let path = entry.record.file_name().unwrap_or_default();
                    match successors[object] {
                        Some(successor)
                            if is_still_there(
                                path,
                                (snapshot, object),
                                (shipment.snapshot, successor),
                            ) =>
                        {
                            withdrawn_before
                                .extend(entry.record.fields.is_withdrawn().then_some(successor));
                        }
                        _ => ended.removed.push(entry.record.fields),
                    }
                }
            }
        }
        let documents = all.records.documents.iter().zip(&all.document_objects);
        for (index, (entry, object)) in documents.enumerate() {
            if entry.record.fields.is_withdrawn() && !withdrawn_before.contains(object) {
                ended.withdrawn.insert(index);
            }
        }
        ended
    }
}

/// Whether the file of an object that stays is still there, if under another name.
fn is_still_there(
    path: &str,
    (old, was): (&Snapshot, usize),
    (new, is): (&Snapshot, usize),
) -> bool {
    if new.file(path).is_some() {
        return true;
    }
    let (was, blob) = (
        old.catalog.object(was),
        old.file(path).and_then(|file| file.blob()),
    );
    let mut files = new.files_of(new.catalog.object(is));
    files.any(|file| was.file_range().len() == 1 || blob.is_some() && file.blob() == blob)
}

/// A tombstone names no files, but a container of catsync remembers them.
fn of_removed(marked: &Catalog, retired: &[Retired]) -> Vec<Fields> {
    let known: HashMap<_, _> = retired
        .iter()
        .map(|old| ((&old.class, &old.name, &old.version), &old.files))
        .collect();
    let mut documents = Vec::new();
    for tombstone in marked.tombstones() {
        let (Some(fields), own) = (of_tombstone(tombstone), Retired::of(tombstone)) else {
            continue;
        };
        let files = known.get(&(&own.class, &own.name, &own.version)).copied();
        match files.or(Some(&own.files).filter(|files| !files.is_empty())) {
            None => documents.push(fields),
            Some(files) => documents.extend(files.iter().map(|file| {
                let mut fields = fields.clone();
                fields.set(Field::RepresentationFileName, file);
                fields
            })),
        }
    }
    documents
}
