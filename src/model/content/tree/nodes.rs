//! The tree's data, and a node as the comparison and the rules see it.

use std::any::Any;
use std::borrow::Cow;
use std::cell::RefCell;
use std::hash::{BuildHasher, Hash};
use std::ops::Range;
use std::sync::{Arc, LazyLock};

use foldhash::quality::RandomState;

use crate::model::content::limits::COPIED_SIZE;

/// Seeded anew in each run, so that no file can be made to collide. No result depends on the seed.
pub(in crate::model::content) fn hash_of(value: impl Hash) -> u64 {
    static STATE: LazyLock<RandomState> = LazyLock::new(RandomState::default);
    STATE.hash_one(value)
}

/// What a node is among its siblings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::model::content) enum Role {
    /// Its place counts.
    Ordered,
    /// As `Ordered`, and it is the same node in both files whatever its name, as a root is.
    Frame,
    /// As `Ordered`, but it has no meaning of its own, as a comment has none.
    Aside,
    /// Its place does not count.
    Unordered,
    /// As `Unordered`, and its value identifies its parent through a rename.
    Id,
    /// As `Id`, but it is there for references, and is no part of what its parent means.
    Anchor,
    /// As `Anchor`, but a tool may have counted it, so it identifies nothing.
    Counter,
    /// As `Unordered`, and its value is the ID of another node.
    Reference,
}

impl Role {
    pub(super) fn is_ordered(self) -> bool {
        matches!(self, Self::Ordered | Self::Frame | Self::Aside)
    }

    /// Whether references may name the value.
    pub fn is_id(self) -> bool {
        matches!(self, Self::Anchor | Self::Counter)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Naming {
    None,
    /// Tells siblings apart, but is no step of a path.
    Label,
    /// As `Label`, and a node with another one is another node.
    Key,
    Name,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Span {
    /// Past the end of the text, it counts on into the copies.
    pub(super) start: u32,
    pub(super) len: u32,
}

/// What a node is called. Nodes of one kind that have no name share theirs.
#[derive(Debug, Clone, Copy)]
pub(super) struct Head {
    pub(super) kind: Span,
    pub(super) kind_hash: u64,
    pub(super) role: Role,
    pub(super) naming: Naming,
    pub(super) name: Span,
}

#[derive(Debug)]
pub(super) struct NodeData {
    pub(super) head: u32,
    pub(super) value: Span,
    pub(super) parent: u32,
    /// The first node that is not below it.
    pub(super) end: u32,
}

/// Where a reference leads, as hashes that do not depend on IDs.
#[derive(Debug, Clone, Copy)]
pub(in crate::model::content) struct TargetLink {
    pub node: u32,
    /// None for a target in another file.
    pub target: Option<u32>,
    /// All names that lead to the target.
    pub place: u64,
    /// Its kind and its own name.
    pub title: u64,
}

/// Tells the nodes of several trees apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::model::content) struct NodeKey(usize, u32);

pub(in crate::model::content) struct ContentTree<'t> {
    pub(super) text: Cow<'t, str>,
    pub(super) copies: String,
    pub(super) heads: Vec<Head>,
    pub(super) nodes: Vec<NodeData>,
    /// For each node.
    pub(super) hashes: Vec<u64>,
    /// For each node, 0 until [`Node::meaning`] was asked for.
    pub(super) meanings: RefCell<Vec<u64>>,
    /// For each node, in a tree that is to be merged.
    pub(super) places: Option<Vec<NodePlace>>,
    /// Sorted by node.
    pub(super) links: Vec<TargetLink>,
    /// A bit for each role that a node has.
    pub(super) roles: u8,
    /// See [`Node::cached`].
    pub(super) indexes: RefCell<Vec<Arc<dyn Any + Send + Sync>>>,
}

impl ContentTree<'_> {
    /// The node that stands for the file.
    pub fn root(&self) -> Node<'_> {
        self.node(0)
    }

