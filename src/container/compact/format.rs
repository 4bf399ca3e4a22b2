//! The versions of the compact container, and the bounds that all of them keep.

use std::fmt;
use std::str::FromStr;

/// The most new bytes in one frame.
pub(super) const FRAME_BYTES: u64 = 16 << 20;
/// The most old bytes before one frame.
pub(super) const PREFIX_BYTES: u64 = 32 << 20;

/// A version of the compact container. A receiver reads all versions up to its own.
///
/// ```
/// use catsync::CompactFormat;
///
/// assert_eq!("1".parse(), Ok(CompactFormat::V1));
/// assert_eq!(CompactFormat::from_number(2), Some(CompactFormat::V2));
/// assert!(CompactFormat::READABLE.contains(&CompactFormat::NEWEST));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum CompactFormat {
    /// Compresses each file against its old version. Every release of catsync reads it.
    V1 = 1,
    /// Also looks into HEX files and ZIPs, copies from any old file, and patches machine code.
    V2 = 2,
}

impl CompactFormat {
    /// The formats that this release reads and writes, the oldest first.
    pub const READABLE: &[Self] = &[Self::V1, Self::V2];
    /// The last of them.
    pub const NEWEST: Self = Self::READABLE[Self::READABLE.len() - 1];

    /// The number by which containers, receipts and the docs name it.
    pub const fn number(self) -> u8 {
        self as u8
    }

    /// None if this release does not know it.
    pub fn from_number(number: u64) -> Option<Self> {
        Self::READABLE
            .iter()
            .copied()
            .find(|format| u64::from(format.number()) == number)
    }
}

impl fmt::Display for CompactFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}

impl FromStr for CompactFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let format = text.parse().ok().and_then(Self::from_number);
        format.ok_or_else(|| format!("a compact format is a number from 1 to {}", Self::NEWEST))
    }
}
