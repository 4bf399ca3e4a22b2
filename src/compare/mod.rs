//! Two snapshots in, one [`Delta`] out: the preview and the container both come from it. No I/O.
//!
//! Time is O(n log n) in objects, references and files together, and depth costs no stack.

mod files;
mod history;
mod pair;
mod status;

use std::fmt;

use serde::Serialize;

pub(crate) use files::{FileChange, FileMap, FilePair};
pub(crate) use pair::Pairing;

use crate::catalog::{Object, Parent, Parents};
use crate::finding::Finding;
use crate::snapshot::{Retired, Snapshot};

/// What became of an object between the reference and the new release.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Status {
    /// Only in the new release.
    New,
    /// Its version, class, members or bytes differ, or a member is changed.
    Changed,
    /// The same in both.
    Unchanged,
    /// The same content in other groups or at other paths.
    Moved,
    /// Only in the new release, but known from an earlier one.
    Reused,
    /// Only in the reference.
    Unused,
}

impl Status {
    pub(crate) const ALL: [Self; 6] = [
        Self::New,
        Self::Changed,
        Self::Unchanged,
        Self::Moved,
        Self::Reused,
        Self::Unused,
    ];

    /// The value of the UPD attribute.
    pub fn as_str(self) -> &'static str {
        ["NEW", "CHANGED", "UNCHANGED", "MOVED", "REUSED", "UNUSED"][self as usize]
    }

    pub(crate) fn from_upd(upd: &str) -> Option<Self> {
        let deleted = upd.eq_ignore_ascii_case("DELETED").then_some(Self::Unused);
        Self::ALL
            .into_iter()
            .find(|status| status.as_str().eq_ignore_ascii_case(upd))
            .or(deleted)
    }

    pub(crate) fn ships(self) -> bool {
        matches!(self, Self::New | Self::Changed | Self::Reused)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// One way in which a paired object differs. Those up to `MemberChanged` make it CHANGED.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reason {
    Version,
    Class,
    Members,
    Content,
    Files,
    NoRevision,
    MemberChanged,
    Parents,
    Paths,
    ParentsMoved,
}

impl Reason {
    const ALL: [Self; 10] = {
        use Reason::*;
        [
            Version,
            Class,
            Members,
            Content,
            Files,
            NoRevision,
            MemberChanged,
            Parents,
            Paths,
            ParentsMoved,
        ]
    };

    /// Its name in JSON and CSV.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Version => "version",
            Self::Class => "class",
            Self::Members => "members",
            Self::Content => "content",
            Self::Files => "files",
            Self::NoRevision => "no-revision",
            Self::MemberChanged => "member-changed",
            Self::Parents => "parents",
            Self::Paths => "paths",
            Self::ParentsMoved => "parents-moved",
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Reasons(u16);

impl Reasons {
    fn add_if(&mut self, condition: bool, reason: Reason) {
        self.0 |= u16::from(condition) << reason as u16;
    }

    pub fn has(self, reason: Reason) -> bool {
        self.0 >> reason as u16 & 1 != 0
    }

    pub fn iter(self) -> impl Iterator<Item = Reason> {
        Reason::ALL
            .into_iter()
            .filter(move |&reason| self.has(reason))
    }

    fn make_changed(self) -> bool {
        self.0 & ((2 << Reason::MemberChanged as u16) - 1) != 0
    }
}

/// One object of either release.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    /// Its [`Object::index`] in the reference.
    pub old: Option<u32>,
    /// Its index in the new release, which is also its place in [`Delta::entries`].
    pub new: Option<u32>,
    pub status: Status,
    pub reasons: Reasons,
}

#[derive(Debug)]
pub(crate) struct Delta {
    /// The objects of the new release in document order, and then the UNUSED ones.
    pub entries: Vec<Entry>,
    /// For each object of the reference, its place in `entries`.
    pub entry_of_old: Vec<u32>,
    pub old_parents: Parents,
    pub new_parents: Parents,
    pub file_map: FileMap,
    /// For each file of the new release, whether a standard container holds it.
    pub ships: Vec<bool>,
    /// What the new release's manifest remembers, sorted.
    pub retired: Vec<Retired>,
    pub warnings: Vec<Finding>,
}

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
    let entry = |old, new, status| Entry {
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

impl Delta {
    fn files_to_ship(&self, old: Option<&Snapshot>, new: &Snapshot) -> Vec<bool> {
        let differs = |index: usize| {
            let before = self.file_map.old_of_new[index]
                .zip(old)
                .and_then(|(at, old)| old.files[at as usize].blob());
            before != new.files[index].blob()
        };
        let mut ships: Vec<_> = (0..new.files.len())
            .map(|index| !new.files[index].listed && differs(index))
            .collect();
        for (object, _) in new
            .catalog
            .objects()
            .zip(&self.entries)
            .filter(|(_, entry)| entry.status.ships())
        {
            new.file_indexes(object)
                .for_each(|index| ships[index] = true);
        }
        ships
    }

    pub fn count(&self, status: Status) -> usize {
        self.entries
            .iter()
            .filter(|entry| entry.status == status)
            .count()
    }

    /// The places in `entries` of an old object's members.
    pub fn old_members(&self, old: Object<'_>) -> impl Iterator<Item = usize> {
        old.members()
            .iter()
            .map(|member| self.entry_of_old[member.target as usize] as usize)
    }

    /// The parents that an old object had, each object as its place in `entries`.
    pub fn former_parents(&self, old_index: u32) -> impl Iterator<Item = Parent> + Clone {
        self.old_parents
            .of(old_index as usize)
            .map(|parent| match parent {
                Parent::Object(index) => Parent::Object(self.entry_of_old[index] as usize),
                Parent::Catalog => Parent::Catalog,
            })
    }
}
