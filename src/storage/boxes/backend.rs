//! What every kind of box can do.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::base::error::Result;
use crate::model::exchange::name::ShipmentName;

/// Whether a file got its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Created {
    New,
    /// Another file has it, and was left alone.
    Taken,
}

/// A file's size and time as one text, which differs once the file has been replaced.
pub(super) fn stamp(size_bytes: u64, modified: SystemTime) -> String {
    let since = modified.duration_since(UNIX_EPOCH).unwrap_or_default();
    format!("{size_bytes}@{}", since.as_nanos())
}

/// A file appears whole or not at all.
pub(crate) trait Backend {
    /// The file's address, for messages.
    fn locate(&self, name: &str) -> String;

    /// The names of the files directly in the box, each with its [`stamp`].
    fn stamps(&self) -> Result<BTreeMap<String, String>>;

    fn list(&self) -> Result<Vec<String>> {
        Ok(self.stamps()?.into_keys().collect())
    }

    /// Copies at most `limit_bytes` of a file to `out`. False if there is no such file.
    fn read(&self, name: &str, limit_bytes: u64, out: &mut dyn Write) -> Result<bool>;

    fn create(&self, name: &str, content: &mut File) -> Result<Created>;

    fn replace(&self, name: &str, content: &[u8]) -> Result<()>;

    fn delete(&self, name: &str) -> Result<()>;

    /// The shipments in the box, by rising number.
    fn shipments(&self) -> Result<Vec<ShipmentName>> {
        let mut names: Vec<_> = self
            .list()?
            .iter()
            .filter_map(|f| ShipmentName::parse(f))
            .collect();
        names.sort_by(|a, b| (a.number, &a.file).cmp(&(b.number, &b.file)));
        Ok(names)
    }
}
