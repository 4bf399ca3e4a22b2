//! One run of the sender, step by step.

use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashSet;
use jiff::{SignedDuration, Timestamp};

use super::shared::{Makeup, Shared};
use super::values::{SendOptions, Sent, Shipment};
use super::{guards, outgoing};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, as_warnings};
use crate::base::mount::is_mount_point;
use crate::commands::diff::history;
use crate::commands::owners::AllowedOwners;
use crate::commands::pack::PackOptions;
use crate::commands::strays::refuse_inside;
use crate::model::exchange::basis::{Basis, Situation};
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::envelope::Envelope;
use crate::model::exchange::habits::Habits;
use crate::model::exchange::name::{Partner, ShipmentName};
use crate::model::exchange::receipt::Receipt;
use crate::model::private::unreturned;
use crate::model::snapshot::{FileEntry, Retired};
use crate::storage::boxes::peek::{self, Nature};
use crate::storage::boxes::{Backend, BoxAddress};
use crate::storage::container::compact::CompactFormat;
use crate::storage::open::Source;
use crate::storage::options::Options;
use crate::storage::source::{Part, Release};
use crate::storage::store::{self, Access, Arrival, Changes, Contents, PartnerLock, Store};
use crate::storage::trust::Protection;
use crate::views::Diff;

/// The keys, the boxes and the store, with the partner locked.
pub(super) struct Sender<'a> {
    partner: &'a Partner,
    options: &'a SendOptions,
    protection: Protection,
    address: BoxAddress,
    outbox: Box<dyn Backend>,
    receipts: BoxAddress,
    store: Store,
    _lock: Option<PartnerLock>,
    shared: &'a mut Shared,
    /// The last shipment and its release, which were read while the source was.
    likely_base: Option<(LogEntry, Release)>,
    habits: Habits,
    /// Whether the next shipment must be a full one.
    full: bool,
    sent: Sent,
}

/// What is known of the partner.
struct Known {
    earlier: Vec<LogEntry>,
    receipt: Option<Receipt>,
    /// The options, with a format that the partner reads.
    pack: PackOptions,
    in_box: u64,
    strangers: Vec<u64>,
}

/// A shipment that is yet to be written.
struct Compared {
    diff: Diff,
    makeup: Makeup,
    changes: Changes,
}

impl<'a> Sender<'a> {
    pub fn open(
        partner: &'a Partner,
        outbox: &BoxAddress,
        options: &'a SendOptions,
        shared: &'a mut Shared,
    ) -> Result<Self> {
        let pack = &options.pack;
        let protection = pack.protection()?;
        let receipts = options
            .receipts
            .clone()
            .unwrap_or_else(|| outbox.receipts())
            .absolute()?;
        let address = outbox.absolute()?;
        let outbox = outbox.open(pack.sources.box_access())?;
        let store = Store::open(
            &pack.sources,
            if pack.dry_run {
                Access::DryRun
            } else {
                Access::Create
            },
        )?;
        let _lock = (!pack.dry_run)
            .then(|| store.lock(partner, Direction::Sent))
            .transpose()?
            .flatten();
        let mut habits = store.habits(partner)?;
        // An earlier release of catsync remembered only where the receipts arrive.
        if habits.outbox.is_none()
            && store
                .last(partner, Direction::Sent)?
                .is_some_and(|last| !last.pending)
            && store.receipt_box(partner)? == Some(address.receipts())
        {
            habits.outbox = Some(address.to_string());
        }
        Ok(Self {
            partner,
            options,
            address,
            habits,
            protection,
            outbox,
            receipts,
            store,
            _lock,
            shared,
            likely_base: None,
            full: options.full,
            sent: Sent::default(),
        })
    }

