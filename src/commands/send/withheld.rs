//! Keeps the store's memory of what was withheld, and holds the shipment against it.

use foldhash::HashSet;

use super::knowledge::PartnerKnowledge;
use super::sender::Sender;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::model::exchange::withheld::{Disclosure, Trace, Traces};
use crate::model::snapshot::Snapshot;

/// The memory, compared with tonight's release.
#[derive(Default)]
pub(super) struct Withheld {
    remembered: HashSet<Trace>,
    /// What the cut leaves out, and the memory lacks.
    pub new: Vec<Trace>,
    /// What the memory has, and the cut keeps.
    pub found: Vec<Trace>,
}

impl Withheld {
    /// Whether the release has anything that is withheld, now or since earlier.
    pub fn is_in(&self, release: &Snapshot) -> bool {
        let keys = Traces::of(release).keys();
        let mut all = self.remembered.iter().chain(&self.new);
        all.any(|trace| keys.contains(&trace.key()))
    }

    /// Frees the rest before the shipment needs the memory.
    pub fn into_found(self) -> Vec<Trace> {
        self.found
    }

    pub fn is_empty(&self) -> bool {
        self.remembered.is_empty() && self.new.is_empty()
    }
}

impl Sender<'_> {
    pub(super) fn recall_withheld(
        &mut self,
        whole: &Snapshot,
        part: &Snapshot,
    ) -> Result<Withheld> {
        let cut = &self.options.pack.sources.cut;
        let mut found = self.store.withheld(self.partner)?;
        if found.is_empty() && cut.is_whole() {
            return Ok(Withheld::default());
        }
        let (remembered, kept) = rayon::join(
            || HashSet::from_iter(found.iter().copied()),
            || Traces::of(part).keys(),
        );
        found.retain(|trace| kept.contains(&trace.key()));
        let all = self.shared.traces.get_or_insert_with(|| Traces::of(whole));
        let new = all
            .withheld(cut, &kept)
            .filter(|trace| !remembered.contains(trace));
        Ok(Withheld {
            new: new.collect(),
            remembered,
            found,
        })
    }

    pub(super) fn newly_shared(
        &self,
        withheld: &Withheld,
        whole: &Snapshot,
        part: &Snapshot,
        known: &PartnerKnowledge,
    ) -> Result<Vec<Finding>> {
        if withheld.found.is_empty() {
            return Ok(Vec::new());
        }
        let sources = &self.options.pack.sources;
        let last = known.earlier.iter().rfind(|entry| !entry.is_given_up());
        let mut held = HashSet::default();
        if let Some(last) = last
            && let Some(release) = self.store.usable_release(last, sources)?
        {
            held = Traces::of(&release.snapshot).keys();
        }
        let disclosure = Disclosure {
            whole,
            part,
            cut: &self.terms.selection,
            cut_before: last.map_or(&self.terms.selection, |last| &last.terms.selection),
            held: &held,
        };
        Ok(disclosure.findings(self.partner, &withheld.found))
    }
}
