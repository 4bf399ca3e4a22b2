//! The one tree that the readers build: a flat array in document order, 28 bytes to a node.
//!
//! Kinds, names and values are spans of the file's text, and are copied only where they had to be
//! changed. Each node has a hash of all below it, so that equal subtrees cost one comparison.

use std::any::Any;
use std::cell::RefCell;
use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use foldhash::quality::RandomState;

use super::change::FILE;
use super::limits::{COPIED_SIZE, NODE_COUNT, NODE_DEPTH};
use crate::base::limits::Limit;

/// Seeded anew in each run, so that no file can be made to collide. No result depends on the seed.
pub(super) fn hash_of(value: impl Hash) -> u64 {
    static STATE: LazyLock<RandomState> = LazyLock::new(RandomState::default);
    STATE.hash_one(value)
}

/// Why a reader cannot take a file.
#[derive(Debug)]
pub(super) struct ReadFault {
    at: Option<usize>,
    cause: String,
}

impl ReadFault {
    pub fn new(at: usize, cause: impl Into<String>) -> Self {
        Self {
            at: Some(at),
            cause: cause.into(),
        }
    }

    /// The line in `text`, where there is one, and the cause.
    pub fn message(self, text: &str) -> String {
        let Some(at) = self.at else {
            return self.cause;
        };
        let before = &text.as_bytes()[..at.min(text.len())];
        let [feeds, returns] = [b'\n', b'\r'].map(|end| memchr::memchr_iter(end, before).count());
        format!("line {}: {}", feeds.max(returns) + 1, self.cause)
    }

    fn on_passing(limit: Limit, amount: usize) -> Result<(), Self> {
        match limit.is_passed_by(amount) {
            true => Err(Self {
                at: None,
                cause: limit.message(),
            }),
            false => Ok(()),
        }
    }
}

/// What a node is among its siblings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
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
}

impl Role {
    fn is_ordered(self) -> bool {
        !matches!(self, Self::Unordered | Self::Id)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Naming {
    None,
    /// Tells siblings apart, but is no step of a path.
    Label,
    Name,
}

#[derive(Debug, Clone, Copy, Default)]
struct Span {
    /// Past the end of the text, it counts on into the copies.
    start: u32,
    len: u32,
}

/// What a node is called. Nodes of one kind that have no name share theirs.
#[derive(Debug, Clone, Copy)]
struct Head {
    kind: Span,
    kind_hash: u64,
    role: Role,
    naming: Naming,
    name: Span,
}

#[derive(Debug)]
struct NodeData {
    head: u32,
    value: Span,
    parent: u32,
    /// The first node that is not below it.
    end: u32,
}

pub(super) struct ContentTree<'t> {
    text: &'t str,
    copies: String,
    heads: Vec<Head>,
    nodes: Vec<NodeData>,
    /// For each node.
    hashes: Vec<u64>,
    /// See [`Node::cached`].
    indexes: RefCell<Vec<Arc<dyn Any + Send + Sync>>>,
}

impl ContentTree<'_> {
    /// The node that stands for the file.
    pub fn root(&self) -> Node<'_> {
        self.node(0)
    }

    pub fn node(&self, index: u32) -> Node<'_> {
        Node { tree: self, index }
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
pub(super) struct Node<'t> {
    tree: &'t ContentTree<'t>,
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
        (self.head().naming == Naming::Label).then(|| self.tree.str(self.head().name))
    }

    pub fn value(self) -> &'t str {
        self.tree.str(self.data().value)
    }

    pub fn id(self) -> Option<&'t str> {
        let ids = self.children().filter(|child| child.role() == Role::Id);
        ids.map(Self::value).find(|id| !id.is_empty())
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
    pub fn subtree(self) -> impl Iterator<Item = Self> {
        (self.index..self.end()).map(move |index| self.tree.node(index))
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
        let (mut sequence, mut set) = (0_u64, 0_u64);
        for child in self.children() {
            match child.is_ordered() {
                true => sequence = hash_of((sequence, child.hash())),
                false => set = set.wrapping_add(child.hash()),
            }
        }
        hash_of((self.kind_hash(), self.value(), sequence, set))
    }
}

/// Takes the nodes in document order. A string that is a slice of the text costs nothing.
pub(super) struct TreeBuilder<'t> {
    tree: ContentTree<'t>,
    open: Vec<u32>,
    /// The head without a name for each hash of a kind and a role.
    heads: HashMap<u64, u32>,
}

impl<'t> TreeBuilder<'t> {
    pub fn new(text: &'t str) -> Self {
        let mut builder = Self {
            tree: ContentTree {
                text,
                copies: String::new(),
                heads: Vec::new(),
                nodes: Vec::new(),
                hashes: Vec::new(),
                indexes: RefCell::default(),
            },
            open: Vec::new(),
            heads: HashMap::default(),
        };
        let root = builder.open(FILE, Role::Frame);
        root.expect("the first node is within every limit");
        builder
    }

