//! Documents: blobs that are held whole, and change little from one release to the next.
//!
//! One is stored as a delta against the one before it, until the chain has its greatest length.

use std::collections::VecDeque;
use std::io::Read;
use std::sync::{Arc, PoisonError};

use foldhash::HashMap;

use super::delta;
use super::read::{BlobCopies, Blobs, Location, locations};
use super::write::PackWriter;
use crate::base::error::{IoContext, Result};
use crate::base::hash::Digest;
use crate::base::limits::MANIFEST_SIZE;
use crate::store::log::{BlobRow, Coding, Id, Kind, Pack, PackHead};

/// The most deltas that lead to a document. A reader needs a request for each.
pub(crate) const MOST_DELTAS: usize = 31;

pub(crate) struct DocumentCopy {
    pub hash: Digest,
    pub bytes: Vec<u8>,
}

impl From<Vec<u8>> for DocumentCopy {
    fn from(bytes: Vec<u8>) -> Self {
        let hash = Digest::of(&bytes);
        Self { hash, bytes }
    }
}

/// Every stored copy of every document, the oldest first.
#[derive(Default)]
pub(crate) struct DocumentCopies(Arc<BlobCopies>);

impl DocumentCopies {
    /// Those that the log names, and those in the packs that this run has `staged`.
    pub fn load(blobs: &Blobs, staged: &[Pack]) -> Result<Self> {
        // A night reads several documents, and an old store has thousands.
        let mut known = blobs
            .documents
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        // Events that a dry run only pretends change the losses, and not the head.
        let head = blobs.log.index().head()?.1;
        let state = (head, blobs.log.index().losses()?);
        let mut all = Self::default();
        match known
            .as_ref()
            .filter(|(known, _)| *known == state && head != Id::default())
        {
            Some((_, copies)) => all.0 = copies.clone(),
            None => {
                blobs
                    .log
                    .index()
                    .packs(Kind::Documents, |pack, table| all.add(pack, table))?;
                *known = Some((state, all.0.clone()));
            }
        }
        for pack in staged.iter().filter(|pack| pack.kind == Kind::Documents) {
            all.add(
                PackHead {
                    id: pack.id,
                    is_suspect: false,
                },
                &pack.blobs,
            );
        }
        Ok(all)
    }

    fn add(&mut self, pack: PackHead, table: &[BlobRow]) {
        let copies = Arc::make_mut(&mut self.0);
        for copy in locations(pack, table) {
            copies.entry(copy.hash()).or_default().push(copy);
        }
    }

    /// The shortest chain of `usable` copies that makes a document, beginning with a whole one.
    pub fn chain(&self, hash: Digest, usable: impl Fn(&Location) -> bool) -> Option<Vec<Location>> {
        // For each base that was reached, the delta that led to it.
        let mut reached = HashMap::<Digest, Location>::default();
        let mut queue = VecDeque::from([hash]);
        while let Some(next) = queue.pop_front() {
            for copy in self
                .0
                .get(&next)
                .into_iter()
                .flatten()
                .rev()
                .filter(|copy| usable(copy))
            {
                let Coding::Delta(base) = copy.coding() else {
                    let step = |copy: &Location| reached.get(&copy.hash()).copied();
                    return Some(std::iter::successors(Some(*copy), step).collect());
                };
                if base != hash && !reached.contains_key(&base) {
                    reached.insert(base, *copy);
                    queue.push_back(base);
                }
            }
        }
        None
    }

    /// One that a new entry may rely on.
    pub fn trusted_chain(&self, hash: Digest) -> Option<Vec<Location>> {
        self.chain(hash, |copy| !copy.is_suspect())
    }

    pub fn best_chain(&self, hash: Digest) -> Option<Vec<Location>> {
        self.trusted_chain(hash)
            .or_else(|| self.chain(hash, |_| true))
    }

    /// Whether a delta may build on this document.
    pub fn can_extend(&self, hash: Digest) -> bool {
        self.trusted_chain(hash)
            .is_some_and(|chain| chain.len() <= MOST_DELTAS)
    }
}

impl Blobs {
    /// Reads a document. `what` names it in messages.
    pub fn document(&self, hash: Digest, what: &dyn std::fmt::Display) -> Result<Vec<u8>> {
        self.log.retry_after_prune(|| {
            self.document_among(&DocumentCopies::load(self, &[])?, hash, what)
        })
    }

    pub fn document_among(
        &self,
        documents: &DocumentCopies,
        hash: Digest,
        what: &dyn std::fmt::Display,
    ) -> Result<Vec<u8>> {
        if let Some(chain) = documents.best_chain(hash) {
            return self.follow(&chain);
        }
        self.follow(&[self.locate_loose(hash)?.ok_or_else(|| self.absent(what))?])
    }

    /// The document that a [chain](DocumentCopies::chain) leads to.
    pub fn follow(&self, chain: &[Location]) -> Result<Vec<u8>> {
        let read = |copy: &Location| {
            // A generous guess, since a buffer that grows leaves each smaller one behind in the heap.
            let room_bytes = copy.stored_bytes().saturating_mul(16).min(64 << 20);
            let mut bytes = Vec::with_capacity(room_bytes as usize);
            let mut reader = self.decoded(*copy)?.take(MANIFEST_SIZE.most);
            reader.read_to_end(&mut bytes).cannot("read", "the store")?;
            Ok(bytes)
        };
        let read_or_mark =
            |copy: &Location| read(copy).map_err(|error| self.mark_if_damaged(copy, error));
        let mut links = self.log.place.each(chain, read_or_mark)?;
        let (root, last) = (links.remove(0), &chain[chain.len() - 1]);
        if links.is_empty() {
            return Ok(root);
        }
        delta::apply(&root, &links, MANIFEST_SIZE.most as usize)
            .filter(|bytes| Digest::of(bytes) == last.hash())
            .ok_or_else(|| self.mark_if_damaged(last, self.damaged(last)))
    }
}

impl PackWriter<'_> {
    /// Adds a document, as a delta against `base` if that pays.
    pub fn add_document(
        &mut self,
        hash: Digest,
        bytes: &[u8],
        base: Option<(Digest, &[u8])>,
    ) -> Result<()> {
        let steps = base.and_then(|(hash, base)| Some((hash, delta::encode(base, bytes)?)));
        let (coding, bytes) = match &steps {
            Some((base, steps)) => (Coding::Delta(*base), &steps[..]),
            None => (Coding::Zstd, bytes),
        };
        self.add(hash, coding, |out, path| {
            // Hashes make up most of a long document, and no effort shrinks those.
            let mut encoder = zstd::Encoder::new(out, if bytes.len() > 1 << 20 { 1 } else { 3 })
                .cannot("write", path)?;
            encoder
                .include_checksum(true)
                .and_then(|()| encoder.set_pledged_src_size(Some(bytes.len() as u64)))
                .and_then(|()| std::io::Write::write_all(&mut encoder, bytes))
                .and_then(|()| encoder.finish().map(drop))
                .cannot("write", path)
        })
    }
}
