//! Which child of the old node each child of the new node is.
//!
//! Names come first, then IDs, then content, and position last. Each step sorts or aligns hashes,
//! so n siblings cost O(n log n).

use std::cell::OnceCell;

use foldhash::HashSet;

use super::align::{Pair, Ties, align, by_key, gaps, longest_in_order, step_through};
use super::alike::pair_alike;
use super::tree::{Node, Role, hash_of};

/// Up to so many possible pairs, each is weighed.
const MOST_WEIGHED: usize = 256;
/// So many children of a node tell how alike it is to another.
const MOST_SAMPLED: usize = 32;
/// A table of numbers up to this long that keeps its length is compared cell by cell.
const MOST_CELLS: usize = 256;

/// From this many children on, long runs of equal ones are set aside at once, which saves memory.
const MANY_CHILDREN: usize = 4096;
const LONG_RUN: usize = 64;

/// What identifies a named node, beside its name. Two siblings pair if they alone have a key.
pub(super) type PairKey = fn(Node<'_>) -> Option<u64>;

/// What a format adds to the pairing of named nodes.
pub(super) struct PairKeys {
    /// These count for more than a name, as the identifier of a message does.
    pub before_names: &'static [PairKey],
    /// These find a node that was renamed, as the bits of a signal do.
    pub after_names: &'static [PairKey],
    /// Whether most of its content is enough to find a node that was renamed.
    pub may_pair_by_content: fn(Node<'_>) -> bool,
    /// Whether a node is still the same one under another parent.
    pub may_move: fn(Node<'_>) -> bool,
}

impl PairKeys {
    pub const NONE: Self = Self {
        before_names: &[],
        after_names: &[],
        may_pair_by_content: |_| false,
        may_move: |_| true,
    };
}

/// The children of two nodes, without most of those that are equal and in their place.
pub(super) struct Siblings<'t> {
    parents: [Node<'t>; 2],
    pub nodes: [Vec<Node<'t>>; 2],
    /// For each of `nodes`, the place of its partner on the other side.
    partners: [Vec<Option<u32>>; 2],
    paired: usize,
    /// Whether a child has kept its UUID.
    keeps_uuids: OnceCell<bool>,
}

impl<'t> Siblings<'t> {
    pub fn pair(parents: [Node<'t>; 2], keys: &PairKeys) -> Self {
        let (nodes, anchors) = without_equal_runs(parents);
        let mut siblings = Self {
            parents,
            partners: nodes.each_ref().map(|nodes| vec![None; nodes.len()]),
            nodes,
            paired: 0,
            keeps_uuids: OnceCell::new(),
        };
        anchors.into_iter().for_each(|pair| siblings.join(pair));
        siblings.pair_by_identity(keys);
        siblings.pair_by_content(keys);
        siblings.pair_by_position();
        siblings.pair_the_rest();
        siblings
    }

    /// The place among the new nodes of an old one.
    pub fn partner_of_old(&self, at: usize) -> Option<usize> {
        self.partners[0][at].map(|at| at as usize)
    }

    /// Every pair, with the equal children that were set aside.
    pub fn all_pairs(&self) -> Vec<[Node<'t>; 2]> {
        let [olds, news] = [0, 1].map(|side| {
            let mut kept = self.nodes[side].iter().peekable();
            let children = self.parents[side].children();
            children.filter(move |child| kept.next_if(|it| it.index == child.index).is_none())
        });
        let mut pairs = Vec::from_iter(olds.zip(news).map(|(old, new)| [old, new]));
        for (at, &old) in self.nodes[0].iter().enumerate() {
            pairs.extend(self.partner_of_old(at).map(|at| [old, self.nodes[1][at]]));
        }
        pairs
    }

    pub fn added(&self) -> impl Iterator<Item = Node<'t>> {
        self.unpaired(1).map(|(_, node)| node)
    }

    pub fn is_reordered(&self) -> bool {
        !self.ordered_pairs().is_sorted_by_key(|pair| pair.1)
    }

    fn pair_by_identity(&mut self, keys: &PairKeys) {
        let unordered = |node: Node<'_>| (!node.is_ordered()).then(|| node.meaning());
        self.pair_by(Ties::InOrder, |_, node| unordered(node));
        self.pair_by_keys(keys.before_names);
        self.pair_by(Ties::Skip, |_, node| {
            node.name().or(node.label()).map(|_| title(node))
        });
        self.pair_by(Ties::InOrder, |_, node| {
            (!node.is_ordered() && node.name().is_none()).then(|| title(node))
        });
        self.pair_by(Ties::Skip, |_, node| {
            node.name()?;
            Some(hash_of((node.kind_hash(), node.id()?)))
        });
        self.pair_by_keys(keys.after_names);
        if self.is_done() {
            return;
        }
        // A name that both sides still have is shared by namesakes, and is no sign of a rename.
        let [old, new] = [0, 1].map(|side| {
            let named = self
                .unpaired(side)
                .filter(|(_, node)| node.name().is_some());
            HashSet::from_iter(named.map(|(_, node)| title(node)))
        });
        let keeps_uuids = self.keeps_uuids();
        self.pair_by(Ties::IfAsMany, |at, node| {
            let title = node.name().map(|_| title(node))?;
            // Nodes that hold nothing but a name are all alike, so only their place can tell.
            let mut filled = node.subtree().filter(|below| !below.value().is_empty());
            let is_bare = filled.clone().next().is_none();
            if !is_bare && filled.all(|below| below.role().is_id()) {
                return None;
            }
            let uuid = uuid(node).filter(|_| keeps_uuids);
            let key = hash_of((node.content_meaning(), uuid, is_bare.then_some(at)));
            (!old.contains(&title) || !new.contains(&title)).then_some(key)
        });
        self.pair_by(Ties::Skip, |_, node| {
            (node.role() == Role::Frame).then(|| node.kind_hash())
        });
    }

    /// Where UUIDs last, another UUID is another node, whatever its content.
    fn keeps_uuids(&self) -> bool {
        *self.keeps_uuids.get_or_init(|| {
            let is_kept = |[old, new]: [Node<'_>; 2]| uuid(old).is_some() && uuid(old) == uuid(new);
            self.unpaired(0).any(|(_, node)| uuid(node).is_some())
                && (is_kept(self.parents) || self.all_pairs().into_iter().any(is_kept))
        })
    }

    fn pair_by_keys(&mut self, keys: &[PairKey]) {
        for key in keys {
            self.pair_by(Ties::Skip, |_, node| {
                node.name()?;
                Some(hash_of((node.kind_hash(), key(node)?)))
            });
        }
    }

    fn pair_by_content(&mut self, keys: &PairKeys) {
        if self.is_done() {
            return;
        }
        let may_pair = |&(_, node): &(usize, Node<'_>)| {
            node.name().is_some()
                && (keys.may_pair_by_content)(node)
                && !(uuid(node).is_some() && self.keeps_uuids())
        };
        let candidates = [0, 1].map(|side| self.unpaired(side).filter(may_pair).collect());
        for pair in pair_alike(self.parents, candidates) {
            self.join(pair);
        }
    }

    fn pair_by_position(&mut self) {
        // To weigh the one large wrapper of its kind would cost as much as all that is in it.
        self.pair_by(Ties::Skip, |_, node| {
            let is_large = node.end() - node.index >= MANY_CHILDREN as u32;
            (is_large && node.identity().is_none()).then(|| title(node))
        });
        self.pair_in_gaps(|[old, new]| {
            let is_table = old.len() == new.len()
                && old.len() <= MOST_CELLS
                && (old.iter().zip(new))
                    .all(|(&old, &new)| is_number(old) && is_number(new) && sort(old) == sort(new));
            match is_table {
                true => (0..old.len()).map(|at| (at, at)).collect(),
                false => align_by([old, new], Node::meaning),
            }
        });
        // What occurs once and is equal has only changed places. Equal numbers may be chance.
        self.pair_among_all(|node| (!is_number(node)).then(|| node.meaning()));
        let opening = |node: Node<'_>| hash_of((sort(node), content(node).next()));
        for key in [opening, sort] as [fn(Node<'_>) -> u64; 2] {
            self.pair_in_gaps(|nodes| match nodes[0].len() * nodes[1].len() {
                ..=MOST_WEIGHED => most_alike(nodes),
                _ => align_by(nodes, key),
            });
        }
    }

    /// These have left their place, if they are ordered.
    fn pair_the_rest(&mut self) {
        self.pair_by(Ties::InOrder, |_, node| {
            (!is_number(node)).then(|| node.meaning())
        });
        self.pair_by(Ties::InOrder, |_, node| node.name().map(|_| title(node)));
        if self.is_done() {
            return;
        }
        // A field is the only one of its kind, also among the siblings that were equal.
        let fields = self.parents.map(|parent| {
            let is_field =
                |node: &Node<'_>| node.role() == Role::Ordered && node.identity().is_none();
            let fields = parent.children().filter(is_field);
            fields
                .map(|node| (node.kind_hash(), node.index as usize))
                .collect()
        });
        for (old, new) in by_key(fields, Ties::Skip) {
            let place = |side: usize, index: usize| {
                self.nodes[side]
                    .binary_search_by_key(&index, |node| node.index as usize)
                    .ok()
            };
            if let Some(pair) = place(0, old).zip(place(1, new)) {
                self.join(pair);
            }
        }
    }

    fn is_done(&self) -> bool {
        self.nodes.iter().any(|nodes| nodes.len() == self.paired)
    }

    fn unpaired(&self, side: usize) -> impl Iterator<Item = (usize, Node<'t>)> {
        let all = self.nodes[side].iter().copied().enumerate();
        all.filter(move |&(at, _)| self.partners[side][at].is_none())
    }

    fn ordered_pairs(&self) -> impl Iterator<Item = Pair> {
        let ordered = (0..self.nodes[0].len()).filter(|&at| self.nodes[0][at].is_ordered());
        ordered.filter_map(|at| Some((at, self.partner_of_old(at)?)))
    }

    /// Does nothing if either has a partner.
    fn join(&mut self, (old, new): Pair) {
        if self.partners[0][old].is_none() && self.partners[1][new].is_none() {
            (self.partners[0][old], self.partners[1][new]) = (Some(new as u32), Some(old as u32));
            self.paired += 1;
        }
    }

    fn pair_by(&mut self, ties: Ties, key: impl Fn(usize, Node<'t>) -> Option<u64>) {
        if !self.is_done() {
            let keyed = |(at, node)| Some((key(at, node)?, at));
            let keys = |side| Vec::from_iter(self.unpaired(side).filter_map(keyed));
            let old = keys(0);
            // A key may need an index of its whole tree.
            let new = if old.is_empty() { Vec::new() } else { keys(1) };
            for pair in by_key([old, new], ties) {
                self.join(pair);
            }
        }
    }

    /// As [`pair_by`](Self::pair_by), for keys that no other node has, paired or not.
    fn pair_among_all(&mut self, key: impl Fn(Node<'t>) -> Option<u64>) {
        if !self.is_done() {
            let keyed = |(at, &node)| Some((key(node)?, at));
            let keys = self
                .nodes
                .each_ref()
                .map(|all| all.iter().enumerate().filter_map(keyed).collect());
            by_key(keys, Ties::Skip)
                .into_iter()
                .for_each(|pair| self.join(pair));
        }
    }

    /// Lets `pair` work on the unpaired ordered nodes between each two pairs that kept their order.
    fn pair_in_gaps(&mut self, pair: impl Fn([&[Node<'t>]; 2]) -> Vec<Pair>) {
        if self.is_done() {
            return;
        }
        let kept = longest_in_order(self.ordered_pairs().collect());
        for ranges in gaps(&kept, (self.nodes[0].len(), self.nodes[1].len())) {
            let places = [0, 1].map(|side| {
                let is_open = |&at: &usize| {
                    self.partners[side][at].is_none() && self.nodes[side][at].is_ordered()
                };
                Vec::from_iter(ranges[side].clone().filter(is_open))
            });
            if places.iter().all(|places| !places.is_empty()) {
                let [old, new] = [0, 1].map(|side| {
                    Vec::from_iter(places[side].iter().map(|&at| self.nodes[side][at]))
                });
                for (old, new) in pair([&old, &new]) {
                    self.join((places[0][old], places[1][new]));
                }
            }
        }
    }
}

/// The children without those that are equal at the start and at the end. Of a long equal run in
/// between only the first is kept, and these pairs are returned too.
fn without_equal_runs(parents: [Node<'_>; 2]) -> ([Vec<Node<'_>>; 2], Vec<Pair>) {
    let [old, new] = parents.map(|parent| Vec::from_iter(parent.children().map(Node::hash)));
    let first = old
        .iter()
        .zip(&new)
        .take_while(|(old, new)| old == new)
        .count();
    let from_behind = old[first..].iter().rev().zip(new[first..].iter().rev());
    let last = from_behind.take_while(|(old, new)| old == new).count();
    let (old, new) = (&old[..old.len() - last], &new[..new.len() - last]);
    let mut runs = Vec::new();
    if old.len().min(new.len()) - first >= MANY_CHILDREN {
        step_through(old, new, (first, first), |start, length| {
            runs.extend((length >= LONG_RUN).then_some(([start.0, start.1], length)));
        });
    }
    let [(old, old_anchors), (new, new_anchors)] =
        [(0, old.len()), (1, new.len())].map(|(side, end)| {
            let (mut children, mut at) = (parents[side].children().skip(first), first);
            let (mut kept, mut anchors) = (Vec::new(), Vec::new());
            for (starts, length) in &runs {
                kept.extend(children.by_ref().take(starts[side] + 1 - at));
                anchors.push(kept.len() - 1);
                children.nth(length - 2);
                at = starts[side] + length;
            }
            kept.extend(children.take(end - at));
            (kept, anchors)
        });
    (
        [old, new],
        old_anchors.into_iter().zip(new_anchors).collect(),
    )
}

/// Kind, and name or label.
fn title(node: Node<'_>) -> u64 {
    hash_of((node.kind_hash(), node.name(), node.label()))
}

/// Position pairs only nodes that agree in this.
fn sort(node: Node<'_>) -> u64 {
    hash_of((node.kind_hash(), node.identity()))
}

fn uuid(node: Node<'_>) -> Option<&str> {
    node.field("UUID").or(node.field("uuid")).map(Node::value)
}

/// What its children mean, without its IDs.
fn content(node: Node<'_>) -> impl Iterator<Item = u64> {
    let children = node.children().filter(|child| !child.role().is_id());
    children.map(Node::meaning)
}

fn is_number(node: Node<'_>) -> bool {
    node.is_leaf() && node.name().is_none() && node.value().parse::<f64>().is_ok()
}

fn align_by<'t>(nodes: [&[Node<'t>]; 2], key: impl Fn(Node<'t>) -> u64) -> Vec<Pair> {
    let [old, new] = nodes.map(|nodes| Vec::from_iter(nodes.iter().map(|&node| key(node))));
    align(&old, &new)
}

/// The pairs, in order, whose nodes share the most.
fn most_alike(nodes: [&[Node<'_>]; 2]) -> Vec<Pair> {
    let [old, new] = nodes.map(|nodes| {
        let sample = |&node: &Node<'_>| {
            let children = content(node).take(MOST_SAMPLED);
            let mut parts = Vec::from_iter(children.chain([hash_of(node.value())]));
            parts.sort_unstable();
            (sort(node), parts)
        };
        Vec::from_iter(nodes.iter().map(sample))
    });
    let weight = |at_old: usize, at_new: usize| {
        let ((sort, parts), (other_sort, others)) = (&old[at_old], &new[at_new]);
        let shared = || {
            parts
                .iter()
                .filter(|part| others.binary_search(part).is_ok())
                .count()
        };
        (sort == other_sort).then(|| 1 + 4 * shared())
    };
    // The best total from each two places on.
    let width = new.len() + 1;
    let mut best = vec![0; (old.len() + 1) * width];
    for at_old in (0..old.len()).rev() {
        for at_new in (0..new.len()).rev() {
            let here = at_old * width + at_new;
            let paired = weight(at_old, at_new).map_or(0, |weight| weight + best[here + width + 1]);
            best[here] = paired.max(best[here + width]).max(best[here + 1]);
        }
    }
    let (mut pairs, mut at_old, mut at_new) = (Vec::new(), 0, 0);
    while at_old < old.len() && at_new < new.len() {
        let here = at_old * width + at_new;
        if weight(at_old, at_new)
            .is_some_and(|weight| best[here] == weight + best[here + width + 1])
        {
            pairs.push((at_old, at_new));
            (at_old, at_new) = (at_old + 1, at_new + 1);
        } else if best[here] == best[here + width] {
            at_old += 1;
        } else {
            at_new += 1;
        }
    }
    pairs
}
