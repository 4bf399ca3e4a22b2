//! Which attribute or child names an element, in the schemas of this field and in most others.

use crate::model::content::ids::{is_counted, is_generated};
use crate::model::content::tree::Role;

/// Attributes that hold the ID of another element.
const REFERENCES: [&str; 3] = ["ID-REF", "IDREF", "idref"];

const IDS: [&str; 8] = ["UUID", "uuid", "ID", "id", "Id", "xml:id", "OID", "SID"];

/// The best first. Those from `Definition` on only tell siblings apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    ShortName,
    /// The place in a list of words, so that the order of attributes does not decide.
    NameAttribute(usize),
    NameChild(usize),
    Id(usize),
    /// An ECUC value is a value of one parameter, and never of another.
    Definition,
    Label(usize),
    Reference,
}

impl Rank {
    pub fn is_name(self) -> bool {
        self < Self::Definition
    }
}

/// A child whose value could name its parent.
#[derive(Clone, Copy)]
pub(super) struct NameCandidate {
    pub rank: Rank,
    pub index: u32,
}

impl NameCandidate {
    pub fn offer_to(self, best: &mut Option<Self>) {
        if best.is_none_or(|best| self.rank < best.rank) {
            *best = Some(self);
        }
    }
}

fn place(words: &[&str], kind: &str) -> Option<usize> {
    words.iter().position(|word| *word == kind)
}

pub(super) fn rank_of_element(kind: &str) -> Option<Rank> {
    Some(match kind {
        "SHORT-NAME" | "QUAL" => Rank::ShortName,
        "NAME" | "Name" | "name" => Rank::NameChild(0),
        "Identification" => Rank::NameChild(1),
        "PartNumber" | "DocumentNumber" => Rank::NameChild(2),
        "DEFINITION-REF" => Rank::Definition,
        "SHORT-LABEL" => Rank::Label(0),
        _ => return None,
    })
}

pub(super) fn rank_of_attribute(element: &str, kind: &str, value: &str) -> Option<Rank> {
    if value.is_empty() || (IDS.contains(&kind) && is_generated(value, Some(element))) {
        return None;
    }
    let name = place(&["NAME", "name", "Name", "key", "Key"], kind).map(Rank::NameAttribute);
    // `r` is the row or cell of a spreadsheet.
    let label = || place(&["GID", "SI", "L", "xml:lang", "r"], kind).map(Rank::Label);
    name.or_else(|| place(&IDS, kind).map(Rank::Id))
        .or_else(label)
        .or_else(|| (kind == REFERENCES[0]).then_some(Rank::Reference))
}

pub(super) fn role_of_attribute(kind: &str, value: &str) -> Role {
    match kind {
        // These are meant to last, whatever they look like.
        "UUID" | "uuid" | "OID" | "SID" => Role::Anchor,
        _ if IDS.contains(&kind) && is_counted(value) => Role::Counter,
        _ if IDS.contains(&kind) => Role::Anchor,
        _ if REFERENCES.contains(&kind) => Role::Reference,
        _ => Role::Unordered,
    }
}
