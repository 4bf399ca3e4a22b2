//! What the planner knows, and what it has decided so far.

use foldhash::{HashMap, HashSet};

use crate::model::content::change::ChangeType;
use crate::model::content::merge::changes::SideChanges;
use crate::model::content::merge::conflict::{MergeCause, MergeSide};
use crate::model::content::merge::guide::Pins;
use crate::model::content::merge::shape::FormatShape;
use crate::model::content::merge::steps::MergeStep;
use crate::model::content::siblings::PairKeys;
use crate::model::content::tree::{Node, hash_of};

pub(super) const OURS: usize = 0;
pub(super) const THEIRS: usize = 1;

/// A conflict, as nodes of the base, of ours and of theirs.
pub(in crate::model::content::merge) struct Clash<'t> {
    pub cause: MergeCause,
    pub message: &'static str,
    pub nodes: [Option<Node<'t>>; 3],
    /// What is in dispute, where that is not the node itself.
    pub field: Option<(&'static str, [Option<String>; 3])>,
}

pub(in crate::model::content::merge) struct MergePlanner<'t> {
    pub shape: FormatShape,
    pub keys: &'t PairKeys,
    /// Of ours and of theirs.
    pub changes: &'t [SideChanges; 2],
    pub pins: Option<&'t Pins>,
    /// Whose change is taken at a conflict.
    pub winner: MergeSide,
    /// The [marks](mark_of) of nodes that are as the winner has them, since they had a part in a fault.
    pub forced: &'t HashSet<u64>,
    pub steps: Vec<MergeStep<'t>>,
    pub clashes: Vec<Clash<'t>>,
    /// Nodes of either side that were moved in different ways.
    pub disputed_moves: Vec<Node<'t>>,
    /// Whether the first kind of child comes before the second, under a parent of the third kind.
    pub known_orders: HashMap<[u64; 3], Option<bool>>,
}

/// Finds a named node again in another tree.
pub(in crate::model::content::merge) fn mark_of(node: Node<'_>) -> Option<u64> {
    Some(hash_of((
        node.kind_hash(),
        node.name()?,
        node.parent()?.owner().name(),
    )))
}

impl<'t> MergePlanner<'t> {
    /// Whether a side changed anything that counts in or below a node. In a catalog everything counts.
    pub(super) fn has_changed(&self, side: usize, pair @ [base, node]: [Node<'t>; 2]) -> bool {
        base.hash() != node.hash() && (self.pins.is_some() || self.changes[side].touch(pair))
    }

    /// Whether a side changed the value of this very node.
    pub(super) fn has_revalued(&self, side: usize, [base, node]: [Node<'t>; 2]) -> bool {
        match self.changes[side].is_real(ChangeType::Changed, base) {
            Some(is_real) if self.pins.is_none() => is_real,
            _ => base.value() != node.value(),
        }
    }

    pub(super) fn is_cosmetic(&self, side: usize, change: ChangeType, node: Node<'t>) -> bool {
        self.pins.is_none() && self.changes[side].is_real(change, node) == Some(false)
    }

    pub(super) fn is_forced(&self, node: Node<'t>) -> bool {
        !self.forced.is_empty() && mark_of(node).is_some_and(|mark| self.forced.contains(&mark))
    }

    pub(super) fn they_win(&self) -> bool {
        self.winner == MergeSide::Theirs
    }

    /// Notes a conflict, and says whether their change is to be taken.
    pub(super) fn clash(
        &mut self,
        cause: MergeCause,
        message: &'static str,
        nodes: [Option<Node<'t>>; 3],
    ) -> bool {
        self.clashes.push(Clash {
            cause,
            message,
            nodes,
            field: None,
        });
        self.they_win()
    }

    /// As [`clash`](Self::clash), for one field of a node that all three have.
    pub(super) fn clash_in(
        &mut self,
        cause: MergeCause,
        message: &'static str,
        nodes: [Node<'t>; 3],
        field: &'static str,
        value: impl Fn(Node<'t>) -> Option<String>,
    ) -> bool {
        let field = Some((field, nodes.map(value)));
        self.clashes.push(Clash {
            cause,
            message,
            nodes: nodes.map(Some),
            field,
        });
        self.they_win()
    }
}
