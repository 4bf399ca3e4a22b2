//! Whether the text that was written reads as our tree after the steps: all their changes, and no others.

use foldhash::HashMap;

use super::shape::{FormatShape, is_unused_namespace};
use super::steps::MergeStep;
use crate::model::content::tree::{Node, hash_of};

/// The [`digest`] that the result must have.
pub(super) fn planned_digest(
    shape: FormatShape,
    ours: Node<'_>,
    steps: &[MergeStep<'_>],
) -> Option<u64> {
    let mut planned = PlannedTree {
        shape,
        steps: HashMap::default(),
        touched: Vec::new(),
    };
    for &step in steps {
        planned
            .steps
            .entry(step.ours().index)
            .or_default()
            .push(step);
        planned.touched.push(step.ours().index);
    }
    planned.touched.sort_unstable();
    planned.digest(ours)
}

/// The hashes of a node's children. Unlike [`Node::hash`] it has only what is written, and no targets.
#[derive(Default)]
struct ChildDigest {
    sequence: u64,
    set: u64,
}

impl ChildDigest {
    fn add(&mut self, shape: FormatShape, child: Node<'_>, digest: u64) {
        if shape.is_in_sequence(child) {
            self.sequence = hash_of((self.sequence, digest));
        } else if !is_unused_namespace(child) {
            self.set = self.set.wrapping_add(digest);
        }
    }

    fn finish(self, shape: FormatShape, node: Node<'_>, name: Option<&str>, value: &str) -> u64 {
        let label = node.label().filter(|_| shape.has_own_labels());
        hash_of((
            node.kind_hash(),
            name,
            label,
            value,
            self.sequence,
            self.set,
        ))
    }
}

pub(super) fn digest(shape: FormatShape, node: Node<'_>) -> u64 {
    let mut children = ChildDigest::default();
    for child in node.children() {
        children.add(shape, child, digest(shape, child));
    }
    children.finish(shape, node, node.name(), node.value())
}

struct PlannedTree<'t> {
    shape: FormatShape,
    /// By the index of our node.
    steps: HashMap<u32, Vec<MergeStep<'t>>>,
    /// The same indexes, sorted.
    touched: Vec<u32>,
}

impl<'t> PlannedTree<'t> {
    /// `None` for a node that is removed.
    fn digest(&self, node: Node<'t>) -> Option<u64> {
        let first = self.touched.partition_point(|&index| index < node.index);
        if self
            .touched
            .get(first)
            .is_none_or(|&index| index >= node.end())
        {
            return Some(digest(self.shape, node));
        }
        let (mut name, mut value) = (node.name(), node.value());
        let mut inserted = HashMap::<_, Vec<_>>::default();
        for &step in self.steps.get(&node.index).into_iter().flatten() {
            match step {
                MergeStep::Rename { theirs, .. } => name = theirs.name(),
                MergeStep::Revalue { theirs, .. } => value = theirs.value(),
                MergeStep::Replace { theirs, .. } => return Some(digest(self.shape, theirs)),
                MergeStep::Remove { .. } => return None,
                MergeStep::Insert { after, theirs, .. } => inserted
                    .entry(after.map(|it| it.index))
                    .or_default()
                    .push(theirs),
            }
        }
        let mut children = ChildDigest::default();
        for child in [None].into_iter().chain(node.children().map(Some)) {
            if let Some(child) = child
                && let Some(digest) = self.digest(child)
            {
                children.add(self.shape, child, digest);
            }
            for &theirs in inserted
                .get(&child.map(|it| it.index))
                .into_iter()
                .flatten()
            {
                children.add(self.shape, theirs, digest(self.shape, theirs));
            }
        }
        Some(children.finish(self.shape, node, name, value))
    }
}
