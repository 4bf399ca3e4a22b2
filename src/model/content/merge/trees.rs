//! One round of a merge by nodes: plan, write, read again, and look for new faults.

use foldhash::{HashMap, HashSet};

use super::changes::SideChanges;
use super::conflict::{MergeCause, MergeConflict, MergeSide};
use super::dbc;
use super::faults::{TreeFault, doubles, new_faults};
use super::guide::Pins;
use super::plan::{Clash, MergePlanner, mark_of};
use super::references::{broken, xml_overlaps};
use super::shape::FormatShape;
use super::splices::{Splices, Unwritable};
use super::steps::MergeStep;
use super::verify::planned_digest;
use super::write::write;
use crate::model::content::change::{ChangeType, ContentFormat, Side};
use crate::model::content::compare::Comparison;
use crate::model::content::describe::{Describer, brief};
use crate::model::content::reader::ContentReader;
use crate::model::content::siblings::PairKeys;
use crate::model::content::tree::{ContentTree, Node};

/// The base, ours and theirs, with what each side changed.
pub(super) struct ThreeTrees<'t> {
    shape: FormatShape,
    keys: &'t PairKeys,
    roots: [Node<'t>; 3],
    /// From the base to ours, and to theirs.
    comparisons: &'t [Comparison<'t>; 2],
    changes: [SideChanges; 2],
    pins: Option<Pins>,
}

/// What was decided, before it is checked.
pub(super) struct MergePlan<'t> {
    steps: Vec<MergeStep<'t>>,
    pub conflicts: Vec<MergeConflict>,
    /// The marks of nodes that only another round can settle.
    pub unsettled: HashSet<u64>,
}

