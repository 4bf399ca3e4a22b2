//! The standard's Compare result: the new catalog with the delta written into it.

use foldhash::{HashMap, HashSet};

use super::Parts;
use crate::formats::xml::Edits;
use crate::model::catalog::Marks;
use crate::model::compare::Reason;

/// The edits that give every object its UPD value, and add AREF-MOVED and tombstones.
pub(crate) fn marked_catalog(Parts { old, new, delta }: Parts<'_>) -> Edits<'_> {
    let catalog = &new.snapshot.catalog;
    let old_object = |index: Option<u32>| Some(old?.snapshot.catalog.object(index? as usize));
    let mut marks = Marks::new(catalog);
    for (object, entry) in catalog.objects().zip(&delta.entries) {
        marks.set_upd(object, entry.status.as_str());
        let mut gone = Vec::new();
        if entry.reasons.has(Reason::Members)
            && let Some(was) = old_object(entry.old)
        {
            let members = object.members().iter();
            let stay: HashSet<_> = members.map(|member| member.target as usize).collect();
            let mut seen = HashSet::default();
            for (member, former) in delta.old_members(was).zip(was.members()) {
                let aref = was.catalog().document().element(former.element);
                let has_left = member < catalog.len() && !stay.contains(&member);
                if has_left && seen.insert((member, aref.value("VIEW"))) {
                    gone.push((catalog.object(member), aref));
                }
            }
        }
        marks.set_moved(object, &gone);
    }
    // The sender's catalog may bring tombstones of its own.
    let mut brought = HashMap::<_, usize>::default();
    for object in catalog.tombstones() {
        *brought.entry((object.class(), object.name())).or_default() += 1;
    }
    for was in delta.entries[catalog.len()..]
        .iter()
        .filter_map(|entry| old_object(entry.old))
    {
        match brought.get_mut(&(was.class(), was.name())) {
            Some(count @ 1..) => *count -= 1,
            _ => marks.add_tombstone(was),
        }
    }
    marks.into_edits()
}
