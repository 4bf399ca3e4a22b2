//! `catsync receive`

use std::path::PathBuf;

use super::apply::warn_of_kept;
use super::console::Console;
use super::exchange_flags::AccessFlag;
use super::exit::Exit;
use super::trust::{IdentityFlag, TrustFlag};
use crate::Options;
use crate::base::error::Result;
use crate::base::text::counted;
use crate::commands::{ReceiveOptions, Trouble};
use crate::model::exchange::name::Partner;
use crate::storage::boxes::BoxAddress;

/// Apply the shipments that wait in a box, and write a receipt
///
/// Shipments that are applied or overtaken are skipped. A gap or damaged files are exit 3; the
/// receipt tells the sender, whose next shipment heals them.
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// A folder, or s3://bucket/prefix
    #[arg(value_name = "BOX")]
    inbox: BoxAddress,

    /// The folder to update
    target: PathBuf,

    /// The name under which the sender knows you [default: as before, or the only one in the box]
    #[arg(long = "as", value_name = "PARTNER")]
    partner: Option<Partner>,

    /// Where the receipt goes [default: BOX/receipts]
    #[arg(long, value_name = "BOX")]
    receipts: Option<BoxAddress>,

    /// Delete shipments from the box once they are applied or overtaken
    #[arg(long)]
    delete: bool,

    /// Move files that are in the way to .catsync/conflicts/
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    access: AccessFlag,

    #[command(flatten)]
    trust: TrustFlag,

    #[command(flatten)]
    identity: IdentityFlag,
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = ReceiveOptions {
            sources: Options {
                identities: self.identity.identity,
                instance_credentials: self.access.instance_credentials,
                ..console.options()
            },
            trust: self.trust.trust,
            partner: self.partner,
            receipts: self.receipts,

            force: self.force,
            delete: self.delete,
        };
        let received =
            console.with_progress(|| crate::receive(&self.inbox, &self.target, &options))?;
        console.warn(&received.warnings);
        for shipment in &received.shipments {
            let applied = &shipment.applied;
            console.warn(&applied.warnings);
            warn_of_kept(console, applied);
            let purpose = shipment
                .purpose
                .as_ref()
                .map_or(String::new(), |text| format!(" ({text})"));
            let (written, removed) = (
                counted(applied.written.len(), "file"),
                applied.removed.len(),
            );
            console.say(format_args!(
                "Applied shipment {}{purpose}: {written} written, {removed} removed.",
                shipment.number
            ))?;
        }
        match received.trouble {
            Some(Trouble::Refused(error)) => return Err(error),
            Some(Trouble::Behind(finding)) => {
                console.error(&finding.into());
                return Ok(Exit::WrongBase);
            }
            None if received.number == 0 => console.say("No shipment has arrived yet.")?,
            None => console.say(format_args!(
                "{} holds shipment {}.",
                self.target.display(),
                received.number
            ))?,
        }
        Ok(Exit::Done)
    }
}
