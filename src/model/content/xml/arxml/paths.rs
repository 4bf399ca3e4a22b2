//! Where the references of ARXML lead. They are paths of names, such as `/Signals/Speed`.

use foldhash::HashMap;

use crate::model::content::references::Documents;
use crate::model::content::tree::{Node, hash_of};
use crate::model::content::xml::users::ReferenceIndex;

/// A package has few bases for relative paths.
const MOST_BASES: usize = 64;

/// The hash of a named node's path.
pub(super) fn path_of(node: Node<'_>) -> u64 {
    let mut names = Vec::from_iter(node.ancestry().filter_map(Node::name).chain([""]));
    names.reverse();
    hash_of(names.join("/"))
}

pub(super) fn is_reference(kind: &str) -> bool {
    // A DEFINITION-REF leads to a vendor's definitions, and is the name of an ECUC value.
    (kind.ends_with("-REF") || kind.ends_with("-TREF")) && kind != "DEFINITION-REF"
}

/// The hash of the path that a reference gives.
fn path_in(reference: Node<'_>) -> Option<u64> {
    let path = reference.value().trim_ascii();
    if path.as_bytes().first() == Some(&b'/') {
        return Some(hash_of(path));
    }
    Some(hash_of([base_of(reference)?, path].join("/")))
}

/// A relative path starts at a package that a package around it names.
fn base_of(reference: Node<'_>) -> Option<&str> {
    let label = reference.field("BASE").map(Node::value);
    let lists = reference
        .ancestry()
        .filter_map(|it| it.field("REFERENCE-BASES"));
    let mut bases = lists.flat_map(|list| list.children().take(MOST_BASES));
    let base = bases.find(|base| match label {
        Some(_) => base.field("SHORT-LABEL").map(Node::value) == label,
        None => base
            .field("IS-DEFAULT")
            .is_some_and(|it| it.value() == "true"),
    })?;
    Some(base.field("PACKAGE-REF")?.value())
}

struct PathIndex(HashMap<u64, u32>);

/// The node that has this path, in each file that has one.
pub(super) fn nodes_at<'t>(documents: &Documents<'t>, path: u64) -> impl Iterator<Item = Node<'t>> {
    documents.roots().filter_map(move |root| {
        let index = root.cached(|root| {
            let named = root.subtree().filter(|node| node.name().is_some());
            PathIndex(named.map(|node| (path_of(node), node.index)).collect())
        });
        index.0.get(&path).map(|&found| root.at(found))
    })
}

pub(super) fn target<'t>(documents: &Documents<'t>, reference: Node<'t>) -> Option<Node<'t>> {
    nodes_at(documents, path_in(reference)?).next()
}

/// The references in the file of `root` that lead to this path.
pub(super) fn references_in(root: Node<'_>, path: u64) -> impl Iterator<Item = Node<'_>> {
    ReferenceIndex::of(root, is_reference, path_in).find(root, path)
}

/// The references of all files that lead to a node.
pub(super) fn references_to<'t>(
    documents: &Documents<'t>,
    node: Node<'t>,
) -> impl Iterator<Item = Node<'t>> {
    let path = path_of(node);
    documents
        .roots()
        .flat_map(move |root| references_in(root, path))
}
