//! One run of the sender, step by step.

use std::path::Path;
use std::sync::Arc;

use super::compare::PlannedShipment;
use super::guards;
use super::sender::Sender;
use crate::base::cause::require_drive;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, as_warnings};
use crate::diff::AllowedOwners;
use crate::diff::refuse_inside;
use crate::model::exchange::entry::Direction;
use crate::model::exchange::habits::Habits;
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
        let mut served = self.served()?;
        let (part, contents) = self.cut(whole, &served)?;
        self.check_returned(&part.release)?;
        served.retain(|(partner, habits)| partner == self.partner || !habits.forgotten);
        let gone = guards::outbox_gone(&self.address, &served);
        self.resume(gone.as_ref())?;
        let known = self.read_receipt()?;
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
        // Here, so that a dry run says it too.
        if let Some(folder) = self.address.folder() {
            require_drive(folder).cannot("write to", folder)?;
        }
        let PlannedShipment {
            diff,
            makeup,
            changes,
        } = self.compare(&mut basis, &known, part)?;
        self.guard(&basis, &known, &diff)?;
        let mut entry = self.entry(&basis, &known, &contents, &diff);
        if !self.options.pack.dry_run {
            let spooled = self.spool(&mut entry, &basis, &diff, makeup, known.compact_format)?;
            self.ship(&mut entry, spooled, &diff, &contents, &changes)?;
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
            .filter(|_| !self.options.full);
        // Parsing a catalog keeps one core busy. A failure here shows again if the release is needed.
        let read_last =
            || last.and_then(|last| Some((last.clone(), self.store.release(&last, sources).ok()?)));
        let (whole, likely_base) = rayon::join(
            || Source::open(source, sources)?.release(sources),
            read_last,
        );
        self.likely_base = likely_base;
        let mut whole = whole?;
        self.store.lend_modes(&mut whole, self.partner)?;
        Ok(self.shared.whole.insert(Arc::new(whole)).clone())
    }

    /// How each partner is served, this one first.
    fn served(&self) -> Result<Vec<(Partner, Habits)>> {
        let mut served = vec![(self.partner.clone(), self.habits.clone())];
        for other in self.store.partners(None)? {
            if other != *self.partner {
                let habits = self.store.habits(&other)?;
                served.push((other, habits));
            }
        }
        Ok(served)
    }

    /// The partner's part of the release. Its refusals do not depend on whether anything changed.
    fn cut(
        &mut self,
        whole: Arc<Release>,
        served: &[(Partner, Habits)],
    ) -> Result<(Part, FileListId)> {
        let pack = &self.options.pack;
        let part = Part::of(whole, &pack.sources)?;
        let contents = self.shared.contents(&part.release)?;
        Error::on_errors(
            AllowedOwners::new(&pack.allow_owners).check(&part.release.snapshot.catalog),
        )?;
        let mut boxes = vec![self.address.clone(), self.receipts.clone()];
        let used = served
            .iter()
            .filter_map(|(_, habits)| habits.outbox.as_ref());
        boxes.extend(used.filter_map(|outbox| outbox.parse().ok()));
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
