//! What a record of the log says. These types are the stored format, which `docs/store.md` describes.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::str::FromStr;
use std::time::SystemTime;

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::withheld::WithheldChange;
use crate::base::hash::{Digest, parse_string};
use crate::base::versioned;
use crate::model::exchange::entry::{Direction, LogEntry, PartnerRefusal, SendReason, UsedOutbox};
use crate::model::exchange::name::Partner;
use crate::model::exchange::terms::Terms;

/// That of the store's files and folders.
pub(crate) const FORMAT: u64 = 2;
/// From 3 on, entries hold the partner's terms. A release that cannot keep to them must refuse the record.
pub(crate) const RECORD_FORMAT: u64 = 3;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct LogRecord {
    pub format: u64,
    pub number: u64,
    /// Tells it from every other record that has had this number, or has tried for it.
    pub id: Id,
    /// They take effect together.
    pub events: Vec<Event>,
}

impl LogRecord {
    pub fn new(number: u64, events: Vec<Event>) -> Self {
        Self {
            format: RECORD_FORMAT,
            number,
            id: Id::random(),
            events,
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Event {
    /// The pack is whole, and its blobs may be relied on.
    Pack(Pack),
    /// A shipment or an import.
    Entry {
        line: Box<EntryRecord>,
        /// What no earlier shipment had.
        issues: Vec<Issue>,
    },
    /// A pending shipment is in its box.
    Delivered {
        partner: Partner,
        number: u64,
        time: Time,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        outbox: Option<UsedOutbox>,
    },
    /// A pending shipment is replaced by the entry in the same record. It may have left all the same.
    GivenUp {
        partner: Partner,
        number: u64,
    },
    /// A run with nothing to send had another cut, which leads to this same release.
    Terms {
        partner: Partner,
        number: u64,
        terms: Box<Terms>,
    },
    Withheld(WithheldChange),
    /// The user has ended this partner, or a run has begun it again.
    Forgotten {
        partner: Partner,
        forgotten: bool,
    },
    /// A pending shipment never got its number, and is forgotten.
    Withdrawn {
        partner: Partner,
        number: u64,
    },
    /// From now on this receipt counts.
    Receipt {
        partner: Partner,
        receipt: Value,
        /// When it was written, but no later than it was read.
        heard: Time,
        acknowledges: Vec<u64>,
    },
    ReceiptBox {
        partner: Partner,
        address: String,
    },
    /// Only in records of format 2.
    Habits {
        partner: Partner,
        habits: OldHabits,
    },
    /// These releases are no sources any more.
    Pruned {
        partner: Partner,
        #[serde(with = "StoredDirection")]
        direction: Direction,
        numbers: Vec<u64>,
    },
    /// Something in this pack could not be read, so no new entry relies on it.
    Suspect(Id),
    /// These packs and spools may be deleted, and no later record names them.
    Dropped(Vec<Id>),
}

/// What format 2 knew of the last shipment. It raised `signed` and `was_cut` before an entry, and lowered them behind it.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct OldHabits {
    pub outbox: Option<String>,
    pub outbox_is_mounted: bool,
    pub signed: bool,
    pub was_cut: bool,
    pub forgotten: bool,
}

/// The table of a pack, which is nothing but its blobs end to end.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Pack {
    pub id: Id,
    pub kind: Kind,
    pub blobs: Vec<BlobRow>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    /// The files of releases.
    Files,
    /// Catalogs, lists of files, and what is known of objects.
    Documents,
}

/// The hash of a blob's content, how it is stored, and how many bytes that takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct BlobRow(pub Digest, pub Coding, pub u64);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Coding {
    Plain,
    Deflate,
    Zstd,
    /// A zstd frame with the steps that make it from the document that has this hash.
    Delta(Digest),
}

