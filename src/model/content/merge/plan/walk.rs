//! The nodes that the base has: changed on one side or on both, removed, or in another order.

use foldhash::HashMap;

use super::additions::Additions;
use super::decisions::{MergePlanner, OURS, THEIRS};
use crate::base::text::listed;
use crate::model::content::change::ChangeType;
use crate::model::content::merge::conflict::{BOTH_CHANGED, MergeCause};
use crate::model::content::merge::guide::Pins;
use crate::model::content::merge::matching::Matching;
use crate::model::content::merge::steps::MergeStep;
use crate::model::content::numbers::same_number;
use crate::model::content::tree::{Node, Role, hash_of};

/// What a node's cells ask of the rest of its merge.
#[derive(PartialEq)]
enum Cells {
    /// They are merged like any other children.
    Merge,
    Keep,
    /// They are settled as theirs, cell by cell.
    Take,
    /// Only their whole node can bring them.
    Replace,
}

impl<'t> MergePlanner<'t> {
    /// Plans for a node that all three have, and for all below it.
    pub(in crate::model::content::merge) fn merge(
        &mut self,
        nodes @ [base, ours, theirs]: [Node<'t>; 3],
    ) {
        // To undo a change of ours, it must be found.
        let may_undo = self.they_win() && !self.forced.is_empty();
        if ours.hash() == theirs.hash() || !may_undo && !self.has_changed(THEIRS, [base, theirs]) {
            return;
        }
        if self.is_forced(ours) || self.is_forced(theirs) {
            return self.replace_if(self.they_win(), nodes);
        }
        let is_ours_too = self.has_changed(OURS, [base, ours]);
        let is_both = is_ours_too && self.has_changed(THEIRS, [base, theirs]);
        // A node with another label may be another node.
        let is_relabelled = is_both && !base.is_leaf() && ours.label() != theirs.label();
        if is_relabelled || nodes.iter().any(|&node| self.shape.is_atom(node)) {
            let is_taken = !is_ours_too
                || is_both && self.clash(MergeCause::BothChanged, BOTH_CHANGED, nodes.map(Some));
            return self.replace_if(is_taken, nodes);
        }
        if is_both
            && ours.name() != theirs.name()
            && ours.content_meaning() != theirs.content_meaning()
            && (self.may_be_another(base, ours) || self.may_be_another(base, theirs))
        {
            let message =
                "one side changed it, and the other may have put something else in its place";
            let is_taken = self.clash(MergeCause::BothChanged, message, nodes.map(Some));
            return self.replace_if(is_taken, nodes);
        }
        let cells = self.decide_cells(nodes);
        if cells == Cells::Replace {
            return self.replace_if(true, nodes);
        }
        let matching =
            |side, node| Matching::new([base, node], self.keys, self.pins.map(|pins| (pins, side)));
        let (mine, mut yours) = (matching(OURS, ours), matching(THEIRS, theirs));
        if !self.follow_order(nodes, &mine, &mut yours) {
            return self.replace_if(true, nodes);
        }
        self.merge_name(nodes);
        self.merge_value(nodes);
        self.merge_children(nodes, &mine, &yours, &cells);
    }

    /// Whether a rename is too much of a guess to carry the other side's changes along.
    fn may_be_another(&self, base: Node<'t>, node: Node<'t>) -> bool {
        if self.pins.is_some() || base.name().is_none() || base.name() == node.name() {
            return false;
        }
        let has_namesake = |[node, beside]: [Node<'t>; 2]| {
            let mut siblings = beside.parent().into_iter().flat_map(Node::children);
            siblings.any(|it| it.kind() == node.kind() && it.name() == node.name())
        };
        let keeps_id = base.id().is_some() && base.id() == node.id()
            || (self.keys.before_names.iter())
                .any(|key| key(base).is_some() && key(base) == key(node));
        // An identifier can be given to another node, so a name that lives on speaks against it.
        has_namesake([base, node])
            || has_namesake([node, base])
            || !keeps_id && base.content_meaning() != node.content_meaning()
    }

    fn replace_if(&mut self, is_taken: bool, [_, ours, theirs]: [Node<'t>; 3]) {
        if is_taken {
            self.steps.push(MergeStep::Replace { ours, theirs });
        }
    }

    fn merge_name(&mut self, nodes @ [base, ours, theirs]: [Node<'t>; 3]) {
        let is_renamed = |side, node: Node<'t>| {
            node.name() != base.name() && !self.is_cosmetic(side, ChangeType::Renamed, base)
        };
        if !is_renamed(THEIRS, theirs) || theirs.name() == ours.name() {
            return;
        }
        let name = |node: Node<'t>| node.name().map(str::to_owned);
        if !is_renamed(OURS, ours)
            || self.clash_in(
                MergeCause::BothChanged,
                "both sides renamed it",
                nodes,
                "name",
                name,
            )
        {
            self.steps.push(MergeStep::Rename { ours, theirs });
        }
    }

    fn merge_value(&mut self, nodes @ [base, ours, theirs]: [Node<'t>; 3]) {
        if !self.has_revalued(THEIRS, [base, theirs]) {
            return;
        }
        // Each export of a PDX writes these anew.
        if self.pins.is_some() && base.kind() == "CREATION-DATE" && ours.value() != base.value() {
            return;
        }
        // With an equal text it is a step all the same, so that the target of a reference is checked.
        let is_agreed = ours.value() == theirs.value();
        if is_agreed
            || !self.has_revalued(OURS, [base, ours])
            || !self.is_same_number(ours, theirs)
                && self.clash(MergeCause::BothChanged, BOTH_CHANGED, nodes.map(Some))
        {
            self.steps.push(MergeStep::Revalue { ours, theirs });
        }
    }

    fn is_same_number(&self, ours: Node<'t>, theirs: Node<'t>) -> bool {
        self.shape.has_only_plain_numbers(ours) && same_number(ours.value(), theirs.value())
    }

    fn cells(&self, node: Node<'t>) -> impl Iterator<Item = Node<'t>> + use<'t> {
        let shape = self.shape;
        node.children().filter(move |&child| shape.is_cell(child))
    }

    /// The values of a curve or a map are one field: half of each side's would be nobody's calibration.
    fn decide_cells(&mut self, nodes @ [base, ours, theirs]: [Node<'t>; 3]) -> Cells {
        if nodes.iter().all(|&node| self.cells(node).next().is_none()) {
            return Cells::Merge;
        }
        let digest = |node, of: fn(Node<'_>) -> u64| {
            self.cells(node)
                .fold(0, |sum, cell| hash_of((sum, of(cell))))
        };
        let [in_base, in_ours, in_theirs] = nodes.map(|node| digest(node, number_blind_hash));
        if in_theirs == in_base || in_theirs == in_ours {
            return Cells::Keep;
        }
        let [our_layout, their_layout] =
            [ours, theirs].map(|node| digest(node, |cell| hash_of((cell.kind(), cell.label()))));
        let shape = self.shape;
        let values = |node: Node<'t>| {
            let cells = node
                .children()
                .filter(|&child| shape.is_cell(child))
                .flat_map(Node::subtree);
            Some(listed(
                cells.map(Node::value).filter(|value| !value.is_empty()),
            ))
        };
        let needs_whole = shape.has_rows() && our_layout != their_layout;
        let is_disputed = in_ours != in_base || needs_whole && self.has_changed(OURS, [base, ours]);
        if is_disputed
            && !self.clash_in(
                MergeCause::BothChanged,
                BOTH_CHANGED,
                nodes,
                "values",
                values,
            )
        {
            return Cells::Keep;
        }
        match (needs_whole, is_disputed) {
            (true, _) => Cells::Replace,
            (false, true) => Cells::Take,
            (false, false) => Cells::Merge,
        }
    }

    /// Turns what they moved among the children into a removal and an addition. False if their order is
    /// settled as the one that counts, but needs their whole node.
    fn follow_order(
        &mut self,
        nodes @ [base, ..]: [Node<'t>; 3],
        mine: &Matching<'t>,
        yours: &mut Matching<'t>,
    ) -> bool {
        let (our_order, their_order) =
            (mine.order_shared_with(yours), yours.order_shared_with(mine));
        let has_objects = self.pins.is_some() && base.children().any(Pins::is_object);
        if their_order.is_sorted()
            || their_order == our_order
            || has_objects
            || self.is_cosmetic(THEIRS, ChangeType::Reordered, base)
        {
            return true;
        }
        let moved = yours.moved();
        let is_untouched = |&child: &Node<'t>| {
            mine.partner(child)
                .is_some_and(|it| !self.has_changed(OURS, [child, it]))
        };
        if our_order.is_sorted() && moved.iter().all(is_untouched) {
            for child in moved {
                yours.part(child);
            }
            return true;
        }
        let message = "they changed the order, and we changed it too, or what they moved";
        let order = |node: Node<'t>| {
            let ordered = node
                .children()
                .filter(|child| child.role() == Role::Ordered);
            Some(listed(
                ordered.map(|child| child.name().unwrap_or(child.kind())),
            ))
        };
        !self.clash_in(MergeCause::Reordered, message, nodes, "order", order)
    }

    fn merge_children(
        &mut self,
        nodes @ [base, ours, theirs]: [Node<'t>; 3],
        mine: &Matching<'t>,
        yours: &Matching<'t>,
        cells: &Cells,
    ) {
        let (shape, pins) = (self.shape, self.pins);
        let is_left_alone = |child: Node<'t>| {
            *cells != Cells::Merge && shape.is_cell(child)
                || pins.is_some_and(|it| it.keeps_ours(base, child))
        };
        if *cells == Cells::Take {
            self.take_cells(ours, theirs);
        }
        for child in base
            .children()
            .filter(|&child| !is_left_alone(child) && yours.place_of(child).is_none())
        {
            self.they_removed(child, mine.partner(child), nodes);
        }
        let counts = nodes.map(counts_by_kind);
        let mut additions = Additions::new(ours, mine, yours, &counts);
        for (&child, &origin) in yours.nodes.iter().zip(&yours.bases) {
            let place = origin.and_then(|origin| mine.place_of(origin));
            if let Some(place) = place {
                additions.pass(place);
            }
            match (origin, place) {
                _ if is_left_alone(child) => {}
                (Some(origin), Some(place)) => {
                    self.merge_item([origin, mine.nodes[place], child], &counts)
                }
                (Some(origin), None) => {
                    if self.revives(origin, child) {
                        additions.insert(self, child);
                    }
                }
                (None, _) => additions.add(self, child),
            }
        }
        additions.finish(self);
    }

    fn take_cells(&mut self, ours: Node<'t>, theirs: Node<'t>) {
        let (mut mine, mut after) = (self.cells(ours), None);
        for cell in self.cells(theirs) {
            match mine.next() {
                Some(own) => {
                    after = Some(own);
                    self.replace_if(own.hash() != cell.hash(), [own, own, cell]);
                }
                None => {
                    let after = after.or_else(|| ours.children().last());
                    self.steps.push(MergeStep::Insert {
                        parent: ours,
                        after,
                        theirs: cell,
                    });
                }
            }
        }
        self.steps
            .extend(mine.map(|ours| MergeStep::Remove { ours }));
    }

    /// Only its position pairs an item without a name, and that is a guess once the list has another length.
    fn merge_item(
        &mut self,
        nodes @ [base, ours, theirs]: [Node<'t>; 3],
        counts: &[HashMap<u64, usize>; 3],
    ) {
        let [in_base, in_ours, in_theirs] = counts
            .each_ref()
            .map(|counts| counts.get(&base.kind_hash()));
        let is_guess = base.name().or(base.label()).is_none()
            && !base.is_leaf()
            && (in_ours != in_base || in_theirs != in_base);
        if is_guess
            && ours.hash() != theirs.hash()
            && self.has_changed(OURS, [base, ours])
            && self.has_changed(THEIRS, [base, theirs])
        {
            let is_taken = self.clash(MergeCause::BothChanged, BOTH_CHANGED, nodes.map(Some));
            return self.replace_if(is_taken, nodes);
        }
        self.merge(nodes);
    }

    fn they_removed(
        &mut self,
        base: Node<'t>,
        ours: Option<Node<'t>>,
        [_, our_parent, their_parent]: [Node<'t>; 3],
    ) {
        let Some(ours) = ours else {
            return self.compare_moves(base, [our_parent, their_parent]);
        };
        let is_taken = if self.is_forced(ours) {
            self.they_win()
        } else if self.is_cosmetic(THEIRS, ChangeType::Removed, base) {
            false
        } else {
            let message = "we changed it, and they removed or moved it";
            !self.has_changed(OURS, [base, ours])
                || self.clash(
                    MergeCause::RemovedAndChanged,
                    message,
                    [Some(base), Some(ours), None],
                )
        };
        if is_taken {
            self.steps.push(MergeStep::Remove { ours });
        }
    }

    /// A node that has left its parent on both sides must have gone to the same place.
    fn compare_moves(&mut self, base: Node<'t>, parents: [Node<'t>; 2]) {
        if self.pins.is_some() {
            return;
        }
        for node in base.subtree().filter(|node| node.name().is_some()) {
            let [ours, theirs] =
                [OURS, THEIRS].map(|side| self.changes[side].moved(node, parents[side]));
            let place = |node: Option<Node<'t>>| {
                Some(node?.ancestry().filter_map(Node::name).collect::<Vec<_>>())
            };
            if place(ours) != place(theirs) {
                let message = "one side moved it, and the other removed it or moved it elsewhere";
                self.clash(
                    MergeCause::RemovedAndChanged,
                    message,
                    [Some(node), ours, theirs],
                );
                // Where they put it, it is an addition, which the next round settles.
                self.disputed_moves
                    .extend([ours, theirs].into_iter().flatten());
            }
        }
    }

    /// Whether a node that we removed, and they did not, comes back.
    fn revives(&mut self, base: Node<'t>, theirs: Node<'t>) -> bool {
        if self.is_forced(theirs) {
            return self.they_win();
        }
        let message = "they changed it, and we removed or moved it";
        self.has_changed(THEIRS, [base, theirs])
            && (self.is_cosmetic(OURS, ChangeType::Removed, base)
                || self.clash(
                    MergeCause::RemovedAndChanged,
                    message,
                    [Some(base), None, Some(theirs)],
                ))
    }
}

fn counts_by_kind(parent: Node<'_>) -> HashMap<u64, usize> {
    let mut counts = HashMap::default();
    for child in parent.children() {
        *counts.entry(child.kind_hash()).or_default() += 1;
    }
    counts
}

/// Equal for cells that differ only in how their numbers are spelled.
fn number_blind_hash(cell: Node<'_>) -> u64 {
    cell.subtree()
        .fold(0, |sum, node| match node.value().parse::<f64>() {
            // A double holds 15 digits exactly.
            Ok(number) if node.value().len() <= 15 => {
                hash_of((sum, node.kind(), node.label(), number.to_bits()))
            }
            _ => hash_of((sum, node.kind(), node.label(), node.value())),
        })
}
