//! Every stored JSON file carries a format number, and is read here.

use std::fmt::Display;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};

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

pub(crate) fn write<T: Serialize>(format: u64, body: &T) -> Vec<u8> {
    let mut bytes = serde_json::to_vec(&Numbered { format, body }).expect("all keys are strings");
    bytes.push(b'\n');
    bytes
}

/// The number is read first, so that a newer file is refused as such, whatever its shape.
/// `invalid` turns any other fault into an error.
pub(crate) fn read<T: DeserializeOwned>(
    bytes: &[u8],
    path: &Path,
    supported: u64,
    invalid: impl Fn(&dyn Display) -> Error,
) -> Result<T> {
    // An editor on Windows may have added a byte-order mark, or saved the file as UTF-16.
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    if is_malformed {
        return Err(invalid(&"it is not UTF-8"));
    }
    // catsync writes the number first, which saves a pass over a long manifest.
    let leading = text
        .strip_prefix("{\"format\":")
        .and_then(|rest| rest.split_once(',')?.0.parse().ok());
    let format = match leading {
        Some(format) => format,
        None => {
            serde_json::from_str::<Number>(&text)
                .map_err(|cause| invalid(&cause))?
                .format
        }
    };
    Error::on_newer_format(path, format, supported)?;
    serde_json::from_str(&text).map_err(|cause| invalid(&cause))
}

/// Times as RFC 3339 text, in UTC.
pub(crate) mod time {
    use jiff::Timestamp;
    use serde::{Deserializer, Serializer};

    pub fn serialize<S: Serializer>(time: &Timestamp, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(time)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Timestamp, D::Error> {
        crate::base::hash::parse_string(deserializer)
    }
}