impl<'t> ThreeTrees<'t> {
    pub fn new(
        reader: &ContentReader,
        comparisons: &'t [Comparison<'t>; 2],
        pins: Option<Pins>,
    ) -> Self {
        let [[base, ours], [_, theirs]] = comparisons
            .each_ref()
            .map(|it| it.trees.map(ContentTree::root));
        let (shape, rules) = (FormatShape(reader.format), (reader.rules)(ours));
        Self {
            shape,
            keys: &rules.keys,
            roots: [base, ours, theirs],
            changes: comparisons
                .each_ref()
                .map(|it| SideChanges::new(it, rules, shape)),
            comparisons,
            pins,
        }
    }

    pub fn plan(&'t self, winner: MergeSide, forced: &'t HashSet<u64>) -> MergePlan<'t> {
        let mut planner = MergePlanner {
            shape: self.shape,
            keys: self.keys,
            changes: &self.changes,
            pins: self.pins.as_ref(),
            winner,
            forced,
            steps: Vec::new(),
            clashes: Vec::new(),
            disputed_moves: Vec::new(),
            known_orders: HashMap::default(),
        };
        planner.merge(self.roots);
        let mut describers = None;
        let describe = |clash| {
            let new = || {
                self.comparisons
                    .each_ref()
                    .map(|it| Describer::new(Side::New, it))
            };
            describe(clash, describers.get_or_insert_with(new))
        };
        MergePlan {
            steps: planner.steps,
            conflicts: planner.clashes.into_iter().map(describe).collect(),
            unsettled: planner
                .disputed_moves
                .into_iter()
                .filter_map(mark_of)
                .collect(),
        }
    }

    pub fn write(
        &self,
        plan: &MergePlan<'t>,
        ours: &str,
        theirs: &str,
    ) -> Result<String, Unwritable> {
        let splices = Splices::new(ours, theirs);
        match self.shape.0 {
            ContentFormat::Dbc => dbc::write_merge(&plan.steps, self.roots[1], splices),
            format => write(format, &plan.steps, splices),
        }
    }

    pub fn planned_digest(&self, plan: &MergePlan<'t>) -> Option<u64> {
        planned_digest(self.shape, self.roots[1], &plan.steps)
    }

    /// Adds to the plan each fault of the result that neither side has, and says whether there is one.
    pub fn add_faults(&'t self, plan: &mut MergePlan<'t>, result: Node<'_>) -> bool {
        // A catalog has its own check, in which namesakes are no fault.
        if self.pins.is_some() {
            return false;
        }
        let (format, before) = (self.shape.0, plan.conflicts.len());
        let own = new_faults(result, [self.roots[1], self.roots[2]], |root| {
            let mut faults = doubles(format, root);
            match format {
                ContentFormat::Dbc => faults.extend(dbc::faults(root)),
                ContentFormat::Xml => faults.extend(xml_overlaps(root)),
                _ => {}
            }
            faults
        });
        for fault in own {
            let tops = self.roots[1..].iter().flat_map(|root| root.children());
            let is_absent = |it: &Node<'_>| {
                it.name()
                    .is_some_and(|name| fault.absent == Some((it.kind(), name)))
            };
            plan.add(&fault, tops.filter(is_absent).collect());
        }
        for (side, node) in self.written_anew(&plan.steps) {
            let counterpart = |node| {
                let base = self.comparisons[side].partner(Side::New, node)?;
                self.comparisons[1 - side].partner(Side::Old, base)
            };
            let fault = match format {
                ContentFormat::Dbc => dbc::changed_meaning(node, result),
                _ => broken(format, node, result, &counterpart),
            };
            if let Some(fault) = fault {
                plan.add(
                    &fault,
                    fault
                        .nodes
                        .iter()
                        .copied()
                        .filter_map(counterpart)
                        .collect(),
                );
            }
        }
        plan.conflicts.len() > before
    }

    /// The nodes of the result that one side added or gave a new value, each with its side.
    fn written_anew(&self, steps: &[MergeStep<'t>]) -> Vec<(usize, Node<'t>)> {
        let (mut nodes, mut dropped) = (Vec::new(), HashSet::default());
        for &step in steps {
            match step {
                MergeStep::Revalue { theirs, .. } => nodes.push((1, theirs)),
                MergeStep::Replace { theirs, .. } | MergeStep::Insert { theirs, .. } => {
                    nodes.extend(theirs.subtree().map(|node| (1, node)))
                }
                MergeStep::Rename { .. } | MergeStep::Remove { .. } => {}
            }
            match step {
                MergeStep::Revalue { ours, theirs } if ours.value() != theirs.value() => {
                    _ = dropped.insert(ours.index)
                }
                MergeStep::Replace { ours, .. } | MergeStep::Remove { ours } => {
                    dropped.extend(ours.index..ours.end())
                }
                _ => {}
            }
        }
        for edit in &self.comparisons[0].edits {
            let node = self.roots[1].at(edit.new);
            let count = match edit.change {
                ChangeType::Added => usize::MAX,
                ChangeType::Changed => 1,
                _ => 0,
            };
            let kept = node
                .subtree()
                .take(count)
                .filter(|node| !dropped.contains(&node.index));
            nodes.extend(kept.map(|node| (0, node)));
        }
        nodes.retain(|(_, node)| !node.value().is_empty());
        nodes
    }
}

impl MergePlan<'_> {
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    fn add(&mut self, fault: &TreeFault<'_>, counterparts: Vec<Node<'_>>) {
        let mut conflict = MergeConflict::new(
            MergeCause::Fault,
            format!("in the result, {}", fault.message),
        );
        let node = fault.nodes[0];
        conflict.path = node
            .ancestry()
            .filter_map(Node::name)
            .map(str::to_owned)
            .collect();
        conflict.path.reverse();
        conflict.kind = node.name().map(|_| node.kind().to_owned());
        self.conflicts.push(conflict);
        self.unsettled
            .extend(fault.nodes.iter().copied().filter_map(mark_of));
        self.unsettled
            .extend(counterparts.into_iter().filter_map(mark_of));
    }
}

fn describe<'t>(clash: Clash<'t>, [mine, yours]: &mut [Describer<'t>; 2]) -> MergeConflict {
    let place = match clash.nodes {
        [_, Some(ours), _] => mine.locate(ChangeType::Changed, ours),
        [_, _, Some(theirs)] => yours.locate(ChangeType::Changed, theirs),
        _ => unreachable!("a conflict has a node on one side at least"),
    };
    let (field, values) = match (clash.field, place.field) {
        (Some((field, values)), Some(above)) => (Some(format!("{above}/{field}")), values),
        (Some((field, values)), None) => (Some(field.to_owned()), values),
        (None, field) => (field, clash.nodes.map(|node| node.map(brief))),
    };
    MergeConflict {
        path: place.path,
        kind: Some(place.kind),
        field,
        ..MergeConflict::new(clash.cause, clash.message).with_values(values)
    }
}
