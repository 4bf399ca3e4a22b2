//! What identifies a node of ODX through a rename.

use super::layers::SERVICES;
use crate::model::content::references::target_in_file;
use crate::model::content::siblings::PairKeys;
use crate::model::content::tree::{Node, hash_of};

pub(super) const KEYS: PairKeys = PairKeys {
    after_names: &[key],
    // Two services with different requests are two services, however much else they share.
    may_pair_by_content: |node| node.kind() == "PARAM" || key(node).is_none(),
    ..PairKeys::NONE
};

/// The constants that identify a message are among its first parameters.
const MOST_CONSTANTS: usize = 16;

fn key(node: Node<'_>) -> Option<u64> {
    let value_of = |kind| node.field(kind).map(Node::value);
    match node.kind() {
        kind if SERVICES.contains(&kind) => {
            constants(target_in_file(node.field("REQUEST-REF")?.field("ID-REF")?)?)
        }
        "REQUEST" | "POS-RESPONSE" => constants(node),
        "PARAM" => {
            let coded_by = node.field("DOP-REF").or(node.field("DIAG-CODED-TYPE"));
            let bit = value_of("BIT-POSITION").unwrap_or("0");
            let what = (coded_by.map(Node::meaning), value_of("CODED-VALUE"));
            Some(hash_of((value_of("BYTE-POSITION")?, bit, what)))
        }
        "DTC" => value_of("TROUBLE-CODE").map(hash_of),
        "TABLE-ROW" => value_of("KEY").map(hash_of),
        "ECU-VARIANT" => node.field("ECU-VARIANT-PATTERNS").map(Node::meaning),
        // A file has only one.
        "DIAG-LAYER-CONTAINER" => Some(0),
        _ => None,
    }
}

fn constants(message: Node<'_>) -> Option<u64> {
    let params = message.field("PARAMS")?.children().take(MOST_CONSTANTS);
    let constants =
        params.filter_map(|it| it.field("CODED-VALUE").or(it.field("PHYS-CONSTANT-VALUE")));
    let values = Vec::from_iter(constants.map(Node::value));
    (!values.is_empty()).then(|| hash_of(values))
}
