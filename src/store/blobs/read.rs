//! Finding blobs, reading them, and read_or_mark the packs in which one was damaged.

use std::collections::HashSet;
use std::io::{self, BufRead, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use foldhash::HashMap;

use super::windows::{KEPT_BYTES, WIDEST_BYTES, Windows};
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::lock::Lock;
use crate::base::presence::if_present;
use crate::formats::archive::SharedReader;
use crate::storage::boxes::read_range;
use crate::store::log::{BlobRow, Coding, Event, EventLog, Id, PackHead, is_damage};

pub(crate) const PACKS: &str = "packs";
/// A large blob is read in pieces of this size.
const PIECE_BYTES: u64 = 4 << 20;

pub(crate) fn pack_name(id: Id) -> String {
    format!("{PACKS}/{id}")
}

/// Where a store of format 1 has a blob.
pub(crate) fn loose_path(folder: &Path, hash: Digest) -> PathBuf {
    let hex = hash.hex();
    folder.join(&hex[..2]).join(format!("{}.zst", &hex[2..]))
}

/// Every copy of each blob, the oldest first.
pub(super) type BlobCopies = HashMap<Digest, Vec<Location>>;

/// Its last record, and its count of losses.
type IndexState = (Id, i64);

/// One stored copy of a blob.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Location {
    pub row: BlobRow,
    /// None for a file of its own in a store of format 1.
    pub pack: Option<PackHead>,
    pub offset: u64,
}

impl Location {
    pub fn hash(&self) -> Digest {
        self.row.0
    }

    pub fn coding(&self) -> Coding {
        self.row.1
    }

    pub fn stored_bytes(&self) -> u64 {
        self.row.2
    }

    pub fn is_suspect(&self) -> bool {
        self.pack.is_some_and(|pack| pack.is_suspect)
    }

    /// Tells it from every other copy of any blob.
    pub fn key(&self) -> (Option<Id>, Digest, u64) {
        (self.pack.map(|pack| pack.id), self.hash(), self.offset)
    }
}

pub(crate) fn locations(pack: PackHead, table: &[BlobRow]) -> impl Iterator<Item = Location> {
    table.iter().scan(0_u64, move |end, &row| {
        let offset = std::mem::replace(end, end.saturating_add(row.2));
        let pack = Some(pack);
        Some(Location { row, pack, offset })
    })
}

/// A store of format 1 that is read as it is. Its blobs are in no pack.
pub(crate) struct Loose {
    /// Its folder `blobs`.
    pub folder: PathBuf,
    /// Keeps a migration from deleting them.
    pub _lock: Option<Lock>,
    /// Has the log that stands for its database.
    pub _scratch: tempfile::TempDir,
}

pub(crate) struct Blobs {
    pub log: EventLog,
    pub loose: Option<Loose>,
    windows: Windows,
    /// The copies of all documents, and the state of the index in which they were read.
    pub(super) documents: Mutex<Option<(IndexState, Arc<BlobCopies>)>>,
}

impl Blobs {
    pub fn new(log: EventLog, loose: Option<Loose>) -> Self {
        let windows = Windows::default();
        Self {
            log,
            loose,
            windows,
            documents: Mutex::default(),
        }
    }

    pub fn locate_loose(&self, hash: Digest) -> Result<Option<Location>> {
        let Some(loose) = &self.loose else {
            return Ok(None);
        };
        let path = loose_path(&loose.folder, hash);
        let found = if_present(path.metadata()).cannot("read", &path)?;
        Ok(found.map(|found| Location {
            row: BlobRow(hash, Coding::Zstd, found.len()),
            pack: None,
            offset: 0,
        }))
    }

    /// The file that has the copy, for messages.
    pub fn path(&self, copy: &Location) -> PathBuf {
        match (copy.pack, &self.loose) {
            (Some(pack), _) => self.log.place.locate(&pack_name(pack.id)).into(),
            (None, Some(loose)) => loose_path(&loose.folder, copy.hash()),
            (None, None) => unreachable!("only `locate_loose` gives a copy in no pack"),
        }
    }

    pub fn damaged(&self, copy: &Location) -> Error {
        let cause = "this file of the store is damaged or missing; restore it from a backup, or \
                     send or import a release that has what it held";
        Finding::error(Code::STORE_DAMAGED, self.path(copy).display(), cause).into()
    }

    /// The error for a blob of which no copy is known.
    pub fn absent(&self, what: impl std::fmt::Display) -> Error {
        let cause = format!("the store has lost {what}, or has just pruned it");
        Finding::error(Code::STORE_DAMAGED, self.log.place.locate(""), cause).into()
    }

    fn fetch(&self, copy: &Location, range: Range<u64>) -> Result<Vec<u8>> {
        self.log.place.meter.check()?;
        let bytes = match copy.pack {
            Some(PackHead { id, .. }) => self.windows.read(id, range, |range| {
                Ok(self
                    .log
                    .place
                    .get(&pack_name(id), Some(range))?
                    .unwrap_or_default())
            })?,
            None => read_range(&self.path(copy), range)?.unwrap_or_default(),
        };
        (!bytes.is_empty())
            .then_some(bytes)
            .ok_or_else(|| self.damaged(copy))
    }

