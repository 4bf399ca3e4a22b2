//! Applies the shipments that wait in a box, and writes a receipt.

mod inbox;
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
use crate::receiver::{Position, Target};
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
    let (root, access) = (target.as_ref(), &options.sources);
    let receipts = options
        .receipts
        .clone()
        .unwrap_or_else(|| inbox.receipts())
        .open(access)?;
    let mut inbox = Inbox::open(inbox, options)?;
    let shown = OutletState::new(root, options.publish.as_deref(), options.output.as_deref())?;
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
    let position = Position::read(target.root(), record.as_ref().map(|record| record.release))?;
    let Some(position) = inbox.list(position, root)? else {
        return Ok(Received {
            warnings: options.sources.judge(inbox.warnings)?,
            ..Received::default()
        });
    };
    shown.guard(root, record.as_ref(), &options.sources)?;
    options.sources.judge(inbox.warnings.clone())?;

    let mut run = ReceiveRun::new(inbox, root, options, target, record, position);
    run.catch_up()?;
    let (mut received, receipt, passed) = run.conclude(written)?;
    if options.dry_run {
        received.preview = preview::of(root, run.target, &received, &options.sources)?;
        received.warnings = options.sources.judge(received.warnings)?;
        return Ok(received);
    }
    // A one-way channel may well be read-only.
    if let Err(error) = receipt.post(&*receipts) {
        let cause = format!("the sender gets no receipt: {}", error.with_cause());
        received.warnings.push(
            Finding::warning(Code::NO_RECEIPT, run.inbox.address, cause)
                .with_remedy(Remedy::Receipts),
        );
    }
    if let Some(record) = run.record.as_ref().filter(|_| receipt.damaged.is_empty()) {
        shown.remember(&mut run.position, root)?;
        received.outputs = shown.update(root, record, &options.sources)?;
    }
    passed
        .iter()
        .try_for_each(|name| run.inbox.backend.delete(&name.file))?;
    // What is denied only now cannot be undone, but it still fails the run.
    match options
        .sources
        .judge(std::mem::take(&mut received.warnings))
    {
        Ok(warnings) => received.warnings = warnings,
        Err(denied) => drop(received.trouble.get_or_insert(Trouble::Refused(denied))),
    }
    Ok(received)
}

fn named_like_an_archive(root: &Path) -> Option<Finding> {
    let extension = root.extension()?.to_ascii_lowercase();
    let cause = "the target is a folder, whatever its name";
    ((extension == "pdx" || extension == "zip") && !root.exists()).then(|| {
        Finding::warning(Code::USAGE, root.display(), cause).with_remedy(Remedy::ArchiveOutput)
    })
}
