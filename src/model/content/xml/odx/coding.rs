//! The parts of ODX that say how a message is coded, and where each parameter lies.

use std::sync::Arc;

use foldhash::HashMap;

use super::layers::target;
use crate::model::content::memo::remembered;
use crate::model::content::references::Documents;
use crate::model::content::tree::{Node, hash_of};
use crate::model::content::xml::coding::CodingSchema;
use crate::model::content::xml::scales;

#[rustfmt::skip]
pub(super) const CODING: CodingSchema = CodingSchema {
    fields: &[
        "xsi:type", "BYTE-POSITION", "BIT-POSITION", "BIT-LENGTH", "BYTE-LENGTH", "BYTE-SIZE",
        "REQUEST-BYTE-POS", "CODED-VALUE", "CODED-VALUES", "PHYS-CONSTANT-VALUE", "DIAG-CODED-TYPE",
        "PHYSICAL-TYPE", "COMPU-METHOD", "TROUBLE-CODE", "DTC-VALUES", "KEY", "SWITCH-KEY",
        "LOWER-LIMIT", "UPPER-LIMIT", "FIXED-NUMBER-OF-ITEMS", "ITEM-BYTE-SIZE", "OFFSET",
        "DETERMINE-NUMBER-OF-ITEMS", "TERMINATION-VALUE", "POS-RESPONSE-SUPPRESSABLE",
    ],
    references: &[
        "DOP-REF", "DOP-SNREF", "DOP-BASE-REF", "DATA-OBJECT-PROP-REF", "DATA-OBJECT-PROP-SNREF",
        "STRUCTURE-REF", "STRUCTURE-SNREF", "BASIC-STRUCTURE-REF", "BASIC-STRUCTURE-SNREF",
        "ENV-DATA-REF", "ENV-DATA-DESC-REF", "ENV-DATA-DESC-SNREF", "DYN-END-DOP-REF", "DTC-REF",
        "DTC-DOP-REF", "KEY-DOP-REF", "TABLE-REF", "TABLE-SNREF", "TABLE-ROW-REF", "TABLE-ROW-SNREF",
        "TABLE-KEY-REF", "TABLE-KEY-SNREF", "LENGTH-KEY-REF", "REQUEST-REF", "POS-RESPONSE-REF",
        "NEG-RESPONSE-REF",
    ],
    texts: &[
        "DESC", "LONG-NAME", "SHORT-LABEL", "TI", "SDGS", "ADMIN-DATA", "AUDIENCE", "DISPLAY-RADIX",
        "PRECISION", "INTERNAL-CONSTR", "PHYS-CONSTR", "COMPARAM-REFS", "CODED-CONST-SNREF",
    ],
    target,
    // A parameter's position counts as it is worked out, whether it is written or not.
    is_default: |node| is_default(node) || (node.kind() == "BYTE-POSITION" && is_in_param(node)),
    is_numeric,
    position: |documents, node| (node.kind() == "PARAM").then(|| hash_of(position(documents, node))),
};

fn is_in_param(field: Node<'_>) -> bool {
    field.parent().is_some_and(|it| it.kind() == "PARAM")
}

pub(super) fn is_default(node: Node<'_>) -> bool {
    match node.kind() {
        "BIT-POSITION" => node.value() == "0",
        "IS-HIGHLOW-BYTE-ORDER" => matches!(node.value(), "true" | "1"),
        "IS-CONDENSED" => matches!(node.value(), "false" | "0"),
        "BASE-TYPE-ENCODING" => {
            let base = node.parent().and_then(|it| it.field("BASE-DATA-TYPE"));
            matches!(
                (base.map(Node::value), node.value()),
                (Some("A_UINT32" | "A_BYTEFIELD"), "NONE")
                    | (Some("A_INT32"), "2C")
                    | (Some("A_FLOAT32" | "A_FLOAT64"), "IEEE-754")
            )
        }
        _ => scales::is_default(node),
    }
}

