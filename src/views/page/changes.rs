//! What changed inside one file, as the page's tree and its bar of addresses need it.

use std::ops::Range;

use serde::Serialize;

use crate::model::content::{ChangeType, ContentChange, ContentDiff, ContentFormat};
use crate::views::report::inside::{counts, is_of_hashes};

/// Nobody reviews more than this on a page. The counts and the bar still cover all.
const MOST_CHANGES: usize = 20_000;
/// The bar has about so many marks of each sort.
const MOST_MARKS: usize = 400;

#[derive(Serialize)]
pub(super) struct ChangeList<'a> {
    counts: Vec<String>,
    changes: Vec<&'a ContentChange>,
    omitted: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    addresses: Option<Addresses>,
}

#[derive(Serialize)]
struct Addresses {
    /// Where either image has data.
    data: Vec<Range<u64>>,
    added: Vec<Range<u64>>,
    removed: Vec<Range<u64>>,
    changed: Vec<Range<u64>>,
}

impl<'a> ChangeList<'a> {
    /// None where the line diff or the sizes tell all that is known.
    pub fn of(content: &'a ContentDiff) -> Option<Self> {
        let format = content
            .format
            .filter(|it| !matches!(it, ContentFormat::Text | ContentFormat::Binary))?;
        let mut changes = Vec::from_iter(content.changes.iter().filter(|it| !is_of_hashes(it)));
        let (counts, all) = (counts(changes.iter().copied()), changes.len());
        changes.truncate(MOST_CHANGES);
        (all > 0).then(|| Self {
            counts,
            omitted: content.omitted + all - changes.len(),
            changes,
            addresses: (format == ContentFormat::Hex).then(|| Addresses::of(content)),
        })
    }
}

impl Addresses {
    fn of(content: &ContentDiff) -> Self {
        let marks = |change| {
            let ranges = content.changes.iter().filter(|it| it.change == change);
            coarse(
                ranges
                    .filter_map(|it| Some(it.start?..it.start? + it.length?))
                    .collect(),
            )
        };
        Self {
            data: coarse(content.extents.concat()),
            added: marks(ChangeType::Added),
            removed: marks(ChangeType::Removed),
            changed: marks(ChangeType::Changed),
        }
    }
}

/// Joins ranges across all but the widest gaps.
fn coarse(mut ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
    ranges.sort_unstable_by_key(|range| range.start);
    let join = |ranges: &mut Vec<Range<u64>>, gap: u64| {
        ranges.dedup_by(|next, kept| {
            let is_near = next.start <= kept.end + gap;
            kept.end = if is_near {
                kept.end.max(next.end)
            } else {
                kept.end
            };
            is_near
        });
    };
    join(&mut ranges, 0);
    let mut gaps = Vec::from_iter(ranges.windows(2).map(|pair| pair[1].start - pair[0].end));
    gaps.sort_unstable();
    if let Some(&gap) = gaps.iter().nth_back(MOST_MARKS) {
        join(&mut ranges, gap);
    }
    ranges
}
