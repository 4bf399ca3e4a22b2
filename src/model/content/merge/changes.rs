//! What one side has really changed, as the preview sees it.

use foldhash::HashMap;

use super::shape::FormatShape;
use crate::model::content::change::ChangeType;
use crate::model::content::compare::Comparison;
use crate::model::content::rules::{Case, FormatRules};
use crate::model::content::tree::Node;

/// The edits from the base to one side, by the indexes of their nodes.
#[derive(Default)]
pub(super) struct SideChanges {
    /// For the base and for the side, sorted. An addition counts at the base node that it would lie in.
    real: [Vec<u32>; 2],
    /// By the base node, and for an addition by the side's.
    is_real: HashMap<(ChangeType, u32), bool>,
    /// Base nodes that are under another parent now, with what they have become.
    moved: HashMap<u32, u32>,
}

impl SideChanges {
    pub fn new<'t>(
        comparison: &'t Comparison<'t>,
        rules: &FormatRules,
        shape: FormatShape,
    ) -> Self {
        let mut changes = Self::default();
        for &edit in &comparison.edits {
            let case = Case::new(comparison, edit);
            let is_real = !shape.can_do_without(&case, rules);
            let node = if edit.change == ChangeType::Added {
                edit.new
            } else {
                edit.old
            };
            changes.is_real.insert((edit.change, node), is_real);
            if is_real {
                changes.real[0].push(edit.old);
                changes.real[1].push(edit.new);
            }
            if edit.change == ChangeType::Moved {
                changes.moved.insert(edit.old, edit.new);
            }
        }
        for indexes in &mut changes.real {
            indexes.sort_unstable();
        }
        changes
    }

    /// Whether anything that counts has changed in or below a base node and its partner.
    pub fn touch(&self, pair: [Node<'_>; 2]) -> bool {
        self.real.iter().zip(pair).any(|(indexes, node)| {
            let first = indexes.partition_point(|&index| index < node.index);
            indexes.get(first).is_some_and(|&index| index < node.end())
        })
    }

    /// `None` if the comparison has no such edit at this very node.
    pub fn is_real(&self, change: ChangeType, node: Node<'_>) -> Option<bool> {
        self.is_real.get(&(change, node.index)).copied()
    }

    /// Where a base node has gone. `side` is any node of the side's tree.
    pub fn moved<'t>(&self, base: Node<'_>, side: Node<'t>) -> Option<Node<'t>> {
        Some(side.at(*self.moved.get(&base.index)?))
    }
}
