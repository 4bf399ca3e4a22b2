//! Puts the differences of two trees into words: a path of names, a field, and the values.

use std::fmt::Write;

use foldhash::HashMap;

use super::change::{ChangeType, ContentChange, ContentDiff, Side};
use super::compare::{Comparison, Edit};
use super::neighbours::Surroundings;
use super::reader::ContentReader;
use super::references::Documents;
use super::rules::Case;
use super::tree::{ContentTree, Node, Role};

/// So many values stand for a node without a name that came or went.
const MOST_SUMMED_VALUES: usize = 8;

/// Without `surroundings`, no reference leaves its file.
pub(super) fn diff_trees(
    reader: &ContentReader,
    mut trees: [&mut ContentTree<'_>; 2],
    surroundings: Option<Surroundings<'_>>,
) -> ContentDiff {
    for (side, tree) in Side::BOTH.into_iter().zip(&mut trees) {
        let links = Documents::new(tree, side, surroundings).links_out_of_file();
        tree.link(links);
    }
    let rules = (reader.rules)(trees[0].root());
    let comparison = Comparison::new(trees.map(|tree| &*tree), &rules.keys, surroundings);
    let mut sides = Side::BOTH.map(|side| Describer::new(side, &comparison));
    let mut diff = ContentDiff::new(reader.format);
    for &edit in &comparison.edits {
        let case = Case::new(&comparison, edit);
        let impact = rules.impact_of(&case);
        diff.push_with(impact, || {
            let mut change = describe(edit, &mut sides);
            change.impact = impact;
            (rules.annotate)(&case, &mut change);
            change
        });
    }
    diff
}

fn describe(edit: Edit, [before, after]: &mut [Describer<'_>; 2]) -> ContentChange {
    let (old, new) = (before.tree.node(edit.old), after.tree.node(edit.new));
    match edit.change {
        ChangeType::Added => {
            let around = after.locate(edit.change, new.parent().unwrap_or(new));
            after.one_sided(around, new)
        }
        ChangeType::Removed => before.one_sided(after.locate(edit.change, new), old),
        ChangeType::Changed => {
            let mut change = after.locate(edit.change, new);
            before.put_value(old, &mut change);
            after.put_value(new, &mut change);
            change
        }
        ChangeType::Renamed => ContentChange {
            old: old.name().map(str::to_owned),
            new: new.name().map(str::to_owned),
            ..after.locate(edit.change, new)
        },
        ChangeType::Moved => {
            let mut places = [old, new].map(|node| names(node.parent().unwrap_or(node)).join("/"));
            if places[0] == places[1] {
                places = [before.whole_place(old), after.whole_place(new)];
            }
            let [old_place, new_place] = places.map(Some);
            ContentChange {
                old: old_place,
                new: new_place,
                ..after.locate(edit.change, new)
            }
        }
        ChangeType::Reordered => after.locate(edit.change, new),
    }
}

/// The names from the outermost node down to this one.
fn names(node: Node<'_>) -> Vec<String> {
    let mut names: Vec<_> = node
        .ancestry()
        .filter_map(Node::name)
        .map(str::to_owned)
        .collect();
    names.reverse();
    names
}

/// Describes the nodes of one tree.
pub(super) struct Describer<'t> {
    side: Side,
    tree: &'t ContentTree<'t>,
    documents: &'t Documents<'t>,
    /// For each node: 0 until its siblings were counted, 1 if it is alone of its kind, and else its number plus 1.
    ordinals: Vec<u32>,
}

impl<'t> Describer<'t> {
    pub fn new(side: Side, comparison: &'t Comparison<'t>) -> Self {
        let tree = comparison.trees[side as usize];
        Self {
            side,
            tree,
            documents: &comparison.documents[side as usize],
            ordinals: vec![0; tree.root().end() as usize],
        }
    }

    /// A change at a node, without values. Where nothing has a name, the outermost element stands in.
    pub fn locate(&mut self, change: ChangeType, node: Node<'t>) -> ContentChange {
        let is_outermost =
            |node: &Node<'_>| node.parent().is_some_and(|it| it.index == 0) && !node.is_leaf();
        let named = node.ancestry().find(|node| node.name().is_some());
        let (anchor, path) = match (named, node.ancestry().find(is_outermost)) {
            (Some(named), _) => (named, names(named)),
            (None, Some(outermost)) => (outermost, vec![outermost.kind().to_owned()]),
            (None, None) => (self.tree.root(), Vec::new()),
        };
        let mut change = ContentChange::new(change, anchor.kind(), path);
        let below = Vec::from_iter(
            node.ancestry()
                .take_while(|node| node.index != anchor.index),
        );
        for &step in below.iter().rev() {
            self.add_step(step, &mut change);
        }
        change
    }

    fn whole_place(&mut self, node: Node<'t>) -> String {
        let around = self.locate(ChangeType::Moved, node.parent().unwrap_or(node));
        Vec::from_iter(around.path.into_iter().chain(around.field)).join("/")
    }

    /// A node that only this tree has. `change` is located at what lies around it.
    fn one_sided(&mut self, mut change: ContentChange, node: Node<'t>) -> ContentChange {
        if let Some(name) = node.name() {
            if !node.ancestry().skip(1).any(|above| above.name().is_some()) {
                change.path.clear();
            }
            change.path.push(name.to_owned());
            (change.kind, change.field) = (node.kind().to_owned(), None);
            if !node.value().is_empty() {
                self.put_value(node, &mut change);
            }
            return change;
        }
        self.add_step(node, &mut change);
        let parts = telling_parts(node);
        let is_simple = parts.len() <= 1 && parts.iter().all(|part| part.name().is_none());
        if is_simple {
            let holder = parts.first().copied().unwrap_or(node);
            let below = Vec::from_iter(holder.ancestry().take_while(|it| it.index != node.index));
            below
                .iter()
                .rev()
                .for_each(|&step| self.add_step(step, &mut change));
            self.put_value(holder, &mut change);
        } else {
            change.set_value(self.side, summary(node, &parts));
        }
        // A single value is a field of the named node. Anything more, or one of a list, is a node itself.
        let is_item = node.role() == Role::Aside || self.ordinal(node).is_some();
        match is_simple && !is_item {
            true => change.change = ChangeType::Changed,
            false => change.kind = node.kind().to_owned(),
        }
        change
    }

    fn put_value(&self, node: Node<'t>, change: &mut ContentChange) {
        change.set_value(self.side, node.value().to_owned());
        // VEC and others refer by plain text. A number that equals an ID does so by chance.
        let may_refer = match node.role() {
            Role::Reference => true,
            Role::Ordered | Role::Unordered => {
                !node.value().starts_with(|c: char| c.is_ascii_digit())
            }
            _ => false,
        };
        if may_refer
            && let Some(name) = self.documents.target(node).and_then(Node::name)
            && name != node.value()
        {
            change.set_target(self.side, name);
        }
    }

    fn add_step(&mut self, node: Node<'t>, change: &mut ContentChange) {
        let field = change.field.get_or_insert_default();
        field.push_str(if field.is_empty() { "" } else { "/" });
        field.push_str(node.kind());
        let _ = match (node.label(), self.ordinal(node)) {
            (Some(label), _) => write!(field, "[{label}]"),
            (None, Some(ordinal)) => write!(field, "[{ordinal}]"),
            (None, None) => Ok(()),
        };
    }

    /// Its number from 1 among the siblings of its kind, if there are several.
    fn ordinal(&mut self, node: Node<'t>) -> Option<u32> {
        if self.ordinals[node.index as usize] == 0 {
            let mut kinds = HashMap::<u64, (u32, u32)>::default();
            for sibling in node.parent()?.children() {
                let (_, count) = kinds
                    .entry(sibling.kind_hash())
                    .or_insert((sibling.index, 0));
                *count += 1;
                self.ordinals[sibling.index as usize] = *count + 1;
            }
            for (first, _) in kinds.into_values().filter(|&(_, count)| count == 1) {
                self.ordinals[first as usize] = 1;
            }
        }
        Some(self.ordinals[node.index as usize] - 1).filter(|&ordinal| ordinal > 0)
    }
}

/// A field's value, or the first values in a larger node.
pub(super) fn brief(node: Node<'_>) -> String {
    if node.is_leaf() && node.name().is_none() {
        return node.value().to_owned();
    }
    summary(node, &telling_parts(node))
}

fn telling_parts(top: Node<'_>) -> Vec<Node<'_>> {
    let telling = top
        .subtree()
        .filter(|node| !node.value().is_empty() || node.name().is_some());
    telling.take(MOST_SUMMED_VALUES + 1).collect()
}

/// The first values in a node, such as `LOWER-LIMIT 3, VT open`.
fn summary(top: Node<'_>, parts: &[Node<'_>]) -> String {
    let words = parts
        .iter()
        .enumerate()
        .map(|(at, part)| match part.name() {
            _ if at == MOST_SUMMED_VALUES => "…".to_owned(),
            _ if part.index == top.index => part.value().to_owned(),
            name => format!("{} {}", part.kind(), name.unwrap_or(part.value())),
        });
    Vec::from_iter(words.filter(|it| !it.is_empty())).join(", ")
}
