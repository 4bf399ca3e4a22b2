//! Compresses and decompresses one frame against its prefix.
//!
//! In format 1 a frame is a zstd frame. In format 2 its first byte says how it is coded, and a zstd
//! frame goes without its four fixed first bytes.

use std::io;

use zstd::zstd_safe::{self, CCtx, CParameter, DCtx, DParameter};

use super::effort::{Effort, Patching, STRONG};
use super::format::CompactFormat;
use crate::formats::bytes::looks_random;
use crate::formats::patch;

/// A window that spans a prefix and its frame.
const WINDOW_LOG: u32 = 26;
const ZSTD_MAGIC: [u8; 4] = zstd_safe::MAGICNUMBER.to_le_bytes();
const ZSTD: u8 = 0;
const PATCH: u8 = 1;
/// Up to this size every way to code a frame is quick.
const SMALL_FRAME_BYTES: usize = 128 << 10;

/// A prefix, to which the bytes of its frame are appended.
pub(super) struct Window {
    pub bytes: Vec<u8>,
    prefix_bytes: usize,
}

impl Window {
    pub fn new(mut prefix: Vec<u8>, format: CompactFormat) -> Self {
        let prefix_bytes = prefix.len();
        // Zstd codes a frame otherwise if it follows its prefix directly, and format 1 keeps its bytes.
        prefix.extend((format == CompactFormat::V1).then_some(0));
        Self {
            bytes: prefix,
            prefix_bytes,
        }
    }
}

/// One frame, with its length before it.
pub(super) fn encode(
    Window {
        bytes,
        prefix_bytes,
    }: Window,
    effort: Effort,
) -> io::Result<Vec<u8>> {
    let mut frame = match effort.format {
        CompactFormat::V1 => compress(
            &bytes[prefix_bytes + 1..],
            &bytes[..prefix_bytes],
            effort.zstd_level,
        )?,
        CompactFormat::V2 => smallest(&bytes, prefix_bytes, effort)?,
    };
    frame.splice(..0, (frame.len() as u32).to_le_bytes());
    Ok(frame)
}

fn smallest(window: &[u8], start: usize, effort: Effort) -> io::Result<Vec<u8>> {
    let (prefix, bytes) = window.split_at(start);
    let zstd = |prefix, level| {
        let mut frame = compress(bytes, prefix, level)?;
        frame.splice(..ZSTD_MAGIC.len(), [ZSTD]);
        io::Result::Ok(frame)
    };
    if effort.zstd_level == STRONG && is_new_noise(bytes, prefix) {
        let frame = zstd(&[], 1)?;
        if frame.len() >= bytes.len() {
            return Ok(frame);
        }
    }
    let is_code = || !prefix.is_empty() && sample(bytes).any(|&byte| byte == 0);
    let spare_bytes = match effort.patching {
        Patching::Always => Some(1 << 20),
        Patching::WhereQuick if bytes.len() <= SMALL_FRAME_BYTES || is_code() => {
            Some(SMALL_FRAME_BYTES)
        }
        _ => None,
    };
    let patched = || patch::encode(window, start, spare_bytes?);
    // On machine code the strongest levels take longer than the patch, and gain much less than a
    // quarter on a quick one. So they are tried only if the patch is not that far ahead.
    let is_large_code = spare_bytes.is_some() && bytes.len() > SMALL_FRAME_BYTES && is_code();
    let first_level = if is_large_code {
        effort.quick()
    } else {
        effort
    }
    .zstd_level;
    // Side by side they would take too much memory for a large frame.
    let (frame, patched) = if window.len() <= 16 << 20 {
        rayon::join(|| zstd(prefix, first_level), patched)
    } else {
        (zstd(prefix, first_level), patched())
    };
    let (mut frame, patched) = (
        frame?,
        patched.map(|patched| [&[PATCH], &patched[..]].concat()),
    );
    if first_level != effort.zstd_level
        && patched
            .as_ref()
            .is_none_or(|patched| 4 * patched.len() > 3 * frame.len())
    {
        frame = zstd(prefix, effort.zstd_level)?;
    }
    Ok(patched
        .filter(|patched| patched.len() < frame.len())
        .unwrap_or(frame))
}

/// Up to about 64 KiB, from all over.
fn sample(bytes: &[u8]) -> impl Iterator<Item = &u8> {
    bytes
        .chunks(64)
        .step_by(bytes.len() / (64 << 10) + 1)
        .flatten()
}

/// Whether these are compressed or encrypted bytes of which the prefix has nothing. Finding that out
/// is many times quicker than compressing them.
fn is_new_noise(bytes: &[u8], prefix: &[u8]) -> bool {
    const PROBES: usize = 4096;
    if bytes.len() <= SMALL_FRAME_BYTES || !looks_random(sample(bytes)) {
        return false;
    }
    // Eight words in a row at each probe, so that the prefix needs a look only at every eighth byte.
    let probes = bytes
        .chunks(bytes.len() / PROBES)
        .flat_map(|chunk| chunk.array_windows::<8>().take(8));
    let words: foldhash::HashSet<_> = probes.map(|&word| u64::from_le_bytes(word)).collect();
    !prefix
        .as_chunks()
        .0
        .iter()
        .any(|&word| words.contains(&u64::from_le_bytes(word)))
}

pub(super) fn compress(bytes: &[u8], prefix: &[u8], level: i32) -> io::Result<Vec<u8>> {
    let failed = |code| io::Error::other(zstd_safe::get_error_name(code));
    let mut context = CCtx::create();
    // The long-distance matcher finds what lies further back than the level's own tables reach.
    let is_long = bytes.len() + prefix.len() > 1 << 20;
    for parameter in [
        CParameter::CompressionLevel(level),
        CParameter::WindowLog(WINDOW_LOG),
        CParameter::EnableLongDistanceMatching(is_long),
    ] {
        context.set_parameter(parameter).map_err(failed)?;
    }
    context.ref_prefix(prefix).map_err(failed)?;
    let mut out = Vec::with_capacity(zstd_safe::compress_bound(bytes.len()));
    context.compress2(&mut out, bytes).map_err(failed)?;
    Ok(out)
}

/// None unless it gives exactly `size_bytes`.
pub(super) fn decode(
    mut packed: Vec<u8>,
    mut prefix: Vec<u8>,
    size_bytes: usize,
    format: CompactFormat,
) -> Option<Vec<u8>> {
    match (format, packed.first()) {
        (CompactFormat::V1, _) => {}
        (_, Some(&ZSTD)) => _ = packed.splice(..1, ZSTD_MAGIC),
        (_, Some(&PATCH)) => {
            let start = prefix.len();
            patch::decode(&packed[1..], &mut prefix, size_bytes)?;
            return Some(prefix.split_off(start));
        }
        _ => return None,
    }
    let (mut context, mut bytes) = (DCtx::create(), Vec::with_capacity(size_bytes));
    context
        .set_parameter(DParameter::WindowLogMax(WINDOW_LOG))
        .ok()?;
    context.ref_prefix(&prefix).ok()?;
    (context.decompress(&mut bytes, &packed) == Ok(size_bytes)).then_some(bytes)
}