    /// Starts a child of the open node, and returns its index.
    pub fn open(&mut self, kind: &str, role: Role) -> Result<u32, ReadFault> {
        ReadFault::on_passing(NODE_COUNT, self.tree.nodes.len())?;
        ReadFault::on_passing(NODE_DEPTH, self.open.len())?;
        let head = self.head_of(kind, role)?;
        let index = self.tree.nodes.len() as u32;
        self.tree.nodes.push(NodeData {
            head,
            value: Span::default(),
            parent: self.open.last().copied().unwrap_or(0),
            end: index + 1,
        });
        self.open.push(index);
        Ok(index)
    }

    pub fn close(&mut self) {
        self.current().end = self.tree.nodes.len() as u32;
        self.open.pop();
    }

    /// Adds a child that has only a value, and returns its index.
    pub fn leaf(&mut self, kind: &str, role: Role, value: &str) -> Result<u32, ReadFault> {
        let index = self.open(kind, role)?;
        self.set_value(value)?;
        self.close();
        Ok(index)
    }

    pub fn set_value(&mut self, value: &str) -> Result<(), ReadFault> {
        self.current().value = self.span(value)?;
        Ok(())
    }

    pub fn set_name(&mut self, name: &str) -> Result<(), ReadFault> {
        self.span(name).map(|name| self.call(Naming::Name, name))
    }

    /// An ordered node may pair with one of another label, so its value or children must hold the label too.
    pub fn set_label(&mut self, label: &str) -> Result<(), ReadFault> {
        self.span(label)
            .map(|label| self.call(Naming::Label, label))
    }

    /// Moves a child's value into the open node's name, so that a rename is one change.
    pub fn take_name_from(&mut self, child: u32) {
        let name = std::mem::take(&mut self.tree.nodes[child as usize].value);
        self.call(Naming::Name, name);
    }

    /// Labels the open node with a child's value, from its last slash on.
    pub fn copy_label_from(&mut self, child: u32) {
        let Span { start, len } = self.tree.nodes[child as usize].value;
        let skipped = self
            .value_of(child)
            .rfind('/')
            .map_or(0, |at| at as u32 + 1);
        let (start, len) = (start + skipped, len - skipped);
        self.call(Naming::Label, Span { start, len });
    }

    pub fn value_of(&self, index: u32) -> &str {
        self.tree.node(index).value()
    }

    fn head_of(&mut self, kind: &str, role: Role) -> Result<u32, ReadFault> {
        let key = hash_of((kind, role as u8));
        if let Some(&head) = self.heads.get(&key) {
            return Ok(head);
        }
        let head = Head {
            kind: self.span(kind)?,
            kind_hash: hash_of((kind, role.is_ordered(), role == Role::Aside)),
            role,
            naming: Naming::None,
            name: Span::default(),
        };
        self.tree.heads.push(head);
        Ok(*self
            .heads
            .entry(key)
            .or_insert(self.tree.heads.len() as u32 - 1))
    }

    /// Gives the open node a head of its own.
    fn call(&mut self, naming: Naming, name: Span) {
        let own = self.tree.heads.len() as u32;
        let shared = std::mem::replace(&mut self.current().head, own);
        let head = self.tree.heads[shared as usize];
        self.tree.heads.push(Head {
            naming,
            name,
            ..head
        });
    }

    fn current(&mut self) -> &mut NodeData {
        let index = self.open.last().copied().unwrap_or(0);
        &mut self.tree.nodes[index as usize]
    }

    fn in_text(&self, part: &str) -> Option<Span> {
        let start = part
            .as_ptr()
            .addr()
            .checked_sub(self.tree.text.as_ptr().addr())?;
        (start + part.len() <= self.tree.text.len()).then_some(Span {
            start: start as u32,
            len: part.len() as u32,
        })
    }

    fn span(&mut self, part: &str) -> Result<Span, ReadFault> {
        if let Some(span) = self.in_text(part) {
            return Ok(span);
        }
        let copies = &mut self.tree.copies;
        ReadFault::on_passing(COPIED_SIZE, copies.len() + part.len())?;
        let start = (self.tree.text.len() + copies.len()) as u32;
        copies.push_str(part);
        let len = part.len() as u32;
        Ok(Span { start, len })
    }

    pub fn finish(mut self) -> ContentTree<'t> {
        while !self.open.is_empty() {
            self.close();
        }
        let mut tree = self.tree;
        tree.hashes = vec![0; tree.nodes.len()];
        // Backwards, each node comes after its children.
        for index in (0..tree.nodes.len()).rev() {
            let node = tree.node(index as u32);
            let name = node.name().or(node.label());
            let content = node.content_hash();
            tree.hashes[index] = name.map_or(content, |name| hash_of((content, name)));
        }
        tree
    }
}