    /// Asks a server for small blobs side by side, before they are read one by one.
    pub fn prefetch(&self, copies: impl Iterator<Item = Location>) -> Result<()> {
        let mut room_bytes = KEPT_BYTES / 2;
        let small = copies.filter(|copy| (1..=WIDEST_BYTES).contains(&copy.stored_bytes()));
        let mut copies = Vec::from_iter(small.take_while(|copy| {
            room_bytes = room_bytes.saturating_sub(copy.stored_bytes());
            room_bytes > 0
        }));
        copies.sort_by_key(|copy| (copy.pack.map(|pack| pack.id), copy.offset));
        self.log
            .place
            .each(&copies, |copy| self.is_sound(*copy))
            .map(drop)
    }

    /// The bytes as they lie in the pack. The first of them are fetched now.
    pub fn stored(&self, copy: Location) -> Result<impl BufRead + Send + '_> {
        let mut reader = StoredBytes {
            blobs: self,
            copy,
            rest: copy.offset..copy.offset.saturating_add(copy.stored_bytes()),
            piece: io::Cursor::default(),
        };
        reader.fill_buf().cannot("read", "the store")?;
        Ok(reader)
    }

    /// The content, or for a delta its steps. It fails at its end unless that was right.
    pub fn decoded(&self, copy: Location) -> Result<impl Read + Send + '_> {
        let stored = self.stored(copy)?;
        let decoder: SharedReader<'_> = match copy.coding() {
            Coding::Plain => Box::new(stored),
            Coding::Deflate => Box::new(flate2::bufread::DeflateDecoder::new(stored)),
            Coding::Zstd | Coding::Delta(_) => {
                Box::new(zstd::Decoder::with_buffer(stored).cannot("read", "the store")?)
            }
        };
        Ok(DecodedBlob {
            blobs: self,
            copy,
            decoder,
            hasher: blake3::Hasher::new(),
        })
    }

    /// Reads a copy to its end.
    pub fn is_sound(&self, copy: Location) -> Result<bool> {
        let read =
            || io::copy(&mut self.decoded(copy)?, &mut io::sink()).cannot("read", "the store");
        match read() {
            Err(error) if is_damage(&error) => Ok(false),
            outcome => outcome.map(|_| true),
        }
    }

    /// Passes an error on. If it is damage, the copy's pack becomes suspect, so that the next
    /// release with the same bytes stores them again.
    pub fn mark_if_damaged(&self, copy: &Location, error: Error) -> Error {
        if let Some(pack) = copy
            .pack
            .filter(|pack| is_damage(&error) && !pack.is_suspect)
        {
            // A reader may lack the right to write.
            let _ = self.mark_suspect(&[pack.id].into());
        }
        error
    }

    /// Notes in the log that these packs are damaged, unless a prune has dropped them meanwhile.
    pub fn mark_suspect(&self, packs: &HashSet<Id>) -> Result<()> {
        if packs.is_empty() {
            return Ok(());
        }
        self.log.append(|| {
            let heads = self.log.index().pack_heads()?.into_iter();
            let heads = heads.filter(|head| !head.is_suspect && packs.contains(&head.id));
            Ok(heads.map(|head| Event::Suspect(head.id)).collect())
        })
    }

    /// Marks the packs that are gone as suspect, without reading any.
    pub fn mark_missing_packs(&self) -> Result<()> {
        let heads = self.log.index().pack_heads()?.into_iter();
        let mut missing: HashSet<_> = heads
            .filter(|head| !head.is_suspect)
            .map(|head| head.id)
            .collect();
        for name in self.log.place.list_below(PACKS, "")? {
            missing.remove(&name[PACKS.len() + 1..].parse().unwrap_or_default());
        }
        self.mark_suspect(&missing)
    }
}

struct StoredBytes<'a> {
    blobs: &'a Blobs,
    copy: Location,
    rest: Range<u64>,
    piece: io::Cursor<Vec<u8>>,
}

impl BufRead for StoredBytes<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece.fill_buf()?.is_empty() && !self.rest.is_empty() {
            let Range { start, end } = self.rest;
            let bytes = self.blobs.fetch(
                &self.copy,
                start..end.min(start.saturating_add(PIECE_BYTES)),
            );
            self.piece = io::Cursor::new(bytes.map_err(io::Error::other)?);
            self.rest.start += self.piece.get_ref().len() as u64;
        }
        self.piece.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.piece.consume(count);
    }
}

impl Read for StoredBytes<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.piece.read(buffer)
    }
}

struct DecodedBlob<'a> {
    blobs: &'a Blobs,
    copy: Location,
    decoder: SharedReader<'a>,
    hasher: blake3::Hasher,
}

impl Read for DecodedBlob<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // The frame of a delta has a checksum of its own.
        let is_right = |hasher: &blake3::Hasher| {
            matches!(self.copy.coding(), Coding::Delta(_))
                || self.copy.hash() == hasher.finalize().into()
        };
        match self.decoder.read(buffer) {
            Ok(0) if !buffer.is_empty() && !is_right(&self.hasher) => {}
            Ok(count) => {
                self.hasher.update(&buffer[..count]);
                return Ok(count);
            }
            Err(error) if error.get_ref().is_some_and(|inner| inner.is::<Error>()) => {
                return Err(error);
            }
            Err(_) => {}
        }
        Err(io::Error::other(self.blobs.damaged(&self.copy)))
    }
}
