//! The receipt: what the receiver says that its target holds.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::name::Partner;
use super::terms::Safeguards;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::versioned;

const FORMAT: u64 = 1;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Receipt {
    pub partner: Partner,
    /// When the receiver looked into the box, by its own clock.
    #[serde(with = "versioned::time")]
    pub written: Timestamp,
    /// The last shipment applied, or 0.
    pub number: u64,
    /// The release that the target holds.
    pub release: Option<Digest>,
    /// The highest shipment that had arrived, usable or not.
    pub seen: u64,
    /// The files of that release which are missing or edited.
    pub damaged: BTreeSet<String>,
    pub problem: Option<Problem>,
    /// A release that the receiver has rolled back, or that its brake or gate has stopped. Sending it again is of no use.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refused: Option<Digest>,
    /// The formats of compact containers that the receiver reads. One that lists none reads format 1.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub compact_formats: Vec<u64>,
    /// Those of the last shipment applied, for a sender whose store lacks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub terms: Option<Safeguards>,
}

/// Why a receiver has not applied all that arrived.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Problem {
    /// A shipment builds on a release that the target does not hold.
    Gap,
    /// A shipment is damaged or not trusted.
    Rejected,
    /// Files of the receiver's own are in the way.
    Blocked,
    /// A shipment removes more files than the receiver allows.
    TooMuchRemoved,
    /// The receiver has gone back to the release before, and holds that.
    RolledBack,
    /// A shipment has a breaking change, and the receiver denies those.
    BreakingChange,
    /// A problem that a later release names.
    #[serde(other)]
    Unknown,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gap => "a shipment is missing",
            Self::Rejected => "a shipment was rejected",
            Self::Blocked => "the receiver's own files are in the way",
            Self::TooMuchRemoved => "a shipment removes more than the receiver allows",
            Self::RolledBack => "the receiver has rolled a release back",
            Self::BreakingChange => "a shipment has a breaking change",
            Self::Unknown => "the receiver has a problem",
        })
    }
}

impl Receipt {
    /// Whether it is newer than `known`, which was read at that time. A clock can be set back,
    /// so a receipt is old only if its numbers say so too.
    pub(crate) fn follows(&self, known: &Self, known_since: Timestamp) -> bool {
        self != known
            && (self.written >= known_since
                || self.seen > known.seen
                || (self.seen == known.seen && self.number >= known.number))
    }

    /// For the problems that sending again may not heal.
    pub(crate) fn warning(&self) -> Option<Finding> {
        let problem = self.problem.filter(|problem| *problem != Problem::Gap)?;
        let remedy = match problem {
            Problem::RolledBack => {
                "; nothing is sent until the release differs, or the receiver ends its hold"
            }
            Problem::TooMuchRemoved | Problem::BreakingChange => {
                "; nothing is sent until the release differs, or the receiver allows the step"
            }
            _ => "",
        };
        let cause = format!("its latest receipt says that {problem}{remedy}");
        Some(Finding::warning(
            Code::PARTNER_PROBLEM,
            &self.partner,
            cause,
        ))
    }

    pub fn to_json(&self) -> Vec<u8> {
        versioned::write(FORMAT, self)
    }

    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self> {
        versioned::read(bytes, path, FORMAT, |cause| {
            Finding::error(
                Code::BAD_RECEIPT,
                path.display(),
                format!("this is no receipt: {cause}"),
            )
            .into()
        })
    }
}
