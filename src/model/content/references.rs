//! References by ID. They are compared by their targets, since a tool may number its IDs anew.
//!
//! ```text
//! old: <DOP ID="_1">u8  <DOP ID="_2">u16                   <DOP-REF ID-REF="_2">  → u16
//! new: <DOP ID="_1">u1  <DOP ID="_2">u8  <DOP ID="_3">u16  <DOP-REF ID-REF="_2">  → u8, a change
//! ```
//!
//! Each reference gets a [`TargetLink`], which puts its target's place into its hash.

use std::cell::OnceCell;
use std::sync::Arc;

use foldhash::HashMap;

use super::change::Side;
use super::ids::{is_counted, is_generated};
use super::neighbours::Surroundings;
use super::tree::{ContentTree, Node, Role, TargetLink, hash_of};

/// The attribute beside a reference that names the document of its target.
pub(super) const DOCUMENT_REFERENCE: &str = "DOCREF";
/// Of the nodes that share an ID, so many can be found.
const MOST_SHARERS: usize = 64;

/// The nodes of a tree by their IDs.
#[derive(Default)]
struct IdIndex {
    /// By the hash of an ID: a node, and the hash of its place.
    first: HashMap<u64, (u32, u64)>,
    /// An ID need only be unique in its own layer.
    further: HashMap<u64, Vec<(u32, u64)>>,
}

impl IdIndex {
    fn of(node: Node<'_>) -> Arc<Self> {
        node.cached(|root| {
            let (mut index, mut namesakes) = (Self::default(), HashMap::<u64, u32>::default());
            for id in root.subtree().filter(|node| node.role().is_id()) {
                let Some(holder) = id.parent().filter(|_| !id.value().is_empty()) else {
                    continue;
                };
                let names = holder.ancestry().filter_map(Node::name);
                let start = hash_of((holder.kind_hash(), id.kind_hash()));
                let path = names.fold(start, |below, name| hash_of((below, name)));
                let count = namesakes.entry(path).or_default();
                *count += 1;
                index.add(id.value(), (holder.index, hash_of((path, *count))));
            }
            index
        })
    }

    fn add(&mut self, id: &str, holder: (u32, u64)) {
        let key = hash_of(id);
        if *self.first.entry(key).or_insert(holder) != holder {
            let further = self.further.entry(key).or_default();
            if further.len() < MOST_SHARERS {
                further.push(holder);
            }
        }
    }

    /// The target in the tree of `root` that is nearest to the reference, and its place.
    fn find<'t>(&self, root: Node<'t>, reference: Node<'_>) -> Option<(Node<'t>, u64)> {
        let key = hash_of(reference.value());
        let first = self.first.get(&key)?;
        let further = self.further.get(&key).into_iter().flatten();
        let document = document_of(reference);
        let holders = std::iter::once(first).chain(further);
        let mut targets = holders
            .map(|&(index, place)| (root.at(index), place))
            .filter(|(target, _)| {
                document.is_none() || target.ancestry().any(|above| above.name() == document)
            });
        if !self.further.contains_key(&key) || !root.is_in_tree_of(reference) {
            return targets.next();
        }
        targets.max_by_key(|(target, _)| {
            let mut around = target.ancestry();
            let shared = around.find(|it| (it.index..it.end()).contains(&reference.index));
            shared.map(|it| it.index)
        })
    }
}

fn document_of(reference: Node<'_>) -> Option<&str> {
    if reference.role() != Role::Reference {
        return None;
    }
    Some(reference.parent()?.field(DOCUMENT_REFERENCE)?.value())
}