/// An entry as it is stored.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct EntryRecord {
    pub partner: Partner,
    #[serde(with = "StoredDirection")]
    pub direction: Direction,
    pub number: u64,
    pub time: Time,
    pub purpose: Option<String>,
    pub source: String,
    pub release: Digest,
    /// The document that lists its files; none once it is pruned.
    pub contents: Option<Digest>,
    /// The document that lists the objects which the partner had earlier. It is pruned too, except
    /// that of a full shipment, which says what later ones must not speak of.
    pub retired: Option<Digest>,
    /// The document that says which objects differ from the entry before.
    pub history: Digest,
    pub reason: Option<SendReason>,
    pub base: Option<u64>,
    pub repairs: BTreeSet<String>,
    pub answers: Option<Time>,
    pub file: Option<String>,
    pub size: Option<u64>,
    pub summary: BTreeMap<String, usize>,
    pub pending: bool,
    /// The copy of a pending shipment.
    pub spool: Option<Id>,
    pub acknowledged: Option<Time>,
    /// None for an import, and for a shipment of an earlier release.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub terms: Option<Terms>,
    /// Like `refusals`, this is set by later events, and so is only in the index.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub given_up: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refusals: Vec<PartnerRefusal>,
}

impl EntryRecord {
    pub fn new(entry: &LogEntry, history: Digest) -> Self {
        Self {
            partner: entry.partner.clone(),
            direction: entry.direction,
            number: entry.number,
            time: Time(entry.time),
            purpose: entry.purpose.clone(),
            source: entry.source.clone(),
            release: entry.release,
            contents: entry.contents,
            retired: None,
            history,
            reason: entry.reason,
            base: entry.base,
            repairs: entry.repairs.clone(),
            answers: entry.answers.map(Time),
            file: entry.file.clone(),
            size: entry.size_bytes,
            summary: entry.summary.clone(),
            pending: entry.pending,
            spool: None,
            acknowledged: entry.acknowledged.map(Time),
            terms: None,
            given_up: false,
            refusals: Vec::new(),
        }
    }

    pub fn is_full_shipment(&self) -> bool {
        self.direction == Direction::Sent && self.base.is_none()
    }

    /// Its name as a source.
    pub fn name(&self) -> String {
        self.clone().into_entry().name().display().to_string()
    }

    pub fn into_entry(self) -> LogEntry {
        LogEntry {
            partner: self.partner,
            direction: self.direction,
            number: self.number,
            time: self.time.0,
            purpose: self.purpose,
            source: self.source,
            release: self.release,
            contents: self.contents,
            reason: self.reason,
            base: self.base,
            repairs: self.repairs,
            answers: self.answers.map(|time| time.0),
            file: self.file,
            size_bytes: self.size,
            summary: self.summary,
            pending: self.pending,
            acknowledged: self.acknowledged.map(|time| time.0),
            terms: self.terms.unwrap_or_default(),
            given_up: self.given_up,
            refusals: self.refusals,
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Direction", rename_all = "lowercase")]
enum StoredDirection {
    Sent,
    Imported,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Time(#[serde(with = "versioned::time")] pub Timestamp);

/// A random name, written as 32 hexadecimal digits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(pub u128);

impl Id {
    pub fn random() -> Self {
        // The system seeds these keys. The time tells apart machines that woke from one image.
        let half = || u128::from(RandomState::new().hash_one(SystemTime::now()));
        Self(half() << 64 | half())
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

impl FromStr for Id {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_plain =
            text.len() == 32 && text.bytes().all(|c| matches!(c, b'0'..=b'9' | b'a'..=b'f'));
        let value = u128::from_str_radix(text, 16).ok().filter(|_| is_plain);
        value
            .map(Self)
            .ok_or("it is not 32 lower-case hexadecimal digits")
    }
}

impl Serialize for Id {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Id {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_string(deserializer)
    }
}

/// One file of one version of an object went out with certain bytes. Both halves are shortened
/// hashes, which is enough for a warning.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "Id", into = "Id")]
pub(crate) struct Issue {
    /// Stands for class, name, version and path.
    pub key: u64,
    pub content: u64,
}

impl From<Id> for Issue {
    fn from(Id(both): Id) -> Self {
        Self {
            key: (both >> 64) as u64,
            content: both as u64,
        }
    }
}

impl From<Issue> for Id {
    fn from(issue: Issue) -> Self {
        Self(u128::from(issue.key) << 64 | u128::from(issue.content))
    }
}
