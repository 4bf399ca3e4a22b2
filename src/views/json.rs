//! The envelope of all JSON results, and the parts that several of them have.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use serde_json::{Value, json};

use crate::base::error::Error;
use crate::diff::Diff;
use crate::model::compare::Status;

#[derive(Serialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    fields: T,
}

/// Writes one object with `format` and these fields.
pub(crate) fn write(out: &mut dyn Write, fields: impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, &Versioned { format: 1, fields })?;
    writeln!(out)
}

pub(super) fn counts(diff: &Diff) -> Value {
    let summary = BTreeMap::from(Status::ALL.map(|status| (status.as_str(), diff.count(status))));
    json!({ "summary": summary, "ship": diff.shipped(), "full": diff.total(), "left_out": diff.left_out() })
}

pub(super) fn paths(paths: &[PathBuf]) -> Vec<Cow<'_, str>> {
    paths.iter().map(|path| path.to_string_lossy()).collect()
}

pub(super) fn error(error: &Error) -> Value {
    let findings = match error {
        Error::Invalid { findings } => &findings[..],
        _ => &[],
    };
    json!({ "message": error.with_cause(), "findings": findings })
}
