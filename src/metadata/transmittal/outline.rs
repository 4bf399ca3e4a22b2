//! The order of a table of documents: each assembly, then its documents, then its components.

use std::collections::HashMap;

use crate::metadata::field::Field;
use crate::metadata::record::{Fields, RowKind};
use crate::metadata::records::Records;

/// One row of the table, by its index among the parts or the documents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TableItem {
    Part(usize),
    Document(usize),
}

/// An item of a parts list.
pub(super) struct PartUse<'r> {
    pub list: &'r str,
    pub item: &'r Fields,
}

pub(super) struct TransmittalOutline<'r> {
    /// Each row with its depth.
    pub rows: Vec<(TableItem, usize)>,
    /// For each part, the lists that hold it.
    pub uses: Vec<Vec<PartUse<'r>>>,
}

impl<'r> TransmittalOutline<'r> {
    /// Each part and document stands once, at its first use. A part that is not `wanted` stands only above one that is.
    pub(super) fn new(records: &'r Records, wanted: impl Fn(TableItem) -> bool) -> Self {
        let parts = records.parts.iter().map(|entry| &entry.record).enumerate();
        let index_of: HashMap<_, _> = parts
            .clone()
            .filter_map(|(index, part)| Some((part.part_id()?, index)))
            .collect();
        let mut below = vec![Vec::new(); records.parts.len()];
        let mut uses: Vec<_> = below.iter().map(|_| Vec::new()).collect();
        let mut loose = Vec::new();
        for (index, entry) in records.documents.iter().enumerate() {
            let subjects = entry.record.rows(RowKind::Subject).iter();
            let part = subjects
                .filter_map(|row| index_of.get(&entry.record.subject(row)?))
                .next();
            part.map_or(&mut loose, |&part| &mut below[part])
                .push(TableItem::Document(index));
        }
        for (index, part) in parts {
            for item in part.rows(RowKind::Item) {
                if let Some(&component) = part.component(item).and_then(|id| index_of.get(&id)) {
                    below[index].push(TableItem::Part(component));
                    uses[component].push(PartUse {
                        list: part.fields.first(Field::DocumentId).unwrap_or_default(),
                        item,
                    });
                }
            }
        }

        // Parts that are in a list come last as starting points: only those on a cycle are still unseen by then.
        let mut starts: Vec<_> = (0..below.len()).collect();
        starts.sort_by_key(|&part| !uses[part].is_empty());
        let starts = starts.into_iter().map(TableItem::Part).chain(loose);
        let mut pending: Vec<_> = starts.map(|item| (item, 0)).rev().collect();
        let (mut rows, mut is_seen) = (Vec::new(), vec![false; below.len()]);
        while let Some((item, depth)) = pending.pop() {
            if let TableItem::Part(part) = item {
                if std::mem::replace(&mut is_seen[part], true) {
                    continue;
                }
                pending.extend(below[part].iter().rev().map(|&child| (child, depth + 1)));
            }
            rows.push((item, depth));
        }

        let mut next_depth = 0;
        rows.reverse();
        rows.retain(|&(item, depth)| {
            let is_kept = wanted(item) || next_depth > depth;
            next_depth = if is_kept { depth } else { next_depth };
            is_kept
        });
        rows.reverse();
        TransmittalOutline { rows, uses }
    }
}
