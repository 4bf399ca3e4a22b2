//! The result of applying a container, as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use crate::receiver::Applied;
use crate::views::json::{paths, write};

impl Applied {
    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write(out, self.json())
    }

    pub(super) fn json(&self) -> Value {
        json!({ "written": self.written, "removed": self.removed, "kept": paths(&self.kept), "already_applied": self.already_applied, "warnings": self.warnings })
    }
}