    pub fn send(mut self, source: &Path) -> Result<Sent> {
        let whole = self.read(source)?;
        let (part, contents) = self.cut(whole)?;
        self.check_returned(&part.release)?;
        let gone = guards::outbox_gone(self.partner, &self.address, &self.habits);
        self.resume(gone.as_ref())?;
        let known = self.listen()?;
        let Some(mut basis) = self.decide(&known, &contents) else {
            // A file that is not packed may be the very change that the user expects to be sent.
            self.judge([&part.release.findings[..], &part.warnings].concat())?;
            self.judge(
                as_warnings(Vec::from_iter(gone))
                    .map(|finding| Finding {
                        remedy: None,
                        ..finding
                    })
                    .collect(),
            )?;
            self.remember(Habits {
                forgotten: false,
                ..self.habits.clone()
            })?;
            return Ok(self.sent);
        };
        self.judge(Vec::from_iter(gone))?;
        let Compared {
            diff,
            makeup,
            changes,
        } = self.compare(&mut basis, &known, part)?;
        self.guard(&known, &diff)?;
        let mut entry = self.entry(&basis, &known, &contents, &diff);
        if !self.options.pack.dry_run {
            let spooled = self.spool(&mut entry, &basis, &diff, makeup, &known.pack)?;
            self.ship(&mut entry, spooled, &diff.new, &contents, &changes)?;
        }
        self.sent.shipment = Some(Shipment { entry, diff });
        Ok(self.sent)
    }

    fn read(&mut self, source: &Path) -> Result<Arc<Release>> {
        if let Some(whole) = &self.shared.whole {
            return Ok(whole.clone());
        }
        let sources = &self.options.pack.sources;
        let last = self
            .store
            .last(self.partner, Direction::Sent)?
            .filter(|_| !self.full);
        // Parsing a catalog keeps one core busy. A failure here shows again if the release is needed.
        let read_last =
            || last.and_then(|last| Some((last.clone(), self.store.release(&last, sources).ok()?)));
        let (whole, likely_base) = rayon::join(
            || Source::open(source, sources)?.release(sources),
            read_last,
        );
        self.likely_base = likely_base;
        Ok(self.shared.whole.insert(Arc::new(whole?)).clone())
    }

    /// Fails on what stops the run, and keeps the warnings.
    fn judge(&mut self, findings: Vec<Finding>) -> Result<()> {
        self.options
            .pack
            .sources
            .judge(findings)
            .map(|warnings| self.sent.warnings.extend(warnings))
    }

    /// As [`judge`](Self::judge), for news from outside, which a strict sender cannot help.
    fn note(&mut self, findings: Vec<Finding>) -> Result<()> {
        self.options
            .pack
            .sources
            .for_target()
            .judge(findings)
            .map(|warnings| self.sent.warnings.extend(warnings))
    }

    /// The partner's part of the release. Its refusals do not depend on whether anything changed.
    fn cut(&mut self, whole: Arc<Release>) -> Result<(Part, Arc<Contents>)> {
        let pack = &self.options.pack;
        let part = Part::of(whole, &pack.sources)?;
        let contents = self.shared.contents(&part.release)?;
        Error::on_errors(
            AllowedOwners::new(&pack.allow_owners).check(&part.release.snapshot.catalog),
        )?;
        let mut boxes = vec![self.address.clone(), self.receipts.clone()];
        for other in self.store.partners(None)? {
            boxes.extend(
                self.store
                    .habits(&other)?
                    .outbox
                    .and_then(|outbox| outbox.parse().ok()),
            );
        }
        for folder in boxes.iter().filter_map(BoxAddress::folder) {
            refuse_inside(&part.release, folder, "this box")?;
        }
        if let Ok(folder) = store::folder(&pack.sources) {
            refuse_inside(&part.release, &folder, "the store")?;
        }
        Ok((part, contents))
    }

    /// Warns of PRIVATE values in the partner's last import that do not go back to it.
    fn check_returned(&mut self, new: &Release) -> Result<()> {
        let Some(import) = self.store.last(self.partner, Direction::Imported)? else {
            return Ok(());
        };
        let lenient = Options {
            lenient_versions: true,
            ..self.options.pack.sources.clone()
        };
        // An import that was pruned or damaged must not stop a shipment.
        if let Ok(theirs) = self.store.release(&import, &lenient) {
            self.judge(unreturned(&theirs.snapshot, &new.snapshot))?;
        }
        Ok(())
    }

    /// Finishes the shipment that an interrupted run left pending.
    fn resume(&mut self, gone: Option<&Finding>) -> Result<()> {
        let last = self.store.last(self.partner, Direction::Sent)?;
        let Some(entry) = last.filter(|entry| entry.pending && !self.options.pack.dry_run) else {
            return Ok(());
        };
        self.options
            .pack
            .sources
            .judge(Vec::from_iter(gone.cloned()))?;
        if outgoing::resume(&mut self.store, &entry, &*self.outbox, &self.protection)? {
            self.sent.resumed = Some(entry.number);
        } else {
            self.full = true;
        }
        Ok(())
    }

