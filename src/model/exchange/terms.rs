//! A partner's terms: its cut, its allowed owners, and the keys of its shipments.
//!
//! A run is told its terms, and may be told wrong. So it holds them against each piece of [`Evidence`]
//! for the terms that count, and one piece that is stricter is enough to stop it.

use std::fmt;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::name::Partner;
use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::FieldHasher;
use crate::base::text::listed;
use crate::model::catalog::cut::{Cut, name_key};
use crate::model::snapshot::Snapshot;

/// What a shipment tells its receiver of the terms, and the receipt tells the next sender.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Safeguards {
    pub cut: bool,
    pub signed: bool,
    pub encrypted: bool,
    /// Tells one cut from another without naming anything.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cut_id: Option<u32>,
}

/// A receipt, and an entry of an earlier release of catsync, know only the `safeguards`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Terms {
    #[serde(flatten)]
    pub safeguards: Safeguards,
    #[serde(skip_serializing_if = "Cut::is_whole")]
    pub selection: Cut,
    /// Those of the cut's names that matched nothing.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unmatched: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub allowed_owners: Vec<String>,
    /// A short hash of the signer's key and of each recipient's, sorted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub keys: Vec<String>,
}

impl From<Safeguards> for Terms {
    fn from(safeguards: Safeguards) -> Self {
        Self {
            safeguards,
            ..Self::default()
        }
    }
}

impl Terms {
    pub fn with_cut(mut self, cut: &Cut) -> Self {
        self.safeguards.cut = !cut.is_whole();
        self.safeguards.cut_id = self.safeguards.cut.then(|| cut_id(cut));
        self.selection = cut.clone();
        self
    }

    /// These terms with the signature and the encryption of `other`.
    pub fn with_keys_of(mut self, other: &Self) -> Self {
        self.safeguards.signed = other.safeguards.signed;
        self.safeguards.encrypted = other.safeguards.encrypted;
        self.keys = other.keys.clone();
        self
    }

    /// Whether a shipment made under these terms may go out under `other`.
    pub fn are_same_as(&self, other: &Self) -> bool {
        self.safeguards == other.safeguards
            && self.keys == other.keys
            && self.selection.paths == other.selection.paths
            && keys(&self.allowed_owners) == keys(&other.allowed_owners)
    }

    /// Whether the cut has this one of [`Cut::names`], and it matched something.
    pub fn matched(&self, name: &str) -> bool {
        let has = |names: &[String]| keys(names).contains(&name_key(name));
        has(&self.selection.names()) && !has(&self.unmatched)
    }
}

fn keys(names: &[String]) -> HashSet<String> {
    names.iter().map(|name| name_key(name)).collect()
}

/// A partner could guess names and try them on the hash. So patterns that name what it does not get stay out of it.
fn cut_id(cut: &Cut) -> u32 {
    let mut names = Vec::from_iter(keys(&cut.names()));
    names.retain(|name| !name.starts_with("path !"));
    names.sort_unstable();
    let mut hasher = FieldHasher::default();
    for name in names {
        hasher.field(name);
    }
    let hash = hasher.finish();
    u32::from_be_bytes(std::array::from_fn(|at| hash.0[at]))
}

/// Who says what a partner's terms are.
#[derive(Debug, Clone)]
pub(crate) enum Witness {
    /// The store, the receipt or the outbox, of the shipment with this number.
    Shipment(u64),
    Job {
        name: String,
        file: String,
    },
}

#[derive(Debug, Clone)]
pub(crate) struct Evidence {
    pub witness: Witness,
    pub terms: Terms,
}

impl fmt::Display for Witness {
    /// The start of a sentence, with its verb.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Shipment(number) => write!(f, "shipment {number} was"),
            Self::Job { name, file } => write!(f, "the shipments of the job {name} in {file} are"),
        }
    }
}

/// Where the terms of a run come from, which decides how far they are believed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TermsSource {
    /// A job may change its cut, as long as it has one.
    Job,
    /// A command line or a program.
    Typed,
    /// The source is a stored release that was cut for this partner, and no further cut is asked for.
    StoredCut,
}

/// A shipment that a run is about to make.
pub(crate) struct Proposal<'a> {
    pub partner: &'a Partner,
    pub terms: &'a Terms,
    pub source: TermsSource,
    /// The release before the cut.
    pub whole: &'a Snapshot,
}

