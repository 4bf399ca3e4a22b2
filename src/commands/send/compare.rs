//! Compares the release with what the partner holds, and lets the guards judge the step.

use std::sync::Arc;

use foldhash::HashSet;

use super::guards::{self, LastSent};
use super::knowledge::PartnerKnowledge;
use super::sender::Sender;
use super::shared::ContainerKey;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, as_warnings};
use crate::diff::Diff;
use crate::diff::history;
use crate::model::exchange::basis::Basis;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::ShipmentName;
use crate::model::snapshot::{FileEntry, Retired};
use crate::storage::source::{Part, Release};
use crate::store::ObjectChanges;

/// A shipment that is yet to be written.
pub(super) struct PlannedShipment {
    pub diff: Diff,
    pub makeup: ContainerKey,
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
        let mut history = history(&pack.sources)?;
        let old = self.base(basis, known, &mut history)?;
        // If the store has lost the base, the shipment becomes a full one.
        basis.base = basis.base.filter(|_| old.is_some());
        let held = basis
            .base
            .zip(old.clone())
            .filter(|_| basis.damaged.is_empty());
        let held = held.as_ref().map(|(entry, old)| (*entry, &old.snapshot));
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
            self.store.expect(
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
        let makeup = ContainerKey::of(&diff, history, pack, known.compact_format);
        Ok(PlannedShipment {
            diff,
            makeup,
            changes,
        })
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

        let mut old = self
            .shared
            .base(base.contents, &retired)
            .filter(|_| basis.damaged.is_empty());
        if old.is_none()
            && let Some(mut release) =
                at_hand.map_or_else(|| self.stored(base), |(_, release)| Ok(Some(release)))?
        {
            release.snapshot.retired = retired;
            basis
                .damaged
                .iter()
                .for_each(|path| release.snapshot.mark_damaged(path));
            old = Some(match basis.damaged.is_empty() {
                true => self.shared.keep_base(base.contents, release),
                false => Arc::new(release),
            });
        }
        history.extend(all_retired.into_iter().filter(|_| old.is_some()));
        Ok(old)
    }

    /// Holds the shipment against what the partner was sent before.
    pub(super) fn guard(
        &mut self,
        basis: &Basis<'_>,
        known: &PartnerKnowledge,
        diff: &Diff,
    ) -> Result<()> {
        let (partner, pack, new) = (self.partner, &self.options.pack, &diff.new);
        let last = known.earlier.last();
        let number = basis.unknown.or(last.map(|last| last.number));
        if number.is_none() && self.habits.outbox.is_none() {
            return Ok(());
        }
        // Anybody may have put a file into the box, so it can only raise the guard.
        let in_box = known.in_box.as_ref().map(|name| &*name.file);
        let mut files = in_box.into_iter().chain(last.and_then(LogEntry::file));
        let before = LastSent {
            partner,
            number,
            was_encrypted: files.any(ShipmentName::is_encrypted),
            habits: &self.habits,
        };
        let mut findings = Vec::from_iter(guards::protection_dropped(&before, &self.protection));
        findings.extend(guards::cut_dropped(&before, &pack.sources.cut));
        // A full shipment replaces a release, although it does not build on it.
        let replaced = match (
            basis.held.filter(|_| diff.old.is_none()),
            self.likely_base.take(),
        ) {
            (None, _) => None,
            (Some(held), Some((entry, release))) if entry.number == held.number => Some(release),
            (Some(held), _) => self.store.usable_release(held, &pack.sources)?,
        };
        if let Some((replaced, limit)) = replaced.as_ref().zip(pack.max_removed) {
            let (old, files) = (&replaced.snapshot.files, &new.snapshot.files);
            findings.extend(limit.between(old, files, new.origin.display()));
        }
        let held = diff.old.as_deref().or(replaced.as_ref());
        let held = held.map(|held| &held.snapshot);
        let surely_held = held.filter(|_| basis.unknown.is_none());
        findings.extend(guards::empty_release(partner, surely_held, new));
        self.judge(findings)?;
        if surely_held.is_none() && pack.max_removed.is_some() {
            self.note(vec![guards::nothing_to_count(partner)])?;
        }
        self.judge(Vec::from_iter(
            held.and_then(|held| guards::nothing_in_common(partner, held, new)),
        ))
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