    /// Takes in the partner's receipt, and looks into the outbox.
    fn listen(&mut self) -> Result<Known> {
        let (partner, mut warnings) = (self.partner, Vec::new());
        let receipts = self.receipts.open(self.options.pack.sources.box_access())?;
        let fetched = Receipt::fetch(&*receipts, partner, &mut warnings);
        let receipt = self
            .store
            .record_receipt(partner, Some(&self.receipts), fetched)?;
        warnings.extend(receipt.as_ref().and_then(Receipt::warning));
        let mut pack = self.options.pack.clone();
        let listed = receipt.iter().flat_map(|receipt| &receipt.compact_formats);
        let newest = listed
            .filter_map(|&number| CompactFormat::from_number(number))
            .max();
        pack.compact_format
            .get_or_insert(newest.unwrap_or(CompactFormat::V1));
        let mut known = Known {
            pack,
            earlier: self.store.entries(partner, Direction::Sent)?,
            receipt,
            in_box: 0,
            strangers: Vec::new(),
        };
        self.look_into_outbox(&mut known, &mut warnings)?;
        self.note(warnings)?;
        Ok(known)
    }

    /// Finds the highest number that another sender has used. Only files above our own numbers are opened.
    fn look_into_outbox(&self, known: &mut Known, warnings: &mut Vec<Finding>) -> Result<()> {
        let names = match self.outbox.shipments() {
            // It is made on the first use, and a drop box cannot be listed.
            Err(error)
                if matches!(
                    error.io_kind(),
                    Some(ErrorKind::NotFound | ErrorKind::PermissionDenied)
                ) =>
            {
                Vec::new()
            }
            other => other?,
        };
        let last = known.earlier.last().map_or(0, |last| last.number);
        for name in names
            .iter()
            .rev()
            .filter(|name| name.partner == *self.partner && name.number > last)
        {
            let nature = match peek::fetch(&*self.outbox, &name.file) {
                Ok(copy) => Nature::of(copy, name.file.as_ref())?,
                Err(_) => Nature::Unclear,
            };
            if nature == Nature::Shipment
                || (nature == Nature::Unclear && !name.is_far_beyond(last))
            {
                known.in_box = name.number;
                break;
            }
            known.strangers.push(name.number);
            warnings.push(peek::stranger_warning(&*self.outbox, name));
        }
        Ok(())
    }

