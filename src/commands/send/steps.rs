//! One run of the sender, step by step.

use std::path::Path;
use std::sync::Arc;

use super::compare::PlannedShipment;
use super::guards;
use super::knowledge::PartnerKnowledge;
use super::sender::Sender;
use crate::base::cause::require_drive;
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, as_warnings};
use crate::base::presence::require_writable;
use crate::diff::{AllowedOwners, refuse_inside};
use crate::model::exchange::basis::Basis;
use crate::model::exchange::entry::{Direction, UsedOutbox};
use crate::model::exchange::name::Partner;
use crate::model::private::unreturned;
use crate::opener::Source;
use crate::options::Options;
use crate::storage::boxes::BoxAddress;
use crate::storage::source::{Part, Release};
use crate::store::{self, FileListId};
use crate::views::{Sent, Shipment};

impl Sender<'_> {
    pub fn send(mut self, source: &Path) -> Result<Sent> {
        let whole = self.read(source)?;
        let outboxes = self.used_outboxes()?;
        let (part, contents) = self.cut(whole.clone(), &outboxes)?;
        self.check_returned(&part.release)?;
        let mut known = self.learn()?;

        let (whole, kept) = (&whole.snapshot, &part.release.clone().snapshot);
        let mut guards = self.weigh_terms(source, whole, &part, &known)?;
        let withheld = self.recall_withheld(whole, kept)?;
        // What a wrong cut leaves out is no secret. What the right one does is, however this run ends.
        let graded = self.options.pack.sources.grade(guards.clone());
        let is_cut_right = graded.iter().all(|it| it.code == Code::PROTECTION_DROPPED);
        if is_cut_right {
            self.store
                .change_withheld(self.partner, &withheld.new, &[])?;
        }
        let gone = guards::outbox_gone(&self.address, self.partner, &outboxes);
        guards.extend(gone.clone());
        self.settle_pending(&mut known, &withheld, &guards)?;

        let Some(basis) = self.decide(&known, &contents) else {
            // A file that is not packed may be the very change that the user expects to be sent.
            self.judge([&part.release.findings[..], &part.warnings].concat())?;
            let without_remedy = |finding| Finding {
                remedy: None,
                ..finding
            };
            self.judge(
                as_warnings(Vec::from_iter(gone))
                    .map(without_remedy)
                    .collect(),
            )?;
            if let Some(last) = known.earlier.last()
                && last.contents == Some(contents.hash)
                && is_cut_right
            {
                self.renew_terms(last)?;
                self.store
                    .change_withheld(self.partner, &[], &withheld.found)?;
            }
            self.store.set_forgotten(self.partner, false)?;
            return Ok(self.sent);
        };
        self.judge(guards)?;
        self.judge(self.newly_shared(&withheld, whole, kept, &known)?)?;
        let shared = withheld.into_found();
        let shipment = self.ship(basis, &known, part, &contents)?;
        self.store.change_withheld(self.partner, &[], &shared)?;
        self.sent.shipment = Some(shipment);
        Ok(self.sent)
    }

    fn ship(
        &mut self,
        mut basis: Basis<'_>,
        known: &PartnerKnowledge,
        part: Part,
        contents: &FileListId,
    ) -> Result<Shipment> {
        let is_dry_run = self.options.pack.dry_run;
        if let Some(folder) = self.address.folder() {
            require_drive(folder).cannot("write to", folder)?;
            // A real run finds this out by writing, and leaves its shipment pending.
            if is_dry_run {
                require_writable(folder)?;
            }
        }
        let PlannedShipment { diff, key, changes } = self.compare(&mut basis, known, part)?;
        self.guard_step(&basis, known, &diff)?;
        self.refuse_breaks(&basis, &diff)?;
        let mut entry = self.entry(&basis, known, contents, &diff);
        if !is_dry_run {
            let spooled = self.spool(&mut entry, &basis, &diff, key, known.compact_format)?;
            self.record_and_deliver(&mut entry, spooled, &diff, contents, &changes)?;
        }
        Ok(Shipment { entry, diff })
    }

    fn read(&mut self, source: &Path) -> Result<Arc<Release>> {
        if let Some(whole) = &self.shared.whole {
            return Ok(whole.clone());
        }
        let sources = &self.options.pack.sources;
        let last = self.store.last(self.partner, Direction::Sent)?;
        // Parsing a catalog keeps one core busy. A failure here shows again if the release is needed.
        let read_last = || {
            let release = self.store.release(last.as_ref()?, sources).ok()?;
            Some((last?, release))
        };
        let (whole, likely_base) = rayon::join(
            || Source::open(source, sources)?.release(sources),
            read_last,
        );
        self.likely_base = likely_base;
        let mut whole = whole?;
        self.store.fill_in_modes(&mut whole, self.partner)?;
        Ok(self.shared.whole.insert(Arc::new(whole)).clone())
    }

    /// Where the last shipment to each partner went.
    fn used_outboxes(&self) -> Result<Vec<guards::Served>> {
        let mut used = Vec::new();
        for partner in self.store.partners(None)? {
            let service = self.store.service(&partner)?;
            let outbox = match service.outbox {
                Some(outbox) => Some(outbox),
                None => self.outbox_by_receipts(&partner)?,
            };
            used.extend(outbox.map(|outbox| guards::Served {
                partner,
                outbox,
                is_forgotten: service.is_forgotten,
            }));
        }
        Ok(used)
    }

    /// The first release of catsync remembered only where the receipts arrive.
    fn outbox_by_receipts(&self, partner: &Partner) -> Result<Option<UsedOutbox>> {
        let last = self.store.last(partner, Direction::Sent)?;
        let is_this_one = last.is_some_and(|last| !last.pending)
            && self.store.receipt_box(partner)? == Some(self.address.receipts());
        Ok(is_this_one.then(|| UsedOutbox {
            address: self.address.to_string(),
            is_mounted: false,
        }))
    }

    /// The partner's part of the release. Its refusals do not depend on whether anything changed.
    fn cut(
        &mut self,
        whole: Arc<Release>,
        served: &[guards::Served],
    ) -> Result<(Part, FileListId)> {
        let pack = &self.options.pack;
        let part = Part::of(whole, &pack.sources)?;
        let contents = self.shared.contents(&part.release)?;
        Error::on_errors(
            AllowedOwners::new(&pack.allow_owners).check(&part.release.snapshot.catalog),
        )?;
        let mut boxes = vec![self.address.clone(), self.receipts.clone()];
        boxes.extend(
            served
                .iter()
                .filter_map(|it| it.outbox.address.parse().ok()),
        );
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
        // This only warns, so an import that cannot be read must not stop a shipment.
        if let Ok(theirs) = self.store.release(&import, &lenient) {
            self.judge(unreturned(&theirs.snapshot, &new.snapshot))?;
        }
        Ok(())
    }
}
