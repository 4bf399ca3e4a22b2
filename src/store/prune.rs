//! Frees the space of old releases. Their log and their objects' history stay.
//!
//! # What a sender needs is never removed
//!
//! A prune first copies what must stay out of the packs that it will drop, then writes one record,
//! and only then deletes. If a sender's record comes first, the prune decides again. If the prune's
//! comes first, the sender sees what is gone and stores it again. Neither rests on a clock.
//!
//! A file that no record names may belong to a running sender, and is left alone for a day. A wrong
//! clock can cut that short. Such a file is dropped by the same record, so its sender only writes it twice.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashSet;

use super::blobs::{
    Blobs, DocumentCopies, Located, Location, PACKS, Staged, locations, loose_path, pack_name,
};
use super::log::{BUNDLES, BlobRow, EntryRecord, Event, Id, Kind, PackHead, RECORDS};
use super::partners::latest_receipt;
use super::releases::StoredRelease;
use super::spool::{SPOOLS, spool_name};
use crate::base::durable::is_pending;
use crate::base::error::Result;
use crate::base::hash::Digest;
use crate::base::progress::Meter;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::snapshot::Volume;

/// A file that no record names after this long was left by a killed run.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);
/// A pack is written anew once one in this many of its bytes is waste.
const WASTE_SHARE: u64 = 5;
/// Packs below this size are joined, once there are enough of them.
const SMALL_PACK_BYTES: u64 = 256 << 10;
const MOST_SMALL_PACKS: usize = 32;

/// What [`prune`](crate::prune()) removed, or in a dry run would remove.
#[derive(Debug)]
#[non_exhaustive]
pub struct Pruned {
    /// The shipments and imports whose files are gone. They stay in the log.
    pub entries: Vec<LogEntry>,
    /// The files of releases, catalogs and lists that were deleted, and the space that they took.
    pub freed: Volume,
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
    pub blobs: &'a Arc<Blobs>,
    pub keep: NonZeroUsize,
    pub meter: &'a Meter,
}

impl Pruning<'_> {
    pub fn dry_run(&self) -> Result<Pruned> {
        let mut needed = Needed::default();
        let old = self.mark(&mut needed)?;
        let mut freed = self.loose_waste(&needed);
        for usage in self.packs_to_drop(&needed, &Staged::new(self.blobs))? {
            freed.files += usage.all.files - usage.live.len();
            freed.bytes += usage.all.bytes - usage.live_bytes();
        }
        Ok(report(old, freed, &self.strays()?))
    }

    pub fn run(&self) -> Result<Pruned> {
        let mut needed = Needed::default();
        self.blobs.mark_missing_packs()?;
        let mut strays = self.strays()?;
        let mut staged = Staged::new(self.blobs);
        let (mut old, mut dropped) = (Vec::new(), Vec::new());
        self.blobs.log.append(|| {
            staged.begin()?;
            old = self
                .blobs
                .log
                .retry_after_prune(|| self.mark(&mut needed))?;
            dropped = self.packs_to_drop(&needed, &staged)?;
            self.copy_out(&mut dropped, &staged)?;
            let named = self.named()?;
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
        let names = dropped.iter().map(|usage| pack_name(usage.head.id));
        let names = Vec::from_iter(names.chain(strays.iter().map(|stray| stray.name.clone())));
        let place = &self.blobs.log.place;
        place.each(&names, |name| place.delete(name))?;
        let packs = staged.packs();
        let (gone, copied) = (
            sum(dropped.iter().map(|usage| usage.all)),
            sum(packs.iter().map(|pack| volume(&pack.blobs))),
        );
        let freed = Volume {
            files: gone.files.saturating_sub(copied.files),
            bytes: gone.bytes.saturating_sub(copied.bytes),
        };
        Ok(report(old, freed, &strays))
    }

    /// Adds what the kept entries need, and returns the others, as far as they are not pruned yet.
    fn mark(&self, needed: &mut Needed) -> Result<Vec<EntryRecord>> {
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
                    self.meter.check()?;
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
    fn packs_to_drop(&self, needed: &Needed, staged: &Staged<'_>) -> Result<Vec<Usage>> {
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
        let joins = packs.iter().filter(|usage| is_small(usage)).count() > MOST_SMALL_PACKS;
        packs.retain(|usage| {
            let is_wasteful =
                (usage.all.bytes - usage.live_bytes()) * WASTE_SHARE > usage.all.bytes;
            usage.live.is_empty()
                || usage.head.is_suspect
                || is_wasteful
                || joins && is_small(usage)
        });
        Ok(packs)
    }

    /// Copies what must stay into new packs. A pack in which some of that is damaged stays too, as it
    /// may yet be restored.
    fn copy_out(&self, to_drop: &mut Vec<Usage>, staged: &Staged<'_>) -> Result<()> {
        let mut writers = [Kind::Files, Kind::Documents].map(|kind| staged.writer(kind));
        let mut damaged = std::collections::HashSet::new();
        for usage in to_drop.iter() {
            for copy in &usage.live {
                self.meter.check()?;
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
        self.blobs.mark_suspect(&damaged)
    }

    /// The packs and spools that the log relies on.
    fn named(&self) -> Result<HashSet<Id>> {
        let index = self.blobs.log.index();
        let mut named: HashSet<_> = index
            .pack_heads()?
            .into_iter()
            .map(|head| head.id)
            .collect();
        for partner in index.partners()? {
            named.extend(
                index
                    .last(&partner, Direction::Sent)?
                    .and_then(|line| line.spool),
            );
        }
        Ok(named)
    }

    /// What killed runs have left. A file with a name that no run gives is somebody else's.
    fn strays(&self) -> Result<Vec<Stray>> {
        let (place, named, mut strays) = (&self.blobs.log.place, self.named()?, Vec::new());
        // Only in a folder does a file have a temporary name.
        let with_drafts = place.folder().map(|_| [RECORDS, BUNDLES]);
        for folder in [PACKS, SPOOLS]
            .into_iter()
            .chain(with_drafts.into_iter().flatten())
        {
            for name in place.list_below(folder, "")? {
                let last = name.rsplit('/').next().unwrap_or_default();
                let id = last
                    .parse()
                    .ok()
                    .filter(|id| [pack_name(*id), spool_name(*id)].contains(&name));
                if id.map_or(is_pending(last), |id| !named.contains(&id))
                    && let Some((size_bytes, written)) = place.describe(&name)?
                    && (written.elapsed().is_ok_and(|age| age > ABANDONED_AFTER)
                        || id.map_or(Ok(false), |id| self.blobs.log.index().is_dropped(id))?)
                {
                    strays.push(Stray {
                        name,
                        id,
                        size_bytes,
                    });
                }
            }
        }
        Ok(strays)
    }

    /// What would go of a store of format 1.
    fn loose_waste(&self, needed: &Needed) -> Volume {
        let Some(loose) = &self.blobs.loose else {
            return Volume::default();
        };
        let hashes = needed.files.iter().chain(&needed.documents);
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

fn report(old: Vec<EntryRecord>, freed: Volume, strays: &[Stray]) -> Pruned {
    let strays = strays.iter().map(|stray| Volume {
        files: 1,
        bytes: stray.size_bytes,
    });
    Pruned {
        entries: old.into_iter().map(EntryRecord::into_entry).collect(),
        freed: sum(strays.chain([freed])),
    }
}

struct Stray {
    name: String,
    /// None for a temporary file.
    id: Option<Id>,
    size_bytes: u64,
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