impl Proposal<'_> {
    /// The guards `protection-dropped` and `cut-dropped`, each by the first piece of evidence that raises it.
    pub fn guards(&self, evidence: &[Evidence]) -> Vec<Finding> {
        let guard = |code, check: fn(&Self, &Terms) -> Option<String>| {
            evidence.iter().find_map(|Evidence { witness, terms }| {
                let cause = format!("{witness} {}", check(self, terms)?);
                let remedy = match witness {
                    Witness::Shipment(_) => Remedy::AllowGuard,
                    Witness::Job { .. } => Remedy::RunJob,
                };
                Some(Finding::error(code, self.partner, cause).with_remedy(remedy))
            })
        };
        let protection = guard(Code::PROTECTION_DROPPED, Self::lost_protection);
        let cut = guard(Code::CUT_DROPPED, Self::wider_than);
        protection.into_iter().chain(cut).collect()
    }

    fn lost_protection(&self, agreed: &Terms) -> Option<String> {
        let (before, now) = (&agreed.safeguards, &self.terms.safeguards);
        let what = match (
            before.signed && !now.signed,
            before.encrypted && !now.encrypted,
        ) {
            (true, true) => "signed and encrypted",
            (true, false) => "signed",
            (false, true) => "encrypted",
            (false, false) => return None,
        };
        Some(format!("{what}, and this one would not be"))
    }

    fn wider_than(&self, agreed: &Terms) -> Option<String> {
        let cut_to = || match agreed.selection.names() {
            names if names.is_empty() => "cut".to_owned(),
            names => format!("cut to {}", listed(names)),
        };
        if agreed.safeguards.cut && !self.terms.safeguards.cut {
            return Some(format!("{}, and this one is the whole release", cut_to()));
        }
        let excess = match self.source {
            TermsSource::Job => return None,
            TermsSource::Typed => self.excess_of_cut(agreed),
            TermsSource::StoredCut => self.excess_of_release(&agreed.selection),
        };
        if let Some(excess) = excess {
            return Some(format!("{}, and this one {excess}", cut_to()));
        }
        let more = excess_names(&self.terms.allowed_owners, &agreed.allowed_owners, "owner")?;
        let allowed = listed(&agreed.allowed_owners);
        Some(format!(
            "limited to the allowed owners {allowed}, and this one {more}"
        ))
    }

    /// Names are compared as well as their effect: a cut that is harmless tonight becomes tomorrow's evidence.
    fn excess_of_cut(&self, agreed: &Terms) -> Option<String> {
        let (own, other) = (&self.terms.selection, &agreed.selection);
        if other.is_whole() {
            let id = agreed.safeguards.cut_id?;
            return (self.terms.safeguards.cut_id != Some(id))
                .then(|| "has another cut, which may let more through".into());
        }
        let variant = |name: &str| {
            let values = |cut: &Cut| {
                let named = cut
                    .variants
                    .iter()
                    .filter(|it| name_key(&it.name) == name_key(name));
                Vec::from_iter(named.map(|it| it.value.clone()))
            };
            excess_names(&values(own), &values(other), name)
        };
        let dropped = |own: &[String], other: &[String], what| {
            (own.is_empty() && !other.is_empty()).then(|| format!("lets every {what} through"))
        };
        excess_names(&own.owners, &other.owners, "owner")
            .or_else(|| other.variants.iter().find_map(|it| variant(&it.name)))
            .or_else(|| excess_names(&own.views, &other.views, "view"))
            .or_else(|| dropped(&own.groups, &other.groups, "group"))
            .or_else(|| dropped(&own.paths, &other.paths, "path"))
            .or_else(|| {
                // Only the release can tell whether one group or pattern lies within another.
                let is_same = keys(&own.groups) == keys(&other.groups) && own.paths == other.paths;
                if is_same {
                    None
                } else {
                    self.excess_of_release(other)
                }
            })
    }

    /// What would travel now, and not under `agreed`.
    fn excess_of_release(&self, agreed: &Cut) -> Option<String> {
        let Ok(mut more) = self.whole.beyond(agreed) else {
            return Some("is a release that cannot be cut so".into());
        };
        if self.source == TermsSource::Typed {
            let own = self.whole.beyond(&self.terms.selection).unwrap_or_default();
            let own = HashSet::from_iter(own.iter().map(|it| it.place));
            more.retain(|it| !own.contains(&it.place));
        }
        (!more.is_empty()).then(|| format!("would also hold {}", listed(more)))
    }
}

/// How the list `own` lets more through than `agreed`. An empty list lets everything through.
fn excess_names(own: &[String], agreed: &[String], what: &str) -> Option<String> {
    if agreed.is_empty() {
        return None;
    }
    if own.is_empty() {
        return Some(format!("lets every {what} through"));
    }
    let agreed = keys(agreed);
    let more = listed(own.iter().filter(|name| !agreed.contains(&name_key(name))));
    (!more.is_empty()).then(|| format!("lets the {what} {more} through"))
}
