//! The rules for ARXML: frames, PDUs and signals as in a DBC, and the ports of components.

mod paths;
mod receivers;

use self::paths::{is_reference, nodes_at, path_of, references_in, target};
use self::receivers::{affected, is_data_type, is_frame, is_pdu, is_port};
use super::coding::CodingSchema;
use super::common::{holder, is_empty_list, is_id, is_time_stamp, removes, reorders};
use super::scales::{self, only_extends};
use crate::model::content::change::{COMMENT, ChangeType, ContentChange, Impact, Side};
use crate::model::content::references::Documents;
use crate::model::content::rules::{ANY_KIND, Case, FormatRules, On, Rule, is_respelled};
use crate::model::content::siblings::PairKeys;
use crate::model::content::tree::{Node, hash_of};

pub(super) const RULES: FormatRules = FormatRules {
    keys: PairKeys {
        after_names: &[place_on_bus],
        may_pair_by_content: |node| !node.kind().ends_with("-MAPPING"),
        ..PairKeys::NONE
    },
    table: &[
        Rule::cosmetic(ANY_KIND, On::Any).when(is_id),
        Rule::cosmetic(ANY_KIND, On::Any).when(is_checksum_or_time),
        Rule::cosmetic(ANY_KIND, On::Fields(&["DATE", COMMENT])).when(is_time_stamp),
        Rule::cosmetic(ANY_KIND, On::Any).when(spells_the_same),
        Rule::cosmetic(ANY_KIND, On::Any).when(is_empty_list),
        Rule::cosmetic(ANY_KIND, On::Any).when(reorders_a_set),
        Rule::cosmetic(ANY_KIND, On::Any).when(follows_its_target),
        Rule::ordinary(
            ANY_KIND,
            On::Fields(&["COMPU-SCALE", "COMPU-DEFAULT-VALUE"]),
        )
        .when(only_extends),
        Rule::ordinary(&[SIGNAL_MAPPING], On::Fields(BITS)).when(keeps_its_bits),
        Rule::ordinary(ANY_KIND, On::Fields(&["LENGTH", "FRAME-LENGTH"])).when(makes_room),
        Rule::ordinary(ANY_KIND, On::Any).when(offers_more),
        Rule::breaking(ANY_KIND, On::Any).when(removes_something_needed),
        Rule::breaking(ANY_KIND, On::Any).when(is_called_otherwise),
        Rule::breaking(ANY_KIND, On::Any).when(changes_a_record),
        Rule::breaking(ANY_KIND, On::Any).when(carries_another),
        Rule::breaking(ANY_KIND, On::Any)
            .when(|case| is_coded(case.owner()) && CODING.differs(case)),
    ],
    annotate,
};

const SIGNAL_MAPPING: &str = "I-SIGNAL-TO-I-PDU-MAPPING";
const BITS: &[&str] = &["START-POSITION", "PACKING-BYTE-ORDER"];

#[rustfmt::skip]
const CODING: CodingSchema = CodingSchema {
    fields: &[
        "IDENTIFIER", "CAN-ADDRESSING-MODE", "SLOT-ID", "BASE-CYCLE", "CYCLE-REPETITION",
        "HEADER-ID-SHORT-HEADER", "HEADER-ID-LONG-HEADER", "HEADER-TYPE", "FRAME-LENGTH", "LENGTH",
        "START-POSITION", "PACKING-BYTE-ORDER", "SEGMENT-POSITIONS", "SELECTOR-FIELD-CODE",
        "SELECTOR-FIELD-LENGTH", "SELECTOR-FIELD-START-POSITION", "SELECTOR-FIELD-BYTE-ORDER",
        "BASE-TYPE-SIZE", "BASE-TYPE-ENCODING", "BYTE-ORDER", "COMPU-INTERNAL-TO-PHYS",
        "COMPU-PHYS-TO-INTERNAL", "ARRAY-SIZE", "MAX-NUMBER-OF-ELEMENTS",
    ],
    references: &["SYSTEM-SIGNAL-REF", "BASE-TYPE-REF", "COMPU-METHOD-REF", "IMPLEMENTATION-DATA-TYPE-REF"],
    texts: &["DESC", "LONG-NAME", "SHORT-LABEL", "SYMBOL", "INTRODUCTION", "ADMIN-DATA", "DEST", "S", "T"],
    target,
    is_default: |node| {
        let says = |kind, value| node.kind() == kind && node.value() == value;
        says("BASE-TYPE-ENCODING", "NONE") || says("CAN-ADDRESSING-MODE", "STANDARD") || scales::is_default(node)
    },
    is_numeric,
    position: |_, _| None,
};

/// These say what lies in a place, or what type a port has. Any other target is a break.
#[rustfmt::skip]
const CONTENT_REFERENCES: &[&str] = &[
    "FRAME-REF", "PDU-REF", "I-PDU-REF", "I-SIGNAL-REF", "PAYLOAD-REF", "CONTAINED-PDU-TRIGGERING-REF",
    "TYPE-TREF", "PROVIDED-INTERFACE-TREF", "REQUIRED-INTERFACE-TREF", "PROVIDED-REQUIRED-INTERFACE-TREF",
];

