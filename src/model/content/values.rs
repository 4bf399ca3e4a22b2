//! The values of calibration parameters, from a DCM file or from flash bytes.

use std::fmt;

use serde::Serialize;

/// A value of a calibration parameter that differs between two flash images.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ChangedValue {
    /// The parameter's name in the A2L.
    pub name: String,
    /// For a point of the parameter's axis, which axis: `x`, `y`, `z`, `4` or `5`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub axis: Option<char>,
    /// The place of a cell, from 0 and with x first. Empty for a single value.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub index: Vec<usize>,
    /// None if the old image does not have it.
    pub old: Option<String>,
    /// None if the new image does not have it.
    pub new: Option<String>,
    /// Empty if there is none.
    pub unit: String,
    /// Whether these are the stored numbers, because the conversion cannot be computed.
    #[serde(rename = "raw")]
    pub is_raw: bool,
}

/// A curve, map or block of values, before and after.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChangedTable {
    /// The parameter's name. In an archive the member comes first.
    pub path: Vec<String>,
    /// As it was.
    pub old: ValueTable,
    /// As it is.
    pub new: ValueTable,
}

/// The values of one parameter.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ValueTable {
    /// One for a curve, and two for a map; x comes first.
    pub axes: Vec<ValueList>,
    /// One for each combination of the axes' points. x varies fastest.
    pub cells: ValueList,
}

/// The points of an axis, or the cells of a table.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ValueList {
    /// An axis whose points are not known counts from 0.
    pub values: Vec<CellValue>,
    /// Empty if there is none.
    pub unit: String,
    /// Whether these are the stored numbers, because the conversion cannot be computed.
    pub is_raw: bool,
}

impl ValueList {
    /// An axis whose points are not known.
    pub(super) fn counting(count: usize) -> Self {
        Self {
            values: (0..count)
                .map(|at| CellValue::Number(at.to_string()))
                .collect(),
            ..Self::default()
        }
    }
}

/// One point or cell.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellValue {
    /// As it is shown, so that no digit of a large integer is lost.
    Number(String),
    /// A word, as a verbal conversion gives.
    Text(String),
}

impl CellValue {
    /// The value to draw. None for a text, and for a number that is not finite.
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(digits) => digits.parse().ok().filter(|it: &f64| it.is_finite()),
            Self::Text(_) => None,
        }
    }
}

impl fmt::Display for CellValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Number(text) | Self::Text(text)) = self;
        f.pad(text)
    }
}
