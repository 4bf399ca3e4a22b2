//! What a merge must know of a format, beyond its tree.

use crate::model::content::change::{ChangeType, ContentFormat, Impact};
use crate::model::content::rules::{Case, FormatRules, is_respelled};
use crate::model::content::tree::{Node, Role};
use crate::model::content::{a2l, dcm};

/// Elements whose place among their siblings is a position in a message or a record.
const POSITIONAL: [&str; 4] = [
    "APPLICATION-RECORD-ELEMENT",
    "ARGUMENT-DATA-PROTOTYPE",
    "IMPLEMENTATION-DATA-TYPE-ELEMENT",
    "PARAM",
];
/// Elements that hold the values or the axes of a curve or a map.
const XML_TABLES: [&str; 6] = [
    "ARRAY-VALUE-SPECIFICATION",
    "SW-AXIS-CONTS",
    "SW-VALUE-CONT",
    "SW-VALUES-CODED",
    "SW-VALUES-PHYS",
    "VG",
];

#[derive(Clone, Copy)]
pub(super) struct FormatShape(pub ContentFormat);

impl FormatShape {
    /// Whether a change is not worth taking, and so never conflicts.
    pub fn can_do_without(self, case: &Case<'_>, rules: &FormatRules) -> bool {
        let is_cosmetic = rules.impact_of(case) == Impact::Cosmetic;
        match self.0 {
            // Other changes of a DBC are cosmetic only beside one more, such as a new default.
            ContentFormat::Dbc => {
                is_cosmetic && (is_respelled(case) || case.node().kind() == "symbols")
            }
            // It repeats the address, and must follow it.
            ContentFormat::A2l
                if case.node().kind() == "LINK_MAP" && case.change == ChangeType::Changed =>
            {
                is_respelled(case)
            }
            ContentFormat::Xml if is_unused_namespace(case.node()) => true,
            _ => is_cosmetic,
        }
    }

    /// Whether a node is taken whole from one side: a sentence with markup in it, a reference, or A2ML.
    pub fn is_atom(self, node: Node<'_>) -> bool {
        match self.0 {
            ContentFormat::Xml => {
                let is_mixed = |child: Node<'_>| match child.role() {
                    Role::Aside => child.kind() == "text",
                    Role::Ordered => !node.value().is_empty(),
                    _ => false,
                };
                node.kind() == "AREF" || node.children().any(is_mixed)
            }
            ContentFormat::A2l => node.kind() == "A2ML",
            _ => false,
        }
    }

    /// Whether a node belongs to the one field that a curve's or map's values are.
    pub fn is_cell(self, node: Node<'_>) -> bool {
        let is_number = || node.is_leaf() && node.value().parse::<f64>().is_ok();
        match self.0 {
            ContentFormat::Dcm => dcm::is_of_table(node),
            ContentFormat::A2l => {
                node.kind() == a2l::ENTRY
                    && (node.label().is_some() || is_number())
                    && !is_in_interface(node)
            }
            ContentFormat::Xml => {
                XML_TABLES.contains(&node.kind()) || node.kind() == "V" && is_number()
            }
            _ => false,
        }
    }

    /// Whether the cells are laid out in lines, so that they cannot be added or removed one by one.
    pub fn has_rows(self) -> bool {
        self.0 == ContentFormat::Dcm
    }

    /// Whether there may be many like it, even where each side has one.
    pub fn is_list_item(self, node: Node<'_>) -> bool {
        node.role() == Role::Aside || self.is_member(node)
    }

    /// Whether two nodes that the sides added at one place may stand in either order.
    pub fn commute(self, one: Node<'_>, other: Node<'_>) -> bool {
        let is_free = |node: Node<'_>| {
            node.name().or(node.label()).is_some() && !POSITIONAL.contains(&node.kind())
        };
        let both = [one, other];
        both.iter().any(|node| node.role() == Role::Aside)
            || both
                .into_iter()
                .all(|node| is_free(node) || self.is_member(node))
            || self.0 == ContentFormat::A2l && both.iter().all(|node| node.kind() != a2l::ENTRY)
    }

    /// One entry of a set: a reference, or a name in a list of an A2L.
    fn is_member(self, node: Node<'_>) -> bool {
        match self.0 {
            ContentFormat::Xml => {
                let parent = node.parent().map_or("", Node::kind);
                matches!(node.kind(), "AREF" | "FILE")
                    || parent.ends_with('S')
                        && node
                            .kind()
                            .trim_end_matches("-CONDITIONAL")
                            .ends_with("REF")
            }
            ContentFormat::A2l => {
                node.kind() == a2l::ENTRY && !self.is_cell(node) && !is_in_interface(node)
            }
            _ => false,
        }
    }

    /// Whether `1.0` and `1` are surely one value here. In XML, `1.10` may be a version.
    pub fn has_only_plain_numbers(self, node: Node<'_>) -> bool {
        let is_text = node.written().is_none_or(|text| text.contains('"'));
        self.0 != ContentFormat::Xml && !is_text
    }

    /// Whether its place among its siblings is part of what the file says.
    pub fn is_in_sequence(self, node: Node<'_>) -> bool {
        node.is_ordered() && (self.0 != ContentFormat::A2l || node.kind() == a2l::ENTRY)
    }

    /// Whether a label says what its node's value and children do not.
    pub fn has_own_labels(self) -> bool {
        matches!(self.0, ContentFormat::Dbc | ContentFormat::Dcm)
    }
}

/// It follows from the rest of the file, and has no bytes of its own.
pub(super) fn is_unused_namespace(node: Node<'_>) -> bool {
    node.kind() == "namespace" && node.place().is_none()
}

/// In IF_DATA an entry's meaning is its position.
fn is_in_interface(node: Node<'_>) -> bool {
    node.ancestry().any(|above| above.kind() == "IF_DATA")
}
