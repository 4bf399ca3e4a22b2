//! Two snapshots in, one [`Delta`] out: the preview and the container both come from it. No I/O.
//!
//! Time is O(n log n) in objects, references and files together, and depth costs no stack.

mod delta;
mod files;
mod history;
mod pair;
mod status;

use self::delta::Reasons;
use crate::model::snapshot::{Retired, Snapshot};

pub(crate) use delta::{Delta, DeltaEntry};
pub use delta::{Reason, Status};
pub use files::FileChange;
pub(crate) use files::{FileMap, FilePair};
pub(crate) use pair::Pairing;

/// Without a reference every object is NEW, or REUSED if `history` has it.
pub(crate) fn compare(old: Option<&Snapshot>, new: &Snapshot, history: &[Retired]) -> Delta {
    let (old_parents, new_parents) = rayon::join(
        || old.map(|old| old.catalog.parents()).unwrap_or_default(),
        || new.catalog.parents(),
    );
    let (pairing, file_map) = rayon::join(
        || {
            old.map_or_else(
                || Pairing::none(new),
                |old| Pairing::new(old, &old_parents, new, &new_parents),
            )
        },
        || FileMap::new(old.map_or(&[], |old| &old.files), &new.files),
    );
    let entry = |old, new, status| DeltaEntry {
        old,
        new,
        status,
        reasons: Reasons::default(),
    };
    let mut entries: Vec<_> = (0..)
        .zip(&pairing.old_of_new)
        .map(|(index, &old)| {
            entry(
                old,
                Some(index),
                if old.is_some() {
                    Status::Unchanged
                } else {
                    Status::New
                },
            )
        })
        .collect();
    let place = |(index, new): (u32, &Option<u32>)| {
        new.unwrap_or_else(|| {
            entries.push(entry(Some(index), None, Status::Unused));
            entries.len() as u32 - 1
        })
    };
    let entry_of_old = (0..).zip(&pairing.new_of_old).map(place).collect();
    let (ships, retired, warnings) = Default::default();
    let mut delta = Delta {
        entries,
        entry_of_old,
        old_parents,
        new_parents,
        file_map,
        ships,
        retired,
        warnings,
    };
    delta.retired = history::recall(&mut delta.entries, old, new, history);
    if let Some(old) = old {
        status::decide(&mut delta, old, new);
    }
    delta.ships = delta.files_to_ship(old, new);
    delta
}
