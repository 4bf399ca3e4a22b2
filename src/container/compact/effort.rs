//! How hard each frame is compressed. By default as hard as keeps the run to a few seconds.

use super::format::CompactFormat;
use super::recipe::Frame;
use crate::formats::archive::Level;

const STRONGEST: i32 = 19;
/// The zstd level for a large step. From it on zstd beats Deflate, and patches are tried.
pub(super) const STRONG: i32 = 9;
/// A step is small if its frames and their prefixes hold less than this in format 1.
const SMALL_BYTES: u64 = 16 << 20;
/// In a large step, what is left after the copies gets the strongest level only if it is less than this.
const LITTLE_BYTES: u64 = 256 << 10;
/// Patches are tried on this much of the stream.
const PATCHED_BYTES: u64 = 64 << 20;

/// How large a step is, and what the user asked for.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    level: Option<Level>,
    pub is_small: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Effort {
    pub format: CompactFormat,
    pub zstd_level: i32,
    pub patching: Patching,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Patching {
    Never,
    /// Only on machine code that is close to its old version, and on small frames.
    WhereQuick,
    Always,
}

fn work_bytes(frames: &[Frame]) -> u64 {
    frames
        .iter()
        .map(|frame| frame.size_bytes + frame.prefix_bytes())
        .sum()
}

impl Scale {
    /// `frames` are those of format 1.
    pub fn new(level: Option<Level>, frames: &[Frame]) -> Self {
        Self {
            level,
            is_small: work_bytes(frames) < SMALL_BYTES,
        }
    }

    /// The level that the user chose.
    pub fn zstd_level(self) -> Option<i32> {
        self.level
            .map(|Level(level)| [-5, 1, 2, 3, 5, 7, STRONG, 12, 16, STRONGEST][usize::from(level)])
    }

    pub fn efforts(self, format: CompactFormat, frames: &[Frame]) -> Vec<Effort> {
        let has_time = work_bytes(frames)
            < if self.is_small {
                SMALL_BYTES
            } else {
                LITTLE_BYTES
            };
        let zstd_level = self
            .zstd_level()
            .unwrap_or(if has_time { STRONGEST } else { STRONG });
        let mut done_bytes = 0;
        let effort = |frame: &Frame| {
            done_bytes += frame.size_bytes;
            let patching = match zstd_level {
                _ if format == CompactFormat::V1 => Patching::Never,
                STRONGEST => Patching::Always,
                STRONG.. if done_bytes <= PATCHED_BYTES => Patching::WhereQuick,
                _ => Patching::Never,
            };
            Effort {
                format,
                zstd_level,
                patching,
            }
        };
        frames.iter().map(effort).collect()
    }
}

impl Effort {
    /// A level that costs little beside the strongest.
    pub fn quick(self) -> Self {
        Self {
            zstd_level: self.zstd_level.min(STRONG),
            ..self
        }
    }

    /// About the most that compressing this frame takes.
    pub fn memory_bytes(self, frame: &Frame) -> u64 {
        let tables_bytes = if self.zstd_level > STRONG {
            48 << 20
        } else {
            24 << 20
        };
        let patch_bytes = if self.patching == Patching::Never {
            0
        } else {
            16 << 20
        };
        2 * frame.size_bytes + frame.prefix_bytes() + tables_bytes + patch_bytes
    }
}