/// `0010` and `10` are the same number, but not the same text or bytes.
pub(super) fn is_numeric(node: Node<'_>) -> bool {
    match node.kind() {
        "V" | "FACTOR-SI-TO-UNIT" | "OFFSET-SI-TO-UNIT" | "TROUBLE-CODE" | "OFFSET" => true,
        "CODED-VALUE" | "LOWER-LIMIT" | "UPPER-LIMIT" | "KEY" | "PHYS-CONSTANT-VALUE" => {
            let coded_type = node.owner().field("DIAG-CODED-TYPE");
            match coded_type.and_then(|it| it.field("BASE-DATA-TYPE")) {
                Some(base) => base.value().contains("INT") || base.value().contains("FLOAT"),
                None => !matches!(node.value().as_bytes(), [b'0', b'0'..=b'9', ..]),
            }
        }
        kind => ["-POSITION", "-POS", "-LENGTH", "-SIZE", "-ITEMS"]
            .iter()
            .any(|end| kind.ends_with(end)),
    }
}

/// A byte of a message.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct BytePosition {
    /// 0 for the start. Else it stands for the end of a parameter whose length varies.
    origin: u64,
    offset: u64,
}

/// Where the parameters of one list lie.
struct ParamLayout {
    positions: HashMap<u32, BytePosition>,
    /// None if it varies.
    size_bytes: Option<u64>,
}

/// A structure that lies deeper, or in itself, is taken to vary in length.
const MOST_NESTED: usize = 16;

pub(super) fn position<'t>(documents: &Documents<'t>, param: Node<'t>) -> BytePosition {
    let layout = layout(documents, param.parent().unwrap_or(param), 0);
    layout
        .positions
        .get(&param.index)
        .copied()
        .unwrap_or_default()
}

/// A parameter without a BYTE-POSITION follows the one before it.
fn layout<'t>(documents: &Documents<'t>, list: Node<'t>, depth: usize) -> Arc<ParamLayout> {
    remembered(list, || {
        let (mut positions, mut next) = (HashMap::default(), BytePosition::default());
        let mut size_bytes = Some(0);
        for param in list.children().filter(|it| it.kind() == "PARAM") {
            let written = number(param, "BYTE-POSITION");
            let here = written.map_or(next, |offset| BytePosition { origin: 0, offset });
            positions.insert(param.index, here);
            next = match length_bits(documents, param, depth) {
                Some(bits) => {
                    let bits = bits.saturating_add(number(param, "BIT-POSITION").unwrap_or(0));
                    let offset = here.offset.saturating_add(bits.div_ceil(8));
                    BytePosition { offset, ..here }
                }
                None => BytePosition {
                    origin: hash_of(here),
                    offset: 0,
                },
            };
            size_bytes = match size_bytes {
                Some(size) if next.origin == 0 => Some(next.offset.max(size)),
                _ => None,
            };
        }
        ParamLayout {
            positions,
            size_bytes,
        }
    })
}

fn number(node: Node<'_>, field: &str) -> Option<u64> {
    node.field(field)?.value().trim().parse().ok()
}

/// None if it varies.
fn length_bits<'t>(documents: &Documents<'t>, param: Node<'t>, depth: usize) -> Option<u64> {
    let coded_by = match param.field("DOP-REF").or(param.field("DOP-SNREF")) {
        Some(reference) => target(documents, reference)?,
        None => param,
    };
    if let Some(bytes) = number(coded_by, "BYTE-SIZE").or(number(coded_by, "BYTE-LENGTH")) {
        return Some(bytes.saturating_mul(8));
    }
    if let Some(list) = coded_by.field("PARAMS").filter(|_| depth < MOST_NESTED) {
        return Some(
            layout(documents, list, depth + 1)
                .size_bytes?
                .saturating_mul(8),
        );
    }
    let coded_type = coded_by.field("DIAG-CODED-TYPE").unwrap_or(coded_by);
    let sort = coded_type.field("xsi:type").map_or("", Node::value);
    number(coded_type, "BIT-LENGTH").filter(|_| sort != "LEADING-LENGTH-INFO-TYPE")
}
