//! `.catsync/exchange.json`: how far a target has got. It is what keeps a replay from rolling back.
//!
//! A shipment is noted before it is applied. After a kill the release that the target then holds
//! says whether it was, so the number is never behind the files.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::envelope::Envelope;
use super::name::Partner;
use super::{code, versioned};
use crate::durable;
use crate::error::{IoContext, Result};
use crate::finding::Finding;
use crate::hash::Digest;

const POSITION_NAME: &str = ".catsync/exchange.json";
const FORMAT: u64 = 1;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Position {
    pub partner: Partner,
    /// The last shipment applied, or 0.
    pub number: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    applying: Option<Applying>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Applying {
    number: u64,
    release: Digest,
}

impl Position {
    pub fn start(partner: Partner) -> Self {
        Self {
            partner,
            number: 0,
            applying: None,
        }
    }

    /// The position of a locked target, which holds the release `held`.
    pub fn read(target: &Path, held: Option<Digest>) -> Result<Option<Self>> {
        let path = target.join(POSITION_NAME);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => other.cannot("read", &path)?,
        };
        let mut position: Self = versioned::read(&bytes, &path, FORMAT, |cause| {
            let message = format!(
                "{cause}; restore this file, or take old shipments out of the box and then delete it"
            );
            Finding::error(code::DAMAGED_TARGET, path.display(), message).into()
        })?;
        if let Some(applying) = position.applying.take() {
            if Some(applying.release) == held {
                position.number = applying.number;
            }
            position.write(target)?;
        }
        Ok(Some(position))
    }

    /// Notes that `shipment` is about to be applied.
    pub fn announce(&self, shipment: &Envelope, target: &Path) -> Result<()> {
        let applying = Applying {
            number: shipment.number,
            release: shipment.release,
        };
        Self {
            applying: Some(applying),
            ..self.clone()
        }
        .write(target)
    }

    /// A target that has received nothing keeps no trace of the attempt.
    pub fn write(&self, target: &Path) -> Result<()> {
        let path = target.join(POSITION_NAME);
        if self.number == 0 && self.applying.is_none() {
            return fs::remove_file(&path).cannot("delete", &path);
        }
        durable::write(&path, &versioned::write(FORMAT, self))
    }
}
