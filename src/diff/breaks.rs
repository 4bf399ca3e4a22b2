//! Which files of a [`Diff`] are compared inside, and the gate over them.

use super::values::Diff;
use crate::base::error::Result;
use crate::model::compare::{FileChange, FilePair, Status};
use crate::model::content::{BreakingChanges, ContentDiff};
use crate::storage::edits::{EditedFiles, ReleaseFiles};

impl Diff {
    /// Reads the edited DBC, A2L, DCM, ODX and ARXML files, without a budget, and lists what would break
    /// their users. Such a file that is gone, or that cannot be compared, is a breaking change too.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let diff = catsync::diff("testdata/ecu/old", "testdata/ecu/new", &Default::default())?;
    /// let found = diff.breaking_changes()?;
    /// assert_eq!(found.changes[0].file, "pump.odx-d");
    /// assert_eq!(found.changes[0].change.path, ["cooling", "pump", "status", "speed"]);
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// If the run is cancelled.
    pub fn breaking_changes(&self) -> Result<BreakingChanges> {
        self.breaking_changes_with(|_| None)
    }

    /// `known` gives what has been compared already.
    pub(crate) fn breaking_changes_with<'k>(
        &self,
        known: impl Fn([usize; 2]) -> Option<&'k ContentDiff>,
    ) -> Result<BreakingChanges> {
        // A file without a hash, in an object that changed, may hold anything.
        let edits = self.edits_by(|pair| match pair.change {
            FileChange::Unverified => Some([pair.old?, pair.new?]),
            _ => self.compared(pair),
        });
        edits.map_or(Ok(BreakingChanges::default()), |it| {
            it.breaking_changes(known)
        })
    }

    /// None without a reference.
    pub(crate) fn edits(&self) -> Option<EditedFiles<'_>> {
        self.edits_by(|pair| self.compared(pair))
    }

    /// The places of the two files that are compared for a pair, if any are.
    pub(crate) fn compared(&self, pair: FilePair) -> Option<[usize; 2]> {
        match pair.change {
            FileChange::Damaged => Some([pair.old?, pair.new?]),
            _ => self.edit(pair),
        }
    }

    fn edits_by(&self, places: impl Fn(FilePair) -> Option<[usize; 2]>) -> Option<EditedFiles<'_>> {
        let sides = [self.old.as_deref()?, &self.new].map(ReleaseFiles::of);
        let changed = self.objects().filter(|it| it.status() != Status::Unchanged);
        let pairs = changed.flat_map(|it| it.file_pairs());
        let edited = pairs.chain(self.unlisted_changes()).filter_map(places);
        Some(EditedFiles::new(sides, edited.collect(), &self.reading))
    }
}
