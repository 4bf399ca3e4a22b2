//! `catsync receive`

use std::path::{Path, PathBuf};

use super::apply::warn_of_kept;
use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, FormatFlag, flags};
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::base::text::counted;
use crate::storage::boxes::BoxAddress;
use crate::views::PreviewOptions;
use crate::{ReceiveOptions, Received, ReceivedShipment, Trouble};

/// Apply the shipments that wait in a box, and write a receipt
///
/// Shipments that are applied or overtaken are skipped. A gap or damaged files are exit 3; the
/// receipt tells the sender, whose next shipment heals them.
#[derive(Debug, clap::Args)]
#[command(args = flags(ReceiveOptions::keys()))]
pub(super) struct ReceiveArgs {
    /// A folder, or s3://bucket/prefix
    #[arg(value_name = "BOX")]
    inbox: BoxAddress,

    /// The folder to update
    target: PathBuf,

    #[command(flatten)]
    shown: FormatFlag,
}

impl ReceiveArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options: ReceiveOptions = console.options();
        let received =
            console.with_progress(|| crate::receive(&self.inbox, &self.target, &options))?;
        warn(console, &received);
        match self.shown.format {
            Format::Json => console.print_always(|out, _| received.write_json(out))?,
            Format::Text => print(
                console,
                &self.target,
                &received,
                Tense::of_dry_run(options.dry_run),
            )?,
        }
        Ok(conclude(console, &received))
    }
}

/// Whether a result says what was done, or what would be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tense {
    Did,
    Would,
}

impl Tense {
    pub fn of_dry_run(dry_run: bool) -> Self {
        if dry_run { Self::Would } else { Self::Did }
    }
}

pub(super) fn warn(console: &Console, received: &Received) {
    console.warn(&received.warnings);
    for shipment in &received.shipments {
        console.warn(&shipment.applied.warnings);
        if received.preview.is_none() {
            warn_of_kept(console, &shipment.applied);
        }
    }
}

pub(super) fn print(
    console: &Console,
    target: &Path,
    received: &Received,
    tense: Tense,
) -> Result<()> {
    let (verb, holds) = if tense == Tense::Did {
        ("Applied", "holds")
    } else {
        ("Would apply", "would hold")
    };
    for ReceivedShipment {
        number,
        purpose,
        applied,
    } in &received.shipments
    {
        let purpose = purpose
            .as_ref()
            .map_or(String::new(), |text| format!(" ({text})"));
        let (written, removed) = (
            counted(applied.written.len(), "file"),
            applied.removed.len(),
        );
        console.say(format_args!(
            "{verb} shipment {number}{purpose}: {written} written, {removed} removed."
        ))?;
    }
    if let Some(diff) = received.preview.as_ref().filter(|_| !console.is_quiet()) {
        let preview = diff.preview(&PreviewOptions::default())?;
        console.print(|out, style| preview.write_text(out, style))?;
    }
    received
        .outputs
        .iter()
        .try_for_each(|path| console.say(format_args!("Updated {}.", path.display())))?;
    let (target, number) = (target.display(), received.number);
    match received.trouble {
        Some(_) => Ok(()),
        None if number == 0 => console.say("No shipment has arrived yet."),
        None if received.is_rolled_back => console.say(format_args!(
            "{target} is rolled back, and waits for another release than that of shipment {number}."
        )),
        None => console.say(format_args!("{target} {holds} shipment {number}.")),
    }
}

/// Prints the trouble, if there is any.
pub(super) fn conclude(console: &Console, received: &Received) -> Exit {
    match &received.trouble {
        Some(Trouble::Refused(error)) => console.fail(error),
        Some(Trouble::Behind(finding)) => {
            console.error(&finding.clone().into());
            Exit::WrongBase
        }
        None => Exit::Done,
    }
}
