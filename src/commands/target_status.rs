//! Says what a receiver's folder holds.

use std::path::Path;

use jiff::Timestamp;

use crate::base::code::Code;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::model::exchange::entry::system_time;
use crate::model::manifest::{FileRecord, MANIFEST_NAME};
use crate::model::snapshot::Volume;
use crate::options::Options;
use crate::receiver::{Position, Previous, damaged_files};
use crate::storage::source::{Package, Tree, refuse_if_interrupted};
use crate::views::{LastShipment, TargetStatus};

/// Says which release a receiver's folder holds, since when, and where it came from. Every file is checked.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// # use catsync::SetOptions;
/// # let send = catsync::SendOptions::default().store(work.join("store"));
/// # let (acme, outbox) = ("acme".parse()?, work.join("box").into());
/// # catsync::send("testdata/v1", &acme, &outbox, &send)?;
/// # let site = work.join("site");
/// # let _ = catsync::receive(&outbox, &site, &Default::default())?;
/// let status = catsync::target_status(&site, &Default::default())?;
/// assert_eq!(status.shipment.unwrap().number, 1);
/// assert!(status.damaged.is_empty());
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If nothing was ever applied there, or a commit is under way.
pub fn target_status(target: impl AsRef<Path>, options: &Options) -> Result<TargetStatus> {
    let (root, options) = (target.as_ref(), &options.for_target());
    root.metadata().cannot("open", root)?;
    refuse_if_interrupted(root)?;
    let absent = || {
        Finding::error(
            Code::USAGE,
            root.display(),
            "no release has been applied or received here",
        )
    };
    let record = Tree::folder(root).read_manifest()?.ok_or_else(absent)?;
    let position = Position::peek(root, &record)?;
    let hold = position.as_ref().and_then(|position| position.hold);
    let position = position.filter(|it| {
        hold.is_some()
            || it
                .applied
                .is_some_and(|note| note.release == record.release)
    });
    let note = position.as_ref().and_then(|position| position.applied);
    let time = |seconds: Option<i64>| Timestamp::from_second(seconds?).ok().map(system_time);
    let since = match time(
        hold.map(|hold| hold.since)
            .or(note.and_then(|note| note.received)),
    ) {
        Some(since) => since,
        None => root
            .join(MANIFEST_NAME)
            .metadata()
            .and_then(|found| found.modified())
            .cannot("read", root)?,
    };
    let catalog = Package::on_disk(root, options).and_then(|package| package.catalog(options));
    Ok(TargetStatus {
        release: record.release.to_string(),
        name: catalog
            .ok()
            .map(|(catalog, _)| catalog.name().to_owned())
            .filter(|name| !name.is_empty()),
        volume: Volume::of(Vec::from_iter(record.files.iter().map(FileRecord::entry)).iter()),
        since,
        is_rolled_back: hold.is_some(),
        can_roll_back: hold.is_none()
            && position.is_some()
            && Previous::find(root, &record)?.is_some(),
        shipment: position.map(|it| LastShipment {
            number: it.number,
            partner: it.partner,
            from: it.inbox,
            sent: time(note.and_then(|note| note.sent)),
        }),
        damaged: damaged_files(root, &record, options)?.into_iter().collect(),
    })
}
