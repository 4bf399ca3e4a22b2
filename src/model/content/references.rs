//! Finds the name of what a changed reference points to: in the same file, and then in others.

use std::cell::OnceCell;

use foldhash::HashMap;

use super::change::{ContentChange, Reference, Side};
use super::tree::{ContentTree, Node, Role};
use super::xml;
use crate::formats::xml::Decoded;

/// With more IDs than this, reading a file is quicker than searching it for each.
const MOST_SEARCHED_IDS: usize = 16;

/// The named nodes of a tree by their IDs, indexed when the first is asked for.
pub(super) struct Targets<'t> {
    tree: &'t ContentTree<'t>,
    by_id: OnceCell<HashMap<&'t str, Node<'t>>>,
}

impl<'t> Targets<'t> {
    pub fn new(tree: &'t ContentTree<'t>) -> Self {
        Self {
            tree,
            by_id: OnceCell::new(),
        }
    }

    /// If the node's value is a reference, names its target, or notes that it lies elsewhere.
    pub fn follow(&self, node: Node<'t>, side: Side, change: &mut ContentChange) {
        let id = node.value();
        let is_declared = xml::REFERENCES.contains(&node.kind());
        // VEC and others refer by plain text. A number that equals an ID does so by chance.
        let may_refer = node.role() != Role::Id && !id.starts_with(|c: char| c.is_ascii_digit());
        if id.is_empty() || !(is_declared || may_refer) {
            return;
        }
        let beside = node
            .parent()
            .filter(|_| is_declared)
            .into_iter()
            .flat_map(Node::children);
        let mut attributes = beside.take_while(|it| !it.is_ordered());
        let document = attributes
            .find(|it| it.kind() == xml::DOCUMENT_REFERENCE)
            .map(Node::value);
        match self.name_of(id, document) {
            Some(name) if name != id => change.set_target(side, name),
            None if is_declared => {
                let (id, document) = (id.to_owned(), document.map(str::to_owned));
                change.references[side as usize] = Some(Box::new(Reference { id, document }));
            }
            _ => {}
        }
    }

    fn name_of(&self, id: &str, document: Option<&str>) -> Option<&'t str> {
        let by_id = self.by_id.get_or_init(|| {
            let ids = self
                .tree
                .root()
                .subtree()
                .filter(|node| node.role() == Role::Id);
            ids.filter_map(|id| Some((id.value(), id.parent()?)))
                .collect()
        });
        let target = *by_id.get(id)?;
        let is_there =
            document.is_none() || target.ancestry().any(|above| above.name() == document);
        target.name().filter(|_| is_there)
    }
}

/// Whether a file that starts so is worth reading for [`OpenReferences::look_in`].
pub(crate) fn may_hold_targets(head: &[u8]) -> bool {
    // This passes over a byte-order mark, and the zeros of UTF-16.
    head.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'<')
}

/// The changes whose references on one side point out of their file.
pub(crate) struct OpenReferences<'c> {
    side: Side,
    changes: Vec<&'c mut ContentChange>,
}

impl<'c> OpenReferences<'c> {
    pub fn new(side: Side, changes: impl Iterator<Item = &'c mut ContentChange>) -> Self {
        let changes = changes
            .filter(|it| it.references[side as usize].is_some())
            .collect();
        Self { side, changes }
    }

    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    /// Whether a path has the name of a document that is referred to. Such files are best tried first.
    pub fn is_likely_in(&self, path: &str) -> bool {
        let documents = self.references().filter_map(|it| it.document.as_deref());
        documents
            .take(MOST_SEARCHED_IDS)
            .any(|document| path.contains(document))
    }

    /// Names the targets that this file holds.
    pub fn look_in(&mut self, bytes: Vec<u8>) {
        let Ok(decoded) = Decoded::new(String::new(), bytes) else {
            return;
        };
        let text = decoded.text().trim_start_matches('\u{feff}');
        let is_mentioned =
            |it: &Reference| memchr::memmem::find(text.as_bytes(), it.id.as_bytes()).is_some();
        if self.changes.len() <= MOST_SEARCHED_IDS && !self.references().any(is_mentioned) {
            return;
        }
        let Ok(tree) = xml::READER.tree(text) else {
            return;
        };
        let (targets, side) = (Targets::new(&tree), self.side);
        self.changes.retain_mut(|change| {
            let reference = change.references[side as usize].as_deref();
            let name = reference.and_then(|it| targets.name_of(&it.id, it.document.as_deref()));
            name.map(|name| change.set_target(side, name)).is_none()
        });
    }

    fn references(&self) -> impl Iterator<Item = &Reference> {
        let changes = self.changes.iter();
        changes.filter_map(|change| change.references[self.side as usize].as_deref())
    }
}
