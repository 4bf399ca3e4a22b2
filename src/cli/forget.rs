//! `catsync forget`

use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::model::exchange::name::Partner;
use crate::options::Options;

/// End a mistyped or former partner, so that `status` stops calling it overdue
///
/// Its log stays, and the next `send` to it begins it again.
#[derive(Debug, clap::Args)]
#[command(args = flags(Options::only::<Options>(&["store"])))]
pub(super) struct ForgetArgs {
    /// The partner
    partner: Partner,
}

impl ForgetArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let (partner, options) = (&self.partner, console.options());
        console.say(match crate::forget(partner, &options)? {
            true => format!("Forgot {partner}. Its log stays."),
            false => format!("{partner} is forgotten already."),
        })?;
        Ok(Exit::Done)
    }
}
