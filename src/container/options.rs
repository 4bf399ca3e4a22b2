//! How a container is made.

use std::path::PathBuf;
use std::time::SystemTime;

use super::compact::CompactFormat;
use crate::base::error::Result;
use crate::model::exchange::brake::MaxRemoved;
use crate::options::Options;
use crate::storage::trust::Protection;

/// How a container is made. Start from [`PackOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// How the two releases are read and compared.
    pub sources: Options,
    /// Sends only the bytes that the receiver lacks, in a form that only catsync can apply.
    pub compact: bool,
    /// The format of a compact container. With none, [`pack`](crate::pack()) writes the newest, and
    /// [`send`](crate::send()) the newest that the partner's last receipt lists, or else format 1.
    pub compact_format: Option<CompactFormat>,
    /// How hard to compress, from 0 (least) to 9. With a level, members of a source ZIP are
    /// compressed again rather than copied.
    pub level: Option<u8>,
    /// Checks that the container could be made, and writes nothing.
    pub dry_run: bool,
    /// The file with the OpenSSH Ed25519 private key that signs the container.
    pub sign: Option<PathBuf>,
    /// Files with the SSH or age public keys that the container is encrypted to.
    pub encrypt_to: Vec<PathBuf>,
    /// If there are any, a release that has an object with another OWNER is refused.
    pub allow_owners: Vec<String>,
    /// Refuses a step that removes or empties more files than this.
    pub max_removed: Option<MaxRemoved>,
    /// The date of the container's members. By default the first of January 1980, so that the
    /// same sources give the same bytes. [`send`](crate::send()) takes the shipment's time.
    pub date: Option<SystemTime>,
}

impl PackOptions {
    pub(crate) fn for_run(&self) -> Self {
        Self {
            sources: self.sources.for_run(),
            ..self.clone()
        }
    }

    pub(crate) fn protection(&self) -> Result<Protection> {
        Protection::load(self.sign.as_deref(), &self.encrypt_to, &self.sources)
    }
}
