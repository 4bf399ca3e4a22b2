//! Says where each partner stands.

use std::time::Duration;

use jiff::Timestamp;

use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::model::exchange::entry::Direction;
use crate::model::exchange::name::Partner;
use crate::model::exchange::receipt::Receipt;
use crate::model::exchange::standing::{PartnerState, Standing};
use crate::options::Options;
use crate::store::{Access, Store};
use crate::views::exchange::status::Standings;

/// Which part of which store is asked about. Start from [`StoreQuery::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct StoreQuery {
    /// Where the store is, and how boxes are reached.
    pub sources: Options,
    /// Only this partner.
    pub partner: Option<Partner>,
    /// Does not look for new receipts.
    pub offline: bool,
}

impl StoreQuery {
    /// The store with its receipts up to date, and the partners asked for. A box out of reach is a warning.
    pub(super) fn open(&self, warnings: &mut Vec<Finding>) -> Result<(Store, Vec<Partner>)> {
        let options = self.sources.for_run();
        let mut store = Store::open(&options, Access::Existing)?;
        let partners = store.partners(self.partner.as_ref())?;
        for partner in partners.iter().filter(|_| !self.offline) {
            let Some(address) = store.receipt_box(partner)? else {
                continue;
            };
            if store.habits(partner)?.forgotten {
                continue;
            }
            match address.open(&options) {
                Ok(receipts) => {
                    let fetched = Receipt::fetch(&*receipts, partner, warnings);
                    store.record_receipt(partner, None, fetched)?;
                }
                Err(error) => {
                    let cause = format!("receipts were not read: {}", error.with_cause());
                    warnings.push(Finding::warning(Code::NO_RECEIPT, partner, cause));
                }
            }
        }
        *warnings = options.judge(std::mem::take(warnings))?;
        Ok((store, partners))
    }
}

/// What [`status`] looks at. Start from [`StatusOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct StatusOptions {
    /// The store and the partners.
    pub query: StoreQuery,
    /// A partner is overdue once a shipment has had no receipt for longer than this.
    pub max_age: Option<Duration>,
}

/// Says what each partner was sent last, and what it has acknowledged.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// # let mut send = catsync::SendOptions::default();
/// # send.pack.sources.store = Some(work.join("store"));
/// # let (acme, outbox) = ("acme".parse()?, work.join("box").into());
/// # catsync::send("testdata/v1", &acme, &outbox, &send)?;
/// let mut options = catsync::StatusOptions::default();
/// options.query.sources.store = Some(work.join("store"));
/// assert_eq!(catsync::status(&options)?.partners[0].state, catsync::PartnerState::Waiting);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If there is no store, or it does not have the partner.
pub fn status(options: &StatusOptions) -> Result<Standings> {
    let mut warnings = Vec::new();
    let (store, partners) = options.query.open(&mut warnings)?;
    let deadline = options
        .max_age
        .and_then(|age| Timestamp::now().checked_sub(age).ok());
    let standing = |partner: Partner| {
        let (sent, imported) = (
            store.entries(&partner, Direction::Sent)?,
            store.last(&partner, Direction::Imported)?,
        );
        let receipt = store.receipt(&partner)?;
        let is_forgotten = store.habits(&partner)?.forgotten;
        let standing = Standing::of(partner, &sent, imported, receipt, deadline);
        Ok(if is_forgotten {
            standing.forgotten()
        } else {
            standing
        })
    };
    let mut partners = partners
        .into_iter()
        .map(standing)
        .collect::<Result<Vec<_>>>()?;
    partners.retain(|standing| {
        standing.state != PartnerState::Forgotten || options.query.partner.is_some()
    });
    Ok(Standings { partners, warnings })
}
