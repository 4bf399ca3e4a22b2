//! Where many files lie in the packs.

use super::read::{Blobs, Location, locations};
use crate::base::error::Result;
use crate::base::hash::Digest;
use crate::store::log::{BlobRow, Coding, Kind, PackHead};

/// The best copy of each file that was asked for: the latest, unless that is suspect and another is not.
///
/// A map of [`Location`]s would take more than twice the memory, for every file of a release.
pub(crate) struct Located {
    /// Sorted, and each once.
    hashes: Vec<Digest>,
    /// One for each hash.
    spots: Vec<Option<Spot>>,
    packs: Vec<PackHead>,
}

#[derive(Clone, Copy)]
struct Spot {
    pack: u32,
    coding: Coding,
    offset: u64,
    stored_bytes: u64,
}

impl Located {
    pub fn find(blobs: &Blobs, mut hashes: Vec<Digest>) -> Result<Self> {
        hashes.sort_unstable();
        hashes.dedup();
        let (mut spots, mut packs) = (vec![None::<Spot>; hashes.len()], Vec::new());
        blobs.log.index().packs(Kind::Files, |head, table| {
            let pack = packs.len() as u32;
            packs.push(head);
            let is_no_better =
                |best: Spot| packs[best.pack as usize].is_suspect || !head.is_suspect;
            for copy in locations(head, table) {
                if let Ok(at) = hashes.binary_search(&copy.hash())
                    && spots[at].is_none_or(is_no_better)
                {
                    spots[at] = Some(Spot {
                        pack,
                        coding: copy.coding(),
                        offset: copy.offset,
                        stored_bytes: copy.stored_bytes(),
                    });
                }
            }
        })?;
        Ok(Self {
            hashes,
            spots,
            packs,
        })
    }

    pub fn get(&self, hash: Digest) -> Option<Location> {
        self.at(self.hashes.binary_search(&hash).ok()?)
    }

    pub fn all(&self) -> impl Iterator<Item = Location> {
        (0..self.hashes.len()).filter_map(|at| self.at(at))
    }

    fn at(&self, at: usize) -> Option<Location> {
        self.spots[at].map(|spot| Location {
            row: BlobRow(self.hashes[at], spot.coding, spot.stored_bytes),
            pack: Some(self.packs[spot.pack as usize]),
            offset: spot.offset,
        })
    }
}
