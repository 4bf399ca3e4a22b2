//! One run of the sender, step by step.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use super::outgoing;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, as_warnings};
use crate::commands::diff::history;
use crate::commands::owners::check_owners;
use crate::commands::pack::PackOptions;
use crate::model::exchange::basis::{Basis, Situation};
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::envelope::Envelope;
use crate::model::exchange::name::{Partner, ShipmentName};
use crate::model::exchange::receipt::Receipt;
use crate::storage::boxes::{Backend, BoxAddress};
use crate::storage::open::Source;
use crate::storage::source::Release;
use crate::storage::store::{Access, Contents, Store};
use crate::storage::trust::Protection;
use crate::views::Diff;

/// How a release is sent. Start from [`SendOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SendOptions {
    /// How the container is made. Its `sources` also say where the store is.
    pub pack: PackOptions,
    /// Where the partner's receipts arrive. By default `receipts` in the outbox.
    pub receipts: Option<BoxAddress>,
    /// Why it is sent; shown in the log and to the receiver.
    pub purpose: Option<String>,
    /// How long a shipment may be on its way before a receipt that lacks it means that it is lost.
    pub transit: Duration,
    /// Sends the whole release, whatever the partner holds.
    pub full: bool,
}

/// What [`send`](crate::send()) did, or in a dry run would do.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Sent {
    /// The number of a shipment that an interrupted run had begun, and this one finished.
    pub resumed: Option<u64>,
    /// `None` if the partner lacks nothing.
    pub shipment: Option<Shipment>,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
}

/// A numbered container for one partner.
#[derive(Debug)]
#[non_exhaustive]
pub struct Shipment {
    /// Its line in the log.
    pub entry: LogEntry,
    /// The comparison that decided what it holds.
    pub diff: Diff,
}

/// The keys, the boxes and the store, with the partner locked.
pub(super) struct Sender<'a> {
    partner: &'a Partner,
    options: &'a SendOptions,
    protection: Protection,
    outbox: Box<dyn Backend>,
    receipts: BoxAddress,
    store: Store,
    _lock: Option<File>,
    /// Whether the next shipment must be a full one.
    full: bool,
    sent: Sent,
}

/// What is known of the partner.
struct Known {
    earlier: Vec<LogEntry>,
    receipt: Option<Receipt>,
    in_box: Vec<u64>,
}

impl<'a> Sender<'a> {
    pub fn open(
        partner: &'a Partner,
        outbox: &BoxAddress,
        options: &'a SendOptions,
    ) -> Result<Self> {
        let pack = &options.pack;
        let protection = pack.protection()?;
        let receipts = options
            .receipts
            .clone()
            .unwrap_or_else(|| outbox.receipts())
            .absolute()?;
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
            .transpose()?;
        Ok(Self {
            partner,
            options,
            protection,
            outbox,
            receipts,
            store,
            _lock,
            full: options.full,
            sent: Sent::default(),
        })
    }

    pub fn send(mut self, source: &Path) -> Result<Sent> {
        let (new, contents) = self.read(source)?;
        self.resume()?;
        let known = self.listen()?;
        let Some(mut basis) = self.decide(&known, &contents) else {
            // A file that is not packed may be the very change that the user expects to be sent.
            self.sent
                .warnings
                .extend(self.options.pack.sources.judge(new.findings)?);
            return Ok(self.sent);
        };
        let diff = self.compare(&mut basis, new)?;
        let mut entry = self.entry(&basis, &known, &contents, &diff);
        if !self.options.pack.dry_run {
            self.ship(&mut entry, &basis, &contents, &diff)?;
        }
        self.sent.shipment = Some(Shipment { entry, diff });
        Ok(self.sent)
    }

    fn read(&self, source: &Path) -> Result<(Release, Contents)> {
        let pack = &self.options.pack;
        let new = Source::open(source, &pack.sources)?.release(&pack.sources)?;
        let contents = Contents::of(&new)?;
        // Before all else, so that a refusal does not depend on whether anything changed.
        Error::on_errors(check_owners(&new.snapshot.catalog, &pack.allow_owners))?;
        Ok((new, contents))
    }

