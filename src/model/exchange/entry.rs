//! One line of the log: a shipment or an import, and its name as a source.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use super::name::Partner;
use super::receipt::Problem;
use super::terms::Terms;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::versioned;
use crate::model::compare::Status;

/// Which way a release went.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Direction {
    /// To the partner.
    Sent,
    /// From the partner.
    Imported,
}

impl Direction {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Sent => "sent",
            Self::Imported => "imported",
        }
    }
}

/// Why a shipment was made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SendReason {
    /// Nothing was sent to the partner before.
    First,
    /// The source changed.
    Change,
    /// The receiver cannot get from what it holds to the last shipment.
    Gap,
    /// The last shipment has not arrived.
    Lost,
    /// Files are damaged at the receiver.
    Damage,
    /// Another store has used later numbers, so what the partner holds is unknown.
    OtherSender,
    /// The user asked for a full shipment.
    Requested,
    /// It takes the place of a pending shipment that was given up.
    Replacement,
}

/// A receipt's report that the partner did not take a shipment, or went back from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PartnerRefusal {
    /// What happened.
    pub problem: Problem,
    #[serde(with = "versioned::time")]
    pub(crate) time: Timestamp,
}

impl PartnerRefusal {
    /// When the first receipt said so.
    pub fn time(&self) -> SystemTime {
        system_time(self.time)
    }
}

/// Where a shipment was delivered.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct UsedOutbox {
    /// An absolute address.
    pub address: String,
    /// Whether something was mounted at that very folder.
    #[serde(rename = "mounted")]
    pub is_mounted: bool,
}

/// One shipment or import.
#[derive(Debug, Clone)]
pub struct LogEntry {
    pub(crate) partner: Partner,
    pub(crate) direction: Direction,
    pub(crate) number: u64,
    pub(crate) time: Timestamp,
    pub(crate) purpose: Option<String>,
    /// The source as the user named it.
    pub(crate) source: String,
    pub(crate) release: Digest,
    /// The hash of its list of files; none once it is pruned.
    pub(crate) contents: Option<Digest>,
    pub(crate) reason: Option<SendReason>,
    /// The number of the shipment that it builds on.
    pub(crate) base: Option<u64>,
    /// Paths that it holds because they were damaged.
    pub(crate) repairs: BTreeSet<String>,
    /// The time on the latest receipt that was known when it was made.
    pub(crate) answers: Option<Timestamp>,
    pub(crate) file: Option<String>,
    pub(crate) size_bytes: Option<u64>,
    /// How many objects had each status.
    pub(crate) summary: BTreeMap<String, usize>,
    pub(crate) pending: bool,
    pub(crate) acknowledged: Option<Timestamp>,
    pub(crate) terms: Terms,
    /// It was pending, and another took its place.
    pub(crate) given_up: bool,
    pub(crate) refusals: Vec<PartnerRefusal>,
}

impl LogEntry {
    /// Who it went to, or came from.
    pub fn partner(&self) -> &Partner {
        &self.partner
    }

    /// Whether it is a shipment or an import.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// Its number among that partner's shipments or imports, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// When it was sent or imported.
    pub fn time(&self) -> SystemTime {
        system_time(self.time)
    }

    /// What the user gave as its purpose.
    pub fn purpose(&self) -> Option<&str> {
        self.purpose.as_deref()
    }

    /// Why a shipment was made.
    pub fn reason(&self) -> Option<SendReason> {
        self.reason
    }

    /// The number of the shipment that it builds on; none for a full one.
    pub fn base(&self) -> Option<u64> {
        self.base
    }

    /// A shipment's name in the box.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// A shipment's size; none in a dry run.
    pub fn size_bytes(&self) -> Option<u64> {
        self.size_bytes
    }

    /// How many objects had a status.
    pub fn count(&self, status: Status) -> usize {
        self.summary.get(status.as_str()).copied().unwrap_or(0)
    }

    /// When a receipt said that the partner holds it.
    pub fn acknowledged(&self) -> Option<SystemTime> {
        self.acknowledged.map(system_time)
    }

    /// The rollbacks and refusals that receipts have reported of it, oldest first.
    pub fn refusals(&self) -> &[PartnerRefusal] {
        &self.refusals
    }

