//! Whether what one side wrote still refers to the same thing, once the other side's changes are there too.

use foldhash::{HashMap, HashSet};

use super::faults::{BitRange, TreeFault, overlaps};
use crate::model::content::change::ContentFormat;
use crate::model::content::references::{holders_in, target_in_file};
use crate::model::content::tree::{Node, Role, hash_of};

/// Every name of a tree, and each AUTOSAR path with its node.
struct NamedNodes {
    names: HashSet<u64>,
    paths: HashMap<u64, u32>,
}

fn named_nodes(root: Node<'_>) -> NamedNodes {
    let mut index = NamedNodes {
        names: HashSet::default(),
        paths: HashMap::default(),
    };
    for node in root.subtree() {
        if let Some(name) = node.name() {
            index.names.insert(hash_of(name));
            index.paths.insert(
                path_hash(node.ancestry().filter_map(Node::name)),
                node.index,
            );
        }
    }
    index
}

/// `names` go from the innermost outwards.
fn path_hash<'a>(names: impl Iterator<Item = &'a str>) -> u64 {
    names.fold(0, |below, name| hash_of((below, name)))
}

fn at_path<'t>(root: Node<'t>, path: &str) -> Option<Node<'t>> {
    let key = path_hash(path.strip_prefix('/')?.rsplit('/'));
    Some(root.at(*root.cached(named_nodes).paths.get(&key)?))
}

fn has_name(root: Node<'_>, name: &str) -> bool {
    root.cached(named_nodes).names.contains(&hash_of(name))
}

fn names(node: Node<'_>) -> Vec<&str> {
    node.ancestry().filter_map(Node::name).collect()
}

/// `reference` is any node of one side. `counterpart` gives what a node of that side is on the other.
/// The fault's nodes are of the side's tree.
pub(super) fn broken<'t>(
    format: ContentFormat,
    reference: Node<'t>,
    result: Node<'_>,
    counterpart: &dyn Fn(Node<'t>) -> Option<Node<'t>>,
) -> Option<TreeFault<'t>> {
    let (value, own) = (reference.value(), reference.at(0));
    let fault = |target: Node<'t>, what: &str| {
        let message = format!("it refers to {}, {what}", target.name().unwrap_or(value));
        Some(TreeFault::new(
            message,
            vec![reference.owner(), target.owner()],
        ))
    };
    const GONE: &str = "which is gone or has another name";
    if reference.role() == Role::Reference || reference.link().is_some() {
        let target = target_in_file(reference)?;
        let holders = holders_in(result, reference);
        if holders.is_empty() {
            return fault(target, "which is gone or has another ID");
        }
        let is_held = |known: Node<'_>| {
            holders
                .iter()
                .any(|&it| names(it) == names(known) && it.kind() == known.kind())
        };
        let is_same = is_held(target) || counterpart(target).is_some_and(is_held);
        return if is_same {
            None
        } else {
            fault(target, "whose ID now stands for something else")
        };
    }
    if format == ContentFormat::Xml && value.starts_with('/') {
        let target = at_path(own, value)?;
        return if at_path(result, value).is_some() {
            None
        } else {
            fault(target, GONE)
        };
    }
    let is_by_name = match format {
        ContentFormat::Xml => reference.parent()?.kind().ends_with("SNREF"),
        ContentFormat::A2l => {
            reference.role() != Role::Aside && !reference.written()?.contains('"')
        }
        ContentFormat::Dcm => matches!(reference.kind(), "*SSTX" | "*SSTY"),
        _ => false,
    };
    let mut words = value.split(' ').filter(|_| is_by_name);
    let gone = words.find(|word| has_name(own, word) && !has_name(result, word))?;
    fault(own.subtree().find(|node| node.name() == Some(gone))?, GONE)
}

/// The signals of an AUTOSAR PDU, and the parameters of an ODX message, that share bits.
pub(super) fn xml_overlaps(root: Node<'_>) -> Vec<TreeFault<'_>> {
    let number = |node: Node<'_>, kind| node.field(kind)?.value().trim().parse::<u32>().ok();
    let bits = |node: Node<'_>| match node.kind() {
        "I-SIGNAL-TO-I-PDU-MAPPING" => {
            let signal = at_path(root, node.field("I-SIGNAL-REF")?.value());
            let length = signal.and_then(|signal| number(signal, "LENGTH"));
            let order = node.field("PACKING-BYTE-ORDER").map(Node::value);
            let is_big_endian = order == Some("MOST-SIGNIFICANT-BYTE-FIRST");
            Some(BitRange::new(
                number(node, "START-POSITION")?,
                length.unwrap_or(1),
                is_big_endian,
            ))
        }
        "PARAM" => {
            let bit = number(node, "BIT-POSITION").unwrap_or(0);
            let start = number(node, "BYTE-POSITION")?
                .checked_mul(8)?
                .checked_add(bit)?;
            let holder = (node
                .field("DOP-REF")
                .and_then(|it| holders_in(root, it.field("ID-REF")?).pop()))
            .unwrap_or(node);
            let coding = holder
                .field("DIAG-CODED-TYPE")
                .filter(|it| it.field("BIT-MASK").is_none());
            // Only these lie on the same bits in either byte order. Of any other, the first bit counts.
            let is_plain = |length: &u32| {
                bit.saturating_add(*length) <= 8 || bit == 0 && length.is_multiple_of(8)
            };
            let length = coding
                .and_then(|it| number(it, "BIT-LENGTH"))
                .filter(is_plain);
            Some(BitRange::new(start, length.unwrap_or(1), false))
        }
        _ => None,
    };
    let lists = root
        .subtree()
        .filter(|node| matches!(node.kind(), "I-SIGNAL-TO-PDU-MAPPINGS" | "PARAMS"));
    let faults = lists.flat_map(|list| {
        let signals: Vec<_> = list
            .children()
            .filter_map(|node| Some((node, bits(node)?)))
            .collect();
        overlaps(&signals, |_, _| false)
    });
    faults.collect()
}
