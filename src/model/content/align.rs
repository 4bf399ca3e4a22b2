//! Pairs the items of two lists of hashes. All of it takes O(n log n), whatever the lists hold.

use super::tree::hash_of;

/// A place in the old list and one in the new.
pub(super) type Pair = (usize, usize);

/// One search looks so many edits ahead, and costs the square of it.
const MOST_EDITS: isize = 100;
/// The same after a search that found next to nothing, as in lists that share nothing.
const MOST_EDITS_ADRIFT: isize = 8;

/// Where no single item occurs once, a stretch of several may.
const ANCHOR_WIDTHS: [usize; 2] = [1, 16];

/// What to do with a key that several items have.
#[derive(Clone, Copy)]
pub(super) enum Ties {
    Skip,
    /// Pairs them in order if both sides have as many.
    IfAsMany,
    InOrder,
}

/// Pairs the items that have the same key. Each item is its key and its place.
pub(super) fn by_key([mut old, mut new]: [Vec<(u64, usize)>; 2], ties: Ties) -> Vec<Pair> {
    let mut pairs = Vec::new();
    if old.is_empty() || new.is_empty() {
        return pairs;
    }
    old.sort_unstable();
    new.sort_unstable();
    let mut news = new.chunk_by(|one, other| one.0 == other.0).peekable();
    for olds in old.chunk_by(|one, other| one.0 == other.0) {
        while news.next_if(|news| news[0].0 < olds[0].0).is_some() {}
        let Some(news) = news.next_if(|news| news[0].0 == olds[0].0) else {
            continue;
        };
        let is_clear = match ties {
            Ties::Skip => olds.len() == 1 && news.len() == 1,
            Ties::IfAsMany => olds.len() == news.len(),
            Ties::InOrder => true,
        };
        if is_clear {
            pairs.extend(olds.iter().zip(news).map(|(old, new)| (old.1, new.1)));
        }
    }
    pairs
}

/// The most pairs that are in order on both sides. `pairs` must be in order on the old side.
pub(super) fn longest_in_order(pairs: Vec<Pair>) -> Vec<Pair> {
    if pairs.is_sorted_by_key(|pair| pair.1) {
        return pairs;
    }
    let (mut tails, mut before) = (Vec::<usize>::new(), Vec::with_capacity(pairs.len()));
    for (at, pair) in pairs.iter().enumerate() {
        let length = tails.partition_point(|&tail| pairs[tail].1 < pair.1);
        before.push(length.checked_sub(1).map(|shorter| tails[shorter]));
        match tails.get_mut(length) {
            Some(tail) => *tail = at,
            None => tails.push(at),
        }
    }
    let chain = std::iter::successors(tails.last().copied(), |&at| before[at]);
    let mut kept: Vec<_> = chain.map(|at| pairs[at]).collect();
    kept.reverse();
    kept
}

/// What lies between pairs that are in order, and before and behind them, as ranges of both lists.
pub(super) fn gaps(
    pairs: &[Pair],
    lengths: Pair,
) -> impl Iterator<Item = [std::ops::Range<usize>; 2]> {
    let starts = [(0, 0)]
        .into_iter()
        .chain(pairs.iter().map(|pair| (pair.0 + 1, pair.1 + 1)));
    let ends = pairs.iter().copied().chain([lengths]);
    let all = starts
        .zip(ends)
        .map(|(start, end)| [start.0..end.0, start.1..end.1]);
    all.filter(|[old, new]| !old.is_empty() || !new.is_empty())
}

/// Pairs equal items, in order. Up to [`MOST_EDITS`] edits, what is left is the fewest edits.
///
/// Past that, the best of these guesses wins: going on from wherever each search got furthest,
/// which suits lists that repeat themselves, and holding on to what occurs once, which
/// suits long runs that came or went.
pub(super) fn align(old: &[u64], new: &[u64]) -> Vec<Pair> {
    let mut stepped = Vec::new();
    if step_through(old, new, (0, 0), |start, length| {
        stepped.extend(pairs_of(start, length))
    }) <= 1
    {
        return stepped;
    }
    let mut best = stepped;
    for width in ANCHOR_WIDTHS {
        best = std::cmp::max_by_key(anchored(old, new, width), best, Vec::len);
        if best.len() == old.len().min(new.len()) {
            break;
        }
    }
    best
}

