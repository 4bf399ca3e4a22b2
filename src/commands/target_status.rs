//! Says what a receiver's folder holds.

use std::io::{self, Write};
use std::path::Path;
use std::time::SystemTime;

use jiff::Timestamp;
use serde_json::json;

use crate::base::code::Code;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::text::{counted, listed, printable};
use crate::model::exchange::entry::system_time;
use crate::model::exchange::name::Partner;
use crate::model::manifest::{FileRecord, MANIFEST_NAME};
use crate::model::snapshot::Volume;
use crate::storage::options::Options;
use crate::storage::source::{Package, Tree, refuse_if_interrupted};
use crate::storage::target::{Position, Previous, damaged_files};
use crate::views::exchange::entry::minute;
use crate::views::exchange::table::write_json;

/// What [`target_status`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct TargetStatus {
    /// The digest of the release, as the sender's log has it.
    pub release: String,
    /// The NAME or SHORT-NAME of its catalog. The receiver is not told any other name of its sender.
    pub name: Option<String>,
    /// Its files.
    pub volume: Volume,
    /// When it was applied or restored here.
    pub since: SystemTime,
    /// The last shipment. `None` if the release came through [`apply`](crate::apply()).
    pub shipment: Option<LastShipment>,
    /// Whether the release was restored by [`rollback`](crate::rollback()), and is held.
    pub is_rolled_back: bool,
    /// Whether there is a release before it to restore.
    pub can_roll_back: bool,
    /// The files that are missing or edited.
    pub damaged: Vec<String>,
}

/// The last shipment that a target has taken.
#[derive(Debug)]
#[non_exhaustive]
pub struct LastShipment {
    /// Its number.
    pub number: u64,
    /// The name under which the sender knows this receiver.
    pub partner: Partner,
    /// The box that it came from.
    pub from: Option<String>,
    /// When it was sent, by the sender's clock.
    pub sent: Option<SystemTime>,
}

/// Says which release a receiver's folder holds, since when, and where it came from. Every file is checked.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// # let mut send = catsync::SendOptions::default();
/// # send.pack.sources.store = Some(work.join("store"));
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
    let position = Position::peek(root, Some(record.release))?;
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

fn timestamp(time: SystemTime) -> Timestamp {
    time.try_into().unwrap_or(Timestamp::UNIX_EPOCH)
}

impl TargetStatus {
    /// Writes it as the command does.
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut line = |label: &str, text: String| writeln!(out, "{label:9}{}", printable(&text));
        line(
            "Release",
            format!(
                "{} ({}; {:.12})",
                self.name.as_deref().unwrap_or("without a name"),
                self.volume,
                self.release
            ),
        )?;
        line("Since", minute(timestamp(self.since)))?;
        line(
            "From",
            self.shipment
                .as_ref()
                .map_or("a container that was applied by hand".into(), |it| {
                    let sent = it.sent.map_or(String::new(), |sent| {
                        format!(", sent {}", minute(timestamp(sent)))
                    });
                    let from = it
                        .from
                        .as_ref()
                        .map_or(String::new(), |from| format!(" through {from}"));
                    let step = if self.is_rolled_back { "before " } else { "" };
                    format!("{step}shipment {} to {}{sent}{from}", it.number, it.partner)
                }),
        )?;
        let state = match self.damaged.len() {
            0 => "whole".into(),
            count => format!(
                "{} missing or edited ({})",
                counted(count, "file"),
                listed(&self.damaged)
            ),
        };
        let way_back = match (self.is_rolled_back, self.can_roll_back) {
            (true, _) => "; rolled back, and held until a different release arrives",
            (false, true) => "; can be rolled back",
            (false, false) => "",
        };
        line("State", state + way_back)
    }

    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let text = |time| timestamp(time).to_string();
        let shipment = self.shipment.as_ref().map(|it| json!({ "number": it.number, "partner": it.partner, "from": it.from, "sent": it.sent.map(text) }));
        write_json(
            out,
            "target",
            json!({
                "release": self.release,
                "name": self.name,
                "full": self.volume,
                "since": text(self.since),
                "shipment": shipment,
                "rolled_back": self.is_rolled_back,
                "can_roll_back": self.can_roll_back,
                "damaged": self.damaged,
            }),
        )
    }
}
