//! Writing packs. They count for nothing until a record of the log names them.

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::read::{Blobs, pack_name};
use crate::base::error::{IoContext, Result};
use crate::base::hash::Digest;
use crate::storage::boxes::FileDraft;
use crate::store::log::{BlobRow, Coding, Event, Id, Kind, Pack};
use crate::store::place::Place;

/// A pack is closed once it has this size. It is what one damaged byte makes a sender store again.
const PACK_BYTES: u64 = 16 << 20;

/// The packs that a run has written, and the log does not name yet. They go when this is dropped.
pub(crate) struct Staged<'a> {
    blobs: &'a Blobs,
    packs: Mutex<Vec<Pack>>,
    /// From the moment that a record may name them, they must stay.
    is_offered: bool,
}

impl<'a> Staged<'a> {
    pub fn new(blobs: &'a Blobs) -> Self {
        Self {
            blobs,
            packs: Mutex::default(),
            is_offered: false,
        }
    }

    pub fn packs(&self) -> MutexGuard<'_, Vec<Pack>> {
        self.packs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn writer(&self, kind: Kind) -> PackWriter<'_> {
        PackWriter {
            place: &self.blobs.log.place,
            done: &self.packs,
            kind,
            open: None,
        }
    }

    /// Call this before each try to write a record. Forgets the packs that a prune has
    /// taken for the leftovers of a killed run.
    pub fn begin(&mut self) -> Result<()> {
        self.is_offered = false;
        let mut packs = self.packs();
        for at in (0..packs.len()).rev() {
            if self.blobs.log.index().is_dropped(packs[at].id)? {
                packs.remove(at);
            }
        }
        Ok(())
    }

    /// The events that name the packs.
    pub fn offer(&mut self) -> Vec<Event> {
        self.is_offered = true;
        self.packs().iter().cloned().map(Event::Pack).collect()
    }
}

impl Drop for Staged<'_> {
    fn drop(&mut self) {
        if !self.is_offered {
            // A prune removes what stays.
            let delete = |pack: &Pack| self.blobs.log.place.delete(&pack_name(pack.id));
            let _ = self.packs().iter().try_for_each(delete);
        }
    }
}

pub(crate) struct PackWriter<'a> {
    place: &'a Place,
    done: &'a Mutex<Vec<Pack>>,
    kind: Kind,
    open: Option<(Pack, Counting<'a>)>,
}

impl PackWriter<'_> {
    /// Adds a blob whose stored bytes `fill` writes. The path is for its messages.
    pub fn add(
        &mut self,
        hash: Digest,
        coding: Coding,
        fill: impl FnOnce(&mut dyn Write, &Path) -> Result<()>,
    ) -> Result<()> {
        let (pack, out) = match &mut self.open {
            Some(open) => open,
            none => {
                let (id, kind, blobs) = (Id::random(), self.kind, Vec::new());
                let draft = self.place.draft(&pack_name(id))?;
                let out = Counting {
                    path: draft.path.as_path().into(),
                    inner: BufWriter::with_capacity(256 << 10, draft),
                    size_bytes: 0,
                };
                none.insert((Pack { id, kind, blobs }, out))
            }
        };
        let (start, path) = (out.size_bytes, out.path.clone());
        fill(out, &path)?;
        pack.blobs
            .push(BlobRow(hash, coding, out.size_bytes - start));
        if out.size_bytes >= PACK_BYTES {
            self.finish()?;
        }
        Ok(())
    }

    pub fn add_stored(
        &mut self,
        hash: Digest,
        coding: Coding,
        mut stored: impl io::BufRead,
    ) -> Result<()> {
        self.add(hash, coding, |out, path| {
            loop {
                let bytes = stored.fill_buf().cannot("read", path)?;
                let count = bytes.len();
                if count == 0 {
                    return Ok(());
                }
                out.write_all(bytes).cannot("write", path)?;
                stored.consume(count);
            }
        })
    }

    /// Makes the open pack durable.
    pub fn finish(&mut self) -> Result<()> {
        let Some((pack, out)) = self.open.take() else {
            return Ok(());
        };
        let draft = out
            .inner
            .into_inner()
            .map_err(io::IntoInnerError::into_error);
        // Nobody else draws the same name, so one that is taken is ours.
        draft.cannot("write", &out.path)?.commit()?;
        self.done
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(pack);
        Ok(())
    }
}

struct Counting<'a> {
    inner: BufWriter<FileDraft<'a>>,
    path: std::sync::Arc<Path>,
    size_bytes: u64,
}

impl Write for Counting<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner
            .write(bytes)
            .inspect(|count| self.size_bytes += *count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
