//! What ODX and ARXML share: a hash of how a node is coded on the bus, which follows references
//! and leaves out names and texts. Two nodes with the same hash are read alike.

use std::sync::Mutex;

use foldhash::HashMap;

use crate::model::content::change::{ChangeType, Side};
use crate::model::content::numbers::ExactNumber;
use crate::model::content::references::Documents;
use crate::model::content::rules::Case;
use crate::model::content::tree::{Node, NodeKey, Role, hash_of};

/// Elements and references together. Whatever lies deeper is compared as it is written.
const MOST_DEPTH: usize = 200;

/// Which parts of a schema say how something is coded.
pub(super) struct CodingSchema {
    /// All that is in these counts, except for `texts`.
    pub fields: &'static [&'static str],
    /// These count as what they refer to.
    pub references: &'static [&'static str],
    pub texts: &'static [&'static str],
    pub target: for<'t> fn(&Documents<'t>, Node<'t>) -> Option<Node<'t>>,
    /// Whether a field says only what would hold without it.
    pub is_default: fn(Node<'_>) -> bool,
    /// Whether a value that looks like a number is one.
    pub is_numeric: fn(Node<'_>) -> bool,
    /// What else counts for a named node.
    pub position: for<'t> fn(&Documents<'t>, Node<'t>) -> Option<u64>,
}

#[derive(Default)]
struct KnownCodings(Mutex<HashMap<NodeKey, u64>>);

impl CodingSchema {
    /// Whether a change is in a part that counts, and its owner is coded differently now.
    pub fn differs(&self, case: &Case<'_>) -> bool {
        let (documents, node) = (&case.comparison.documents, case.node());
        if case
            .fields()
            .any(|field| self.texts.contains(&field.kind()))
        {
            return false;
        }
        let is_in = |kinds: &[&str]| case.fields().any(|field| kinds.contains(&field.kind()));
        let counts = is_in(self.fields)
            || is_in(self.references)
            || (node.name().is_none() && self.holds_coding(node));
        if !counts {
            return false;
        }
        let code = |side: Side, node| self.of(&documents[side as usize], node);
        // An element refers by its text or by an attribute.
        let reference = |side| {
            let element = case.nearest(side).ancestry().find(|it| it.is_ordered())?;
            self.references.contains(&element.kind()).then_some(element)
        };
        if let [Some(old), Some(new)] = Side::BOTH.map(reference) {
            return code(Side::Old, old) != code(Side::New, new);
        }
        // The rules have taken out other spellings of the same value.
        if case.change == ChangeType::Changed {
            return true;
        }
        let [old, new] = Side::BOTH.map(|side| Some(code(side, case.owner_on(side)?)));
        old != new
    }

    fn holds_coding(&self, top: Node<'_>) -> bool {
        let counts = |kind| self.fields.contains(&kind) || self.references.contains(&kind);
        // A list that was only reordered has all its siblings below it, and the first few tell.
        top.subtree()
            .take(MOST_DEPTH)
            .any(|node| counts(node.kind()))
    }

    /// The hash of a named node, or of what a reference leads to.
    pub fn of<'t>(&self, documents: &Documents<'t>, node: Node<'t>) -> u64 {
        self.part(documents, node, false, 0).unwrap_or(0)
    }

    fn part<'t>(
        &self,
        documents: &Documents<'t>,
        node: Node<'t>,
        is_inside: bool,
        depth: usize,
    ) -> Option<u64> {
        let kind = node.kind();
        if node.role() == Role::Aside || self.texts.contains(&kind) || (self.is_default)(node) {
            return None;
        }
        if depth > MOST_DEPTH {
            return Some(node.meaning());
        }
        if self.references.contains(&kind) {
            return Some(match (self.target)(documents, node) {
                Some(target) => self.of_named(documents, target, depth + 1),
                None => node.meaning(),
            });
        }
        if node.name().is_some() {
            return Some(self.of_named(documents, node, depth));
        }
        let is_inside = is_inside || self.fields.contains(&kind);
        let below = self.of_children(documents, node, is_inside, depth);
        if !is_inside || node.value().is_empty() {
            return below.map(|below| hash_of((kind, below)));
        }
        Some(match ExactNumber::parse(node.value()) {
            Some(number) if (self.is_numeric)(node) => hash_of((kind, number, below)),
            _ => hash_of((kind, node.value(), below)),
        })
    }

    fn of_named<'t>(&self, documents: &Documents<'t>, node: Node<'t>, depth: usize) -> u64 {
        let cache = documents.own().cached(|_| KnownCodings::default());
        let known = || cache.0.lock().unwrap_or_else(|error| error.into_inner());
        if let Some(&coding) = known().get(&node.key()) {
            return coding;
        }
        // A structure may refer to itself, and then finds this.
        known().insert(node.key(), 0);
        let children = self.of_children(documents, node, false, depth);
        let coding = hash_of((node.kind(), children, (self.position)(documents, node)));
        known().insert(node.key(), coding);
        coding
    }

    /// Only the order of coefficients counts.
    fn of_children<'t>(
        &self,
        documents: &Documents<'t>,
        node: Node<'t>,
        is_inside: bool,
        depth: usize,
    ) -> Option<u64> {
        let (mut sum, mut coefficients) = (None::<u64>, 0);
        for child in node.children() {
            if let Some(part) = self.part(documents, child, is_inside, depth + 1) {
                coefficients += u32::from(child.kind() == "V");
                let place = if child.kind() == "V" { coefficients } else { 0 };
                sum = Some(sum.unwrap_or(0).wrapping_add(hash_of((part, place))));
            }
        }
        sum
    }
}