    pub fn node(&self, index: u32) -> Node<'_> {
        Node { tree: self, index }
    }

    /// The outermost element of XML.
    pub fn outermost(&self) -> Option<Node<'_>> {
        self.root()
            .children()
            .find(|node| node.role() == Role::Frame)
    }

    pub fn has_role(&self, role: Role) -> bool {
        self.roles & (1 << role as u8) != 0
    }

    /// Adds links, each perhaps with a new label for the parent of its node, and works out the hashes.
    pub fn link(&mut self, links: Vec<(TargetLink, Option<String>)>) {
        if links.is_empty() && !self.hashes.is_empty() {
            return;
        }
        for (link, label) in links {
            self.links.push(link);
            if let Some(label) = label
                && !COPIED_SIZE.is_exceeded_by(self.copies.len() + label.len())
            {
                let parent = self.nodes[link.node as usize].parent;
                self.heads[self.nodes[parent as usize].head as usize].name = self.copy(&label);
            }
        }
        self.links.sort_unstable_by_key(|link| link.node);
        self.meanings.take();
        self.hashes.resize(self.nodes.len(), 0);
        let mut links = self.links.iter().rev().peekable();
        // Backwards, each node comes after its children.
        for index in (0..self.nodes.len() as u32).rev() {
            let node = self.node(index);
            let mut hash = node.with_title(node.content_hash());
            if let Some(link) = links.next_if(|link| link.node == index) {
                hash = hash_of((hash, link.place));
            }
            self.hashes[index as usize] = hash;
        }
    }

    /// A tree that can outlive its text, for the price of a copy.
    pub fn into_owned(self) -> ContentTree<'static> {
        ContentTree {
            text: self.text.into_owned().into(),
            copies: self.copies,
            heads: self.heads,
            nodes: self.nodes,
            hashes: self.hashes,
            meanings: self.meanings,
            places: self.places,
            links: self.links,
            roles: self.roles,
            indexes: self.indexes,
        }
    }

    pub(super) fn copy(&mut self, part: &str) -> Span {
        let start = (self.text.len() + self.copies.len()) as u32;
        self.copies.push_str(part);
        let len = part.len() as u32;
        Span { start, len }
    }

    fn str(&self, span: Span) -> &str {
        let (start, len) = (span.start as usize, span.len as usize);
        match start.checked_sub(self.text.len()) {
            Some(start) => &self.copies[start..start + len],
            None => &self.text[start..start + len],
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::model::content) struct Node<'t> {
    pub(super) tree: &'t ContentTree<'t>,
    pub index: u32,
}

