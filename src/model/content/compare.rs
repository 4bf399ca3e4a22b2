//! The one comparison of two trees. It visits only nodes whose hashes differ, and does not recurse.

use std::cell::RefCell;

use foldhash::{HashMap, HashSet};

use super::align::{Ties, by_key};
use super::change::{ChangeType, Side};
use super::neighbours::Surroundings;
use super::references::Documents;
use super::siblings::{PairKeys, Siblings};
use super::tree::{ContentTree, Node, Role, hash_of};

/// A change, as indexes of nodes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edit {
    pub change: ChangeType,
    /// For what was added, the old node that it would lie in.
    pub old: u32,
    /// For what was removed, the new node that it would lie in.
    pub new: u32,
    /// The new node before which it is listed.
    place: u32,
}

/// Two trees, their differences, and which node of one is which of the other.
pub(super) struct Comparison<'t> {
    pub trees: [&'t ContentTree<'t>; 2],
    /// Each tree with the files that its references lead to.
    pub documents: [Documents<'t>; 2],
    /// In the order of the new tree.
    pub edits: Vec<Edit>,
    keys: &'t PairKeys,
    /// For each side, the partners that are known so far, by the indexes of nodes.
    partners: RefCell<[HashMap<u32, Option<u32>>; 2]>,
}

impl<'t> Comparison<'t> {
    pub fn new(
        trees: [&'t ContentTree<'t>; 2],
        keys: &'t PairKeys,
        surroundings: Option<Surroundings<'t>>,
    ) -> Self {
        let (roots, mut edits) = (trees.map(ContentTree::root), Vec::new());
        descend(vec![roots], keys, &mut edits);
        let moved = take_moves(trees, keys, &mut edits);
        let partners = [0, 1].map(|side| {
            let pairs = moved.iter().chain([&roots]);
            HashMap::from_iter(pairs.map(|pair| (pair[side].index, Some(pair[1 - side].index))))
        });
        descend(moved, keys, &mut edits);
        edits.sort_unstable_by_key(|it| {
            let is_kept = it.change != ChangeType::Removed;
            (it.place, is_kept, it.change, it.old)
        });
        let mut comparison = Self {
            trees,
            documents: Side::BOTH
                .map(|side| Documents::new(trees[side as usize], side, surroundings)),
            edits: Vec::new(),
            keys,
            partners: RefCell::new(partners),
        };
        edits.retain(|edit| !comparison.only_follows_target(edit));
        comparison.edits = edits;
        comparison
    }

    /// A reference that reads as before has not changed if its target was only renamed, came or went.
    fn only_follows_target(&self, edit: &Edit) -> bool {
        let pair @ [old, new] = [self.trees[0].node(edit.old), self.trees[1].node(edit.new)];
        edit.change == ChangeType::Changed
            && old.value() == new.value()
            && (old.link().is_none() || new.link().is_none() || self.has_same_target(pair))
    }

