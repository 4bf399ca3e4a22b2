//! Whom a break in ARXML hits: the ECUs that receive a signal, the components that have a port,
//! and the objects that use a conversion or a type.

use super::paths::{references_to, target};
use crate::model::content::references::Documents;
use crate::model::content::tree::Node;
use crate::model::content::xml::common::holder;
use crate::model::content::xml::users::{UserSearch, search};

pub(super) fn is_port(kind: &str) -> bool {
    kind.ends_with("-PORT-PROTOTYPE")
}

pub(super) fn is_frame(kind: &str) -> bool {
    kind == "FRAME" || kind.ends_with("-FRAME")
}

pub(super) fn is_pdu(kind: &str) -> bool {
    kind.ends_with("-PDU")
}

pub(super) fn is_data_type(kind: &str) -> bool {
    kind.ends_with("-DATA-TYPE")
}

pub(super) fn affected<'t>(documents: &Documents<'t>, owner: Node<'t>) -> Option<Vec<String>> {
    let is_used_by_objects = |node: &Node<'_>| {
        matches!(node.kind(), "COMPU-METHOD" | "SW-BASE-TYPE") || is_data_type(node.kind())
    };
    if let Some(shared) = owner.ancestry().find(is_used_by_objects) {
        return search(documents, "objects", shared, |node, search| {
            references_to(documents, node).for_each(|it| search.found(it.owner()));
        });
    }
    // A signal may have fewer receivers than its PDU.
    let signal = owner
        .field("I-SIGNAL-REF")
        .and_then(|it| target(documents, it));
    search(
        documents,
        "receivers",
        signal.unwrap_or(owner),
        |node, search| visit(documents, node, search),
    )
}

fn visit<'t>(documents: &Documents<'t>, node: Node<'t>, search: &mut UserSearch<'t>) {
    let kind = node.kind();
    if is_port(kind) {
        return search.found(holder(node));
    }
    if kind.ends_with("-MAPPING") || kind.ends_with("-PROTOTYPE") {
        return search.go_to(holder(node));
    }
    if kind.ends_with("-TRIGGERING") {
        for port in ports(node).filter_map(|it| target(documents, it)) {
            match port.ancestry().find(|it| it.kind() == "ECU-INSTANCE") {
                Some(ecu) if is_inbound(port) => search.found(ecu),
                _ => search.pass(),
            }
        }
        // An identifier also concerns those who take the frame's PDUs.
        let frame = node.field("FRAME-REF").and_then(|it| target(documents, it));
        let mappings = frame.and_then(|it| it.field("PDU-TO-FRAME-MAPPINGS"));
        if ports(node).next().is_none() {
            let pdus = mappings.into_iter().flat_map(Node::children);
            for pdu in pdus.filter_map(|it| target(documents, it.field("PDU-REF")?)) {
                search.go_to(pdu);
            }
        }
        return;
    }
    let users = Vec::from_iter(references_to(documents, node).map(Node::owner));
    let has_ports =
        |user: &Node<'_>| user.kind().ends_with("-TRIGGERING") && ports(*user).next().is_some();
    let is_settled = users.iter().any(has_ports);
    for user in users {
        match user.kind() {
            "ECU-INSTANCE" if kind.ends_with("-PDU-GROUP") => search.found(user),
            _ if is_settled && !has_ports(&user) => search.pass(),
            group if group.ends_with("-PDU-GROUP") && is_inbound(user) => search.go_to(user),
            "I-SIGNAL" | "I-SIGNAL-TO-I-PDU-MAPPING" | "PDU-TO-FRAME-MAPPING" => search.go_to(user),
            other if other.ends_with("-TRIGGERING") || is_pdu(other) || is_port(other) => {
                search.go_to(user)
            }
            _ => search.pass(),
        }
    }
}

/// The references of a triggering to the ports of ECUs.
fn ports(triggering: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let lists = ["I-SIGNAL-PORT-REFS", "I-PDU-PORT-REFS", "FRAME-PORT-REFS"];
    let lists = lists
        .into_iter()
        .filter_map(move |kind| triggering.field(kind));
    lists.flat_map(Node::children)
}

fn is_inbound(node: Node<'_>) -> bool {
    let direction = node.field("COMMUNICATION-DIRECTION");
    direction.is_some_and(|it| it.value() == "IN")
}
