//! The member that makes a container a shipment: for whom, which number, and on what base.

use std::path::Path;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::name::{Partner, ShipmentName};
use super::terms::Safeguards;
use crate::base::error::{Error, Result};
use crate::base::hash::Digest;
use crate::base::versioned;

pub(crate) const ENVELOPE_NAME: &str = ".catsync/shipment.json";
const FORMAT: u64 = 1;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Envelope {
    pub partner: Partner,
    pub number: u64,
    /// The release that it builds on; none for a full shipment.
    pub base: Option<Digest>,
    pub release: Digest,
    #[serde(with = "versioned::time")]
    pub sent: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub purpose: Option<String>,
    /// The receipt repeats them. Earlier releases wrote none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub terms: Option<Safeguards>,
}

impl Envelope {
    pub(crate) fn to_json(&self) -> Vec<u8> {
        versioned::write(FORMAT, self)
    }

    /// The envelope of the shipment at `path`, which must be the one that its file name promises.
    pub(crate) fn parse(bytes: &[u8], path: &Path, name: &ShipmentName) -> Result<Self> {
        let envelope: Self = versioned::read(bytes, path, FORMAT, |cause| {
            Error::damaged(path, format_args!("{ENVELOPE_NAME}: {cause}"))
        })?;
        if envelope.partner != name.partner || envelope.number != name.number {
            let Self {
                number, partner, ..
            } = envelope;
            let cause = format!("it is shipment {number} to {partner}, under another name");
            return Err(Error::Untrusted {
                path: path.to_owned(),
                cause,
            });
        }
        Ok(envelope)
    }
}
