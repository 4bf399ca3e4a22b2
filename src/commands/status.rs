//! Says where each partner stands.

use std::time::Duration;

use jiff::Timestamp;

use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::keys::heading::EXCHANGE;
use crate::base::keys::{flag, nested, options, switch};
use crate::model::exchange::entry::Direction;
use crate::model::exchange::name::Partner;
use crate::model::exchange::receipt::Receipt;
use crate::model::exchange::standing::{PartnerState, Standing};
use crate::options::Options;
use crate::store::{Access, Store};
use crate::views::exchange::status::Standings;

options! {
    /// Which part of which store is asked about.
    #[derive(Debug, Clone, Default)]
    pub struct StoreQuery {
        /// Where the store is, and how boxes are reached.
        pub sources: Options,
        /// Only this partner.
        pub partner: Option<Partner>,
        /// Do not look for new receipts.
        pub offline: bool = switch("offline"),
    }
    keys [Options::only(&["store", EXCHANGE])]
    reaches [Options: sources]
    trait SetStoreQuery;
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
            if store.service(partner)?.is_forgotten {
                continue;
            }
            match address.open(&options) {
                Ok(receipts) => {
                    let fetched = Receipt::fetch(&*receipts, partner, warnings)?;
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

options! {
    /// What [`status`] looks at.
    #[derive(Debug, Clone, Default)]
    pub struct StatusOptions {
        /// A partner is overdue once a shipment has had no receipt for longer than this, such as 36h or 2d.
        pub max_age: Option<Duration> = flag("max-age", "DURATION"),
        /// The store and the partners.
        pub query: StoreQuery = nested(),
    }
    reaches [StoreQuery: query, Options: query.sources]
}

/// Says what each partner was sent last, and what it has acknowledged.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// # let send = catsync::SendOptions::default().store(work.join("store"));
/// # let (acme, outbox) = ("acme".parse()?, work.join("box").into());
/// # catsync::send("testdata/v1", &acme, &outbox, &send)?;
/// use catsync::SetOptions;
/// let options = catsync::StatusOptions::default().store(work.join("store"));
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
        let is_forgotten = store.service(&partner)?.is_forgotten;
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
