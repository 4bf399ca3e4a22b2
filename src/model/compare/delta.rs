//! What a comparison finds: a status and its reasons for each object.

use std::fmt;

use serde::Serialize;

use super::files::FileMap;
use crate::base::finding::Finding;
use crate::model::catalog::{Object, Parent, Parents};
use crate::model::snapshot::{Retired, Snapshot};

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

/// One way in which an object differs between two releases. Those up to `MemberChanged` make it
/// CHANGED, and the others MOVED.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It has another version.
    Version,
    /// It has another class.
    Class,
    /// It gained or lost members.
    Members,
    /// One of its files has other bytes.
    Content,
    /// It gained or lost files.
    Files,
    /// It has neither hashes nor a version to compare.
    NoRevision,
    /// One of its members is CHANGED.
    MemberChanged,
    /// It is in other groups.
    Parents,
    /// Its files lie at other paths.
    Paths,
    /// Its groups are MOVED.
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
    pub(super) fn add_if(&mut self, condition: bool, reason: Reason) {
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

    pub(super) fn make_changed(self) -> bool {
        self.0 & ((2 << Reason::MemberChanged as u16) - 1) != 0
    }
}

/// One object of either release.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DeltaEntry {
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
    pub entries: Vec<DeltaEntry>,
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

impl Delta {
    pub(super) fn files_to_ship(&self, old: Option<&Snapshot>, new: &Snapshot) -> Vec<bool> {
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
            for index in new.file_indexes(object) {
                ships[index] = true;
            }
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
