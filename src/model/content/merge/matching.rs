//! Which child of a side's node each child of the base's node is.

use foldhash::{HashMap, HashSet};

use super::guide::Pins;
use crate::model::content::align::longest_in_order;
use crate::model::content::siblings::{PairKeys, Siblings};
use crate::model::content::tree::Node;

pub(super) struct Matching<'t> {
    /// The side's children.
    pub nodes: Vec<Node<'t>>,
    /// For each of them, its partner in the base.
    pub bases: Vec<Option<Node<'t>>>,
    /// By the index of a base node, the place of its partner in `nodes`.
    places: HashMap<u32, usize>,
}

impl<'t> Matching<'t> {
    /// `pins` come with the number of the side.
    pub fn new(
        parents @ [base, side]: [Node<'t>; 2],
        keys: &PairKeys,
        pins: Option<(&Pins, usize)>,
    ) -> Self {
        let mut pairs = Siblings::pair(parents, keys).all_pairs();
        if let Some((pins, number)) = pins {
            // An AREF with another target is another AREF, though it stands in the same place.
            let is_retargeted =
                |[old, new]: [Node<'_>; 2]| old.kind() == "AREF" && old.value() != new.value();
            pairs.retain(|&pair| !Pins::is_object(pair[0]) && !is_retargeted(pair));
            let pinned = |child| Some([child, side.at(pins.partner(number, child)?)]);
            pairs.extend(base.children().filter_map(pinned));
        }
        let nodes: Vec<_> = side.children().collect();
        let (mut bases, mut places) = (vec![None; nodes.len()], HashMap::default());
        for [old, new] in pairs {
            if let Ok(place) = nodes.binary_search_by_key(&new.index, |node| node.index) {
                bases[place] = Some(old);
                places.insert(old.index, place);
            }
        }
        Self {
            nodes,
            bases,
            places,
        }
    }

    pub fn place_of(&self, base: Node<'_>) -> Option<usize> {
        self.places.get(&base.index).copied()
    }

    pub fn partner(&self, base: Node<'_>) -> Option<Node<'t>> {
        Some(self.nodes[self.place_of(base)?])
    }

    /// The places of the children that the base lacks.
    pub fn added(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|&place| self.bases[place].is_none())
    }

    /// The indexes of the base's ordered children that both sides still have, in this side's order.
    pub fn order_shared_with(&self, other: &Self) -> Vec<u32> {
        let ordered = self.bases.iter().flatten().filter(|base| base.is_ordered());
        let shared = ordered.filter(|&&base| other.place_of(base).is_some());
        shared.map(|base| base.index).collect()
    }

    /// The base nodes that must move to give this side's order.
    pub fn moved(&self) -> Vec<Node<'t>> {
        let ordered = || self.bases.iter().flatten().filter(|base| base.is_ordered());
        let pairs = ordered()
            .enumerate()
            .map(|(place, base)| (place, base.index as usize));
        let staying: HashSet<_> = longest_in_order(pairs.collect())
            .into_iter()
            .map(|pair| pair.1)
            .collect();
        ordered()
            .filter(|base| !staying.contains(&(base.index as usize)))
            .copied()
            .collect()
    }

    /// From now on the node counts as removed, and its partner as added.
    pub fn part(&mut self, base: Node<'_>) {
        if let Some(place) = self.places.remove(&base.index) {
            self.bases[place] = None;
        }
    }
}
