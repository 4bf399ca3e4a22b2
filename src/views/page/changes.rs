//! What changed inside one file, as the page's tree and its bar of addresses need it.

use std::ops::Range;

use serde::Serialize;

use super::curves::CurvePair;
use crate::model::content::{
    Budget, ChangeType, ContentChange, ContentDiff, ContentFormat, Impact,
};
use crate::views::report::inside::{counts, is_of_hashes};

/// Nobody reviews more than this on a page. The counts and the bar still cover all.
pub(super) const MOST_CHANGES: usize = 20_000;
/// A save can renumber every ID, and a sample shows that as well.
const MOST_COSMETIC_CHANGES: usize = 500;
/// A list holds so many cells of curves and maps for each change that it has room for.
const CELLS_PER_CHANGE: usize = 10;
/// The bar has about so many marks of each sort.
const MOST_MARKS: usize = 400;
/// On the summary a value ends after so many characters.
const MOST_SHORT_CHARS: usize = 300;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ChangeList<'a> {
    /// Of all but the cosmetic changes.
    counts: Vec<String>,
    /// The gravest first.
    changes: Vec<&'a ContentChange>,
    omitted: OmittedCounts,
    curves: Vec<CurvePair<'a>>,
    omitted_curves: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    addresses: Option<Addresses>,
}

#[derive(Default, Serialize)]
struct OmittedCounts {
    breaking: usize,
    ordinary: usize,
    cosmetic: usize,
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
    /// With up to `most` changes. None where the line diff or the sizes tell all that is known.
    pub fn of(content: &'a ContentDiff, most: usize) -> Option<Self> {
        let format = content.format.filter(|&it| it != ContentFormat::Text)?;
        let mut changes = Vec::from_iter(content.changes.iter().filter(|it| !is_of_hashes(it)));
        if changes.len() <= usize::from(format == ContentFormat::Binary) {
            return None;
        }
        // Among thousands of ranges, those with calibration values must not be the ones cut off.
        changes.sort_by_key(|it| (it.impact, it.values.as_ref().is_none_or(Vec::is_empty)));
        let meaningful = changes.partition_point(|it| it.impact != Impact::Cosmetic);
        let counts = counts(changes[..meaningful].iter().copied());
        let mut omitted = OmittedCounts {
            ordinary: content.omitted,
            ..OmittedCounts::default()
        };
        let kept = (changes.len().min(most)).min(meaningful + MOST_COSMETIC_CHANGES);
        for change in changes.drain(kept..) {
            match change.impact {
                Impact::Breaking => omitted.breaking += 1,
                Impact::Ordinary => omitted.ordinary += 1,
                Impact::Cosmetic => omitted.cosmetic += 1,
            }
        }
        let mut room = Budget::new((most * CELLS_PER_CHANGE) as u64);
        let fitting = content.tables.iter().filter(|table| {
            let cells = table.old.cells.values.len() + table.new.cells.values.len();
            room.spend(cells as u64).is_ok()
        });
        let fitting = Vec::from_iter(fitting);
        Some(Self {
            counts,
            changes,
            omitted,
            omitted_curves: content.tables.len() - fitting.len(),
            curves: fitting.into_iter().filter_map(CurvePair::of).collect(),
            addresses: (format == ContentFormat::Hex).then(|| Addresses::of(content)),
        })
    }
}

/// A copy whose long values start shortly before their first difference, and end soon after it.
pub(super) fn shortened(change: &ContentChange) -> ContentChange {
    let mut change = change.clone();
    let [old, new] = [&change.old, &change.new].map(|it| it.as_deref().unwrap_or("").chars());
    let shared = old.zip(new).take_while(|(old, new)| old == new).count();
    let skipped = shared.saturating_sub(MOST_SHORT_CHARS / 2);
    for value in [&mut change.old, &mut change.new].into_iter().flatten() {
        let mut rest = value.chars().skip(skipped);
        let kept: String = rest.by_ref().take(MOST_SHORT_CHARS).collect();
        let dots = |is_cut| if is_cut { "…" } else { "" };
        *value = format!("{}{kept}{}", dots(skipped > 0), dots(rest.next().is_some()));
    }
    change
}

impl Addresses {
    fn of(content: &ContentDiff) -> Self {
        let marks = |change| {
            let ranges = content.changes.iter().filter(|it| it.change == change);
            coarse(ranges.filter_map(ContentChange::addresses).collect())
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
