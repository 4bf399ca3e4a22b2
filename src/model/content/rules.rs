//! How a format says what its changes mean: a table in which the first rule that fits decides.
//!
//! ```text
//! Rule::cosmetic(ANY_KIND, On::Any).when(is_respelled),
//! Rule::breaking(&["signal"], On::Node(ChangeType::Removed)),
//! Rule::breaking(&["signal"], On::Fields(&["start bit", "length"])).when(moves_bits),
//! ```
//!
//! A change that no rule fits is ordinary.

use super::change::{ChangeType, ContentChange, Impact, Side};
use super::compare::{Comparison, Edit};
use super::numbers::same_number;
use super::siblings::PairKeys;
use super::tree::Node;

/// For a rule that holds whatever the owner is.
pub(super) const ANY_KIND: &[&str] = &[];

/// What a format knows about its nodes.
pub(super) struct FormatRules {
    pub keys: PairKeys,
    pub table: &'static [Rule],
    /// Adds what else the format can say, such as `affects`. The change has its impact by then.
    pub annotate: fn(&Case<'_>, &mut ContentChange),
}

impl FormatRules {
    /// Nodes pair by name, and every change is ordinary.
    pub const NONE: Self = Self {
        keys: PairKeys::NONE,
        table: &[],
        annotate: |_, _| {},
    };

    pub fn impact_of(&self, case: &Case<'_>) -> Impact {
        let fitting = self.table.iter().find(|rule| rule.fits(case));
        fitting.map_or(Impact::Ordinary, |rule| rule.impact)
    }
}

/// The changes that a rule is about.
#[derive(Clone, Copy)]
pub(super) enum On {
    Any,
    /// This happened to the owner itself.
    Node(ChangeType),
    /// Anything happened at or below a field of one of these kinds.
    Fields(&'static [&'static str]),
}

pub(super) struct Rule {
    impact: Impact,
    /// Of the [owner](Case::owner).
    kinds: &'static [&'static str],
    on: On,
    condition: fn(&Case<'_>) -> bool,
}

impl Rule {
    pub const fn breaking(kinds: &'static [&'static str], on: On) -> Self {
        Self {
            impact: Impact::Breaking,
            kinds,
            on,
            condition: |_| true,
        }
    }

    /// An exception to a later rule.
    pub const fn ordinary(kinds: &'static [&'static str], on: On) -> Self {
        Self {
            impact: Impact::Ordinary,
            ..Self::breaking(kinds, on)
        }
    }

    pub const fn cosmetic(kinds: &'static [&'static str], on: On) -> Self {
        Self {
            impact: Impact::Cosmetic,
            ..Self::breaking(kinds, on)
        }
    }

    pub const fn when(self, condition: fn(&Case<'_>) -> bool) -> Self {
        Self { condition, ..self }
    }

    fn fits(&self, case: &Case<'_>) -> bool {
        let owner = case.owner();
        if !self.kinds.is_empty() && !self.kinds.contains(&owner.kind()) {
            return false;
        }
        let is_on = match self.on {
            On::Any => true,
            On::Node(change) => case.change == change && case.node().index == owner.index,
            On::Fields(kinds) => case.fields().any(|field| kinds.contains(&field.kind())),
        };
        is_on && (self.condition)(case)
    }
}

/// One change, as the rules see it. A rule that needs an index gets it from [`Node::cached`].
pub(super) struct Case<'t> {
    pub change: ChangeType,
    /// None for what was added.
    pub old: Option<Node<'t>>,
    /// None for what was removed.
    pub new: Option<Node<'t>>,
    /// Has both trees, and the partner of any node.
    pub comparison: &'t Comparison<'t>,
    edit: Edit,
}

impl<'t> Case<'t> {
    pub fn new(comparison: &'t Comparison<'t>, edit: Edit) -> Self {
        let [old, new] = comparison.trees;
        Self {
            change: edit.change,
            old: (edit.change != ChangeType::Added).then(|| old.node(edit.old)),
            new: (edit.change != ChangeType::Removed).then(|| new.node(edit.new)),
            comparison,
            edit,
        }
    }

    /// The side that [`node`](Self::node) is on.
    pub fn side(&self) -> Side {
        match self.change {
            ChangeType::Removed => Side::Old,
            _ => Side::New,
        }
    }

    /// The new node, or the old one if it was removed.
    pub fn node(&self) -> Node<'t> {
        self.nearest(self.side())
    }

    /// The nearest node with a name, from [`node`](Self::node) upwards; else the root.
    pub fn owner(&self) -> Node<'t> {
        self.node().owner()
    }

    /// The owner as one side has it. None if the owner itself came or went.
    pub fn owner_on(&self, side: Side) -> Option<Node<'t>> {
        let is_missing = [self.old, self.new][side as usize].is_none();
        if is_missing && self.node().name().is_some() {
            return None;
        }
        Some(self.nearest(side).owner())
    }

    /// The nodes from [`node`](Self::node) up to its owner, without the owner.
    pub fn fields(&self) -> impl Iterator<Item = Node<'t>> + use<'t> {
        let ancestry = self.node().ancestry();
        ancestry.take_while(|node| node.name().is_none() && node.index > 0)
    }

    /// The node on that side, or else the one that it would lie in.
    pub fn nearest(&self, side: Side) -> Node<'t> {
        let index = [self.edit.old, self.edit.new][side as usize];
        self.comparison.trees[side as usize].node(index)
    }
}

/// Whether a value is the same number in another spelling.
pub(super) fn is_respelled(case: &Case<'_>) -> bool {
    let (ChangeType::Changed, Some(old), Some(new)) = (case.change, case.old, case.new) else {
        return false;
    };
    same_number(old.value(), new.value())
}
