//! The sender's choice of what the next shipment builds on. No I/O.
//!
//! A receipt is out of date by the time it is read, and anybody may have written it. So it only ever
//! picks among releases that were sent to this partner, and each receipt is answered once.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};

use super::entry::{LogEntry, SendReason};
use super::receipt::{Problem, Receipt};
use crate::base::hash::Digest;

/// A number further ahead than this is a mistake. Following it could use up all numbers.
const MAX_LEAP: u64 = 1_000_000_000;

impl Receipt {
    /// The latest of the shipments whose release the partner holds.
    pub(crate) fn held<'e>(&self, sent: &'e [LogEntry]) -> Option<&'e LogEntry> {
        let is_held = |it: &&LogEntry| it.number <= self.number && Some(it.release) == self.release;
        sent.iter().rfind(is_held)
    }

    /// Whether it speaks of a shipment that is later than all of `sent`, or another than the last.
    pub(crate) fn is_beyond(&self, sent: &[LogEntry]) -> bool {
        let last = sent.last().map_or(0, |last| last.number);
        let is_other = self.number == last && self.held(sent).is_none();
        is_other || (last + 1..=last.saturating_add(MAX_LEAP)).contains(&self.number)
    }
}

/// What is known when a send begins.
pub(crate) struct Situation<'a> {
    /// The earlier shipments, by rising number. One that is still pending is being given up.
    pub sent: &'a [LogEntry],
    pub receipt: Option<&'a Receipt>,
    /// The highest number in the outbox that may be another sender's, or 0.
    pub in_box: u64,
    /// The numbers of files in the outbox that only look like shipments.
    pub false_numbers: &'a [u64],
    /// The release to be sent.
    pub release: Digest,
    /// Whether the source differs from the last shipment.
    pub changed: bool,
    /// How long a shipment may be on its way.
    pub transit: SignedDuration,
    pub now: Timestamp,
    pub full: bool,
}

/// What to send.
#[derive(Debug)]
pub(crate) struct Basis<'a> {
    pub number: u64,
    pub reason: SendReason,
    /// The shipment whose release is the reference; none for a full shipment.
    pub base: Option<&'a LogEntry>,
    /// Paths to send whether or not they changed.
    pub damaged: BTreeSet<String>,
    /// The latest of our shipments that the partner holds or will hold. A full shipment replaces it.
    pub held: Option<&'a LogEntry>,
    /// The number of a later shipment that the store has no entry for.
    pub unknown: Option<u64>,
}

impl<'a> Situation<'a> {
    /// `None` if there is nothing to send.
    pub fn basis(&self) -> Option<Basis<'a>> {
        let last = self.sent.last();
        let last_number = last.map_or(0, |last| last.number);
        let believable = |number: &u64| *number <= last_number.saturating_add(MAX_LEAP);
        let reported = self
            .receipt
            .into_iter()
            .flat_map(|receipt| [receipt.number, receipt.seen]);
        // Older receivers count files that are no shipments in `seen`.
        let reported = reported.filter(|number| !self.false_numbers.contains(number));
        let used = reported
            .chain([self.in_box])
            .filter(believable)
            .max()
            .unwrap_or(0);
        let mut number = last_number.max(used) + 1;
        while self.false_numbers.contains(&number) {
            number += 1;
        }
        let trouble = self.receipt.and_then(|receipt| {
            let reason = self.trouble(last?, receipt)?;
            let is_held =
                |sent: &&LogEntry| Some(sent.release) == receipt.release && sent.contents.is_some();
            Some((receipt, reason, self.sent.iter().rfind(is_held)))
        });
        let delivered = self.sent.iter().rfind(|sent| !sent.is_given_up());
        let on = |base, reason| {
            Some(Basis {
                number,
                reason,
                base,
                damaged: BTreeSet::new(),
                held: trouble.and_then(|(.., held)| held).or(delivered),
                unknown: (used > last_number).then_some(used),
            })
        };

        let Some(last) = last else {
            return on(None, SendReason::First);
        };
        if last.pending {
            return on(None, SendReason::Replacement);
        }
        if self.full {
            return on(None, SendReason::Requested);
        }
        if used > last_number {
            return on(None, SendReason::OtherSender);
        }
        if self
            .receipt
            .is_some_and(|receipt| receipt.refused == Some(self.release))
        {
            return None;
        }
        if let Some((receipt, reason, held)) = trouble {
            let damaged = receipt.damaged.clone();
            return on(held, reason).map(|basis| Basis { damaged, ..basis });
        }
        if self.changed {
            on(Some(last), SendReason::Change)
        } else {
            None
        }
    }

    /// Why building on the last shipment would not do.
    fn trouble(&self, last: &LogEntry, receipt: &Receipt) -> Option<SendReason> {
        // A blocked receiver has what it needs, and waits for its operator.
        if last.answers == Some(receipt.written) || receipt.problem == Some(Problem::Blocked) {
            return None;
        }
        let damaged = !receipt.damaged.is_empty();
        // Executable bits are no part of a release's digest, but they are of its contents.
        let held = self.numbered(receipt.number).and_then(|held| held.contents);
        let has_bits = held.is_none_or(|held| Some(held) == last.contents);
        if receipt.release == Some(last.release) && has_bits && !damaged {
            return None;
        }
        if !self.is_bridged(last, receipt) {
            return Some(match receipt.refused {
                _ if damaged => SendReason::Damage,
                Some(refused) if refused == last.release => SendReason::Change,
                _ => SendReason::Gap,
            });
        }
        // Only the same release is sent on suspicion. Should the suspect arrive after all, a
        // resend does no harm, while a new release on an older base would open a gap.
        // With a clock that was set back, no receipt would ever be late enough; the one that `last` answered tells that.
        let is_set_back = last
            .answers
            .is_some_and(|answered| receipt.written < answered);
        let waited = if is_set_back {
            self.now
        } else {
            receipt.written
        }
        .duration_since(last.time);
        let overdue = waited > self.transit;
        (overdue && !self.changed).then_some(SendReason::Lost)
    }

    /// Whether the shipments that the receiver has yet to see lead from its state to `last`.
    fn is_bridged(&self, last: &LogEntry, receipt: &Receipt) -> bool {
        let mut step = last;
        while step.number > receipt.seen {
            let Some(base) = step.base.and_then(|number| self.numbered(number)) else {
                return true;
            };
            if Some(base.release) == receipt.release && receipt.damaged.is_subset(&step.repairs) {
                return true;
            }
            step = base;
        }
        false
    }

    fn numbered(&self, number: u64) -> Option<&'a LogEntry> {
        let index = self
            .sent
            .binary_search_by_key(&number, |sent| sent.number)
            .ok()?;
        Some(&self.sent[index])
    }
}
