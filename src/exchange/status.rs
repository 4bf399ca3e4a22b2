//! Where each partner stands.

use jiff::Timestamp;
use serde::Serialize;

use super::boxes::BoxAccess;
use super::code;
use super::name::Partner;
use super::receipt::Receipt;
use super::store::{Direction, Entry, Store};
use crate::error::Result;
use crate::finding::Finding;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum State {
    /// The partner holds the last release sent, undamaged.
    Current,
    /// No receipt says so yet.
    Waiting,
    /// The latest receipt reports damaged files.
    Damaged,
    /// The latest receipt reports a problem.
    Stuck,
    /// There are only imports.
    NothingSent,
}

pub(crate) struct Standing {
    pub partner: Partner,
    pub state: State,
    pub sent: Option<Entry>,
    pub acknowledged: Option<Entry>,
    pub imported: Option<Entry>,
    /// When the oldest shipment was sent whose acknowledgement is still due.
    pub waiting_since: Option<Timestamp>,
    pub receipt: Option<Receipt>,
}

/// Takes in the receipts that have arrived since the last send. A box out of reach is a warning.
pub(crate) fn collect_receipts(
    store: &mut Store,
    partners: &[Partner],
    access: BoxAccess,
) -> Result<Vec<Finding>> {
    let mut warnings = Vec::new();
    for partner in partners {
        let Some(address) = store.receipt_box(partner)? else {
            continue;
        };
        match address.open(access) {
            Ok(receipts) => {
                let fetched = Receipt::fetch(&*receipts, partner, &mut warnings);
                store.hear(partner, None, fetched)?;
            }
            Err(error) => warnings.push(Finding::warning(
                code::NO_RECEIPT,
                partner,
                format!("receipts were not read: {error}"),
            )),
        }
    }
    Ok(warnings)
}

pub(crate) fn standing(store: &Store, partner: &Partner) -> Result<Standing> {
    let (sent, receipt) = (
        store.entries(partner, Direction::Sent)?,
        store.receipt(partner)?,
    );
    let at = sent.iter().rposition(|entry| entry.acknowledged.is_some());
    let acknowledged = at.map(|at| &sent[at]);
    let later = &sent[at.map_or(0, |at| at + 1)..];
    // A resend of what has been acknowledged meanwhile needs no answer of its own.
    let due = later.iter().find(|entry| {
        !entry.repairs.is_empty() || acknowledged.is_none_or(|held| held.contents != entry.contents)
    });
    let problem = receipt.as_ref().and_then(|receipt| receipt.problem);
    let held = receipt.as_ref().and_then(|receipt| receipt.release);
    let state = match sent.last() {
        None => State::NothingSent,
        Some(_)
            if receipt
                .as_ref()
                .is_some_and(|receipt| !receipt.damaged.is_empty()) =>
        {
            State::Damaged
        }
        Some(_) if problem.is_some() => State::Stuck,
        Some(last) if due.is_some() || held != Some(last.release) => State::Waiting,
        Some(_) => State::Current,
    };
    Ok(Standing {
        partner: partner.clone(),
        state,
        waiting_since: due.map(|entry| entry.time),
        acknowledged: acknowledged.cloned(),
        sent: sent.last().cloned(),
        imported: store.last(partner, Direction::Imported)?,
        receipt,
    })
}
