//! Gathers the terms of this run, and the evidence for those that count.

use std::path::Path;

use super::knowledge::PartnerKnowledge;
use super::options::Mandate;
use super::sender::Sender;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::{Finding, Remedy};
use crate::base::text::listed;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::terms::{Evidence, Proposal, Terms, TermsSource, Witness};
use crate::model::snapshot::Snapshot;
use crate::opener::Stored;
use crate::storage::source::Part;

impl Sender<'_> {
    /// Settles the terms of this run, and returns the guards that they raise.
    pub(super) fn weigh_terms(
        &mut self,
        source: &Path,
        whole: &Snapshot,
        part: &Part,
        known: &PartnerKnowledge,
    ) -> Result<Vec<Finding>> {
        let last = known.earlier.last();
        self.terms.unmatched = part.unmatched.clone();
        let mut terms_source = match self.options.mandate {
            Mandate::Job => TermsSource::Job,
            Mandate::Typed { .. } => TermsSource::Typed,
        };
        if let Some(stored) = self.stored_cut(source)? {
            // The partner's present cut stays on record. The guard sees to it that the release is within that.
            let present = last
                .map(|last| &last.terms)
                .filter(|terms| terms.safeguards.cut);
            self.terms = Terms {
                allowed_owners: self.terms.allowed_owners.clone(),
                ..present.cloned().unwrap_or(stored).with_keys_of(&self.terms)
            };
            terms_source = TermsSource::StoredCut;
        }
        let proposal = Proposal {
            partner: self.partner,
            terms: &self.terms,
            source: terms_source,
            whole,
        };
        let mut guards = proposal.guards(&self.evidence(known));
        guards.extend(self.after_sealed_shipment(known));
        if let Some(last) = last {
            if terms_source == TermsSource::Typed {
                guards.extend(self.other_than_unrecorded_cut(last)?);
            }
            let lost = part
                .unmatched
                .iter()
                .filter(|name| last.terms.matched(name));
            guards.extend(lost.map(|name| {
                let cause = format!(
                    "the cut names the {name}, which matched at shipment {} and matches nothing now; \
                     if it has a new name, put that into the cut",
                    last.number
                );
                Finding::error(Code::UNKNOWN_CUT, self.partner, cause).with_remedy(Remedy::AllowGuard)
            }));
        }
        Ok(guards)
    }

    /// An encrypted shipment does not show whether it was cut. If nothing else does, a typed `send` assumes so.
    fn after_sealed_shipment(&self, known: &PartnerKnowledge) -> Option<Finding> {
        let (name, safeguards) = known.in_box.as_ref()?;
        let is_alone = matches!(&self.options.mandate, Mandate::Typed { jobs } if jobs.is_empty())
            && known.earlier.is_empty()
            && known.receipt.is_none();
        let cause = format!(
            "shipment {} is encrypted and not in this store, so it may have had a cut, and this one has none; \
             name the store that sent it, or the cut",
            name.number
        );
        let guard = Finding::error(Code::CUT_DROPPED, self.partner, cause);
        (is_alone && safeguards.encrypted && !self.terms.safeguards.cut)
            .then(|| guard.with_remedy(Remedy::AllowGuard))
    }

    /// Earlier releases recorded only that there was a cut. One that leaves out some of what was sent is another.
    fn other_than_unrecorded_cut(&self, last: &LogEntry) -> Result<Option<Finding>> {
        let (sources, before) = (&self.options.pack.sources, &last.terms);
        if !before.safeguards.cut || !before.selection.is_whole() {
            return Ok(None);
        }
        let Some(release) = self.store.usable_release(last, sources)? else {
            return Ok(None);
        };
        let left_out = listed(release.snapshot.beyond(&sources.cut)?);
        let cause = format!(
            "shipment {} had {left_out}, so this one has another cut, which may let more through",
            last.number
        );
        let guard = Finding::error(Code::CUT_DROPPED, self.partner, cause);
        Ok((!left_out.is_empty()).then(|| guard.with_remedy(Remedy::AllowGuard)))
    }

    /// The terms of the source, if that is a shipment which was cut for this partner and is sent as it is.
    fn stored_cut(&self, source: &Path) -> Result<Option<Terms>> {
        if self.terms.safeguards.cut {
            return Ok(None);
        }
        let Some(Stored { entry, .. }) = Stored::named(source, &self.options.pack.sources)? else {
            return Ok(None);
        };
        let is_own = entry.partner == *self.partner && entry.direction == Direction::Sent;
        Ok((is_own && entry.terms.safeguards.cut).then_some(entry.terms))
    }

    fn evidence(&self, known: &PartnerKnowledge) -> Vec<Evidence> {
        let mut evidence = Vec::new();
        if let Mandate::Typed { jobs } = &self.options.mandate {
            evidence.extend_from_slice(jobs);
        }
        let mut add = |number, terms| {
            let witness = Witness::Shipment(number);
            evidence.push(Evidence { witness, terms });
        };
        // Anybody may write to a box. That does no harm, as evidence can only raise a guard.
        if let Some((name, safeguards)) = &known.in_box {
            add(name.number, (*safeguards).into());
        }
        // A shipment that does not go out lifts no guard, so the one before it counts too.
        let goes_out = |entry: &LogEntry| match entry.pending {
            true => entry.terms.are_same_as(&self.terms),
            false => !entry.is_given_up(),
        };
        let first = known.earlier.iter().rposition(goes_out).unwrap_or(0);
        for entry in known.earlier[first..].iter().rev() {
            add(entry.number, entry.terms.clone());
        }
        if let Some(receipt) = &known.receipt
            && let Some(safeguards) = &receipt.terms
            && receipt.is_beyond(&known.earlier)
        {
            add(receipt.number, (*safeguards).into());
        }
        evidence
    }

    /// With nothing to send, the last shipment is also tonight's. So tonight's cut becomes the evidence.
    pub(super) fn renew_terms(&mut self, last: &LogEntry) -> Result<()> {
        let terms = self.terms.clone().with_keys_of(&last.terms);
        self.store.amend_terms(last, &terms)
    }
}
