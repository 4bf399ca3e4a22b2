//! Applies the shipments that wait in a box, and writes a receipt.

mod run;
mod values;

pub use values::{ReceiveOptions, Received, ReceivedShipment, Trouble};

use std::collections::BTreeSet;
use std::path::Path;

use jiff::Timestamp;

use self::run::{Run, read_record};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::{Finding, Remedy};
use crate::base::text::listed;
use crate::model::exchange::name::ShipmentName;
use crate::model::exchange::receipt::Receipt;
use crate::storage::boxes::BoxAddress;
use crate::storage::target::{Position, Target};
use crate::storage::trust::Gate;

/// Applies the shipments that wait in `inbox` to the folder `target`, and writes a receipt.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// # let mut send = catsync::SendOptions::default();
/// # send.pack.sources.store = Some(work.join("store"));
/// # let (acme, outbox) = ("acme".parse()?, work.join("box").into());
/// # catsync::send("testdata/v1", &acme, &outbox, &send)?;
/// let received = catsync::receive(&outbox, work.join("site"), &Default::default())?;
/// assert_eq!(received.number, 1);
/// assert!(received.trouble.is_none());
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If the box or the target cannot be used. A bad or missing shipment is [`Received::trouble`],
/// since others may have been applied before it.
pub fn receive(
    inbox: &BoxAddress,
    target: impl AsRef<Path>,
    options: &ReceiveOptions,
) -> Result<Received> {
    let options = &ReceiveOptions {
        sources: options.sources.for_run(),
        ..options.clone()
    };
    let (root, access) = (target.as_ref(), options.sources.box_access());
    let gate = Gate::load(&options.trust, &options.sources)?;
    let receipts = options.receipts.clone().unwrap_or_else(|| inbox.receipts());
    let (backend, receipts) = (inbox.open(access)?, receipts.open(access)?);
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
        let finding = Finding::error(Code::NUMBER_REUSED, inbox, cause);
        received.trouble.get_or_insert(Trouble::Behind(finding));
    }
    // A one-way channel may well be read-only.
    if let Err(error) = receipt.post(&*receipts) {
        let cause = format!("the sender gets no receipt: {}", error.with_cause());
        received
            .warnings
            .push(Finding::warning(Code::NO_RECEIPT, inbox, cause).with_remedy(Remedy::Receipts));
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
            Err(Finding::error(Code::WRONG_PARTNER, root.display(), cause).into())
        }
        (Some(position), _) => {
            let is_ours = |name: &ShipmentName| name.partner == position.partner;
            if options.partner.is_none() && !names.is_empty() && !names.iter().any(is_ours) {
                let cause = format!(
                    "it holds only shipments to others, and this target takes those to {}",
                    position.partner
                );
                return Err(Finding::error(Code::WRONG_PARTNER, inbox, cause)
                    .with_remedy(Remedy::Partner)
                    .into());
            }
            Ok(Some(position))
        }
        (None, Some(wanted)) => Ok(Some(Position::start(wanted.clone()))),
        (None, None) => {
            let partners: BTreeSet<_> = names.iter().map(|name| name.partner.folded()).collect();
            if partners.len() > 1 {
                let cause = format!("it holds shipments to {}", listed(partners));
                return Err(Finding::error(Code::WRONG_PARTNER, inbox, cause)
                    .with_remedy(Remedy::Partner)
                    .into());
            }
            Ok(names
                .first()
                .map(|name| Position::start(name.partner.clone())))
        }
    }
}
