//! Finds nodes that were renamed and edited, by most of their content.
//!
//! Siblings share many values by chance: most signals have the factor 1. So two nodes pair only if
//! they also share a value that no other sibling has. That value finds the candidates in linear time.

use foldhash::HashMap;

use super::align::{Pair, Ties, by_key};
use super::tree::{Node, Role, hash_of};

/// So many nodes at the start of a subtree stand for its content.
const MOST_SAMPLED: usize = 256;
/// With more candidates on a side, the files have too little in common to guess at renames.
const MOST_CANDIDATES: usize = 20_000;

/// `candidates` are the unpaired children of the `parents`, each with its place.
pub(super) fn pair_alike(
    parents: [Node<'_>; 2],
    candidates: [Vec<(usize, Node<'_>)>; 2],
) -> Vec<Pair> {
    if (candidates.iter()).any(|nodes| nodes.is_empty() || nodes.len() > MOST_CANDIDATES) {
        return Vec::new();
    }
    let samples = (candidates.each_ref())
        .map(|nodes| Vec::from_iter(nodes.iter().map(|&(_, node)| sample(node))));
    let keyed = [0, 1].map(|side| rare_parts(parents[side], &samples[side]));
    let mut proposed = by_key(keyed, Ties::Skip);
    proposed.sort_unstable();
    proposed.dedup();
    let mut scored = Vec::new();
    for (old, new) in proposed {
        let (olds, news) = (&samples[0][old], &samples[1][new]);
        let is_shared = |part: &&u64| news.binary_search(part).is_ok();
        let shared = olds.iter().filter(is_shared).count();
        if shared >= 2 && 2 * shared > olds.len().max(news.len()) {
            scored.push((usize::MAX - shared, old, new));
        }
    }
    // The best come first, since a node keeps its first partner.
    scored.sort_unstable();
    let places =
        |(_, old, new): (usize, usize, usize)| (candidates[0][old].0, candidates[1][new].0);
    scored.into_iter().map(places).collect()
}

/// A hash for each value and name below a node.
fn parts(top: Node<'_>) -> impl Iterator<Item = u64> {
    let is_telling = |node: &Node<'_>| {
        node.role() != Role::Id
            && !node.role().is_id()
            && (!node.value().is_empty() || node.name().is_some())
    };
    let below = top.subtree().skip(1).take(MOST_SAMPLED).filter(is_telling);
    below.map(move |node| {
        let own = match node.link() {
            Some(link) => link.title,
            None => hash_of((node.name(), node.value())),
        };
        hash_of((top.kind_hash(), node.kind_hash(), own))
    })
}

fn sample(node: Node<'_>) -> Vec<u64> {
    let mut parts = Vec::from_iter(parts(node));
    parts.sort_unstable();
    parts.dedup();
    parts
}

/// The parts that only one child of the parent has, each with the number of its sample.
fn rare_parts(parent: Node<'_>, samples: &[Vec<u64>]) -> Vec<(u64, usize)> {
    // For each part, the last child that had it, and how many did.
    let mut holders = HashMap::from_iter(samples.iter().flatten().map(|&part| (part, (0, 0_u32))));
    for child in parent.children() {
        for part in parts(child) {
            if let Some((last, count)) = holders.get_mut(&part)
                && *last != child.index
            {
                (*last, *count) = (child.index, *count + 1);
            }
        }
    }
    let mut rare = Vec::new();
    for (at, sample) in samples.iter().enumerate() {
        let parts = sample.iter().filter(|part| holders[part].1 == 1);
        rare.extend(parts.map(|&part| (part, at)));
    }
    rare
}
