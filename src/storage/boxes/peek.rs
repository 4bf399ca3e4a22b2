//! Tells a shipment from an unrelated file that only has such a name.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use super::backend::Backend;
use crate::base::code::Code;
use crate::base::durable::scratch_file;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::formats::archive::Archive;
use crate::formats::encrypted::is_encrypted;
use crate::model::exchange::envelope::ENVELOPE_NAME;
use crate::model::exchange::name::ShipmentName;

/// What a file in a box turns out to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum BoxFileKind {
    /// A ZIP with an envelope.
    Shipment,
    /// It begins as a container does, and is cut off or encrypted.
    Unclear,
    Unrelated,
}

/// A private copy of a file in a box, which nobody can change meanwhile.
pub(crate) fn fetch(backend: &dyn Backend, name: &str) -> Result<File> {
    let mut copy = scratch_file()?;
    if !backend.read(name, u64::MAX, &mut copy)? {
        return Err(Error::io(
            "read",
            backend.locate(name),
            std::io::ErrorKind::NotFound.into(),
        ));
    }
    Ok(copy)
}

impl BoxFileKind {
    /// `path` names the file in errors.
    pub fn of(mut file: File, path: &Path) -> Result<Self> {
        let mut start = Vec::new();
        file.rewind()
            .and_then(|()| (&file).take(2).read_to_end(&mut start))
            .cannot("read", path)?;
        if is_encrypted(&mut file).cannot("read", path)? {
            return Ok(Self::Unclear);
        }
        match Archive::from_file(file, path) {
            Ok(archive) => Ok(Self::of_archive(&archive)),
            Err(error @ Error::Io { .. }) => Err(error),
            Err(_) if b"PK".starts_with(&start) || b"ag".starts_with(&start) => Ok(Self::Unclear),
            Err(_) => Ok(Self::Unrelated),
        }
    }

    pub fn of_archive(archive: &Archive) -> Self {
        let has_envelope = archive
            .members()
            .iter()
            .any(|member| &*member.name == ENVELOPE_NAME);
        if has_envelope {
            Self::Shipment
        } else {
            Self::Unrelated
        }
    }
}

pub(crate) fn unrelated_warning(backend: &dyn Backend, name: &ShipmentName) -> Finding {
    Finding::warning(
        Code::PASSED_OVER,
        backend.locate(&name.file),
        "this has the name of a shipment, but is none; it is left alone",
    )
}
