//! Quick measures of runs of bytes.

/// How many bytes at the start are equal.
#[inline]
pub(crate) fn common_start(a: &[u8], b: &[u8]) -> usize {
    let mut count = 0;
    while let (Some(a), Some(b)) = (a[count..].first_chunk(), b[count..].first_chunk()) {
        match u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b) {
            0 => count += 8,
            difference => return count + difference.trailing_zeros() as usize / 8,
        }
    }
    count
        + a[count..]
            .iter()
            .zip(&b[count..])
            .take_while(|(a, b)| a == b)
            .count()
}

/// How many bytes at the end are equal.
pub(crate) fn common_end(a: &[u8], b: &[u8]) -> usize {
    a.iter()
        .rev()
        .zip(b.iter().rev())
        .take_while(|(a, b)| a == b)
        .count()
}

/// Whether all values are about equally common, as in compressed or encrypted data.
/// A few thousand bytes are needed to tell.
pub(crate) fn looks_random<'a>(bytes: impl Iterator<Item = &'a u8>) -> bool {
    let mut counts = [0u64; 256];
    for &byte in bytes.take(1 << 24) {
        counts[usize::from(byte)] += 1;
    }
    let total: u64 = counts.iter().sum();
    let equal_pairs: u64 = counts
        .iter()
        .map(|count| count * count.saturating_sub(1))
        .sum();
    total >= 2048 && equal_pairs * 240 < total * total
}
