//! The result of packing.

use std::io::{self, Write};

use serde_json::json;

use crate::base::finding::Finding;
use crate::diff::Diff;
use crate::views::json::{counts, write};

/// What [`pack`](crate::pack()) did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Packed {
    /// The comparison that decided what to ship.
    pub diff: Diff,
    /// The size of the container; none in a dry run.
    pub size_bytes: Option<u64>,
    /// Those of the comparison, and those of packing.
    pub warnings: Vec<Finding>,
}

impl Packed {
    /// Writes the counts, the size and the warnings as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut fields = counts(&self.diff);
        (fields["size"], fields["warnings"]) = (json!(self.size_bytes), json!(self.warnings));
        write(out, fields)
    }
}
