//! Where a partner stands, from the log and the latest receipt.

use jiff::Timestamp;
use serde::Serialize;

use super::entry::LogEntry;
use super::name::Partner;
use super::receipt::{Problem, Receipt};

/// How far a partner has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PartnerState {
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
    /// The partner has gone back to the release before, and waits for a different one.
    RolledBack,
    /// The user has ended this partner.
    Forgotten,
}

/// What a partner was sent, and what it has acknowledged.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Standing {
    /// Whom it is about.
    pub partner: Partner,
    /// How far it has got.
    pub state: PartnerState,
    /// The last shipment.
    pub sent: Option<LogEntry>,
    /// The shipment that the partner holds, by its latest receipt. After a rollback that is an earlier one.
    pub acknowledged: Option<LogEntry>,
    /// The last import.
    pub imported: Option<LogEntry>,
    /// Whether a receipt has been due for longer than was allowed.
    pub is_overdue: bool,
    /// When the oldest shipment was sent whose receipt is still due.
    pub(crate) waiting_since: Option<Timestamp>,
    pub(crate) receipt: Option<Receipt>,
}

impl Standing {
    /// What the latest receipt gives as the receiver's problem.
    pub fn problem(&self) -> Option<Problem> {
        self.receipt.as_ref()?.problem
    }

    /// The files that the latest receipt reports as missing or edited.
    pub fn damaged_paths(&self) -> impl Iterator<Item = &str> {
        self.receipt
            .iter()
            .flat_map(|receipt| &receipt.damaged)
            .map(String::as_str)
    }

    /// Nothing is due from a partner that has been ended.
    pub(crate) fn forgotten(self) -> Self {
        Self {
            state: PartnerState::Forgotten,
            is_overdue: false,
            waiting_since: None,
            ..self
        }
    }

    /// `sent` are the shipments by rising number. One from before `deadline` is overdue without a receipt.
    pub(crate) fn of(
        partner: Partner,
        sent: &[LogEntry],
        imported: Option<LogEntry>,
        receipt: Option<Receipt>,
        deadline: Option<Timestamp>,
    ) -> Self {
        let at = sent.iter().rposition(|entry| entry.acknowledged.is_some());
        let acknowledged = at.map(|at| &sent[at]);
        let later = &sent[at.map_or(0, |at| at + 1)..];
        // A resend of what has been acknowledged meanwhile needs no answer of its own.
        let refused = receipt
            .as_ref()
            .filter(|receipt| receipt.problem == Some(Problem::RolledBack))
            .and_then(|receipt| receipt.refused);
        let due = later
            .iter()
            .filter(|entry| Some(entry.release) != refused && !entry.is_given_up())
            .find(|entry| {
                !entry.repairs.is_empty()
                    || acknowledged.is_none_or(|held| held.contents != entry.contents)
            });
        let problem = receipt.as_ref().and_then(|receipt| receipt.problem);
        let held = receipt.as_ref().and_then(|receipt| receipt.release);
        let state = match sent.last() {
            None => PartnerState::NothingSent,
            Some(_)
                if receipt
                    .as_ref()
                    .is_some_and(|receipt| !receipt.damaged.is_empty()) =>
            {
                PartnerState::Damaged
            }
            Some(_) if problem == Some(Problem::RolledBack) && due.is_none() => {
                PartnerState::RolledBack
            }
            Some(_) if problem == Some(Problem::RolledBack) => PartnerState::Waiting,
            Some(_) if problem.is_some() => PartnerState::Stuck,
            Some(last) if due.is_some() || held != Some(last.release) => PartnerState::Waiting,
            Some(_) => PartnerState::Current,
        };
        let holds = match &receipt {
            Some(receipt) => receipt.held(sent),
            None => acknowledged,
        };
        let waiting_since = due.map(|entry| entry.time);
        Self {
            partner,
            state,
            waiting_since,
            imported,
            receipt,
            is_overdue: matches!((waiting_since, deadline), (Some(since), Some(deadline)) if since < deadline),
            acknowledged: holds.cloned(),
            sent: sent.last().cloned(),
        }
    }
}
