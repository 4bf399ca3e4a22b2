//! `catsync send`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, FormatFlag, flags};
use super::pack::print_dry_run;
use super::receive::Tense;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::base::text::human_size;
use crate::model::exchange::name::Partner;
use crate::storage::boxes::BoxAddress;
use crate::views::exchange::entry::why;
use crate::{JobFile, SendOptions, Sent, Shipment};

/// Put what a partner lacks into a box, as the next numbered shipment
///
/// The store remembers what each partner holds. With nothing changed, nothing is sent. When a
/// receipt reports a gap or damage, the shipment builds on what the partner really has.
#[derive(Debug, clap::Args)]
#[command(args = flags(SendOptions::keys()))]
pub(super) struct SendArgs {
    /// The release to be sent
    source: PathBuf,

    /// Who it is for
    #[arg(long, value_name = "PARTNER")]
    to: Partner,

    /// A folder, or s3://bucket/prefix
    #[arg(long, value_name = "BOX")]
    outbox: BoxAddress,

    #[command(flatten)]
    shown: FormatFlag,
}

impl SendArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let (partner, mut options) = (&self.to, console.options::<SendOptions>());
        if let Some(path) = console.job_file() {
            console.warn(&JobFile::new(path).govern(partner, &mut options)?);
        }
        let sent =
            console.with_progress(|| crate::send(&self.source, partner, &self.outbox, &options))?;
        console.warn(&sent.warnings);
        match self.shown.format {
            Format::Json => console.print_always(|out, _| sent.write_json(out))?,
            Format::Text => print(
                console,
                partner,
                &sent,
                Tense::of_dry_run(options.pack.dry_run),
            )?,
        }
        // Freeing two large catalogs piece by piece only delays the exit.
        std::mem::forget(sent);
        Ok(Exit::Done)
    }
}

pub(super) fn print(console: &Console, partner: &Partner, sent: &Sent, tense: Tense) -> Result<()> {
    if let Some(number) = sent.resumed {
        let verb = if tense == Tense::Did {
            "Finished"
        } else {
            "Would finish"
        };
        console.say(format_args!(
            "{verb} shipment {number} to {partner}, which an earlier run had begun."
        ))?;
    }
    let Some(Shipment { entry, diff }) = &sent.shipment else {
        console.say(format_args!("Nothing new to send to {partner}."))?;
        return Ok(());
    };
    let (number, file) = (entry.number, entry.file().unwrap_or_default());
    let base = entry
        .base
        .map_or("in full".into(), |base| format!("builds on {base}"));
    let reason = entry.reason.map_or("", why);
    if let Some(size) = entry.size_bytes.map(human_size) {
        console.print(|out, palette| diff.write_summary(out, palette))?;
        console.say(format_args!(
            "Sent shipment {number} to {partner} as {file} ({size}; {reason}; {base})."
        ))?;
    } else {
        console.say(format_args!(
            "Shipment {number} to {partner} would be {file} ({reason}; {base})."
        ))?;
        print_dry_run(console, diff)?;
    }
    Ok(())
}
