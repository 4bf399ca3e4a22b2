//! From a stored number to its physical value.

use std::sync::Arc;

use super::definitions::target;
use super::parser::ENTRY;
use super::storage::{RawValue, number, numbers};
use crate::model::content::change::COMMENT;
use crate::model::content::memo::remembered;
use crate::model::content::numbers::ExactNumber;
use crate::model::content::tree::{Node, hash_of};
use crate::model::content::values::CellValue;

/// What a COMPU_METHOD computes, however it is written.
#[derive(Debug, Default)]
pub(super) struct CompuMethod {
    formula: Formula,
    /// The texts of a verbal conversion, or those that stand for a status.
    texts: Option<Arc<ConversionTable>>,
    pub unit: String,
}

#[derive(Debug, Default)]
enum Formula {
    #[default]
    Identical,
    /// `(a·x + b) / (c·x + d)`, where `d` is 1 if `c` is 0.
    Fraction([f64; 4]),
    /// It cannot be computed. Equal hashes are equal formulas.
    Other(u64),
}

impl CompuMethod {
    /// What a `Conversion` field refers to.
    pub fn named_by(field: Node<'_>) -> Arc<Self> {
        match target(field) {
            Some(method) => Self::of(method),
            None if field.value() == "NO_COMPU_METHOD" => Arc::default(),
            None => Arc::new(Self {
                formula: Formula::Other(hash_of(field.value())),
                ..Self::default()
            }),
        }
    }

    pub fn of(method: Node<'_>) -> Arc<Self> {
        remembered(method, || {
            let table = |kind| Some(ConversionTable::of(target(method.child(kind)?)?));
            let kind = method.child("ConversionType").map_or("", Node::value);
            let texts = table(if kind == "TAB_VERB" {
                "COMPU_TAB_REF"
            } else {
                "STATUS_STRING_REF"
            });
            let formula = match kind {
                "IDENTICAL" => Some(Formula::Identical),
                "TAB_VERB" if texts.is_some() => Some(Formula::Identical),
                "LINEAR" | "RAT_FUNC" => fraction(method, kind),
                _ => None,
            };
            let other = || {
                let source = match table("COMPU_TAB_REF") {
                    Some(table) => table.hash,
                    None => fields_hash(method, |kind| {
                        !["LongIdentifier", "Format", "Unit", "REF_UNIT"].contains(&kind)
                    }),
                };
                Formula::Other(hash_of((kind, source)))
            };
            Self {
                formula: formula.unwrap_or_else(other),
                texts,
                unit: bounded(method.child("Unit").map_or("", Node::value)),
            }
        })
    }

    pub fn can_compute(&self) -> bool {
        !matches!(self.formula, Formula::Other(_))
    }

    /// Equal for two conversions that give the same values.
    pub fn hash(&self) -> u64 {
        let formula = match self.formula {
            Formula::Identical => 0,
            Formula::Fraction(terms) => hash_of(terms.map(|term| rounded(term, MOST_DIGITS))),
            Formula::Other(hash) => hash,
        };
        hash_of((formula, self.texts.as_ref().map(|table| table.hash)))
    }

    pub fn physical(&self, raw: RawValue) -> CellValue {
        let x = raw.as_f64();
        if let Some(text) = self.texts.as_ref().and_then(|table| table.text_for(x)) {
            return CellValue::Text(bounded(text));
        }
        let Formula::Fraction([a, b, c, d]) = self.formula else {
            return CellValue::Number(raw.to_string());
        };
        let digits = if matches!(raw, RawValue::Single(_)) {
            7
        } else {
            MOST_DIGITS
        };
        let sum = a * x + b;
        // What is left where two large terms cancel is a rounding error.
        let sum = if sum.abs() < b.abs() * 1e-14 {
            0.0
        } else {
            sum
        };
        CellValue::Number(rounded(sum / (c * x + d), digits))
    }
}

/// A text or unit is copied for each value, so it is cut at the length that the standard allows.
pub(super) fn bounded(text: &str) -> String {
    text.chars().take(255).collect()
}

