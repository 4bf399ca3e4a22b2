//! The second step of format 2: finds long runs that the receiver has, in any file and at any place.
//!
//! Each file is first compared with its model. What is still unmatched then decides how much of the
//! rest of the base is indexed, so a small change reads little. Matching bytes cost one comparison,
//! and only unmatched ones are hashed.

mod index;
mod scan;

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;
use index::CopyIndex;
use rayon::prelude::*;
use scan::Scan;

use super::base::Base;
use super::outgoing::Outgoing;
use super::shelf::Shelf;
use super::steps::{CopySource, MOST_COPIES};
use crate::base::error::Result;
use crate::container::Parts;
use crate::storage::source::Content;

/// A gap this short is not worth naming old bytes for.
pub(super) const TINY_GAP_BYTES: u64 = 16;
const SHORTEST_COPY_BYTES: u64 = 1 << 10;
/// Smaller files, and fewer unmatched bytes in a file, are left to the frames.
const SEARCHED_BYTES: u64 = 4 << 10;
/// The same for a file with a model, which has little to gain elsewhere.
const SEARCHED_WITH_MODEL_BYTES: u64 = 16 << 10;
/// Threads share a large file in parts of this size.
const PART_BYTES: u64 = 32 << 20;
/// Opening a file takes about as long as indexing this much.
const OPENING_BYTES: u64 = 32 << 10;

pub(super) fn find_copies(
    files: &mut [Outgoing<'_>],
    parts: Parts<'_>,
    base: &Base<'_>,
) -> Result<()> {
    if base.files.is_empty() {
        return Ok(());
    }
    let is_searched = |file: &&mut Outgoing<'_>| {
        file.size_bytes()
            >= if file.model.is_some() {
                SEARCHED_WITH_MODEL_BYTES
            } else {
                SEARCHED_BYTES
            }
    };
    let mut files: Vec<_> = files.iter_mut().filter(is_searched).collect();
    let total_bytes: u64 = files.iter().map(|file| file.size_bytes()).sum();
    let shortest_bytes = SHORTEST_COPY_BYTES.max(total_bytes.div_ceil(MOST_COPIES as u64 / 2));
    let search = Search {
        content: &*parts.new.content,
        base,
        shortest_bytes,
    };

    files.par_iter_mut().try_for_each(|file| match file.model {
        Some(model) => search.fill_gaps(file, &CopyIndex::new(base, vec![model])),
        None => Ok(()),
    })?;
    let mut unmatched_files: Vec<_> = files
        .iter_mut()
        .map(|file| &mut **file)
        .filter(|file| search.unmatched_bytes(file) >= SEARCHED_BYTES)
        .collect();
    let others = others(
        &unmatched_files,
        unmatched_files
            .iter()
            .map(|file| search.unmatched_bytes(file))
            .sum(),
        parts,
        base,
    );
    if !others.is_empty() {
        let index = CopyIndex::new(base, others);
        unmatched_files
            .par_iter_mut()
            .try_for_each(|file| search.fill_gaps(file, &index))?;
    }
    for file in files {
        drop_costly_copies(file, base);
    }
    Ok(())
}

struct Search<'a> {
    content: &'a dyn Content,
    base: &'a Base<'a>,
    shortest_bytes: u64,
}

impl Search<'_> {
    fn long_gaps(&self, file: &Outgoing<'_>) -> impl Iterator<Item = Range<u64>> {
        file.gaps()
            .filter(|gap| gap.end - gap.start >= self.shortest_bytes)
    }

    fn unmatched_bytes(&self, file: &Outgoing<'_>) -> u64 {
        self.long_gaps(file).map(|gap| gap.end - gap.start).sum()
    }

    fn fill_gaps(&self, file: &mut Outgoing<'_>, index: &CopyIndex<'_>) -> Result<()> {
        let new = match &file.form {
            Some(form) => Arc::clone(form),
            None => Arc::new(Shelf::new(self.base.shelf.folder()).hold(
                self.content,
                file.file,
                self.base.meter,
            )?),
        };
        let cut = |gap: Range<u64>| {
            (gap.start..gap.end)
                .step_by(PART_BYTES as usize)
                .map(move |start| start..gap.end.min(start + PART_BYTES))
        };
        let parts: Vec<_> = self.long_gaps(file).flat_map(cut).collect();
        let model = file.model.filter(|&model| index.is_of(model));
        let scan =
            |part| Scan::new(self.base, index, &new, model, self.shortest_bytes).copies(part);
        let found: Vec<_> = parts.into_par_iter().map(scan).collect::<Result<_>>()?;
        file.copies.extend(found.into_iter().flatten());
        file.copies.sort_by_key(|copy| copy.start);
        file.copies.dedup_by(|next, copy| {
            let goes_on = copy.end() == next.start && copy.from == next.from;
            copy.size_bytes += if goes_on { next.size_bytes } else { 0 };
            goes_on
        });
        Ok(())
    }
}

