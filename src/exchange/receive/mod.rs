//! Applies the shipments that wait in a box, and writes a receipt.

mod run;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use self::run::{Run, read_record};
use super::boxes::{BoxAccess, BoxAddress};
use super::code;
use super::envelope::Envelope;
use super::name::{Partner, ShipmentName};
use super::position::Position;
use super::receipt::Receipt;
use crate::apply::{Applied, Target};
use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::options::Options;
use crate::text::listed;
use crate::trust::Gate;

pub(crate) struct ReceiveOptions {
    pub sources: Options,
    pub trust: Vec<PathBuf>,
    /// Whose shipments to take. By default those that the target took before, or the only ones there.
    pub partner: Option<Partner>,
    pub receipts: Option<BoxAddress>,
    pub access: BoxAccess,
    pub force: bool,
    /// Removes shipments from the box once they are applied or overtaken.
    pub delete: bool,
}

#[derive(Default)]
pub(crate) struct Received {
    pub applied: Vec<(Envelope, Applied)>,
    /// The shipment that the target holds now, or 0.
    pub number: u64,
    pub warnings: Vec<Finding>,
    pub trouble: Option<Trouble>,
}

/// Why the target does not hold the newest shipment.
pub(crate) enum Trouble {
    /// A shipment could not be used.
    Refused(Error),
    /// A gap, or damaged files: the sender heals these once it has the receipt.
    Behind(Finding),
}

pub(crate) fn receive(
    inbox: &BoxAddress,
    root: &Path,
    options: &ReceiveOptions,
) -> Result<Received> {
    let gate = Gate::load(&options.trust, &options.sources.identities)?;
    let receipts = options.receipts.clone().unwrap_or_else(|| inbox.receipts());
    let (backend, receipts) = (inbox.open(options.access)?, receipts.open(options.access)?);
    let target = Target::lock(root)?;
    // Taken before the listing, so that the receipt never claims to have missed a later arrival.
    let written = Timestamp::now();
    let mut names = backend.shipments()?;
    let record = read_record(root)?;
    let position = Position::read(root, record.as_ref().map(|record| record.release))?;
    let Some(position) = choose_partner(position, &names, inbox, root, options)? else {
        return Ok(Received::default());
    };
    names.retain(|name| name.partner == position.partner);

    let mut run = Run::new(&*backend, gate, root, options, target, record, position);
    run.catch_up(&names)?;
    let mut receipt = Receipt {
        partner: run.position.partner.clone(),
        written,
        number: run.position.number,
        release: run.record.as_ref().map(|record| record.release),
        seen: names
            .last()
            .map_or(0, |name| name.number)
            .max(run.position.number),
        damaged: run.damaged_files()?,
        problem: None,
    };
    let mut to_delete = names;
    to_delete.retain(|name| options.delete && name.number <= receipt.number);
    let renumbered = run.renumbered(&to_delete)?;
    to_delete.retain(|name| !renumbered.contains(&name.number));
    let mut received = run.conclude(&mut receipt, inbox);
    if let Some(number) = renumbered.last() {
        let cause = format!(
            "shipment {number} is newer than shipment {}, which the target holds, so the sender has lost count; \
             give it the receipt, and its next send heals this",
            receipt.number
        );
        let finding = Finding::error(code::NUMBER_REUSED, inbox, cause);
        received.trouble.get_or_insert(Trouble::Behind(finding));
    }
    // A one-way channel may well be read-only.
    if let Err(error) = receipt.post(&*receipts) {
        let cause = format!("the sender gets no receipt: {error}; see --receipts");
        received
            .warnings
            .push(Finding::warning(code::NO_RECEIPT, inbox, cause));
    }
    for name in to_delete {
        backend.delete(&name.file)?;
    }
    Ok(received)
}

/// `None` if nothing says yet whose target this is.
fn choose_partner(
    position: Option<Position>,
    names: &[ShipmentName],
    inbox: &BoxAddress,
    root: &Path,
    options: &ReceiveOptions,
) -> Result<Option<Position>> {
    match (position, &options.partner) {
        (Some(position), Some(wanted)) if position.partner != *wanted => {
            let cause = format!(
                "this target takes the shipments to {}; give those to {wanted} a folder of their own",
                position.partner
            );
            Err(Finding::error(code::WRONG_PARTNER, root.display(), cause).into())
        }
        (Some(position), _) => {
            let is_ours = |name: &ShipmentName| name.partner == position.partner;
            if options.partner.is_none() && !names.is_empty() && !names.iter().any(is_ours) {
                let cause = format!(
                    "it holds only shipments to others, and this target takes those to {0}; \
                     if the box is shared, pass --as {0}",
                    position.partner
                );
                return Err(Finding::error(code::WRONG_PARTNER, inbox, cause).into());
            }
            Ok(Some(position))
        }
        (None, Some(wanted)) => Ok(Some(Position::start(wanted.clone()))),
        (None, None) => {
            let partners: BTreeSet<_> = names.iter().map(|name| name.partner.folded()).collect();
            if partners.len() > 1 {
                let cause = format!(
                    "it holds shipments to {}; choose one with --as",
                    listed(partners)
                );
                return Err(Finding::error(code::WRONG_PARTNER, inbox, cause).into());
            }
            Ok(names
                .first()
                .map(|name| Position::start(name.partner.clone())))
        }
    }
}