/// Enough for any 32-bit value, and few enough that 3 × 0.1 is 0.3.
const MOST_DIGITS: usize = 12;

fn rounded(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    // Adding zero turns -0 into 0.
    RawValue::Double(rounded + 0.0).to_string()
}

fn fraction(method: Node<'_>, kind: &str) -> Option<Formula> {
    let keyword = if kind == "LINEAR" {
        "COEFFS_LINEAR"
    } else {
        "COEFFS"
    };
    let terms = match numbers(method.child(keyword)?.value())?[..] {
        [factor, offset] => [factor, offset, 0.0, 1.0],
        // RAT_FUNC gives the stored value from the physical one. With squares it has no single inverse.
        [0.0, b, c, 0.0, 0.0, f] if b != 0.0 => [f / b, -c / b, 0.0, 1.0],
        [0.0, b, c, 0.0, e, f] if e != 0.0 => [f, -c, -e, b],
        _ => return None,
    };
    Some(if terms == [1.0, 0.0, 0.0, 1.0] {
        Formula::Identical
    } else {
        Formula::Fraction(terms)
    })
}

/// A hash of the fields of these kinds, whatever their order and the spelling of their numbers.
pub(super) fn fields_hash(block: Node<'_>, counts: impl Fn(&str) -> bool) -> u64 {
    let fields = block
        .subtree()
        .skip(1)
        .filter(|it| it.kind() != COMMENT && counts(it.kind()));
    let hashes = fields.map(|field| hash_of((field.kind(), value_hash(field.value()))));
    hashes.fold(0, u64::wrapping_add)
}

/// Equal for values that differ only in the spelling of numbers outside strings.
pub(super) fn value_hash(value: &str) -> u64 {
    let mut hash = 0;
    for (at, part) in value.split('"').enumerate() {
        if at % 2 == 1 {
            hash = hash_of((hash, part));
            continue;
        }
        for word in part.split(' ') {
            hash = hash_of((hash, ExactNumber::parse(word).ok_or(word)));
        }
    }
    hash
}

/// A COMPU_VTAB, COMPU_VTAB_RANGE or COMPU_TAB.
#[derive(Debug)]
pub(super) struct ConversionTable {
    /// The first and last stored value of each row, and its text. Sorted.
    rows: Vec<(f64, f64, String)>,
    default: Option<String>,
    pub hash: u64,
}

impl ConversionTable {
    pub fn of(table: Node<'_>) -> Arc<Self> {
        remembered(table, || {
            let entries = table.children().filter(|it| it.kind() == ENTRY);
            let mut rows: Vec<_> = entries
                .filter_map(|entry| text_row(entry.value()))
                .collect();
            rows.sort_by(|one, other| one.0.total_cmp(&other.0));
            Self {
                rows,
                default: table.child("DEFAULT_VALUE").map(|it| it.value().to_owned()),
                hash: fields_hash(table, |kind| {
                    kind == ENTRY || kind.starts_with("DEFAULT_VALUE")
                }),
            }
        })
    }

    fn text_for(&self, raw: f64) -> Option<&str> {
        let row = self.rows[..self.rows.partition_point(|row| row.0 <= raw)].last();
        let text = row.filter(|row| raw <= row.1).map(|row| &row.2);
        text.or(self.default.as_ref()).map(String::as_str)
    }

    /// Whether each of its rows is also one of another table.
    pub fn is_part_of(&self, other: &Self) -> bool {
        self.rows.iter().all(|row| {
            let at = other.rows.partition_point(|it| it.0 < row.0);
            other.rows.get(at) == Some(row)
        })
    }
}

/// Takes `1 "on"` and `2 5 "error"`.
fn text_row(row: &str) -> Option<(f64, f64, String)> {
    let (limits, text) = row.strip_suffix('"')?.split_once(" \"")?;
    let (first, last) = limits.split_once(' ').unwrap_or((limits, limits));
    Some((number(first)?, number(last)?, text.to_owned()))
}