/// Pairs the starts of the stretches of this width that occur once in each list, and then what lies between.
fn anchored(old: &[u64], new: &[u64], width: usize) -> Vec<Pair> {
    let keyed = [old, new].map(|list| list.windows(width).map(hash_of).zip(0..).collect());
    let mut unique = by_key(keyed, Ties::Skip);
    unique.sort_unstable();
    let anchors = longest_in_order(unique);
    let mut pairs = anchors.clone();
    for [olds, news] in gaps(&anchors, (old.len(), new.len())).filter(|_| !anchors.is_empty()) {
        let found = |start, length| pairs.extend(pairs_of(start, length));
        step_through(
            &old[..olds.end],
            &new[..news.end],
            (olds.start, news.start),
            found,
        );
    }
    pairs.sort_unstable();
    pairs
}

fn pairs_of(start: Pair, length: usize) -> impl Iterator<Item = Pair> {
    (0..length).map(move |step| (start.0 + step, start.1 + step))
}

/// Calls `found` with the start and length of each run of equal items from `start` on, in order.
/// Returns the number of searches that it took.
pub(super) fn step_through(
    old: &[u64],
    new: &[u64],
    mut start: Pair,
    mut found: impl FnMut(Pair, usize),
) -> usize {
    let (mut searches, mut runs, mut most_edits) = (0, Vec::new(), MOST_EDITS);
    while start.0 < old.len() && start.1 < new.len() {
        let last = search(&old[start.0..], &new[start.1..], most_edits, &mut runs);
        let way = std::iter::successors(Some(&runs[last]), |run| Some(&runs[run.after?]));
        let mut equal = 0;
        for run in Vec::from_iter(way).into_iter().rev() {
            found((start.0 + run.start.0, start.1 + run.start.1), run.length);
            equal += run.length;
        }
        most_edits = if equal < most_edits as usize {
            MOST_EDITS_ADRIFT
        } else {
            MOST_EDITS
        };
        let end = runs[last].end();
        start = (start.0 + end.0, start.1 + end.1);
        searches += 1;
    }
    searches
}

/// Equal items behind an edit.
struct Run {
    start: Pair,
    length: usize,
    after: Option<usize>,
}

impl Run {
    fn end(&self) -> Pair {
        (self.start.0 + self.length, self.start.1 + self.length)
    }
}

/// Ukkonen's search for the fewest insertions, removals and replacements. Returns the run that
/// reaches the end of both lists, or else the one that got furthest.
fn search(old: &[u64], new: &[u64], most_edits: isize, runs: &mut Vec<Run>) -> usize {
    const MIDDLE: isize = MOST_EDITS + 1;
    runs.clear();
    let mut row = [None::<usize>; 2 * MIDDLE as usize + 1];
    let (mut furthest, mut best, mut compared) = (0, 0, 0);
    for edits in 0..=most_edits {
        let mut left = None;
        for diagonal in (MIDDLE - edits) as usize..=(MIDDLE + edits) as usize {
            // The last of equals wins, so a replacement never takes the place of equal items.
            let ways = [
                (row[diagonal], (1, 1)),
                (left, (0, 1)),
                (row[diagonal + 1], (1, 0)),
            ];
            let starts = ways.into_iter().filter_map(|(after, step)| {
                let end = runs[after?].end();
                let start = (end.0 + step.0, end.1 + step.1);
                (start.0 <= old.len() && start.1 <= new.len()).then_some((start, after))
            });
            let first = (edits == 0).then_some(((0, 0), None));
            left = row[diagonal];
            let Some((start, after)) = first.or(starts.max_by_key(|(start, _)| start.0)) else {
                continue;
            };
            let both = old[start.0..].iter().zip(&new[start.1..]);
            let length = both.take_while(|(old, new)| old == new).count();
            let run = Run {
                start,
                length,
                after,
            };
            let (end, index) = (run.end(), runs.len());
            runs.push(run);
            row[diagonal] = Some(index);
            if end == (old.len(), new.len()) {
                return index;
            }
            compared += length;
            if end.0 + end.1 > furthest {
                (furthest, best) = (end.0 + end.1, index);
            }
        }
        // In a list of one repeated item, every diagonal would run far.
        if compared > 16 * furthest + (MOST_EDITS * MOST_EDITS) as usize {
            break;
        }
    }
    best
}
