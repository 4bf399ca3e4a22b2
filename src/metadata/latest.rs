//! Which of several versions of one document is the latest: by history, else by index, else by date.

use std::cmp::Ordering;
use std::collections::HashSet;

use super::field::Field;
use super::record::Record;

/// One of the versions, by its place in the input.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Latest {
    pub at: usize,
    /// Why another might be the latest.
    pub doubt: Option<&'static str>,
}

/// `versions` must not be empty. Of equals, the last is taken. Linear in time.
pub(super) fn latest(versions: &[&Record]) -> Latest {
    let predecessors: HashSet<_> = versions
        .iter()
        .flat_map(|record| {
            let named = record.fields.all(Field::PredecessorRevisionId);
            named.filter(|&(_, index)| Some(index) != record.revision_index())
        })
        .map(|(_, index)| index)
        .collect();
    let is_followed = |at: usize| {
        versions[at]
            .revision_index()
            .is_some_and(|index| predecessors.contains(index))
    };
    let heads: Vec<_> = (0..versions.len()).filter(|&at| !is_followed(at)).collect();
    let by_index = |one: usize, other: usize| order(versions[one], versions[other]);
    let by_day = |one: usize, other: usize| match first_day(versions[one])?
        .cmp(first_day(versions[other])?)
    {
        Ordering::Equal if by_index(one, other) != Some(Ordering::Equal) => by_index(one, other),
        order => Some(order),
    };
    let (at, doubt) = match (
        greatest(&heads, by_index),
        greatest(&heads, by_day),
        heads.last(),
    ) {
        (Some(at), Some(dated), _) if by_index(at, dated) != Some(Ordering::Equal) => (
            at,
            Some("the highest index is not the one with the latest date"),
        ),
        (Some(at), ..) | (None, Some(at), _) => (at, None),
        (None, None, Some(&at)) => (
            at,
            Some("neither a history, their indexes nor their dates give them an order"),
        ),
        (None, None, None) => (versions.len() - 1, Some("their history runs in a circle")),
    };
    Latest { at, doubt }
}

/// The item that no other exceeds, if it can be compared with all of them.
fn greatest(items: &[usize], compare: impl Fn(usize, usize) -> Option<Ordering>) -> Option<usize> {
    let reaches = |one, other| one == other || compare(one, other).is_some_and(Ordering::is_ge);
    let best = items
        .iter()
        .copied()
        .reduce(|best, next| if reaches(next, best) { next } else { best })?;
    items
        .iter()
        .all(|&other| reaches(best, other))
        .then_some(best)
}

/// The revision decides, and within one revision the version.
fn order(one: &Record, other: &Record) -> Option<Ordering> {
    let by = |field| index_order(one.fields.first(field)?, other.fields.first(field)?);
    let by_revision = by(Field::DocumentRevisionId);
    by_revision
        .filter(|order| order.is_ne())
        .or_else(|| by(Field::DocumentVersionId))
        .or(by_revision.filter(|_| one.version() == other.version()))
}

/// When a version first appeared. What happens to it later, such as its withdrawal, does not make it newer.
fn first_day(record: &Record) -> Option<&str> {
    use Field::*;
    let fields = &record.fields;
    let status_day = fields.first(Date).filter(|_| !fields.is_withdrawn());
    let stages = [
        CreateDate,
        RevisionDate,
        ReviewDate,
        RejectionDate,
        ApprovalDate,
        ReleaseDate,
    ];
    stages
        .into_iter()
        .filter_map(|field| fields.first(field))
        .chain(status_day)
        .min()
}

/// 10 follows 9, AA follows Z, and B.1 follows B. Letters against digits, and words, have no order.
fn index_order(one: &str, other: &str) -> Option<Ordering> {
    let (one, other) = (one.to_ascii_uppercase(), other.to_ascii_uppercase());
    let (mut ones, mut others) = (runs(&one), runs(&other));
    let is_number = |run: &[u8]| run[0].is_ascii_digit();
    let is_letters = |run: &[u8]| run.len() <= 2 && run.iter().all(u8::is_ascii_alphabetic);
    // What follows an index in more than one letter, as in 1.0-rc1, may well come before it.
    let is_step = |run: &[u8]| is_number(run) || run.len() == 1;
    loop {
        match (ones.next(), others.next()) {
            (None, None) => return Some(Ordering::Equal),
            (Some(run), None) => return is_step(run).then_some(Ordering::Greater),
            (None, Some(run)) => return is_step(run).then_some(Ordering::Less),
            (Some(a), Some(b)) if a == b => {}
            (Some(a), Some(b))
                if is_number(a) && is_number(b) || is_letters(a) && is_letters(b) =>
            {
                let [a, b] =
                    [a, b].map(|run| &run[run.iter().take_while(|&&byte| byte == b'0').count()..]);
                if a != b {
                    return Some((a.len(), a).cmp(&(b.len(), b)));
                }
            }
            _ => return None,
        }
    }
}

/// The runs of digits and of letters, without the signs between them.
fn runs(index: &str) -> impl Iterator<Item = &[u8]> {
    let parts = index
        .as_bytes()
        .split(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric());
    parts.flat_map(|part| part.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indexes_have_the_order_that_people_give_them() {
        for (low, high) in [
            ("B", "c"),
            ("9", "10"),
            ("Z", "AA"),
            ("09", "10"),
            ("1.9", "1.10"),
            ("-", "A"),
            ("B", "B.1"),
            ("A9", "B1"),
            ("Rev 9", "Rev 10"),
        ] {
            assert_eq!(index_order(low, high), Some(Ordering::Less), "{low} {high}");
            assert_eq!(index_order(high, low), Some(Ordering::Greater));
        }
        for (one, other) in [("A", "1"), ("draft", "final"), ("1.0", "1.0-rc1")] {
            assert_eq!(index_order(one, other), None, "{one} {other}");
        }
    }
}
