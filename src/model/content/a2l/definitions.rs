//! What the names in an A2L refer to, and which objects use a definition.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::{HashMap, HashSet};

use crate::model::content::memo::remembered;
use crate::model::content::tree::{Node, hash_of};

/// What a tool measures or calibrates.
pub(in crate::model::content) const OBJECTS: &[&str] = &[
    "AXIS_PTS",
    "BLOB",
    "CHARACTERISTIC",
    "INSTANCE",
    "MEASUREMENT",
];

/// So many references are followed for one file, and after that only a few for each definition.
const MOST_FOLLOWED: usize = 10_000_000;
const LEAST_FOLLOWED: usize = 100;

/// Two things may have one name only if they differ in this.
#[derive(Clone, Copy, Hash)]
enum NameSpace {
    Object,
    Conversion,
    Table,
    Layout,
    Typedef,
}

impl NameSpace {
    fn of_definition(kind: &str) -> Option<Self> {
        Some(match kind {
            "COMPU_METHOD" => Self::Conversion,
            "COMPU_TAB" | "COMPU_VTAB" | "COMPU_VTAB_RANGE" => Self::Table,
            "RECORD_LAYOUT" => Self::Layout,
            _ if kind.starts_with("TYPEDEF_") => Self::Typedef,
            _ if OBJECTS.contains(&kind) => Self::Object,
            _ => return None,
        })
    }

    fn of_reference(kind: &str) -> Option<Self> {
        Some(match kind {
            "Conversion" | "CONVERSION" => Self::Conversion,
            "COMPU_TAB_REF" | "STATUS_STRING_REF" => Self::Table,
            "Deposit" => Self::Layout,
            "TypedefName" => Self::Typedef,
            "AXIS_PTS_REF" | "COMPARISON_QUANTITY" | "CURVE_AXIS_REF" | "InputQuantity" => {
                Self::Object
            }
            _ => return None,
        })
    }
}

/// The MODULE that a node is or lies in. In an included file it is the root.
pub(super) fn module_of(node: Node<'_>) -> Node<'_> {
    let module = node.ancestry().find(|it| it.kind() == "MODULE");
    module.unwrap_or(node.at(0))
}

/// `place` is any node of the module.
fn key(place: Node<'_>, space: NameSpace, name: &str) -> u64 {
    hash_of((module_of(place).index, space, name))
}

fn key_of_definition(node: Node<'_>) -> Option<u64> {
    let name = node.name()?;
    Some(key(node, NameSpace::of_definition(node.kind())?, name))
}

fn key_of_reference(field: Node<'_>) -> Option<u64> {
    Some(key(
        field,
        NameSpace::of_reference(field.kind())?,
        field.value(),
    ))
}

struct Definitions(HashMap<u64, u32>);

/// What a field such as `Conversion` refers to, if the file has it.
pub(super) fn target(field: Node<'_>) -> Option<Node<'_>> {
    let definitions = field.cached(|root| {
        let keyed = |node: Node<'_>| Some((key_of_definition(node)?, node.index));
        Definitions(root.subtree().filter_map(keyed).collect())
    });
    Some(field.at(*definitions.0.get(&key_of_reference(field)?)?))
}

struct References {
    /// For each key, the named nodes that refer to it.
    holders: HashMap<u64, Vec<u32>>,
    /// Whether the file has objects, and includes no file that could have more.
    has_all_objects: bool,
    followed: AtomicUsize,
}

fn references(place: Node<'_>) -> Arc<References> {
    place.cached(|root| {
        let mut holders = HashMap::<_, Vec<_>>::default();
        let (mut has_objects, mut includes_more) = (false, false);
        for node in root.subtree() {
            if let Some(key) = key_of_reference(node) {
                holders.entry(key).or_default().push(node.owner().index);
            }
            has_objects |= OBJECTS.contains(&node.kind());
            includes_more |=
                node.kind() == "/include" && !node.value().to_lowercase().ends_with(".aml");
        }
        References {
            holders,
            has_all_objects: has_objects && !includes_more,
            followed: AtomicUsize::new(0),
        }
    })
}

/// Whether anything in the module of `place`, which may be in the other file, may refer to a definition.
pub(super) fn may_be_used(definition: Node<'_>, place: Node<'_>) -> bool {
    let (Some(name), Some(space)) = (
        definition.name(),
        NameSpace::of_definition(definition.kind()),
    ) else {
        return true;
    };
    let references = references(place);
    !references.has_all_objects || references.holders.contains_key(&key(place, space, name))
}

struct Users(Vec<String>);

/// The objects that use a definition, also by way of others. Sorted.
pub(super) fn users(definition: Node<'_>) -> Vec<String> {
    remembered(definition, || Users(find_users(definition)))
        .0
        .clone()
}

fn find_users(definition: Node<'_>) -> Vec<String> {
    let references = references(definition);
    let followed = references.followed.load(Ordering::Relaxed);
    let most = MOST_FOLLOWED.saturating_sub(followed).max(LEAST_FOLLOWED);
    let (mut pending, mut seen, mut count) = (vec![definition], HashSet::default(), 0);
    let mut names = BTreeSet::new();
    while let Some(mut node) = pending.pop() {
        if node.kind() == "STRUCTURE_COMPONENT" {
            node = node.parent().unwrap_or(node);
        }
        let holders = key_of_definition(node).and_then(|key| references.holders.get(&key));
        for &holder in holders.into_iter().flatten().take(most - count) {
            count += 1;
            let holder = node.at(holder);
            if OBJECTS.contains(&holder.kind()) {
                names.extend(holder.name());
            } else if seen.insert(holder.index) {
                pending.push(holder);
            }
        }
    }
    references
        .followed
        .store(followed + count, Ordering::Relaxed);
    names.into_iter().map(str::to_owned).collect()
}