/// The old files that are worth indexing for this many unmatched bytes. First come those that the step
/// changes or removes, then those with the extension of an unmatched file, and of these the nearest.
fn others(
    unmatched_files: &[&mut Outgoing<'_>],
    unmatched_bytes: u64,
    parts: Parts<'_>,
    base: &Base<'_>,
) -> Vec<usize> {
    let Some(first) = unmatched_files.first() else {
        return Vec::new();
    };
    let searched = first
        .model
        .filter(|_| unmatched_files.iter().all(|file| file.model == first.model));
    let extensions: HashSet<_> = unmatched_files
        .iter()
        .map(|file| file.file.path.extension())
        .collect();
    let places: Vec<_> = unmatched_files
        .iter()
        .map(|file| base.files.partition_point(|old| old.path < file.file.path))
        .collect();
    let rank = |at: usize| {
        let (old, next) = (&base.files[at], places.partition_point(|&place| place < at));
        let after =
            parts.delta.file_map.new_of_old[at].map(|at| &parts.new.snapshot.files[at as usize]);
        let around = &places[next.saturating_sub(1)..places.len().min(next + 1)];
        (
            after.is_some_and(|after| after.state == old.state),
            !extensions.contains(old.path.extension()),
            around.iter().map(|place| place.abs_diff(at)).min(),
            at,
        )
    };
    let candidates = (0..base.files.len())
        .filter(|&at| base.files[at].size_bytes() >= SHORTEST_COPY_BYTES && Some(at) != searched);
    let mut ranked: Vec<_> = candidates.map(rank).collect();
    ranked.sort_unstable();
    // Indexing is hundreds of times quicker than the strongest compression, and tens of times than the others.
    let mut budget_bytes = unmatched_bytes
        .saturating_mul(256)
        .min(unmatched_bytes.saturating_mul(16).saturating_add(64 << 20));
    let mut is_affordable = |&at: &usize| {
        let left = budget_bytes
            .checked_sub(base.files[at].size_bytes() + OPENING_BYTES)
            .filter(|_| base.has(at));
        left.map(|left| budget_bytes = left).is_some()
    };
    ranked
        .into_iter()
        .map(|(.., at)| at)
        .filter(|at| is_affordable(at))
        .collect()
}

/// Drops the copies that a frame would code in fewer bytes, as it has their source in its prefix.
fn drop_costly_copies(file: &mut Outgoing<'_>, base: &Base<'_>) {
    let is_small = file.is_small(file.model.and_then(|model| base.size_bytes(Some(model))));
    let gaps_after: Vec<_> = file.gaps().skip(1).map(|gap| gap.end - gap.start).collect();
    let (mut gaps_after, mut kept_shift) = (gaps_after.into_iter(), 0u64);
    file.copies.retain(|copy| {
        let gap_bytes = gaps_after.next().unwrap_or(0);
        // A copy and the old bytes for its gap take about as much to name as 128 KiB take in zstd.
        let is_long = copy.size_bytes >= 128 << 10
            || (copy.size_bytes >= 16 << 10 && !(TINY_GAP_BYTES + 1..2 << 10).contains(&gap_bytes));
        match copy.from {
            CopySource::Fill(_) => is_long && !is_small,
            CopySource::Old { source, .. } if is_small => {
                Some(source) != file.model && !file.neighbours.contains(&source)
            }
            CopySource::Old { source, shift } if Some(source) == file.model => {
                let is_kept = is_long
                    || (shift.wrapping_sub(kept_shift) as i64).unsigned_abs() > copy.size_bytes;
                kept_shift = if is_kept { shift } else { kept_shift };
                is_kept
            }
            CopySource::Old { .. } => true,
        }
    });
}