/// Lists whose order means nothing. That of a record's elements or of arguments does.
#[rustfmt::skip]
const SETS: &[&str] = &[
    "AR-PACKAGES", "PORTS", "DATA-ELEMENTS", "CONNECTORS", "COMPONENTS", "CONTAINERS", "SUB-CONTAINERS",
    "PARAMETER-VALUES", "REFERENCE-VALUES", "FIBEX-ELEMENTS", "FRAME-TRIGGERINGS", "PDU-TRIGGERINGS",
    "I-SIGNAL-TRIGGERINGS", "I-SIGNAL-TO-PDU-MAPPINGS", "PDU-TO-FRAME-MAPPINGS", "I-SIGNAL-I-PDUS",
    "ECU-COMM-PORT-INSTANCES", "I-SIGNAL-PORT-REFS", "I-PDU-PORT-REFS", "FRAME-PORT-REFS",
];

fn documents<'t>(case: &Case<'t>, side: Side) -> &'t Documents<'t> {
    &case.comparison.documents[side as usize]
}

fn is_on_bus(kind: &str) -> bool {
    is_frame(kind)
        || is_pdu(kind)
        || kind.ends_with("FRAME-TRIGGERING")
        || matches!(kind, "I-SIGNAL" | SIGNAL_MAPPING | "PDU-TO-FRAME-MAPPING")
}

/// A component's code uses these by their names.
fn is_in_interface(node: Node<'_>) -> bool {
    is_port(node.kind())
        || node
            .parent()
            .is_some_and(|it| it.kind() == "DATA-ELEMENTS" && node.name().is_some())
}

fn is_in_data_type(node: Node<'_>) -> bool {
    node.ancestry().any(|it| is_data_type(it.kind()))
}

fn is_coded(owner: Node<'_>) -> bool {
    is_on_bus(owner.kind())
        || matches!(
            owner.kind(),
            "SYSTEM-SIGNAL" | "COMPU-METHOD" | "SW-BASE-TYPE"
        )
        || is_in_interface(owner)
        || is_in_data_type(owner)
}

/// A frame goes by its identifier, and what it carries by its bits.
fn place_on_bus(node: Node<'_>) -> Option<u64> {
    let value_of = |kind| node.field(kind).map(Node::value);
    let user = |is_wanted: fn(&str) -> bool| {
        let references = references_in(node.at(0), path_of(node));
        references
            .map(Node::owner)
            .take(64)
            .find(|it| is_wanted(it.kind()))
    };
    let in_carrier = |mapping: Node<'_>| {
        let start = mapping.field("START-POSITION").map(Node::value);
        let carrier = holder(mapping);
        let carrier_key = if is_frame(carrier.kind()) {
            place_on_bus(carrier)
        } else {
            None
        };
        hash_of((
            carrier_key.unwrap_or(hash_of(carrier.name())),
            start,
            value_of("LENGTH"),
        ))
    };
    match node.kind() {
        kind if kind.ends_with("FRAME-TRIGGERING") => Some(hash_of((
            value_of("IDENTIFIER")?,
            value_of("CAN-ADDRESSING-MODE"),
        ))),
        SIGNAL_MAPPING | "PDU-TO-FRAME-MAPPING" => value_of("START-POSITION").map(hash_of),
        "I-SIGNAL" => user(|kind| kind == SIGNAL_MAPPING).map(in_carrier),
        "SYSTEM-SIGNAL" => place_on_bus(user(|kind| kind == "I-SIGNAL")?),
        kind if is_pdu(kind) => user(|kind| kind == "PDU-TO-FRAME-MAPPING").map(in_carrier),
        kind if is_frame(kind) => place_on_bus(user(|kind| kind.ends_with("FRAME-TRIGGERING"))?),
        _ => None,
    }
}

/// Any element may have the attributes `S` and `T`.
fn is_checksum_or_time(case: &Case<'_>) -> bool {
    matches!(case.node().kind(), "S" | "T") && !case.node().is_ordered()
}

/// `010` is octal here.
fn is_numeric(node: Node<'_>) -> bool {
    const ENDS: [&str; 8] = [
        "LENGTH",
        "-POSITION",
        "-LIMIT",
        "-SIZE",
        "BAUDRATE",
        "PERIOD",
        "TIMEOUT",
        "-HEADER",
    ];
    let is_number = match node.kind() {
        "VALUE" => node.parent().is_some_and(|it| !it.kind().contains("TEXT")),
        "V" | "VF" | "IDENTIFIER" | "SELECTOR-FIELD-CODE" => true,
        kind => ENDS.iter().any(|end| kind.ends_with(end)),
    };
    is_number && !matches!(node.value().as_bytes(), [b'0', b'0'..=b'9', ..])
}

