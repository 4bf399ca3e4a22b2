//! The member that makes a container a shipment: for whom, which number, and on what base.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::name::{Partner, ShipmentName};
use super::versioned;
use crate::archive::Archive;
use crate::error::{Error, Result};
use crate::hash::Digest;
use crate::limits::RECORD_SIZE;

pub(super) const ENVELOPE_NAME: &str = ".catsync/shipment.json";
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
}

impl Envelope {
    pub(super) fn to_json(&self) -> Vec<u8> {
        versioned::write(FORMAT, self)
    }

    /// The envelope of a shipment, which must be the one that its file name promises.
    pub(super) fn of(archive: &Archive, name: &ShipmentName) -> Result<Self> {
        let path = archive.path();
        let member = archive
            .members()
            .iter()
            .find(|member| &*member.name == ENVELOPE_NAME);
        let member = member.ok_or_else(|| {
            Error::damaged(
                path,
                "it has no number inside, so `catsync send` did not write it",
            )
        })?;
        let bytes = archive
            .read(member, RECORD_SIZE)
            .map_err(|error| error.into_damage_of(path))?;
        let envelope: Self = versioned::read(&bytes, path, FORMAT, |cause| {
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
