//! A RECORD_LAYOUT: what follows what in the bytes of a parameter.

use std::sync::Arc;

use super::storage::{Alignments, DataType, ModuleDefaults, integer, integer_in};
use crate::model::content::change::COMMENT;
use crate::model::content::memo::remembered;
use crate::model::content::tree::Node;

/// What ends the keywords of each axis.
pub(super) const AXES: [char; 5] = ['X', 'Y', 'Z', '4', '5'];
/// The standard has fewer keywords than this.
const MOST_PARTS: usize = 64;

pub(super) struct RecordLayout {
    /// In the order in which they are stored.
    pub parts: Vec<(LayoutPart, DataType)>,
    pub alignments: Alignments,
    /// For each axis, the number of its points if that is not stored.
    pub fixed_counts: [Option<u64>; 5],
    /// Whether a table with fewer points than it may have leaves gaps between its rows.
    pub has_fixed_rows: bool,
    /// Whether it leaves gaps between its parts.
    pub has_fixed_parts: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LayoutPart {
    Cells {
        is_by_column: bool,
    },
    /// Of the axis with this number.
    Points(usize),
    /// How many points that axis has.
    Count(usize),
    /// One number that is of no use here.
    Skipped,
}

impl RecordLayout {
    /// None for a layout with pointers, or in which cells and points alternate.
    pub fn of(node: Node<'_>) -> Option<Arc<Self>> {
        Option::clone(&remembered(node, || Self::read(node).map(Arc::new)))
    }

    fn read(node: Node<'_>) -> Option<Self> {
        let mut parts = Vec::new();
        for field in node.children() {
            let kind = field.kind();
            if kind == COMMENT
                || ["ALIGNMENT_", "FIX_NO_", "STATIC_"]
                    .iter()
                    .any(|it| kind.starts_with(it))
            {
                continue;
            }
            let words: Vec<_> = field.value().split(' ').collect();
            let [position, data_type, ref options @ ..] = words[..] else {
                return None;
            };
            parts.push((
                integer(position)?,
                part(kind, options)?,
                DataType::named(data_type)?,
            ));
        }
        if parts.len() > MOST_PARTS {
            return None;
        }
        parts.sort_by_key(|&(position, ..)| position);
        let has_fixed_rows = node.child("STATIC_RECORD_LAYOUT").is_some();
        Some(Self {
            parts: parts
                .into_iter()
                .map(|(_, part, data_type)| (part, data_type))
                .collect(),
            alignments: ModuleDefaults::around(node).alignments.overridden_by(node),
            fixed_counts: AXES.map(|axis| integer_in(node, &format!("FIX_NO_AXIS_PTS_{axis}"))),
            has_fixed_rows,
            has_fixed_parts: has_fixed_rows || node.child("STATIC_ADDRESS_OFFSETS").is_some(),
        })
    }
}

fn part(keyword: &str, options: &[&str]) -> Option<LayoutPart> {
    let (stem, end) = keyword.rsplit_once('_').unwrap_or((keyword, ""));
    let axis = AXES.iter().position(|&axis| end.chars().eq([axis]));
    Some(match (stem, options) {
        ("FNC", ["ROW_DIR", "DIRECT"]) => LayoutPart::Cells {
            is_by_column: false,
        },
        ("FNC", ["COLUMN_DIR", "DIRECT"]) => LayoutPart::Cells { is_by_column: true },
        ("AXIS_PTS", [_, "DIRECT"]) => LayoutPart::Points(axis?),
        ("NO_AXIS_PTS", []) => LayoutPart::Count(axis?),
        (_, []) => LayoutPart::Skipped,
        _ => return None,
    })
}
