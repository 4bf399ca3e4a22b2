//! Where the references of ODX lead: by ID, or by name to what a layer has or inherits.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::model::content::references::Documents;
use crate::model::content::tree::{Node, Role, hash_of};
use crate::model::content::xml::common::holder;
use crate::model::content::xml::users::{ReferenceIndex, spend};

pub(super) const LAYERS: &[&str] = &[
    "ECU-VARIANT",
    "BASE-VARIANT",
    "FUNCTIONAL-GROUP",
    "PROTOCOL",
    "ECU-SHARED-DATA",
];
pub(super) const SERVICES: &[&str] = &["DIAG-SERVICE", "SINGLE-ECU-JOB", "MULTIPLE-ECU-JOB"];
/// What a parameter or a field can be coded by.
pub(super) const DATA_TYPES: &[&str] = &[
    "DATA-OBJECT-PROP",
    "DTC-DOP",
    "STRUCTURE",
    "STATIC-FIELD",
    "DYNAMIC-LENGTH-FIELD",
    "DYNAMIC-ENDMARKER-FIELD",
    "END-OF-PDU-FIELD",
    "MUX",
    "ENV-DATA",
    "ENV-DATA-DESC",
    "TABLE",
];

/// A search passes so many parents of a layer.
const MOST_PARENTS: usize = 64;

/// A service and a data type may have the same name.
fn name_key(is_service: bool, name: &str) -> u64 {
    hash_of((is_service, name))
}

/// The key under which a layer has this node, if it can be inherited.
fn member_key(node: Node<'_>) -> Option<u64> {
    let (name, is_service) = (node.name()?, SERVICES.contains(&node.kind()));
    (is_service || DATA_TYPES.contains(&node.kind())).then(|| name_key(is_service, name))
}

/// The key that an element such as DOP-SNREF asks for.
fn asked_key(element: Node<'_>) -> Option<u64> {
    let what = element.kind().strip_suffix("-SNREF")?;
    let name = element.field("SHORT-NAME")?.value();
    Some(name_key(what == "DIAG-COMM", name))
}

#[derive(Default)]
struct LayerIndex {
    /// By layer and key.
    members: HashMap<(u32, u64), u32>,
    /// The PARENT-REF and IMPORT-REF elements of each layer.
    parents: HashMap<u32, Vec<u32>>,
    /// What a PARENT-REF does not pass on.
    withheld: HashSet<(u32, u64)>,
}

impl LayerIndex {
    fn of(node: Node<'_>) -> Arc<Self> {
        node.cached(|root| {
            let mut index = Self::default();
            for node in root.subtree() {
                if let Some(key) = member_key(node) {
                    index.members.insert((holder(node).index, key), node.index);
                } else if matches!(node.kind(), "PARENT-REF" | "IMPORT-REF") {
                    let parents = index.parents.entry(node.owner().index).or_default();
                    parents.push(node.index);
                } else if let Some(key) = asked_key(node)
                    && let Some(parent) = node.ancestry().find(|it| it.kind() == "PARENT-REF")
                {
                    index.withheld.insert((parent.index, key));
                }
            }
            index
        })
    }
}

pub(super) fn layer_of(node: Node<'_>) -> Option<Node<'_>> {
    node.ancestry().find(|it| LAYERS.contains(&it.kind()))
}

fn member<'t>(documents: &Documents<'t>, layer: Node<'t>, key: u64) -> Option<Node<'t>> {
    let mut pending = VecDeque::from([layer]);
    for _ in 0..MOST_PARENTS {
        let layer = pending.pop_front()?;
        let index = LayerIndex::of(layer);
        if let Some(&found) = index.members.get(&(layer.index, key)) {
            return Some(layer.at(found));
        }
        let parents = index.parents.get(&layer.index).into_iter().flatten();
        for &parent in parents.take(MOST_PARENTS) {
            if !index.withheld.contains(&(parent, key)) {
                pending.extend(target_by_id(documents, layer.at(parent)));
            }
        }
    }
    None
}

/// What a layer has or inherits under the name of `like`, which may be from the other side.
pub(super) fn namesake<'t>(
    documents: &Documents<'t>,
    layer: Node<'t>,
    like: Node<'_>,
) -> Option<Node<'t>> {
    member(documents, layer, member_key(like)?)
}

fn target_by_id<'t>(documents: &Documents<'t>, element: Node<'t>) -> Option<Node<'t>> {
    documents.target(element.field("ID-REF")?)
}

/// What an element such as DOP-REF or DOP-SNREF leads to.
pub(super) fn target<'t>(documents: &Documents<'t>, element: Node<'t>) -> Option<Node<'t>> {
    match asked_key(element) {
        Some(key) => member(documents, layer_of(element)?, key),
        None => target_by_id(documents, element),
    }
}

/// The elements of all files that have a node's ID or name. Not each of them leads to that node.
pub(super) fn mentions<'t>(documents: &Documents<'t>, node: Node<'_>) -> Vec<Node<'t>> {
    let is_reference = |kind: &str| kind == "ID-REF" || kind.ends_with("-SNREF");
    let key_of = |node: Node<'_>| match node.role() {
        Role::Reference => Some(hash_of(node.value())),
        _ => asked_key(node),
    };
    let keys = [
        node.field("ID").map(|id| hash_of(id.value())),
        member_key(node),
    ];
    let mut elements = Vec::new();
    if !spend(documents, 0) {
        return elements;
    }
    for root in documents.roots() {
        for key in keys.into_iter().flatten() {
            for found in ReferenceIndex::of(root, is_reference, key_of).find(root, key) {
                elements.extend(match found.role() {
                    Role::Reference => found.parent(),
                    _ => Some(found),
                });
            }
        }
    }
    spend(documents, elements.len());
    elements
}

/// The elements of all files that lead to a node.
pub(super) fn references_to<'t>(documents: &Documents<'t>, node: Node<'t>) -> Vec<Node<'t>> {
    let mut elements = mentions(documents, node);
    elements.retain(|&element| target(documents, element).is_some_and(|it| it.key() == node.key()));
    elements
}
