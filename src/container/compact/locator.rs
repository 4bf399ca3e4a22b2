//! Names the one file in which a plain copy differs from the reference.

use crate::base::hash::Digest;

/// Twenty-four bytes that say which it is when the catalog or exactly one file differs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Locator {
    catalog: u64,
    sum: u64,
    weighted_sum: u64,
}

impl Locator {
    pub fn of(catalog: Digest, files: impl Iterator<Item = Digest>) -> Self {
        let short = |hash: Digest| u64::from_le_bytes(hash.0.as_chunks().0[0]);
        let (mut sum, mut weighted_sum) = (0u64, 0u64);
        for (weight, value) in (1..).zip(files.map(short)) {
            sum = sum.wrapping_add(value);
            weighted_sum = weighted_sum.wrapping_add(value.wrapping_mul(weight));
        }
        Self {
            catalog: short(catalog),
            sum,
            weighted_sum,
        }
    }

    pub fn has_catalog(self, catalog: Digest) -> bool {
        self.catalog == Self::of(catalog, std::iter::empty()).catalog
    }

    /// One changed file moves the sum by some d, and the weighted sum by d times its weight.
    pub fn culprit(self, found: Self, file_count: usize) -> Option<usize> {
        let (shift, weighted) = (
            self.sum.wrapping_sub(found.sum),
            self.weighted_sum.wrapping_sub(found.weighted_sum),
        );
        (0..file_count)
            .find(|&index| shift != 0 && shift.wrapping_mul(index as u64 + 1) == weighted)
    }

    pub(super) fn to_bytes(self) -> Vec<u8> {
        [self.catalog, self.sum, self.weighted_sum]
            .map(u64::to_le_bytes)
            .concat()
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let words: [[u8; 8]; 3] = bytes.as_chunks().0.try_into().ok()?;
        let [catalog, sum, weighted_sum] = words.map(u64::from_le_bytes);
        Some(Self {
            catalog,
            sum,
            weighted_sum,
        })
    }
}
