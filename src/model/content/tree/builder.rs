//! How a reader makes a tree.

use std::cell::RefCell;
use std::ops::Range;

use foldhash::HashMap;

use super::nodes::{ContentTree, Head, Naming, NodeData, NodePlace, Role, Span, hash_of};
use crate::base::limits::Limit;
use crate::model::content::change::FILE;
use crate::model::content::limits::{COPIED_SIZE, NODE_COUNT, NODE_DEPTH};

/// Why a reader cannot take a file.
#[derive(Debug)]
pub(in crate::model::content) struct ReadFault {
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
        match limit.is_exceeded_by(amount) {
            true => Err(Self {
                at: None,
                cause: limit.message(),
            }),
            false => Ok(()),
        }
    }
}

/// Takes the nodes in document order. A string that is a slice of the text costs nothing.
pub(in crate::model::content) struct TreeBuilder<'t> {
    tree: ContentTree<'t>,
    open: Vec<u32>,
    /// The head without a name for each hash of a kind and a role.
    heads: HashMap<u64, u32>,
}

impl<'t> TreeBuilder<'t> {
    pub fn new(text: &'t str) -> Self {
        let mut builder = Self {
            tree: ContentTree {
                text: text.into(),
                copies: String::new(),
                heads: Vec::new(),
                nodes: Vec::new(),
                hashes: Vec::new(),
                meanings: RefCell::default(),
                places: None,
                links: Vec::new(),
                roles: 0,
                indexes: RefCell::default(),
            },
            open: Vec::new(),
            heads: HashMap::default(),
        };
        let root = builder.open(FILE, Role::Frame);
        root.expect("the first node is within every limit");
        builder
    }

    /// A builder whose tree also knows where each node's bytes are.
    pub fn with_places(text: &'t str) -> Self {
        let mut builder = Self::new(text);
        builder.tree.places = Some(Vec::new());
        builder.place(0, 0..text.len());
        builder
    }

    /// Says where a node's bytes are.
    pub fn place(&mut self, index: u32, range: Range<usize>) {
        if let Some((place, range)) = self.place_of(index, range) {
            place.whole = Some(range);
        }
    }

    pub fn place_name(&mut self, index: u32, range: Range<usize>) {
        if let Some((place, range)) = self.place_of(index, range) {
            place.name = Some(range);
        }
    }

    fn place_of(
        &mut self,
        index: u32,
        range: Range<usize>,
    ) -> Option<(&mut NodePlace, Range<u32>)> {
        let places = self.tree.places.as_mut()?;
        self.tree.text.get(range.clone())?;
        if places.len() <= index as usize {
            places.resize(self.tree.nodes.len(), NodePlace::default());
        }
        Some((
            &mut places[index as usize],
            range.start as u32..range.end as u32,
        ))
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
        if let Some(range) = self.tree.node(child).place() {
            self.place_name(self.tree.nodes[child as usize].parent, range);
        }
        let name = std::mem::take(&mut self.tree.nodes[child as usize].value);
        self.call(Naming::Name, name);
    }

    /// Labels the open node with a child's value, from its last slash on. With `is_key`, it never
    /// pairs with a node of another label.
    pub fn copy_label_from(&mut self, child: u32, is_key: bool) {
        let Span { start, len } = self.tree.nodes[child as usize].value;
        let skipped = self
            .value_of(child)
            .rfind('/')
            .map_or(0, |at| at as u32 + 1);
        let (start, len) = (start + skipped, len - skipped);
        let naming = if is_key { Naming::Key } else { Naming::Label };
        self.call(naming, Span { start, len });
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
        self.tree.roles |= 1 << role as u8;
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
        ReadFault::on_passing(COPIED_SIZE, self.tree.copies.len() + part.len())?;
        Ok(self.tree.copy(part))
    }

    /// The tree has no hashes before [`ContentTree::link`].
    pub fn finish(mut self) -> ContentTree<'t> {
        while !self.open.is_empty() {
            self.close();
        }
        self.tree
    }
}
