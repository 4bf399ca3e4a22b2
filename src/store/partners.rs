//! The partners, and what their receipts have said.

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::log::{Event, LogIndex, Time};
use super::open::Store;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::text::listed;
use crate::model::exchange::entry::Direction;
use crate::model::exchange::habits::Habits;
use crate::model::exchange::name::Partner;
use crate::model::exchange::receipt::Receipt;
use crate::storage::boxes::BoxAddress;

impl Store {
    /// Those that have entries, or only `wanted`, which must be among them.
    pub fn partners(&self, wanted: Option<&Partner>) -> Result<Vec<Partner>> {
        let all = self.index().partners()?;
        let Some(wanted) = wanted else { return Ok(all) };
        if let Some(found) = all.iter().find(|partner| *partner == wanted) {
            return Ok(vec![found.clone()]);
        }
        let known = if all.is_empty() {
            "none".into()
        } else {
            listed(&all)
        };
        let cause = format!("the store has no partner {wanted} (it has {known})");
        Err(Finding::error(Code::NOT_STORED, self.name.display(), cause).into())
    }

    /// Where the last send looked for receipts.
    pub fn receipt_box(&self, partner: &Partner) -> Result<Option<BoxAddress>> {
        let address = self.index().known(partner)?.receipt_box;
        Ok(address.and_then(|address| address.parse().ok()))
    }

    pub fn habits(&self, partner: &Partner) -> Result<Habits> {
        habits(&self.index(), partner)
    }

    pub fn record_habits(&mut self, partner: &Partner, new: &Habits) -> Result<()> {
        self.append(|index| {
            let event = (habits(index, partner)? != *new).then(|| Event::Habits {
                partner: partner.clone(),
                habits: to_value(new),
            });
            Ok(Vec::from_iter(event))
        })
    }

    pub fn receipt(&self, partner: &Partner) -> Result<Option<Receipt>> {
        Ok(latest(&self.index(), partner)?.map(|(receipt, _)| receipt))
    }

    /// Takes in a receipt unless it is older than the one on record, and returns the one that counts.
    pub fn record_receipt(
        &mut self,
        partner: &Partner,
        from: Option<&BoxAddress>,
        fetched: Option<Receipt>,
    ) -> Result<Option<Receipt>> {
        let mut counts = None;
        self.append(|index| {
            let mut events = Vec::new();
            if let Some(address) = from.map(BoxAddress::to_string)
                && index.known(partner)?.receipt_box.as_ref() != Some(&address)
            {
                let partner = partner.clone();
                events.push(Event::ReceiptBox { partner, address });
            }
            let known = latest(index, partner)?;
            // A date in the future must not silence the receipts that follow it.
            let heard = |receipt: &Receipt| receipt.written.min(Timestamp::now());
            let is_news = |receipt: &&Receipt| {
                known
                    .as_ref()
                    .is_none_or(|(known, known_since)| receipt.follows(known, *known_since))
            };
            let news = fetched.as_ref().filter(is_news);
            if let Some(receipt) = news {
                events.push(Event::Receipt {
                    partner: partner.clone(),
                    receipt: to_value(receipt),
                    heard: Time(heard(receipt)),
                    acknowledges: acknowledged_by(index, receipt)?,
                });
            }
            counts = news.cloned().or(known.map(|(known, _)| known));
            Ok(events)
        })?;
        Ok(counts)
    }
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

fn habits(index: &LogIndex, partner: &Partner) -> Result<Habits> {
    let habits = index.known(partner)?.habits;
    habits.map_or(Ok(Habits::default()), |value| from_value(value, partner))
}

pub(super) fn latest(index: &LogIndex, partner: &Partner) -> Result<Option<(Receipt, Timestamp)>> {
    let read = |(receipt, Time(heard))| Ok((from_value(receipt, partner)?, heard));
    index.known(partner)?.receipt.map(read).transpose()
}

/// The shipment that a receipt names, and those that it builds on, as far as that is news.
fn acknowledged_by(index: &LogIndex, receipt: &Receipt) -> Result<Vec<u64>> {
    let sent = |number| index.line(&receipt.partner, Direction::Sent, number);
    let mut next = sent(receipt.number)?.filter(|line| Some(line.release) == receipt.release);
    let mut numbers = Vec::new();
    while let Some(line) = next.filter(|line| line.acknowledged.is_none()) {
        numbers.push(line.number);
        let base = line.base.filter(|base| *base < line.number);
        next = base.map(sent).transpose()?.flatten();
    }
    Ok(numbers)
}
