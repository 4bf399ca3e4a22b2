//! Stops a shipment with a breaking change, if those are denied.

use super::sender::Sender;
use crate::base::error::Result;
use crate::diff::Diff;
use crate::model::content::{BreakingChange, BreakingChanges};
use crate::model::exchange::basis::Basis;
use crate::storage::edits::{EditedFiles, ReleaseFiles, gate};

impl Sender<'_> {
    pub(super) fn refuse_breaks(&mut self, basis: &Basis<'_>, diff: &Diff) -> Result<()> {
        let options = &self.options.pack.sources;
        let find = || {
            if diff.old.is_some() && basis.damaged.is_empty() {
                return diff.breaking_changes();
            }
            // A full shipment has no reference, and that of a repair lacks the damaged files.
            let held = match basis.held {
                Some(held) if basis.unknown.is_none() => {
                    self.store.usable_release(held, options)?
                }
                None if basis.unknown.is_none() => return Ok(BreakingChanges::default()),
                _ => None,
            };
            let Some(held) = held else {
                let cause = "the store lacks the release that this partner holds";
                let unknown = BreakingChange::unchecked(&diff.new.origin.to_string_lossy(), cause);
                return Ok(BreakingChanges {
                    changes: vec![unknown],
                    ignored: 0,
                });
            };
            let sides = [&held, &diff.new].map(ReleaseFiles::of);
            EditedFiles::new(sides, Vec::new(), &diff.reading).breaking_changes(|_| None)
        };
        let ignored = gate(options, self.partner, find)?;
        self.sent.warnings.extend(ignored);
        Ok(())
    }
}