    fn decide<'k>(&self, known: &'k Known, contents: &Contents) -> Option<Basis<'k>> {
        let situation = Situation {
            sent: &known.earlier,
            receipt: known.receipt.as_ref(),
            in_box: known.in_box,
            strangers: &known.strangers,
            release: contents.release,
            now: Timestamp::now(),
            changed: known
                .earlier
                .last()
                .is_none_or(|last| last.contents != Some(contents.hash)),
            transit: self
                .options
                .transit
                .try_into()
                .unwrap_or(SignedDuration::MAX),
            full: self.full,
        };
        situation.basis()
    }

    /// Compares with the base, and fails if no container can be made of that.
    fn compare(&mut self, basis: &mut Basis<'_>, known: &Known, part: Part) -> Result<Compared> {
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
        let (diff, changes) = (diff?, changes?);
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
        let makeup = Makeup::of(&diff, history, &known.pack);
        Ok(Compared {
            diff,
            makeup,
            changes,
        })
    }

    /// The release to build on, as the partner holds it. What it has retired is added to `history`.
    fn base(
        &mut self,
        basis: &Basis<'_>,
        known: &Known,
        history: &mut Vec<Retired>,
    ) -> Result<Option<Arc<Release>>> {
        let is_base = |(entry, _): &(LogEntry, _)| {
            basis
                .base
                .is_some_and(|base| (base.number, base.contents) == (entry.number, entry.contents))
        };
        let at_hand = self.likely_base.take().filter(is_base);
        let Some(base) = basis.base else {
            return Ok(None);
        };
        let all_retired = self.store.retired(base)?;
        // A full shipment is a clean start: the names of what went before it do not travel again.
        let full = known
            .earlier
            .iter()
            .rfind(|entry| entry.number <= base.number && entry.base.is_none());
        let before = full.map(|full| self.store.retired(full)).transpose()?;
        let before: HashSet<_> = before.into_iter().flatten().collect();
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
    fn guard(&mut self, known: &Known, diff: &Diff) -> Result<()> {
        let Some(last) = known.earlier.last() else {
            return Ok(());
        };
        let mut findings = Vec::from_iter(guards::protection_dropped(
            last,
            &self.habits,
            &self.protection,
        ));
        findings.extend(guards::cut_dropped(
            last,
            &self.habits,
            &self.options.pack.sources.cut,
        ));
        // A full shipment replaces the last release, although it does not build on it.
        let replaced = diff
            .old
            .is_none()
            .then(|| self.store.release(last, &self.options.pack.sources).ok())
            .flatten();
        if let Some((replaced, limit)) = replaced.as_ref().zip(self.options.pack.max_removed) {
            findings.extend(limit.between(
                &replaced.snapshot.files,
                &diff.new.snapshot.files,
                diff.new.origin.display(),
            ));
        }
        let held = diff
            .old
            .as_deref()
            .or(replaced.as_ref())
            .map(|held| &held.snapshot);
        findings.extend(held.and_then(|held| guards::empty_release(self.partner, held, &diff.new)));
        self.judge(findings)?;
        self.judge(Vec::from_iter(held.and_then(|held| {
            guards::nothing_in_common(self.partner, held, &diff.new)
        })))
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

    fn remember(&mut self, habits: Habits) -> Result<()> {
        if habits != self.store.habits(self.partner)? {
            self.store.record_habits(self.partner, &habits)?;
        }
        self.habits = habits;
        Ok(())
    }

    fn entry(
        &self,
        basis: &Basis<'_>,
        known: &Known,
        contents: &Contents,
        diff: &Diff,
    ) -> LogEntry {
        LogEntry {
            purpose: self.options.purpose.clone(),
            reason: Some(basis.reason),
            base: basis.base.map(|base| base.number),
            repairs: basis.damaged.clone(),
            answers: known.receipt.as_ref().map(|receipt| receipt.written),
            file: Some(
                ShipmentName::new(self.partner, basis.number, self.protection.encrypts()).file,
            ),
            pending: true,
            ..contents.entry(self.partner, Direction::Sent, basis.number, diff.parts())
        }
    }

    /// The first step of the interruption guarantee.
    fn spool(
        &mut self,
        entry: &mut LogEntry,
        basis: &Basis<'_>,
        diff: &Diff,
        makeup: Makeup,
        pack: &PackOptions,
    ) -> Result<outgoing::Spooled> {
        let envelope = Envelope {
            partner: self.partner.clone(),
            number: entry.number,
            base: basis.base.map(|base| base.release),
            release: entry.release,
            sent: Timestamp::from_second(entry.time.as_second()).unwrap_or(entry.time),
            purpose: entry.purpose.clone(),
        };
        let ready = self.shared.members(&makeup);
        let spooled = outgoing::spool(&self.store, diff, ready, &envelope, &self.protection, pack)?;
        self.shared.keep_members(makeup, spooled.members.clone());
        entry.size_bytes = Some(spooled.size_bytes);
        Ok(spooled)
    }

    /// Takes its other steps, in their order.
    fn ship(
        &mut self,
        entry: &mut LogEntry,
        mut spooled: outgoing::Spooled,
        release: &Release,
        contents: &Contents,
        changes: &Changes,
    ) -> Result<()> {
        let pack = &self.options.pack;
        // From the record on, the run can no longer be cancelled.
        pack.sources.meter.check()?;
        self.remember(Habits {
            signed: self.protection.signs(),
            was_cut: !pack.sources.cut.is_whole(),
            forgotten: false,
            ..self.habits.clone()
        })?;
        let container = (pack.level != Some(0)).then_some(&*spooled.members);
        let arrival = Arrival {
            release,
            contents,
            container,
        };
        self.store
            .record(entry, arrival, changes, Some(&mut spooled.spool))?;
        outgoing::dispatch(
            &mut self.store,
            entry,
            &mut spooled.spool.file,
            &*self.outbox,
        )?;
        entry.pending = false;
        let outbox_is_mounted = self.address.folder().is_some_and(is_mount_point);
        self.remember(Habits {
            outbox: Some(self.address.to_string()),
            outbox_is_mounted,
            ..self.habits.clone()
        })
    }
}
