//! JSON files that carry a format number: receipts, envelopes and a target's position.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

#[derive(Serialize)]
struct Numbered<'a, T> {
    format: u64,
    #[serde(flatten)]
    body: &'a T,
}

#[derive(Deserialize)]
struct Number {
    format: u64,
}

pub(super) fn write<T: Serialize>(format: u64, body: &T) -> Vec<u8> {
    let mut bytes = serde_json::to_vec(&Numbered { format, body }).expect("all keys are strings");
    bytes.push(b'\n');
    bytes
}

/// The number is read first, so that a newer file is refused as such and not as `invalid`.
pub(super) fn read<T: DeserializeOwned>(
    bytes: &[u8],
    path: &Path,
    supported: u64,
    invalid: impl Fn(serde_json::Error) -> Error,
) -> Result<T> {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    let Number { format } = serde_json::from_str(&text).map_err(&invalid)?;
    Error::on_newer_format(path, format, supported)?;
    serde_json::from_str(&text).map_err(invalid)
}

/// Times as RFC 3339 text, in UTC.
pub(super) mod time {
    use jiff::Timestamp;
    use serde::{Deserializer, Serializer};

    pub fn serialize<S: Serializer>(time: &Timestamp, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(time)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Timestamp, D::Error> {
        crate::hash::parse_string(deserializer)
    }
}
