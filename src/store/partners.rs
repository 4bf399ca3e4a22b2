//! What the log says of a partner: how it is served, and its latest receipt.

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::log::{Event, LogIndex, Time};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::model::exchange::entry::Direction;
use crate::model::exchange::habits::Habits;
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

pub(super) fn to_value(value: &impl Serialize) -> Value {
    serde_json::to_value(value).expect("all keys are strings")
}

fn from_value<T: DeserializeOwned>(value: Value, partner: &Partner) -> Result<T> {
    serde_json::from_value(value).map_err(|cause| {
        let cause = format!("what the store knows of this partner cannot be read: {cause}");
        Finding::error(Code::STORE_DAMAGED, partner, cause).into()
    })
}

pub(super) fn habits(index: &LogIndex, partner: &Partner) -> Result<Habits> {
    let habits = index.known(partner)?.habits;
    habits.map_or(Ok(Habits::default()), |value| from_value(value, partner))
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
    let mut next = sent(receipt.number)?.filter(|line| Some(line.release) == receipt.release);
    let mut numbers = Vec::new();
    while let Some(line) = next.filter(|line| line.acknowledged.is_none()) {
        numbers.push(line.number);
        let base = line.base.filter(|base| *base < line.number);
        next = base.map(sent).transpose()?.flatten();
    }
    Ok(numbers)
}