fn spells_the_same(case: &Case<'_>) -> bool {
    match case.change {
        ChangeType::Changed => {
            is_respelled(case) && is_numeric(case.node()) && case.old.is_some_and(is_numeric)
        }
        ChangeType::Added | ChangeType::Removed => (CODING.is_default)(case.node()),
        _ => false,
    }
}

fn reorders_a_set(case: &Case<'_>) -> bool {
    reorders(case, SETS) || (reorders(case, &["ELEMENTS"]) && case.owner().kind() == "AR-PACKAGE")
}

/// Whether a path is another only because its target was renamed or moved.
fn follows_its_target(case: &Case<'_>) -> bool {
    let (ChangeType::Changed, Some(old), Some(new)) = (case.change, case.old, case.new) else {
        return false;
    };
    if !is_reference(new.kind()) {
        return false;
    }
    let (Some(old), Some(new)) = (
        target(documents(case, Side::Old), old),
        target(documents(case, Side::New), new),
    ) else {
        return false;
    };
    path_of(old) == path_of(new) || case.comparison.are_partners([old, new])
}

/// Within one byte, both byte orders can name the same bits.
fn keeps_its_bits(case: &Case<'_>) -> bool {
    let lowest_bit = |side| {
        let mapping = case.owner_on(side)?;
        let signal = target(documents(case, side), mapping.field("I-SIGNAL-REF")?)?;
        let start: u32 = mapping.field("START-POSITION")?.value().parse().ok()?;
        let length: u8 = signal.field("LENGTH")?.value().parse().ok()?;
        let further = u32::from(length.checked_sub(1)?);
        match mapping.field("PACKING-BYTE-ORDER")?.value() {
            "MOST-SIGNIFICANT-BYTE-FIRST" => (start % 8 >= further).then(|| start - further),
            _ => (start % 8 + further < 8).then_some(start),
        }
    };
    lowest_bit(Side::Old).is_some_and(|bit| lowest_bit(Side::New) == Some(bit))
}

/// A longer frame or PDU still has all that it had.
fn makes_room(case: &Case<'_>) -> bool {
    let [old, new] = [case.old, case.new].map(|node| node?.value().parse::<u64>().ok());
    let kind = case.owner().kind();
    (is_frame(kind) || is_pdu(kind)) && new.is_some() && old < new
}

/// A further page of a multiplexed PDU.
fn offers_more(case: &Case<'_>) -> bool {
    case.change == ChangeType::Added && case.node().kind() == "DYNAMIC-PART-ALTERNATIVE"
}

/// What another file has under the same path, and codes alike, has only moved there.
fn removes_something_needed<'t>(case: &Case<'t>) -> bool {
    let (before, after) = (documents(case, Side::Old), documents(case, Side::New));
    removes(case, |old| {
        if old.name().is_none() || !(is_on_bus(old.kind()) || is_in_interface(old)) {
            return false;
        }
        if after.roots().nth(1).is_none() {
            return true;
        }
        // The files of another variant may have had the same path all along.
        let [olds, news] = [before, after].map(|it| Vec::from_iter(nodes_at(it, path_of(old))));
        let is_alike = |&new: &Node<'t>| {
            new.meaning() == old.meaning() && CODING.of(before, old) == CODING.of(after, new)
        };
        news.len() < olds.len() || !news.iter().any(is_alike)
    })
}

/// A port or a data element under another name or in another parent, or bits in another carrier.
fn is_called_otherwise(case: &Case<'_>) -> bool {
    let node = case.node();
    match case.change {
        ChangeType::Renamed => is_in_interface(node),
        ChangeType::Moved => {
            is_in_interface(node)
                || node.kind().ends_with("FRAME-TRIGGERING")
                || matches!(node.kind(), SIGNAL_MAPPING | "PDU-TO-FRAME-MAPPING")
        }
        _ => false,
    }
}

/// A record whose elements came, went or changed places is another type.
fn changes_a_record(case: &Case<'_>) -> bool {
    let node = case.node();
    let is_element = node.name().is_some() && node.kind().ends_with("-ELEMENT");
    let is_changed = is_element && case.change != ChangeType::Changed;
    (is_changed || reorders(case, &["ELEMENTS", "SUB-ELEMENTS"])) && is_in_data_type(node)
}

fn carries_another(case: &Case<'_>) -> bool {
    let is_content = |node: Node<'_>| CONTENT_REFERENCES.contains(&node.kind());
    let node = case.node();
    let is_lost = match case.change {
        ChangeType::Changed => is_content(node),
        ChangeType::Removed => node.name().is_none() && node.subtree().any(is_content),
        _ => false,
    };
    is_lost && is_coded(case.owner())
}

fn annotate(case: &Case<'_>, change: &mut ContentChange) {
    if change.impact == Impact::Breaking {
        change.affects = affected(documents(case, Side::Old), case.nearest(Side::Old).owner())
            .unwrap_or_default();
    }
}