    /// Whether it was left pending and then replaced, and no receipt says that it arrived all the same.
    pub fn is_given_up(&self) -> bool {
        self.given_up && self.acknowledged.is_none()
    }

    /// Whether the store no longer has its files.
    pub fn is_pruned(&self) -> bool {
        self.contents.is_none()
    }

    /// Its name as a source, such as `store:acme@3`.
    pub fn name(&self) -> PathBuf {
        let name = StoredName {
            direction: Some(self.direction).filter(|direction| *direction == Direction::Imported),
            partner: self.partner.clone(),
            choice: Choice::Number(self.number),
        };
        name.to_string().into()
    }
}

/// Only a damaged store has a time that the system cannot hold.
pub(crate) fn system_time(time: Timestamp) -> SystemTime {
    time.try_into().unwrap_or(SystemTime::UNIX_EPOCH)
}

/// `store:acme@3`, `store:acme@2026-12-04`, `store:acme` for the latest, and `store:from/acme@3` or
/// `store:to/acme@3` to tell imports from shipments.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct StoredName {
    pub direction: Option<Direction>,
    pub partner: Partner,
    choice: Choice,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Choice {
    Latest,
    Number(u64),
    /// The last one on or before that day, in UTC.
    Day(Date),
}

impl Choice {
    fn parse(text: &str) -> Option<Self> {
        if let Ok(number) = text.parse() {
            return Some(Self::Number(number));
        }
        let day: Date = text.parse().ok()?;
        // The parser would also take a time, and drop it.
        (day.to_string() == text).then_some(Self::Day(day))
    }
}

impl StoredName {
    /// The one of a partner's `entries` that it stands for. A shipment that was given up has only its number.
    pub fn choose(&self, entries: Vec<LogEntry>) -> Option<LogEntry> {
        entries.into_iter().rfind(|entry| match self.choice {
            Choice::Latest => true,
            Choice::Number(number) => entry.number == number,
            Choice::Day(day) => {
                !entry.pending
                    && !entry.is_given_up()
                    && Offset::UTC.to_datetime(entry.time).date() <= day
            }
        })
    }

    /// `None` for any other source.
    pub fn parse(source: &Path) -> Result<Option<Self>> {
        let Some(text) = source.to_str().and_then(|text| text.strip_prefix("store:")) else {
            return Ok(None);
        };
        let parse = || {
            let (direction, text) = match text.split_once('/') {
                Some(("to", rest)) => (Some(Direction::Sent), rest),
                Some(("from", rest)) => (Some(Direction::Imported), rest),
                _ => (None, text),
            };
            let (partner, choice) = match text.split_once('@') {
                Some((partner, choice)) => (partner, Choice::parse(choice)?),
                None => (text, Choice::Latest),
            };
            Some(Self {
                direction,
                partner: partner.parse().ok()?,
                choice,
            })
        };
        let cause = "a stored release is named store:PARTNER@NUMBER or store:PARTNER@YYYY-MM-DD, or store:PARTNER for the latest";
        let name =
            parse().ok_or_else(|| Finding::error(Code::NOT_STORED, source.display(), cause))?;
        Ok(Some(name))
    }
}

impl fmt::Display for StoredName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = match self.direction {
            Some(Direction::Sent) => "to/",
            Some(Direction::Imported) => "from/",
            None => "",
        };
        write!(f, "store:{side}{}", self.partner)?;
        match self.choice {
            Choice::Latest => Ok(()),
            Choice::Number(number) => write!(f, "@{number}"),
            Choice::Day(day) => write!(f, "@{day}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_read_back_as_written() {
        for text in [
            "store:acme",
            "store:acme@3",
            "store:from/a.b@12",
            "store:to/acme",
            "store:acme@2026-12-04",
        ] {
            assert_eq!(
                StoredName::parse(Path::new(text))
                    .unwrap()
                    .unwrap()
                    .to_string(),
                text
            );
        }
        assert_eq!(StoredName::parse(Path::new("./store:acme")).unwrap(), None);
        for text in [
            "store:",
            "store:acme@",
            "store:acme@x",
            "store:acme@2026-02-30",
            "store:acme@2026-12-04T10:00",
            "store:up/acme",
        ] {
            assert!(StoredName::parse(Path::new(text)).is_err(), "{text}");
        }
    }
}
