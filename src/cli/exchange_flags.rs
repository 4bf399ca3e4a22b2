//! Flags that the commands of an unattended exchange share.

use super::console::Console;
use super::flags::{Format, StoreFlag};
use crate::commands::StoreQuery;
use crate::model::exchange::name::Partner;
use crate::options::Options;

#[derive(Debug, clap::Args)]
pub(super) struct AccessFlag {
    /// Let the machine's metadata service supply the S3 credentials
    #[arg(long, help_heading = "The exchange")]
    pub instance_credentials: bool,
}

/// What `status` and `log` have in common.
#[derive(Debug, clap::Args)]
pub(super) struct QueryFlags {
    /// Only this partner
    partner: Option<Partner>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub format: Format,

    /// Do not look for new receipts
    #[arg(long)]
    offline: bool,

    #[command(flatten)]
    access: AccessFlag,

    #[command(flatten)]
    store: StoreFlag,
}

impl QueryFlags {
    pub fn query(self, console: &Console) -> StoreQuery {
        let sources = Options {
            store: self.store.store,
            instance_credentials: self.access.instance_credentials,
            ..console.options()
        };
        StoreQuery {
            sources,
            partner: self.partner,
            offline: self.offline,
        }
    }
}
