//! What the log says of a partner: its latest receipt, and what that acknowledges.

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::log::{EntryRecord, Event, LogIndex, Time};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::model::exchange::entry::Direction;
use crate::model::exchange::name::Partner;
use crate::model::exchange::receipt::Receipt;
use crate::storage::boxes::BoxAddress;

/// The events that record what is new in `fetched` and `from`, and the receipt that counts after them.
pub(super) fn receipt_events(
    index: &LogIndex,
    partner: &Partner,
    from: Option<&BoxAddress>,
    fetched: Option<&Receipt>,
) -> Result<(Vec<Event>, Option<Receipt>)> {
    let mut events = Vec::new();
    if let Some(address) = from.map(BoxAddress::to_string)
        && index.known(partner)?.receipt_box.as_ref() != Some(&address)
    {
        let partner = partner.clone();
        events.push(Event::ReceiptBox { partner, address });
    }
    let known = latest_receipt(index, partner)?;
    // A date in the future must not silence the receipts that follow it.
    let heard = |receipt: &Receipt| receipt.written.min(Timestamp::now());
    let is_newer = |receipt: &&Receipt| {
        known
            .as_ref()
            .is_none_or(|(known, known_since)| receipt.follows(known, *known_since))
    };
    let newer = fetched.filter(is_newer);
    if let Some(receipt) = newer {
        events.push(Event::Receipt {
            partner: partner.clone(),
            receipt: to_value(receipt),
            heard: Time(heard(receipt)),
            acknowledges: acknowledged_by(index, receipt)?,
        });
    }
    let counts = newer.cloned().or(known.map(|(known, _)| known));
    Ok((events, counts))
}

fn to_value(value: &impl Serialize) -> Value {
    serde_json::to_value(value).expect("all keys are strings")
}

fn from_value<T: DeserializeOwned>(value: Value, partner: &Partner) -> Result<T> {
    serde_json::from_value(value).map_err(|cause| {
        let cause = format!("what the store knows of this partner cannot be read: {cause}");
        Finding::error(Code::STORE_DAMAGED, partner, cause).into()
    })
}

pub(super) fn latest_receipt(
    index: &LogIndex,
    partner: &Partner,
) -> Result<Option<(Receipt, Timestamp)>> {
    let read = |(receipt, Time(heard))| Ok((from_value(receipt, partner)?, heard));
    index.known(partner)?.receipt.map(read).transpose()
}

/// The shipment that a receipt names, and those that it builds on, unless they are acknowledged already.
fn acknowledged_by(index: &LogIndex, receipt: &Receipt) -> Result<Vec<u64>> {
    let sent = |number| index.entry(&receipt.partner, Direction::Sent, number);
    let is_held = |line: &EntryRecord| Some(line.release) == receipt.release;
    let mut next = sent(receipt.number)?.filter(is_held);
    if next.is_none() && receipt.refused.is_some() {
        // After a rollback the partner holds an earlier one.
        let all = index.entries(&receipt.partner, Direction::Sent)?;
        next = all
            .into_iter()
            .rfind(|line| line.number < receipt.number && is_held(line));
    }
    let mut numbers = Vec::new();
    while let Some(line) = next.filter(|line| line.acknowledged.is_none()) {
        numbers.push(line.number);
        let base = line.base.filter(|base| *base < line.number);
        next = base.map(sent).transpose()?.flatten();
    }
    Ok(numbers)
}
