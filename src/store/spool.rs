//! The copy of a shipment that the store holds until that is in its box.

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;
use std::sync::Arc;

use super::blobs::Blobs;
use super::log::Id;
use crate::base::error::{IoContext, Result};
use crate::base::presence::if_present;
use crate::model::exchange::name::Partner;

pub(super) const SPOOLS: &str = "outgoing";

pub(super) fn spool_name(id: Id) -> String {
    format!("{SPOOLS}/{id}")
}

/// The copy that a store of format 1 keeps beside its folder `blobs`.
pub(super) fn open_loose(blobs: &Path, partner: &Partner) -> Result<Option<File>> {
    let name = format!("{}.pending", partner.folded());
    let path = blobs.with_file_name(SPOOLS).join(name);
    if_present(File::open(&path)).cannot("read", &path)
}

/// It is deleted when this is dropped, unless a record may name it.
pub(crate) struct Spool {
    blobs: Arc<Blobs>,
    id: Id,
    is_offered: bool,
    pub file: File,
}

impl Spool {
    /// `fill` writes into an empty file, whose path is for messages.
    pub(super) fn write<T>(
        blobs: &Arc<Blobs>,
        fill: impl FnOnce(&mut File, &Path) -> Result<T>,
    ) -> Result<(Self, T)> {
        let (place, id) = (&blobs.log.place, Id::random());
        let mut draft = place.draft(&spool_name(id))?;
        let path = draft.path.clone();
        let value = fill(draft.file(), &path)?;
        let file = draft.file().try_clone().cannot("read", &path)?;
        draft.commit()?;
        let spool = Self {
            blobs: blobs.clone(),
            id,
            is_offered: false,
            file,
        };
        Ok((spool, value))
    }

    /// Call this before each try to write a record. If a prune has taken this copy for
    /// the leftover of a killed run, another is made.
    pub(super) fn begin(&mut self) -> Result<()> {
        self.is_offered = false;
        if self.blobs.log.index().is_dropped(self.id)? {
            let old = &mut self.file;
            let copy = |new: &mut File, path: &Path| {
                old.rewind()
                    .and_then(|()| io::copy(old, new))
                    .cannot("write", path)
            };
            *self = Self::write(&self.blobs, copy)?.0;
        }
        Ok(())
    }

    pub(super) fn offer(&mut self) -> Id {
        self.is_offered = true;
        self.id
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        if !self.is_offered {
            // A prune removes what stays.
            let _ = self.blobs.log.place.delete(&spool_name(self.id));
        }
    }
}
