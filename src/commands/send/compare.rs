//! Compares the release with what the partner holds, and lets the guards judge the step.

use std::sync::Arc;

use foldhash::HashSet;

use super::guards;
use super::knowledge::PartnerKnowledge;
use super::sender::Sender;
use super::shared::ContainerKey;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, as_warnings};
use crate::diff::{Diff, history};
use crate::model::exchange::basis::Basis;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::withheld::new_unowned;
use crate::model::snapshot::{FileEntry, Retired, Snapshot};
use crate::storage::source::{Part, Release};
use crate::store::ObjectChanges;

/// A shipment that is yet to be written.
pub(super) struct PlannedShipment {
    pub diff: Diff,
    pub key: ContainerKey,
    pub changes: ObjectChanges,
}

impl Sender<'_> {
    /// Compares with the base, and fails if no container can be made of that.
    pub(super) fn compare(
        &mut self,
        basis: &mut Basis<'_>,
        known: &PartnerKnowledge,
        part: Part,
    ) -> Result<PlannedShipment> {
        let pack = &self.options.pack;
        if pack.dry_run {
            self.store.try_out()?;
        }
        let mut history = history(&pack.sources)?;
        let old = self.base(basis, known, &mut history)?;
        // Without the base, the shipment becomes a full one.
        if old.is_none() {
            basis.base = None;
        }
        let base = old.clone();
        let held = match (basis.base, &base) {
            (Some(entry), Some(base)) if basis.damaged.is_empty() => Some((entry, &base.snapshot)),
            _ => self
                .likely_base
                .as_ref()
                .map(|(entry, last)| (entry, &last.snapshot)),
        };
        let new = part.release.clone();
        let (diff, changes) = rayon::join(
            || Diff::of_part(old, part, &history, &pack.sources),
            || {
                self.store
                    .changes(self.partner, Direction::Sent, &new.snapshot, held)
            },
        );
        let (diff, mut changes) = (diff?, changes?);
        changes.given_up = self.given_up.clone();
        if pack.compact && !pack.dry_run {
            let is_kept = |(file, after): &(&FileEntry, &Option<u32>)| {
                after.is_some_and(|at| new.snapshot.files[at as usize].state == file.state)
            };
            let old_files = diff.old_files().iter().zip(&diff.delta.file_map.new_of_old);
            self.store.prefetch(
                old_files
                    .filter(|pair| !is_kept(pair))
                    .map(|(file, _)| file),
            )?;
        }
        let mut warnings = diff.check_packable(pack)?;
        if !basis.damaged.is_empty() {
            // A repair is a standard container by design, which is nothing to warn of.
            warnings.retain(|warning| warning.code != Code::NO_OLD_BYTES);
        }
        warnings.extend(
            pack.sources
                .judge(changes.reissued(&diff.new.snapshot, &warnings))?,
        );
        self.sent.warnings.extend(warnings);
        let key = ContainerKey::of(&diff, history, pack, known.compact_format);
        Ok(PlannedShipment { diff, key, changes })
    }

    /// The release to build on, as the partner holds it. What it has retired is added to `history`.
    fn base(
        &mut self,
        basis: &Basis<'_>,
        known: &PartnerKnowledge,
        history: &mut Vec<Retired>,
    ) -> Result<Option<Arc<Release>>> {
        let Some(base) = basis.base else {
            return Ok(None);
        };
        let is_base = |(entry, _): &(LogEntry, _)| {
            (base.number, base.contents) == (entry.number, entry.contents)
        };
        let at_hand = self.likely_base.take().filter(is_base);
        let all_retired = self.store.retired(base)?;
        // A full shipment is a clean start: the names of what went before it do not travel again.
        let full = known
            .earlier
            .iter()
            .rfind(|entry| entry.number <= base.number && entry.base.is_none());
        let before: HashSet<_> = match full {
            Some(full) if full.number == base.number => all_retired.iter().cloned().collect(),
            Some(full) => self.store.retired(full)?.into_iter().collect(),
            None => HashSet::default(),
        };
        let retired = Vec::from_iter(
            all_retired
                .iter()
                .filter(|object| !before.contains(object))
                .cloned(),
        );

        let is_whole = basis.damaged.is_empty();
        let old = match self.shared.base(base.contents, &retired) {
            Some(old) if is_whole => old,
            _ => {
                let release = match at_hand {
                    Some((_, release)) => Some(release),
                    None => self.stored(base)?,
                };
                let Some(mut release) = release else {
                    return Ok(None);
                };
                release.snapshot.retired = retired;
                for path in &basis.damaged {
                    release.snapshot.mark_damaged(path);
                }
                match is_whole {
                    true => self.shared.keep_base(base.contents, release),
                    false => Arc::new(release),
                }
            }
        };
        if self.may_have_been_recalled(base, &old.snapshot) {
            return Ok(None);
        }
        history.extend(all_retired);
        Ok(Some(old))
    }

    /// A shipment with too wide a cut may have been taken out of the box in time. A delta on it would
    /// name what it had.
    fn may_have_been_recalled(&self, base: &LogEntry, release: &Snapshot) -> bool {
        let cut = &self.terms.selection;
        base.acknowledged.is_none()
            && base.terms.selection != *cut
            && !release.beyond(cut).is_ok_and(|more| more.is_empty())
    }

    /// Holds the shipment against the release that the partner has.
    pub(super) fn guard_step(
        &mut self,
        basis: &Basis<'_>,
        known: &PartnerKnowledge,
        diff: &Diff,
    ) -> Result<()> {
        let (partner, pack, new) = (self.partner, &self.options.pack, &diff.new);
        if known.earlier.is_empty() && basis.unknown.is_none() {
            return Ok(());
        }
        // A full shipment replaces a release, although it does not build on it.
        let replaced = match (basis.held, self.likely_base.take()) {
            (Some(_), _) if diff.old.is_some() => None,
            (Some(held), Some((entry, release))) if entry.number == held.number => Some(release),
            (Some(held), _) => self.store.usable_release(held, &pack.sources)?,
            (None, _) => None,
        };
        let mut findings = Vec::new();
        if let (Some(replaced), Some(limit)) = (&replaced, pack.max_removed) {
            let (old, files) = (&replaced.snapshot.files, &new.snapshot.files);
            findings.extend(limit.between(old, files, new.origin.display()));
        }
        let held = diff.old.as_deref().or(replaced.as_ref());
        let held = held.map(|held| &held.snapshot);
        let surely_held = if basis.unknown.is_none() { held } else { None };
        findings.extend(guards::empty_release(partner, surely_held, new));
        if let Some(held) = held {
            findings.extend(guards::nothing_in_common(partner, held, new));
            if !pack.sources.cut.owners.is_empty() {
                findings.extend(new_unowned(partner, held, &new.snapshot));
            }
        }
        self.judge(findings)?;
        if surely_held.is_none() && pack.max_removed.is_some() {
            self.note(vec![guards::nothing_to_count(partner)])?;
        }
        if let Some(number) = basis.unknown.or(known.other_sender_before_pending())
            && (self.terms.safeguards.cut || known.lacks_terms())
        {
            self.note(vec![guards::nothing_remembered(partner, number)])?;
        }
        Ok(())
    }

    /// `None`, with a warning, if the store has lost it.
    fn stored(&mut self, entry: &LogEntry) -> Result<Option<Release>> {
        let is_lost =
            |finding: &Finding| matches!(finding.code, Code::STORE_DAMAGED | Code::NOT_STORED);
        match self.store.release(entry, &self.options.pack.sources) {
            Err(Error::Invalid { findings }) if findings.iter().any(is_lost) => {
                self.note(as_warnings(findings).collect()).map(|()| None)
            }
            other => other.map(Some),
        }
    }
}
