//! The sizes that containers would have.

use std::fmt;

use serde::Serialize;

use crate::base::text::human_size;

/// The exact size of each kind of container, from [`Diff::estimate`](crate::Diff::estimate).
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// None if the source lacks some bytes, as an incremental container does.
    pub full_bytes: Option<u64>,
    /// The standard container of the delta.
    pub standard_bytes: u64,
    /// The compact container of the delta.
    pub compact_bytes: u64,
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let full = self.full_bytes.map_or("unknown".into(), human_size);
        let [standard, compact] = [self.standard_bytes, self.compact_bytes].map(human_size);
        write!(f, "full {full}, standard {standard}, compact {compact}")
    }
}
