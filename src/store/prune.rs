//! Frees the space of old releases. Their log and their objects' history stay.
//!
//! # What a sender needs is never removed
//!
//! A prune first copies what must stay out of the packs that it will drop, then writes one record,
//! and only then deletes. If a sender's record comes first, the prune decides again. If the prune's
//! comes first, the sender sees what is gone and stores it again. Neither rests on a clock.
//!
//! On a disk it does so in steps, as the disk may be full. The first drops the packs that are all waste.
//! Each later one copies about as much as the earlier ones have freed.

use std::num::NonZeroUsize;
use std::sync::Arc;

use foldhash::HashSet;

use super::blobs::{
    Blobs, DocumentCopies, Located, Location, Staged, locations, loose_path, pack_name,
};
use super::log::{BlobRow, EntryRecord, Event, Id, Kind, PackHead};
use super::open::INDEX_NAME;
use super::partners::latest_receipt;
use super::releases::StoredRelease;
use super::strays::{self, Stray};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::hash::Digest;

use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::snapshot::Volume;
use crate::storage::boxes::{is_full_disk, is_refusal};

/// A pack is written anew once one in this many of its bytes is waste.
const WASTE_SHARE: u64 = 5;
/// Packs below this size are joined, once there are enough of them.
const SMALL_PACK_BYTES: u64 = 256 << 10;
const MOST_SMALL_PACKS: usize = 32;
/// A step may copy this much, however little has been freed.
const SMALLEST_STEP_BYTES: u64 = 1 << 20;

/// What [`prune`](crate::prune()) removed, or in a dry run would remove.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Pruned {
    /// The shipments and imports whose files are gone. They stay in the log.
    pub entries: Vec<LogEntry>,
    /// The files of releases, catalogs and lists that were deleted, and the space that they took.
    pub freed: Volume,
    /// What could not be freed, and why. The next prune tries again.
    pub warnings: Vec<Finding>,
}

/// What the kept entries need. It only grows, so that deciding again reads only the new lists.
#[derive(Default)]
struct Needed {
    files: HashSet<Digest>,
    documents: HashSet<Digest>,
    lists_read: HashSet<Digest>,
}

/// A pack, and the copies in it that must stay.
struct Usage {
    head: PackHead,
    kind: Kind,
    all: Volume,
    live: Vec<Location>,
}

impl Usage {
    fn live_bytes(&self) -> u64 {
        self.live.iter().map(Location::stored_bytes).sum()
    }
}

/// Keeps the last `keep` shipments and imports of each partner, and every release that a partner
/// who sends receipts may hold.
pub(super) struct Pruning<'a> {
    blobs: &'a Arc<Blobs>,
    keep: NonZeroUsize,
    needed: Needed,
    /// Once true, it stays so for the later steps.
    joins_small_packs: bool,
    /// The packs that this prune has written, or could not copy out of.
    finished: HashSet<Id>,
    pruned: Pruned,
}

impl<'a> Pruning<'a> {
    pub fn new(blobs: &'a Arc<Blobs>, keep: NonZeroUsize) -> Self {
        Self {
            blobs,
            keep,
            needed: Needed::default(),
            joins_small_packs: false,
            finished: HashSet::default(),
            pruned: Pruned::default(),
        }
    }

    pub fn dry_run(mut self) -> Result<Pruned> {
        self.blobs.mark_missing_packs()?;
        let old = self.mark()?;
        let mut freed = sum(strays::find(&self.blobs.log)?
            .iter()
            .map(Stray::volume)
            .chain([self.loose_waste()]));
        for usage in self.packs_to_drop(&Staged::new(self.blobs))? {
            freed.files += usage.all.files - usage.live.len();
            freed.bytes += usage.all.bytes - usage.live_bytes();
        }
        let entries = old.into_iter().map(EntryRecord::into_entry).collect();
        Ok(Pruned {
            entries,
            freed,
            ..self.pruned
        })
    }

    pub fn run(mut self) -> Result<Pruned> {
        let log = &self.blobs.log;
        let mut is_done = match self.first_step() {
            // There is no room even for the record. The index can be made again.
            Err(error) if is_full_disk(&error) && log.place.folder().is_some() => {
                log.close_shared_index()?;
                log.place.delete(INDEX_NAME).map_err(|_| error)?;
                self.first_step()?
            }
            other => other?,
        };
        while !is_done {
            is_done = match self.step(self.pruned.freed.bytes.max(SMALLEST_STEP_BYTES), Vec::new())
            {
                Err(error) if is_full_disk(&error) => {
                    self.warn(
                        "there is no room to write packs anew that are partly waste",
                        &error,
                    );
                    true
                }
                other => other?,
            };
        }
        Ok(self.pruned)
    }

    fn first_step(&mut self) -> Result<bool> {
        self.blobs.mark_missing_packs()?;
        let room_bytes = self.blobs.log.place.folder().map_or(u64::MAX, |_| 0);
        self.step(room_bytes, strays::find(&self.blobs.log)?)
    }

