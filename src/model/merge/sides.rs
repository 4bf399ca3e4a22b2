//! The three releases of a merge, and whose changes win in which file.

use crate::base::finding::Finding;
use crate::base::path::RelPath;
use crate::model::catalog::Object;
use crate::model::catalog::cut::PathPatterns;
use crate::model::compare::{Delta, compare};
use crate::model::content::{MergeCause, MergeConflict, MergeSide};
use crate::model::snapshot::Snapshot;

pub(crate) struct MergeSides<'s> {
    pub base: &'s Snapshot,
    pub ours: &'s Snapshot,
    pub theirs: &'s Snapshot,
    /// From the base to ours, and to theirs.
    pub(super) deltas: [Delta; 2],
}

impl<'s> MergeSides<'s> {
    pub fn new([base, ours, theirs]: [&'s Snapshot; 3]) -> Self {
        let (mine, yours) = rayon::join(
            || compare(Some(base), ours, &[]),
            || compare(Some(base), theirs, &[]),
        );
        Self {
            base,
            ours,
            theirs,
            deltas: [mine, yours],
        }
    }

    pub(super) fn snapshot(&self, side: MergeSide) -> &'s Snapshot {
        [self.ours, self.theirs][side as usize]
    }

    /// What an object of the base is on one side.
    pub(super) fn partner(&self, side: MergeSide, base: Object<'_>) -> Option<Object<'s>> {
        let delta = &self.deltas[side as usize];
        let entry = &delta.entries[delta.entry_of_old[base.index()] as usize];
        Some(self.snapshot(side).catalog.object(entry.new? as usize))
    }

    /// What an object of one side is in the base.
    pub(super) fn origin(&self, side: MergeSide, object: Object<'_>) -> Option<Object<'s>> {
        let entry = self.deltas[side as usize].entries.get(object.index())?;
        Some(self.base.catalog.object(entry.old? as usize))
    }
}

/// The patterns that settle conflicts.
pub(crate) struct Settling {
    ours: Option<PathPatterns>,
    theirs: Option<PathPatterns>,
}

impl Settling {
    pub fn new(ours: &[String], theirs: &[String]) -> Result<Self, Finding> {
        let patterns = |list: &[String]| {
            (!list.is_empty())
                .then(|| PathPatterns::new(list))
                .transpose()
        };
        Ok(Self {
            ours: patterns(ours)?,
            theirs: patterns(theirs)?,
        })
    }

    /// `None` also if both sides' patterns match: nobody has decided then.
    pub fn side(&self, path: &RelPath) -> Option<MergeSide> {
        match [&self.ours, &self.theirs]
            .map(|patterns| patterns.as_ref().is_some_and(|it| it.has(path)))
        {
            [true, false] => Some(MergeSide::Ours),
            [false, true] => Some(MergeSide::Theirs),
            _ => None,
        }
    }

    /// Whose change goes into the result. While a conflict is open, that result is only shown.
    pub fn winner(&self, path: &RelPath) -> MergeSide {
        self.side(path).unwrap_or(MergeSide::Ours)
    }

    /// Gives a conflict its file, and the side that settles it.
    pub fn judge(&self, path: &RelPath, conflict: MergeConflict) -> MergeConflict {
        let may_settle =
            |side: &MergeSide| *side == MergeSide::Ours || conflict.cause != MergeCause::WidensCut;
        MergeConflict {
            file: path.to_string(),
            settled: self.side(path).filter(may_settle),
            ..conflict
        }
    }
}