impl<'t> Node<'t> {
    fn data(self) -> &'t NodeData {
        &self.tree.nodes[self.index as usize]
    }

    fn head(self) -> &'t Head {
        &self.tree.heads[self.data().head as usize]
    }

    pub fn kind(self) -> &'t str {
        self.tree.str(self.head().kind)
    }

    pub fn role(self) -> Role {
        self.head().role
    }

    pub fn is_ordered(self) -> bool {
        self.role().is_ordered()
    }

    pub fn name(self) -> Option<&'t str> {
        (self.head().naming == Naming::Name).then(|| self.tree.str(self.head().name))
    }

    pub fn label(self) -> Option<&'t str> {
        matches!(self.head().naming, Naming::Label | Naming::Key)
            .then(|| self.tree.str(self.head().name))
    }

    /// Its name, or a label that no other node may take over.
    pub fn identity(self) -> Option<&'t str> {
        matches!(self.head().naming, Naming::Name | Naming::Key)
            .then(|| self.tree.str(self.head().name))
    }

    pub fn value(self) -> &'t str {
        self.tree.str(self.data().value)
    }

    /// An ID that identifies it through a rename.
    pub fn id(self) -> Option<&'t str> {
        let ids = (self.children()).filter(|child| matches!(child.role(), Role::Id | Role::Anchor));
        ids.map(Self::value).find(|id| !id.is_empty())
    }

    pub fn link(self) -> Option<TargetLink> {
        let links = &self.tree.links;
        let at = links.binary_search_by_key(&self.index, |link| link.node);
        at.ok().map(|at| links[at])
    }

    pub fn key(self) -> NodeKey {
        NodeKey(std::ptr::from_ref(self.tree).addr(), self.index)
    }

    pub fn is_in_tree_of(self, other: Node<'_>) -> bool {
        self.key().0 == other.key().0
    }

    pub fn parent(self) -> Option<Self> {
        (self.index > 0).then(|| self.tree.node(self.data().parent))
    }

    /// It, its parent, and so on up to the root.
    pub fn ancestry(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |node| node.parent())
    }

    /// The nearest node with a name, from this one upwards; else the root.
    pub fn owner(self) -> Self {
        let named = self.ancestry().find(|node| node.name().is_some());
        named.unwrap_or(self.tree.root())
    }

    /// The first child of that kind.
    pub fn child(self, kind: &str) -> Option<Self> {
        self.children().find(|child| child.kind() == kind)
    }

    /// As [`child`](Self::child), at a bounded cost: fields come before long lists.
    pub fn field(self, kind: &str) -> Option<Self> {
        self.children().take(64).find(|child| child.kind() == kind)
    }

    pub fn later_siblings(self) -> impl Iterator<Item = Self> {
        let end = self.parent().map_or(0, Self::end);
        let after = move |node: &Self| (node.end() < end).then(|| self.at(node.end()));
        std::iter::successors(after(&self), after)
    }

    /// Another node of the same tree.
    pub fn at(self, index: u32) -> Self {
        self.tree.node(index)
    }

    /// The tree's one index of this type. `build` gets the root, and runs only the first time.
    pub fn cached<T: Any + Send + Sync>(self, build: impl FnOnce(Self) -> T) -> Arc<T> {
        let indexes = &self.tree.indexes;
        let found = (indexes.borrow().iter()).find_map(|index| index.clone().downcast().ok());
        found.unwrap_or_else(|| {
            let index = Arc::new(build(self.tree.root()));
            indexes.borrow_mut().push(index.clone());
            index
        })
    }

    pub fn end(self) -> u32 {
        self.data().end
    }

    pub fn is_leaf(self) -> bool {
        self.end() == self.index + 1
    }

    pub fn children(self) -> impl Iterator<Item = Self> + Clone {
        let at = move |index| (index < self.end()).then(|| self.tree.node(index));
        std::iter::successors(at(self.index + 1), move |child| at(child.end()))
    }

    /// It and all below it, in document order.
    pub fn subtree(self) -> impl Iterator<Item = Self> + Clone {
        (self.index..self.end()).map(move |index| self.tree.node(index))
    }

    /// The nodes of its whole tree that have no name and are of a wanted kind. Each kind is asked for once.
    pub fn all_fields(self, is_wanted: impl Fn(&str) -> bool) -> Vec<Self> {
        let tree = self.tree;
        let wanted = |head: &Head| head.naming != Naming::Name && is_wanted(tree.str(head.kind));
        let wanted = Vec::from_iter(tree.heads.iter().map(wanted));
        let mut found = Vec::new();
        for (data, index) in tree.nodes.iter().zip(0..) {
            if wanted[data.head as usize] {
                found.push(tree.node(index));
            }
        }
        found
    }

    /// Equal for two nodes exactly if nothing differs in or below them.
    pub fn hash(self) -> u64 {
        self.tree.hashes[self.index as usize]
    }

    /// Equal for nodes of one kind. An attribute and an element are never of one kind.
    pub fn kind_hash(self) -> u64 {
        self.head().kind_hash
    }

    /// As [`hash`](Self::hash), without its own name.
    pub fn content_hash(self) -> u64 {
        self.combine(self.children(), Self::hash)
    }

    /// As [`hash`](Self::hash), but without IDs, and with each reference as the name of its target.
    pub fn meaning(self) -> u64 {
        let tree = self.tree;
        if !tree.has_role(Role::Anchor) && !tree.has_role(Role::Counter) && tree.links.is_empty() {
            return self.hash();
        }
        if self.is_leaf() {
            return self
                .link()
                .map_or(self.hash(), |link| hash_of((self.kind_hash(), link.title)));
        }
        let at = self.index as usize;
        if let Some(&known @ 1..) = tree.meanings.borrow().get(at) {
            return known;
        }
        let meaning = self.with_title(self.content_meaning());
        let mut meanings = tree.meanings.borrow_mut();
        if meanings.is_empty() {
            *meanings = vec![0; tree.nodes.len()];
        }
        meanings[at] = meaning;
        meaning
    }

    /// As [`meaning`](Self::meaning), without its own name.
    pub fn content_meaning(self) -> u64 {
        let children = self.children().filter(|child| !child.role().is_id());
        self.combine(children, Self::meaning)
    }

    fn combine(self, children: impl Iterator<Item = Self>, hash: impl Fn(Self) -> u64) -> u64 {
        let (mut sequence, mut set) = (0_u64, 0_u64);
        for child in children {
            match child.is_ordered() {
                true => sequence = hash_of((sequence, hash(child))),
                false => set = set.wrapping_add(hash(child)),
            }
        }
        hash_of((self.kind_hash(), self.value(), sequence, set))
    }

    fn with_title(self, content: u64) -> u64 {
        let name = self.name().or(self.label());
        name.map_or(content, |name| hash_of((content, name)))
    }
}

/// Where a node's bytes are.
#[derive(Clone, Default)]
pub(super) struct NodePlace {
    pub whole: Option<Range<u32>>,
    /// What spells its name.
    pub name: Option<Range<u32>>,
}
