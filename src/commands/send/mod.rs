//! Packs what a partner lacks, and puts it into a box under the next number.
//!
//! # The interruption guarantee
//!
//! A shipment is first written into the store, then recorded as pending, then copied into the box,
//! and then recorded as sent. A run that finds one pending copies those same bytes again, because
//! the transport may have carried the first copy off. So a number is never skipped, and never
//! stands for two different shipments. One that the partner must no longer get is given up, and a
//! full shipment with the next number replaces it.

mod breaks;
mod compare;
mod guards;
mod knowledge;
mod options;
mod outgoing;
mod pending;
mod sender;
mod shared;
mod ship;
mod steps;
mod terms;
mod withheld;

use std::path::Path;

use self::sender::Sender;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::as_warnings;
use crate::model::exchange::name::Partner;
use crate::storage::boxes::BoxAddress;

use crate::views::Sent;
pub(super) use options::Mandate;
pub use options::SendOptions;
pub(super) use shared::SendCache;

/// Puts what `partner` lacks of the release at `source` into `outbox`, as the next numbered shipment.
///
/// With nothing changed, nothing is sent. When a receipt reports a gap or damage, the shipment builds
/// on what the partner really has. A send with a wider cut or fewer keys than the last one is refused;
/// see also [`JobFile::govern`](crate::JobFile::govern).
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// use catsync::SetOptions;
/// let options = catsync::SendOptions::default().store(work.join("store"));
/// let (acme, outbox) = ("acme".parse()?, work.join("box").into());
///
/// let first = catsync::send("testdata/v1", &acme, &outbox, &options)?;
/// assert_eq!(first.shipment.unwrap().entry.number(), 1);
/// assert!(catsync::send("testdata/v1", &acme, &outbox, &options)?.shipment.is_none());
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// As for [`pack`](crate::pack()), and if the store or the box cannot be used.
pub fn send(
    source: impl AsRef<Path>,
    partner: &Partner,
    outbox: &BoxAddress,
    options: &SendOptions,
) -> Result<Sent> {
    send_shared(
        source.as_ref(),
        &mut SendCache::alone(),
        partner,
        outbox,
        options,
    )
}

/// `shared` has what earlier calls have made of the same source, and gets what this one makes.
pub(super) fn send_shared(
    source: &Path,
    shared: &mut SendCache,
    partner: &Partner,
    outbox: &BoxAddress,
    options: &SendOptions,
) -> Result<Sent> {
    let options = &SendOptions {
        pack: options.pack.for_run(),
        ..options.clone()
    };
    let mut damage = Vec::new();
    loop {
        match Sender::open(partner, outbox, options, shared).and_then(|sender| sender.send(source))
        {
            // The damaged pack has become suspect, and the next attempt does without it.
            Err(Error::Invalid { findings })
                if findings.iter().any(|finding| {
                    finding.code == Code::STORE_DAMAGED && !damage.contains(finding)
                }) =>
            {
                shared.forget_base();
                damage.extend(findings);
            }
            outcome => {
                let mut sent = outcome?;
                sent.warnings.extend(as_warnings(damage));
                return Ok(sent);
            }
        }
    }
}
