//! The children that they added to one node: whether we added them too, and where they go among ours.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use super::decisions::{MergePlanner, OURS, THEIRS};
use crate::model::content::change::ChangeType;
use crate::model::content::merge::conflict::MergeCause;
use crate::model::content::merge::matching::Matching;
use crate::model::content::merge::shape::FormatShape;
use crate::model::content::merge::steps::MergeStep;
use crate::model::content::tree::{Node, hash_of};

/// Each costs a walk over two trees. A pair of kinds beyond these is a conflict.
const MOST_ORDERS_LOOKED_UP: usize = 64;

pub(super) struct Additions<'t, 'm> {
    parent: Node<'t>,
    mine: &'m Matching<'t>,
    yours: &'m Matching<'t>,
    /// For the base, ours and theirs, how many children there are of each kind.
    counts: &'m [HashMap<u64, usize>; 3],
    /// The places of our own additions, by their hash and by their title.
    by_hash: HashMap<u64, VecDeque<usize>>,
    by_title: HashMap<u64, VecDeque<usize>>,
    /// Those of them that are the twin of one of theirs.
    twinned: HashSet<usize>,
    their_hashes: HashSet<u64>,
    /// For unordered and for ordered children, the place of the last one of ours that was passed.
    anchors: [Option<usize>; 2],
    gaps: [Option<Gap<'t>>; 2],
}

/// What we added right behind an anchor.
struct Gap<'t> {
    /// The last node of the gap, or else the anchor.
    last: Option<usize>,
    /// Its first node of each kind, and that node's place.
    samples: Vec<(usize, Node<'t>)>,
    /// Where their last node went.
    used: Option<Option<usize>>,
}

fn title(node: Node<'_>) -> u64 {
    hash_of((node.kind_hash(), key(node)))
}

/// What tells it from others of its kind. A DBC's comment on something that the file lacks has its subject.
fn key(node: Node<'_>) -> Option<&str> {
    let subject = || {
        node.value()
            .split_once(" \"")
            .filter(|_| node.kind() == "CM_")
    };
    node.name().or(node.label()).or_else(|| Some(subject()?.0))
}

impl<'t, 'm> Additions<'t, 'm> {
    pub fn new(
        parent: Node<'t>,
        mine: &'m Matching<'t>,
        yours: &'m Matching<'t>,
        counts: &'m [HashMap<u64, usize>; 3],
    ) -> Self {
        let (mut by_hash, mut by_title) = (
            HashMap::<_, VecDeque<_>>::default(),
            HashMap::<_, VecDeque<_>>::default(),
        );
        for place in mine.added() {
            by_hash
                .entry(mine.nodes[place].meaning())
                .or_default()
                .push_back(place);
            by_title
                .entry(title(mine.nodes[place]))
                .or_default()
                .push_back(place);
        }
        Self {
            parent,
            mine,
            yours,
            counts,
            by_hash,
            by_title,
            twinned: HashSet::default(),
            their_hashes: yours
                .added()
                .map(|place| yours.nodes[place].meaning())
                .collect(),
            anchors: [None; 2],
            gaps: [None, None],
        }
    }

    /// What they add from now on comes behind this child of ours.
    pub fn pass(&mut self, place: usize) {
        let sort = usize::from(self.mine.nodes[place].is_ordered());
        (self.anchors[sort], self.gaps[sort]) = (Some(place), None);
    }

    pub fn add(&mut self, planner: &mut MergePlanner<'t>, theirs: Node<'t>) {
        if let Some(place) = self.equal_twin(planner.shape, theirs) {
            return self.pass(place);
        }
        if let Some(place) = self.rival(planner.shape, theirs) {
            self.pass(place);
            let ours = self.mine.nodes[place];
            let message = "both sides added it, with different content";
            let is_taken = !planner.is_cosmetic(THEIRS, ChangeType::Added, theirs)
                && (planner.is_cosmetic(OURS, ChangeType::Added, ours)
                    || planner.clash(
                        MergeCause::BothAdded,
                        message,
                        [None, Some(ours), Some(theirs)],
                    ));
            if is_taken {
                planner.steps.push(MergeStep::Replace { ours, theirs });
            }
            return;
        }
        let is_unwanted = planner.is_forced(theirs) && !planner.they_win();
        if !is_unwanted && !planner.is_cosmetic(THEIRS, ChangeType::Added, theirs) {
            self.insert(planner, theirs);
        }
    }

    /// Takes back our own additions that lose in a fault.
    pub fn finish(self, planner: &mut MergePlanner<'t>) {
        for place in self
            .mine
            .added()
            .filter(|place| !self.twinned.contains(place))
        {
            let ours = self.mine.nodes[place];
            if planner.they_win() && planner.is_forced(ours) {
                planner.steps.push(MergeStep::Remove { ours });
            }
        }
    }