    /// Finishes the shipment that an interrupted run left pending.
    fn resume(&mut self) -> Result<()> {
        let last = self.store.last(self.partner, Direction::Sent)?;
        let Some(entry) = last.filter(|entry| entry.pending && !self.options.pack.dry_run) else {
            return Ok(());
        };
        if outgoing::resume(&mut self.store, &entry, &*self.outbox, &self.protection)? {
            self.sent.resumed = Some(entry.number);
        } else {
            self.full = true;
        }
        Ok(())
    }

    /// Takes in the partner's receipt, and looks into the outbox.
    fn listen(&mut self) -> Result<Known> {
        let (partner, warnings) = (self.partner, &mut self.sent.warnings);
        let receipts = self.receipts.open(self.options.pack.sources.box_access())?;
        let fetched = Receipt::fetch(&*receipts, partner, warnings);
        let names = match self.outbox.shipments() {
            Err(error) if error.io_kind() == Some(ErrorKind::NotFound) => Vec::new(),
            other => other?,
        };
        let ours = names.iter().filter(|name| name.partner == *partner);
        let receipt = self
            .store
            .record_receipt(partner, Some(&self.receipts), fetched)?;
        warnings.extend(receipt.as_ref().and_then(Receipt::warning));
        Ok(Known {
            earlier: self.store.entries(partner, Direction::Sent)?,
            receipt,
            in_box: ours.map(|name| name.number).collect(),
        })
    }

    fn decide<'k>(&self, known: &'k Known, contents: &Contents) -> Option<Basis<'k>> {
        let situation = Situation {
            sent: &known.earlier,
            receipt: known.receipt.as_ref(),
            in_box: &known.in_box,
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
    fn compare(&mut self, basis: &mut Basis<'_>, new: Release) -> Result<Diff> {
        let pack = &self.options.pack;
        let mut history = history(&pack.sources)?;
        let old = self.base(basis)?;
        history.extend(
            old.iter()
                .flat_map(|old| old.snapshot.retired.iter().cloned()),
        );
        let diff = Diff::of(old, new, &history, &pack.sources)?;
        let mut warnings = diff.check_packable(pack)?;
        if !basis.damaged.is_empty() {
            // A repair is a standard container by design, which is nothing to warn of.
            warnings.retain(|warning| warning.code != Code::NO_OLD_BYTES);
        }
        let reissued = self
            .store
            .reissued(&diff.new.snapshot, &warnings, self.partner)?;
        warnings.extend(pack.sources.judge(reissued)?);
        self.sent.warnings.extend(warnings);
        Ok(diff)
    }

    /// The release to build on. If the store has lost it, the shipment becomes a full one.
    fn base(&mut self, basis: &mut Basis<'_>) -> Result<Option<Release>> {
        let Some(base) = basis.base else {
            return Ok(None);
        };
        let is_lost =
            |finding: &Finding| matches!(finding.code, Code::STORE_DAMAGED | Code::NOT_STORED);
        match self.store.release(base, &self.options.pack.sources) {
            Ok(mut release) => {
                basis
                    .damaged
                    .iter()
                    .for_each(|path| release.snapshot.mark_damaged(path));
                Ok(Some(release))
            }
            Err(Error::Invalid { findings }) if findings.iter().any(is_lost) => {
                self.sent.warnings.extend(as_warnings(findings));
                basis.base = None;
                Ok(None)
            }
            Err(error) => Err(error),
        }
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

    /// Takes the steps of the interruption guarantee, in their order.
    fn ship(
        &mut self,
        entry: &mut LogEntry,
        basis: &Basis<'_>,
        contents: &Contents,
        diff: &Diff,
    ) -> Result<()> {
        let pack = &self.options.pack;
        let envelope = Envelope {
            partner: self.partner.clone(),
            number: entry.number,
            base: basis.base.map(|base| base.release),
            release: entry.release,
            sent: Timestamp::from_second(entry.time.as_second()).unwrap_or(entry.time),
            purpose: entry.purpose.clone(),
        };
        self.store.keep(&diff.new, contents, &pack.sources.meter)?;
        let path = self.store.spool(self.partner);
        entry.size_bytes = Some(outgoing::spool(
            &path,
            diff,
            &envelope,
            &self.protection,
            pack,
        )?);
        self.store.record(entry, &diff.new.snapshot)?;
        outgoing::dispatch(&mut self.store, entry, &*self.outbox)?;
        entry.pending = false;
        Ok(())
    }
}