    /// Copies about `room_bytes`, writes one record, and deletes. False if there are more packs to drop.
    fn step(&mut self, room_bytes: u64, mut strays: Vec<Stray>) -> Result<bool> {
        let log = &self.blobs.log;
        let mut staged = Staged::new(self.blobs);
        let (mut old, mut dropped, mut is_done) = (Vec::new(), Vec::new(), true);
        log.append(|| {
            staged.begin()?;
            old = log.retry_after_prune(|| self.mark())?;
            dropped = self.packs_to_drop(&staged)?;
            is_done = limit_to_room(&mut dropped, room_bytes);
            self.copy_out(&mut dropped, &staged)?;
            let named = strays::named(log)?;
            strays.retain(|stray| stray.id.is_none_or(|id| !named.contains(&id)));

            let mut events = staged.offer();
            let series =
                old.chunk_by(|a, b| (&a.partner, a.direction) == (&b.partner, b.direction));
            events.extend(series.map(|lines| Event::Pruned {
                partner: lines[0].partner.clone(),
                direction: lines[0].direction,
                numbers: lines.iter().map(|line| line.number).collect(),
            }));
            let ids = dropped.iter().map(|usage| usage.head.id);
            let ids = Vec::from_iter(ids.chain(strays.iter().filter_map(|stray| stray.id)));
            events.extend((!ids.is_empty()).then_some(Event::Dropped(ids)));
            Ok(events)
        })?;
        self.pruned
            .entries
            .extend(old.into_iter().map(EntryRecord::into_entry));
        let packs = staged.packs();
        self.finished.extend(packs.iter().map(|pack| pack.id));
        let waste = dropped
            .iter()
            .map(|usage| (pack_name(usage.head.id), usage.all));
        let waste = Vec::from_iter(
            waste.chain(
                strays
                    .iter()
                    .map(|stray| (stray.name.clone(), stray.volume())),
            ),
        );
        let gone = sum([self.delete(&waste)?, self.pruned.freed].into_iter());
        let copied = sum(packs.iter().map(|pack| volume(&pack.blobs)));
        self.pruned.freed = Volume {
            files: gone.files.saturating_sub(copied.files),
            bytes: gone.bytes.saturating_sub(copied.bytes),
        };
        Ok(is_done)
    }

    /// A file that may not be deleted is a warning, and keeps no other file.
    fn delete(&mut self, files: &[(String, Volume)]) -> Result<Volume> {
        let place = &self.blobs.log.place;
        let outcomes = place.each(files, |(name, volume)| match place.delete(name) {
            Err(error) if !is_refusal(&error) => Err(error),
            outcome => Ok(outcome.map(|()| *volume)),
        })?;
        if let Some(Err(error)) = outcomes.iter().find(|outcome| outcome.is_err()) {
            self.warn("some files that are no longer needed stay", error);
        }
        Ok(sum(outcomes.into_iter().flatten()))
    }

    fn warn(&mut self, what: &str, error: &Error) {
        let cause = format!(
            "{what}, and the next prune tries again: {}",
            error.with_cause()
        );
        let store = self.blobs.log.place.locate("");
        self.pruned
            .warnings
            .push(Finding::warning(Code::NOT_CLEANED_UP, store, cause));
    }

    /// Adds what the kept entries need, and returns the other entries, unless they are pruned already.
    fn mark(&mut self) -> Result<Vec<EntryRecord>> {
        let needed = &mut self.needed;
        let (all, mut old) = (self.blobs.log.index().all_entries()?, Vec::new());
        needed.documents.extend(all.iter().map(|line| line.history));
        let full = all.iter().filter(|line| line.is_full_shipment());
        needed
            .documents
            .extend(full.filter_map(|line| line.retired));
        for lines in all.chunk_by(|a, b| (&a.partner, a.direction) == (&b.partner, b.direction)) {
            let mut first_kept = lines.len().saturating_sub(self.keep.get());
            let receipt = latest_receipt(&self.blobs.log.index(), &lines[0].partner)?;
            if let Some((receipt, _)) = receipt.filter(|_| lines[0].direction == Direction::Sent) {
                let is_held = |line: &EntryRecord| {
                    line.number <= receipt.number && Some(line.release) == receipt.release
                };
                let unseen = lines.partition_point(|line| line.number <= receipt.number);
                first_kept = first_kept.min(lines.iter().rposition(is_held).unwrap_or(unseen));
            }
            // If a pending shipment is withdrawn, the one before it is the last again.
            if lines[lines.len() - 1].pending {
                first_kept = first_kept.min(lines.len().saturating_sub(2));
            }
            old.extend(
                lines[..first_kept]
                    .iter()
                    .filter(|line| line.contents.is_some())
                    .cloned(),
            );
            for line in &lines[first_kept..] {
                needed
                    .documents
                    .extend(line.retired.into_iter().chain(line.contents));
                if let Some(list) = line
                    .contents
                    .filter(|list| !needed.lists_read.contains(list))
                {
                    self.blobs.log.place.meter.check()?;
                    let manifest = StoredRelease {
                        blobs: self.blobs,
                        entry: &line.clone().into_entry(),
                    }
                    .manifest()?;
                    needed
                        .files
                        .extend(manifest.files.iter().map(|file| file.blake3));
                    needed.documents.insert(manifest.catalog.blake3);
                    needed.lists_read.insert(list);
                }
            }
        }
        Ok(old)
    }

