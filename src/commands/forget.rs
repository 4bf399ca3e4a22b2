//! Ends a mistyped or former partner.

use crate::base::error::Result;
use crate::model::exchange::entry::Direction;
use crate::model::exchange::name::Partner;
use crate::options::Options;
use crate::store::{Access, Store};

/// Ends a partner, so that [`status`](crate::status()) no longer lists it or calls it overdue.
/// Its log stays, and the next [`send`](crate::send()) to it begins it again. Returns false if it was ended already.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// # let send = catsync::SendOptions::default().store(work.join("store"));
/// # let (acme, outbox) = ("acme".parse()?, work.join("box").into());
/// # catsync::send("testdata/v1", &acme, &outbox, &send)?;
/// use catsync::SetOptions;
/// let status = catsync::StatusOptions::default().store(work.join("store"));
/// assert!(catsync::forget(&acme, &status.query.sources)?);
/// assert!(catsync::status(&status)?.partners.is_empty());
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If the store that `options` name does not have the partner, or a send to it is running.
pub fn forget(partner: &Partner, options: &Options) -> Result<bool> {
    let mut store = Store::open(&options.for_run(), Access::Existing)?;
    store.partners(Some(partner))?;
    let _lock = store.lock(partner, Direction::Sent)?;
    store.set_forgotten(partner, true)
}
