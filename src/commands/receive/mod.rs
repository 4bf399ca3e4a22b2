//! Applies the shipments that wait in a box, and writes a receipt.

mod inbox;
mod mounts;
mod options;
mod outlets;
mod preview;
mod run;
mod verdict;

use crate::views::{Received, Trouble};
pub use options::ReceiveOptions;
pub(super) use outlets::OutletState;

use std::path::Path;

use jiff::Timestamp;

use self::inbox::Inbox;
use self::run::ReceiveRun;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::{Finding, Remedy};
use crate::base::presence::require_writable;
use crate::model::exchange::name::ShipmentName;
use crate::receiver::{Position, Target, not_cleaned_up};
use crate::storage::boxes::BoxAddress;

/// Applies the shipments that wait in `inbox` to the folder `target`, and writes a receipt.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// # use catsync::SetOptions;
/// # let send = catsync::SendOptions::default().store(work.join("store"));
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
        sources: options.sources.for_target(),
        ..options.clone()
    };
    let (root, sources) = (target.as_ref(), &options.sources);
    let receipts_address = options.receipts.clone().unwrap_or_else(|| inbox.receipts());
    let receipts = receipts_address.open(sources)?;
    let mut inbox = Inbox::open(inbox, options)?;
    let outlets = OutletState::new(root, options.publish.as_deref(), options.output.as_deref())?;
    inbox.warnings.extend(named_like_an_archive(root));
    let mut target = if options.dry_run {
        Target::rehearsal(root)?
    } else {
        Target::lock(root)?
    };
    target.keep_previous();
    // Taken before the listing, so that the receipt never claims to have missed a later arrival.
    let written = Timestamp::now();
    let record = target.record()?;
    let stored = Position::read(target.root(), record.as_ref())?;
    let Some(mut position) = inbox.list(stored.clone(), root)? else {
        return Ok(Received {
            warnings: sources.judge(inbox.warnings)?,
            ..Received::default()
        });
    };
    let takes_receipts = mounts::check(&mut position, &mut inbox, &receipts_address, root, sources);
    outlets.guard(root, record.as_ref(), sources)?;
    sources.judge(inbox.warnings.clone())?;

    let mut run = ReceiveRun::new(inbox, root, options, target, record, position);
    run.catch_up()?;
    let (mut received, receipt, obsolete) = run.conclude(written)?;
    if takes_receipts {
        let posted = match options.dry_run {
            true => receipts_address.folder().map_or(Ok(()), require_writable),
            false => receipt.post(&*receipts),
        };
        // A one-way channel may well be read-only.
        if let Err(error) = posted {
            sources.meter.check()?;
            let cause = format!("the sender gets no receipt: {}", error.with_cause());
            let warning = Finding::warning(Code::NO_RECEIPT, run.inbox.address, cause);
            received
                .warnings
                .push(warning.with_remedy(Remedy::Receipts));
        }
    }
    let whole = run.record.as_ref().filter(|_| receipt.damaged.is_empty());
    if whole.is_some() {
        outlets.remember(&mut run.position, root);
    }
    if Some(&run.position) != stored.as_ref() {
        run.position.write(run.target.root())?;
    }
    match whole {
        Some(record) if options.dry_run => {
            outlets.try_out(root, record, !received.shipments.is_empty(), sources)?
        }
        Some(record) => received.outputs = outlets.update(run.target.root(), record, sources)?,
        None => {}
    }

    // The job is done. What follows only cleans up.
    received
        .warnings
        .extend(delete(&run.inbox, &obsolete, options)?);
    if options.dry_run {
        received.preview = preview::of(root, run.target, &received, sources)?;
    } else {
        received.warnings.extend(run.target.clean_up());
        received.warnings.extend(outlets.clean_up());
    }
    // What is denied only now cannot be undone, but it still fails the run.
    match sources.judge(std::mem::take(&mut received.warnings)) {
        Ok(warnings) => received.warnings = warnings,
        Err(denied) => drop(received.trouble.get_or_insert(Trouble::Refused(denied))),
    }
    Ok(received)
}

/// Removes shipments from the box, and warns of those that stay.
fn delete(
    inbox: &Inbox<'_>,
    names: &[ShipmentName],
    options: &ReceiveOptions,
) -> Result<Vec<Finding>> {
    let mut warnings = Vec::new();
    for name in names {
        let deleted = match options.dry_run {
            true => inbox.address.folder().map_or(Ok(()), require_writable),
            false => inbox.backend.delete(&name.file),
        };
        if let Err(error) = deleted {
            options.sources.meter.check()?;
            warnings.push(not_cleaned_up(inbox.backend.locate(&name.file), &error));
        }
    }
    Ok(warnings)
}

fn named_like_an_archive(root: &Path) -> Option<Finding> {
    let extension = root.extension()?.to_ascii_lowercase();
    let cause = "the target is a folder, whatever its name";
    ((extension == "pdx" || extension == "zip") && !root.exists()).then(|| {
        Finding::warning(Code::USAGE, root.display(), cause).with_remedy(Remedy::ArchiveOutput)
    })
}