/// The node of the same file that a reference leads to.
pub(super) fn target_in_file(reference: Node<'_>) -> Option<Node<'_>> {
    Some(reference.at(reference.link()?.target?))
}

/// The nodes in the tree of `root` that have a reference's value as their ID.
pub(super) fn holders_in<'t>(root: Node<'t>, reference: Node<'_>) -> Vec<Node<'t>> {
    let (index, key) = (IdIndex::of(root), hash_of(reference.value()));
    let holders = index
        .first
        .get(&key)
        .into_iter()
        .chain(index.further.get(&key).into_iter().flatten());
    holders.map(|&(holder, _)| root.at(holder)).collect()
}

/// Whether a node refers to an ID. CANdela and VEC do not declare their references, but a
/// generated ID is no value by chance.
fn is_reference(node: Node<'_>) -> bool {
    match node.role() {
        Role::Reference => true,
        role if role.is_id() => false,
        _ => is_generated(node.value(), None) && node.role() != Role::Aside,
    }
}

fn link<'t>(reference: Node<'_>, (target, place): (Node<'t>, u64)) -> (TargetLink, Option<String>) {
    let link = TargetLink {
        node: reference.index,
        target: target.is_in_tree_of(reference).then_some(target.index),
        place,
        title: hash_of((target.kind_hash(), target.owner().name())),
    };
    // Such a label would pair two references only because they have the same number.
    let label = reference.parent().and_then(Node::label);
    let is_labelled = label == Some(reference.value()) && is_generated(reference.value(), None);
    (
        link,
        target.name().filter(|_| is_labelled).map(str::to_owned),
    )
}

/// The links of the references whose targets are in the same file, and better labels for their elements.
pub(super) fn links_in_file(tree: &ContentTree<'_>) -> Vec<(TargetLink, Option<String>)> {
    if !tree.has_role(Role::Reference) && !tree.has_role(Role::Counter) {
        return Vec::new();
    }
    let (root, index) = (tree.root(), IdIndex::of(tree.root()));
    let references = root.subtree().filter(|&node| is_reference(node));
    let links = references.filter_map(|node| Some(link(node, index.find(root, node)?)));
    links.collect()
}

/// A compared file and its neighbours, on one side.
pub(super) struct Documents<'t> {
    own: &'t ContentTree<'t>,
    side: Side,
    surroundings: Option<Surroundings<'t>>,
    others: OnceCell<Vec<&'t ContentTree<'t>>>,
}

impl<'t> Documents<'t> {
    pub fn new(
        own: &'t ContentTree<'t>,
        side: Side,
        surroundings: Option<Surroundings<'t>>,
    ) -> Self {
        Self {
            own,
            side,
            surroundings,
            others: OnceCell::new(),
        }
    }

    /// The root of the compared file.
    pub fn own(&self) -> Node<'t> {
        self.own.root()
    }

    /// The root of each file, the compared one first. The others are read only if they are reached.
    pub fn roots(&self) -> impl Iterator<Item = Node<'t>> {
        let others = std::iter::once(()).flat_map(|()| {
            self.others.get_or_init(|| match self.surroundings {
                Some(surroundings) => surroundings.trees(self.side, self.own),
                None => Vec::new(),
            })
        });
        std::iter::once(self.own()).chain(others.map(|tree| tree.root()))
    }

    /// What a node's value is the ID of. Only a declared reference can leave its file.
    pub fn target(&self, reference: Node<'t>) -> Option<Node<'t>> {
        self.find(reference).map(|(target, _)| target)
    }

    /// The target, and a hash of the names that lead to it in its file.
    pub fn find(&self, reference: Node<'t>) -> Option<(Node<'t>, u64)> {
        if let Some(link) = reference.link()
            && let Some(target) = link.target
        {
            return Some((reference.at(target), link.place));
        }
        let look_in = |root| IdIndex::of(root).find(root, reference);
        match look_in(reference.at(0)) {
            None if reference.role() == Role::Reference => self.roots().find_map(look_in),
            found => found,
        }
    }

    /// How many files have a node that the reference could lead to.
    pub fn count_targets(&self, reference: Node<'_>) -> usize {
        let has_target = |&root: &Node<'t>| IdIndex::of(root).find(root, reference).is_some();
        self.roots().filter(has_target).count()
    }

    /// The links of the references that leave the file by a counted ID. Any other ID that is the
    /// same on both sides is taken for the same node, so the neighbours need not be read.
    pub fn links_out_of_file(&self) -> Vec<(TargetLink, Option<String>)> {
        if !self.own.has_role(Role::Reference) {
            return Vec::new();
        }
        let open = self.own().subtree().filter(|&node| {
            node.role() == Role::Reference
                && is_counted(node.value())
                && node.link().is_none()
                && document_of(node) != Some(node.value())
        });
        open.filter_map(|node| Some(link(node, self.find(node)?)))
            .collect()
    }
}
