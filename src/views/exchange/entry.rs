//! One entry of the log, in words and as JSON.

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::model::exchange::entry::{Direction, LogEntry, SendReason};
use crate::model::exchange::terms::Terms;

pub(crate) fn minute(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%MZ").to_string()
}

pub(crate) fn why(reason: SendReason) -> &'static str {
    match reason {
        SendReason::First => "first shipment",
        SendReason::Change => "the source changed",
        SendReason::Gap => "bridges a gap",
        SendReason::Lost => "replaces a lost shipment",
        SendReason::Damage => "repairs damage",
        SendReason::OtherSender => "follows another sender",
        SendReason::Requested => "sent in full on request",
        SendReason::Replacement => "replaces one that was given up",
    }
}

/// `4 CHANGED, 1 NEW`.
pub(crate) fn changes(entry: &LogEntry) -> String {
    let counts = entry
        .summary
        .iter()
        .filter(|&(status, &count)| count > 0 && status != "UNCHANGED");
    let counts: Vec<_> = counts
        .map(|(status, count)| format!("{count} {status}"))
        .collect();
    if counts.is_empty() {
        "all UNCHANGED".into()
    } else {
        counts.join(", ")
    }
}

pub(crate) fn entry_json(entry: &LogEntry) -> Value {
    json!({
        "partner": entry.partner,
        "direction": entry.direction,
        "number": entry.number,
        "time": entry.time.to_string(),
        "purpose": entry.purpose,
        "reason": entry.reason,
        "source": entry.source,
        "release": entry.release,
        "base": entry.base,
        "file": entry.file,
        "size": entry.size_bytes,
        "summary": entry.summary,
        "repairs": entry.repairs,
        "pending": entry.pending,
        "pruned": entry.contents.is_none(),
        "acknowledged": entry.acknowledged.map(|time| time.to_string()),
        "given_up": entry.is_given_up(),
        "refusals": entry.refusals,
        "terms": (entry.direction == Direction::Sent).then(|| terms_json(&entry.terms)),
    })
}

fn terms_json(terms: &Terms) -> Value {
    json!({
        "cut": terms.safeguards.cut,
        "cut_to": terms.selection.names(),
        "allowed_owners": terms.allowed_owners,
        "signed": terms.safeguards.signed,
        "encrypted": terms.safeguards.encrypted,
    })
}
