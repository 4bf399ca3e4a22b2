//! `catsync forget`

use super::console::Console;
use super::exit::Exit;
use super::flags::StoreFlag;
use crate::base::error::Result;
use crate::model::exchange::name::Partner;
use crate::options::Options;

/// End a mistyped or former partner, so that `status` stops calling it overdue
///
/// Its log stays, and the next `send` to it begins it again.
#[derive(Debug, clap::Args)]
pub(super) struct ForgetArgs {
    /// The partner
    partner: Partner,

    #[command(flatten)]
    store: StoreFlag,
}

impl ForgetArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let (partner, options) = (
            &self.partner,
            Options {
                store: self.store.store,
                ..console.options()
            },
        );
        console.say(match crate::forget(partner, &options)? {
            true => format!("Forgot {partner}. Its log stays."),
            false => format!("{partner} is forgotten already."),
        })?;
        Ok(Exit::Done)
    }
}