    /// Whether the values of an old and a new node are IDs of the same node.
    pub fn has_same_target(&self, [old, new]: [Node<'t>; 2]) -> bool {
        let is_reference = |node: Node<'_>| node.role() == Role::Reference || node.link().is_some();
        if !is_reference(old) || !is_reference(new) {
            return false;
        }
        let (Some(old), Some(new)) = (self.documents[0].find(old), self.documents[1].find(new))
        else {
            return false;
        };
        if old.0.is_in_tree_of(self.trees[0].root()) || new.0.is_in_tree_of(self.trees[1].root()) {
            return self.are_partners([old.0, new.0]);
        }
        old.1 == new.1
    }

    /// False for nodes of other files.
    pub fn are_partners(&self, [old, new]: [Node<'t>; 2]) -> bool {
        old.is_in_tree_of(self.trees[0].root())
            && self
                .partner(Side::Old, old)
                .is_some_and(|it| it.key() == new.key())
    }

    /// What a node of this side is on the other side. The first call for a child pairs all its siblings.
    pub fn partner(&self, side: Side, node: Node<'t>) -> Option<Node<'t>> {
        let (own, other) = (side as usize, 1 - side as usize);
        if !self.partners.borrow()[own].contains_key(&node.index) {
            let parent = node.parent()?;
            let mut parents = [parent; 2];
            parents[other] = self.partner(side, parent)?;
            let pairs = Siblings::pair(parents, self.keys).all_pairs();
            let known = &mut self.partners.borrow_mut()[own];
            known.extend((pairs.iter()).map(|pair| (pair[own].index, Some(pair[other].index))));
            for child in parent.children() {
                known.entry(child.index).or_insert(None);
            }
        }
        let index = self.partners.borrow()[own][&node.index]?;
        Some(self.trees[other].node(index))
    }
}

impl Edit {
    fn of_pair(change: ChangeType, [old, new]: [Node<'_>; 2]) -> Self {
        Self {
            change,
            old: old.index,
            new: new.index,
            place: new.index,
        }
    }
}

fn descend<'t>(mut pending: Vec<[Node<'t>; 2]>, keys: &PairKeys, edits: &mut Vec<Edit>) {
    while let Some(pair @ [old, new]) = pending.pop() {
        if old.name() != new.name() {
            edits.push(Edit::of_pair(ChangeType::Renamed, pair));
        }
        let place = |node: Node<'_>| node.link().map(|link| link.place);
        if old.value() != new.value() || place(old) != place(new) {
            edits.push(Edit::of_pair(ChangeType::Changed, pair));
        }
        if old.is_leaf() && new.is_leaf() {
            continue;
        }
        let siblings = Siblings::pair(pair, keys);
        if siblings.is_reordered() {
            edits.push(Edit::of_pair(ChangeType::Reordered, pair));
        }
        let [olds, news] = &siblings.nodes;
        let mut place = news.first().map_or(new.end(), |first| first.index);
        for (at, &child) in olds.iter().enumerate() {
            let Some(partner) = siblings.partner_of_old(at).map(|at| news[at]) else {
                edits.extend(unwrapped(child).into_iter().map(|gone| Edit {
                    place,
                    ..Edit::of_pair(ChangeType::Removed, [gone, new])
                }));
                continue;
            };
            place = partner.end();
            pending.extend((child.hash() != partner.hash()).then_some([child, partner]));
        }
        let added = siblings.added().flat_map(unwrapped);
        edits.extend(added.map(|node| Edit::of_pair(ChangeType::Added, [old, node])));
    }
}

/// The named nodes in a node that only wraps them, as DIAG-COMMS wraps services; or else the node.
fn unwrapped(top: Node<'_>) -> Vec<Node<'_>> {
    let (mut named, mut pending) = (Vec::new(), vec![top]);
    while let Some(node) = pending.pop() {
        match node.identity() {
            Some(_) => named.push(node),
            None if node.is_leaf() || !node.value().is_empty() => return vec![top],
            None => pending.extend(node.children()),
        }
    }
    named
}

/// Turns a named node that went in one place and came in another into a move, and returns the pairs.
/// One of the two may lie inside a larger subtree that came or went.
fn take_moves<'t>(
    trees: [&'t ContentTree<'t>; 2],
    keys: &PairKeys,
    edits: &mut Vec<Edit>,
) -> Vec<[Node<'t>; 2]> {
    let top = |edit: &Edit| match edit.change {
        ChangeType::Removed => Some((0, edit.old)),
        ChangeType::Added => Some((1, edit.new)),
        _ => None,
    };
    let tops: HashSet<_> = edits.iter().filter_map(top).collect();
    let mut named = [Vec::new(), Vec::new()];
    for &(side, index) in &tops {
        named[side].extend(
            trees[side]
                .node(index)
                .subtree()
                .filter(|&node| node.name().is_some() && (keys.may_move)(node)),
        );
    }
    let keys: [fn(Node<'_>) -> Option<u64>; 4] = [
        |node| {
            let counter = || {
                node.children()
                    .find(|it| it.role() == Role::Counter)
                    .map(Node::value)
            };
            Some(hash_of((
                node.kind_hash(),
                node.name(),
                node.id().or_else(counter)?,
            )))
        },
        |node| Some(node.hash()),
        |node| Some(node.meaning()),
        |node| node.id().map(|_| node.content_hash()),
    ];
    let (mut moves, mut taken) = (Vec::new(), HashSet::default());
    for key in keys {
        let keyed = [0, 1].map(|side| {
            let open = named[side]
                .iter()
                .filter(|node| !taken.contains(&(side, node.index)));
            open.filter_map(|&node| Some((key(node)?, node.index as usize)))
                .collect()
        });
        for (old, new) in by_key(keyed, Ties::Skip) {
            let ends = [(0, old as u32), (1, new as u32)];
            if ends.iter().any(|end| tops.contains(end)) {
                taken.extend(ends);
                moves.push(ends.map(|(side, index)| trees[side].node(index)));
            }
        }
    }
    edits.retain(|edit| top(edit).is_none_or(|top| !taken.contains(&top)));
    edits.extend(
        moves
            .iter()
            .map(|&pair| Edit::of_pair(ChangeType::Moved, pair)),
    );
    moves
}