    /// The packs that are worth dropping. Of several copies of a blob, one stays.
    fn packs_to_drop(&mut self, staged: &Staged<'_>) -> Result<Vec<Usage>> {
        let needed = &self.needed;
        let documents = DocumentCopies::load(self.blobs, &staged.packs())?;
        let chains = needed
            .documents
            .iter()
            .filter_map(|hash| documents.best_chain(*hash));
        let live_documents: HashSet<_> = chains.flatten().map(|copy| copy.key()).collect();
        let mut files = needed.files.clone();
        for pack in staged
            .packs()
            .iter()
            .filter(|pack| pack.kind == Kind::Files)
        {
            pack.blobs.iter().for_each(|row| _ = files.remove(&row.0));
        }
        let files = Located::find(self.blobs, files.into_iter().collect())?;
        let is_live = |kind, copy: &Location| match kind {
            Kind::Files => files.get(copy.hash()) == Some(*copy),
            Kind::Documents => live_documents.contains(&copy.key()),
        };
        let mut packs = Vec::new();
        for kind in [Kind::Files, Kind::Documents] {
            self.blobs.log.index().packs(kind, |head, table| {
                let live = locations(head, table)
                    .filter(|copy| is_live(kind, copy))
                    .collect();
                packs.push(Usage {
                    head,
                    kind,
                    all: volume(table),
                    live,
                });
            })?;
        }
        let is_small = |usage: &Usage| usage.all.bytes < SMALL_PACK_BYTES;
        self.joins_small_packs |=
            packs.iter().filter(|usage| is_small(usage)).count() > MOST_SMALL_PACKS;
        packs.retain(|usage| !self.finished.contains(&usage.head.id));
        packs.retain(|usage| {
            let is_wasteful =
                (usage.all.bytes - usage.live_bytes()) * WASTE_SHARE > usage.all.bytes;
            usage.live.is_empty()
                || usage.head.is_suspect
                || is_wasteful
                || self.joins_small_packs && is_small(usage)
        });
        Ok(packs)
    }

    /// Copies what must stay into new packs. A pack in which some of that is damaged stays too, as it
    /// may yet be restored.
    fn copy_out(&mut self, to_drop: &mut Vec<Usage>, staged: &Staged<'_>) -> Result<()> {
        let mut writers = [Kind::Files, Kind::Documents].map(|kind| staged.writer(kind));
        let mut damaged = std::collections::HashSet::new();
        for usage in to_drop.iter() {
            for copy in &usage.live {
                self.blobs.log.place.meter.check()?;
                let writer = &mut writers[usize::from(usage.kind == Kind::Documents)];
                if self.blobs.is_sound(*copy)? {
                    writer.add_stored(copy.hash(), copy.coding(), self.blobs.stored(*copy)?)?;
                } else {
                    damaged.insert(usage.head.id);
                }
            }
        }
        writers.iter_mut().try_for_each(|writer| writer.finish())?;
        to_drop.retain(|usage| !damaged.contains(&usage.head.id));
        self.finished.extend(&damaged);
        self.blobs.mark_suspect(&damaged)
    }

    /// What would go of a store of format 1.
    fn loose_waste(&self) -> Volume {
        let Some(loose) = &self.blobs.loose else {
            return Volume::default();
        };
        let hashes = self.needed.files.iter().chain(&self.needed.documents);
        let needed: HashSet<_> = hashes
            .map(|hash| loose_path(&loose.folder, *hash))
            .collect();
        let all = walkdir::WalkDir::new(&loose.folder)
            .min_depth(2)
            .into_iter()
            .flatten();
        let waste = all.filter(|entry| !needed.contains(entry.path()));
        sum(waste.filter_map(|entry| {
            Some(Volume {
                files: 1,
                bytes: entry.metadata().ok()?.len(),
            })
        }))
    }
}

/// Keeps the packs with the least to copy, as many as fit. With any room at all, one of them is copied.
/// False if some are left for later.
fn limit_to_room(packs: &mut Vec<Usage>, room_bytes: u64) -> bool {
    let mut sizes = Vec::from_iter(
        packs
            .iter()
            .map(|usage| (usage.live_bytes(), usage.head.id)),
    );
    sizes.sort_unstable();
    let (mut later, mut total_bytes) = (HashSet::default(), 0);
    for (live_bytes, id) in sizes {
        let is_first = total_bytes == 0 && room_bytes > 0;
        total_bytes += live_bytes;
        if total_bytes > room_bytes && !is_first {
            later.insert(id);
        }
    }
    packs.retain(|usage| !later.contains(&usage.head.id));
    later.is_empty()
}

fn volume(table: &[BlobRow]) -> Volume {
    sum(table.iter().map(|row| Volume {
        files: 1,
        bytes: row.2,
    }))
}

fn sum(volumes: impl Iterator<Item = Volume>) -> Volume {
    volumes.fold(Volume::default(), |sum, more| Volume {
        files: sum.files + more.files,
        bytes: sum.bytes.saturating_add(more.bytes),
    })
}