    /// Puts their node behind what we added at the same place, if that order is safe.
    pub fn insert(&mut self, planner: &mut MergePlanner<'t>, theirs: Node<'t>) {
        let sort = usize::from(theirs.is_ordered());
        let mut gap = self.gaps[sort].take().unwrap_or_else(|| self.gap(sort));
        let (mut after, mut is_taken) = (gap.last, true);
        for &(place, ours) in gap.samples.iter().filter(|_| theirs.is_ordered()) {
            if planner.shape.commute(ours, theirs) || self.twinned.contains(&place) {
                continue;
            }
            match known_order(planner, ours, theirs) {
                Some(true) => {}
                Some(false) => after = after.min(self.ordered_before(place)),
                None => {
                    let message = "both sides added to the same place of a list whose order counts";
                    is_taken = planner.clash(
                        MergeCause::BothAdded,
                        message,
                        [None, Some(ours), Some(theirs)],
                    );
                    if is_taken {
                        self.remove_kind(planner, place, gap.last);
                    }
                    break;
                }
            }
        }
        if is_taken {
            // Their own order stays.
            after = after.max(gap.used.flatten());
            gap.used = Some(after);
            let after = after.map(|place| self.mine.nodes[place]);
            planner.steps.push(MergeStep::Insert {
                parent: self.parent,
                after,
                theirs,
            });
        }
        self.gaps[sort] = Some(gap);
    }

    /// Removes what we added of one kind, from the place `first` to `last`.
    fn remove_kind(&mut self, planner: &mut MergePlanner<'t>, first: usize, last: Option<usize>) {
        let kind = self.mine.nodes[first].kind_hash();
        for place in first..=last.unwrap_or(first) {
            let ours = self.mine.nodes[place];
            if self.mine.bases[place].is_none()
                && ours.kind_hash() == kind
                && self.twinned.insert(place)
            {
                planner.steps.push(MergeStep::Remove { ours });
            }
        }
    }

    fn ordered_before(&self, place: usize) -> Option<usize> {
        (0..place).rfind(|&before| self.mine.nodes[before].is_ordered())
    }

    fn gap(&self, sort: usize) -> Gap<'t> {
        let mut gap = Gap {
            last: self.anchors[sort],
            samples: Vec::new(),
            used: None,
        };
        let mut kinds = HashSet::default();
        for place in self.anchors[sort].map_or(0, |anchor| anchor + 1)..self.mine.nodes.len() {
            let node = self.mine.nodes[place];
            match self.mine.bases[place] {
                _ if usize::from(node.is_ordered()) != sort => {}
                Some(base) if self.yours.place_of(base).is_some() => break,
                Some(_) => {}
                None if self.their_hashes.contains(&node.meaning()) => break,
                None => {
                    gap.last = Some(place);
                    if kinds.insert((node.kind_hash(), node.name().or(node.label()).is_some())) {
                        gap.samples.push((place, node));
                    }
                }
            }
        }
        gap
    }

    /// An item without a name is the same one only if nothing that both sides kept lies between the two.
    fn equal_twin(&mut self, shape: FormatShape, theirs: Node<'t>) -> Option<usize> {
        let is_anywhere = !theirs.is_ordered()
            || theirs.name().or(theirs.label()).is_some()
            || shape.commute(theirs, theirs)
            || self.is_alone(theirs);
        let anchor = self.anchors[1];
        let places = self.by_hash.get_mut(&theirs.meaning())?;
        while places.front().is_some_and(|place| {
            self.twinned.contains(place) || !is_anywhere && Some(*place) <= anchor
        }) {
            places.pop_front();
        }
        let place = *places.front()?;
        let is_kept = |at: usize| {
            self.mine.nodes[at].is_ordered()
                && self.mine.bases[at].is_some_and(|base| self.yours.place_of(base).is_some())
        };
        if !is_anywhere && (anchor.map_or(0, |anchor| anchor + 1)..place).any(is_kept) {
            return None;
        }
        self.twinned.insert(place);
        Some(place)
    }

    fn is_alone(&self, node: Node<'t>) -> bool {
        self.counts[1..]
            .iter()
            .all(|counts| counts.get(&node.kind_hash()) == Some(&1))
    }

    /// Our addition that claims to be the same node or field.
    fn rival(&mut self, shape: FormatShape, theirs: Node<'t>) -> Option<usize> {
        let is_field = self.is_alone(theirs) && !shape.is_list_item(theirs);
        if key(theirs).is_none() && !is_field {
            return None;
        }
        let places = self.by_title.get_mut(&title(theirs))?;
        let is_free = |place: &usize| {
            !self.twinned.contains(place)
                && !self
                    .their_hashes
                    .contains(&self.mine.nodes[*place].meaning())
        };
        let place = std::iter::from_fn(|| places.pop_front()).find(is_free)?;
        self.twinned.insert(place);
        Some(place)
    }
}

/// Whether our kind of element comes before theirs, where either file has both under such a parent.
/// A schema fixes that order, and the files are all that is known of it.
fn known_order<'t>(
    planner: &mut MergePlanner<'t>,
    ours: Node<'t>,
    theirs: Node<'t>,
) -> Option<bool> {
    let key @ [first, second, parent] = [ours, theirs, ours.parent()?].map(Node::kind_hash);
    if first == second
        || planner.known_orders.len() >= MOST_ORDERS_LOOKED_UP
            && !planner.known_orders.contains_key(&key)
    {
        return None;
    }
    *planner.known_orders.entry(key).or_insert_with(|| {
        let all = [ours, theirs]
            .into_iter()
            .flat_map(|node| node.at(0).subtree());
        let mut orders = all
            .filter(|node| node.kind_hash() == parent)
            .filter_map(|node| {
                let place = |kind| node.children().position(|child| child.kind_hash() == kind);
                Some(place(first)? < place(second)?)
            });
        let order = orders.next()?;
        orders.all(|other| other == order).then_some(order)
    })
}
