//! Tells binary files from text, and finds the ranges in which two of them differ, in O(n log n).

use std::ops::Range;

use super::align::{align, gaps};
use super::change::{ContentChange, ContentDiff};
use super::flash::differing_runs;
use super::tree::hash_of;
use crate::formats::hex::is_hex;

/// So much of a file's start is enough for [`is_binary`].
pub(crate) const HEAD_BYTES: usize = 1024;
/// With more ranges than this, those that lie close together are joined.
const MOST_RANGES: usize = 1000;
/// Files of different sizes are cut into about so many pieces at most.
const MOST_PIECES: usize = 1 << 18;
const LEAST_PIECE_BYTES: usize = 16;

/// Whether a file that starts so is surely neither text nor an archive.
pub(crate) fn is_binary(head: &[u8]) -> bool {
    let head = &head[..head.len().min(HEAD_BYTES)];
    let is_marked = [&b"<?xml"[..], b"\xff\xfe", b"\xfe\xff"]
        .iter()
        .any(|mark| head.starts_with(mark));
    if is_marked || is_archive(head) || is_hex(head) {
        return false;
    }
    if is_utf16(head) {
        return !is_utf16_text(head);
    }
    let controls = head.iter().filter(|&&byte| is_control(byte.into()));
    head.contains(&0) || 16 * controls.count() > head.len()
}

/// Whether two files that no reader takes are to be compared as bytes.
pub(crate) fn are_binary(files: [&[u8]; 2]) -> bool {
    let has_zero = |bytes: &[u8]| match bytes {
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => false,
        _ if is_utf16(bytes) => !is_utf16_text(bytes),
        _ => memchr::memchr(0, bytes).is_some(),
    };
    files
        .into_iter()
        .any(|bytes| is_binary(bytes) || has_zero(bytes))
        || is_table_edit(files)
}

/// 13 for 10 is another line end only if it is so in every line, and there are several.
fn is_table_edit([old, new]: [&[u8]; 2]) -> bool {
    let is_alike = |(old, new): (&u8, &u8)| old == new || matches!((old, new), (13, 10) | (10, 13));
    if old.len() != new.len() || old == new || !old.iter().zip(new).all(is_alike) {
        return false;
    }
    let counts = [old, new].map(|it| [13, 10].map(|end| memchr::memchr_iter(end, it).count()));
    !matches!(counts, [[(2..), 0], [0, _]] | [[0, _], [(2..), 0]])
}

/// Other than those that text has: backspace to carriage return, Ctrl-Z and escape.
fn is_control(code: u16) -> bool {
    matches!(code, 0..8 | 14..26 | 28..32)
}

pub(super) fn is_utf16(head: &[u8]) -> bool {
    matches!(
        head,
        [0xff, 0xfe, ..]
            | [0xfe, 0xff, ..]
            | [1..0x80, 0, 1..0x80, 0, ..]
            | [0, 1..0x80, 0, 1..0x80, ..]
    )
}

/// A table of small 16-bit numbers starts like UTF-16 without a byte-order mark.
fn is_utf16_text(bytes: &[u8]) -> bool {
    let unit = if bytes[0] == 0 {
        u16::from_be_bytes
    } else {
        u16::from_le_bytes
    };
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    let ascii = units.clone().filter(|&unit| unit < 0x80).count();
    4 * ascii > units.len() && !units.clone().any(is_control)
}

pub(super) fn is_archive(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

/// A range of the old file, and the one of the new file that stands in its place.
type Replacement = [Range<usize>; 2];

/// The sizes, and then the ranges. Each starts at an offset in the new file.
pub(super) fn diff_binaries(files: [&[u8]; 2]) -> ContentDiff {
    let mut found = Replacements::default();
    let whole = files.map(|bytes| 0..bytes.len());
    if files[0].len() == files[1].len() {
        found.add_in_place(files, whole);
    } else {
        for part in unequal_pieces(files, trimmed(files, whole)) {
            found.add_shifted(files, trimmed(files, part));
        }
    }
    let mut diff = ContentDiff::of_binaries(files.map(|bytes| bytes.len() as u64));
    for ranges in found.list {
        let bytes = slices(files, &ranges).map(|bytes| (!bytes.is_empty()).then_some(bytes));
        diff.push(|| ContentChange::of_range(ranges[1].start as u64, bytes));
    }
    diff
}

fn slices<'b>(files: [&'b [u8]; 2], ranges: &Replacement) -> [&'b [u8]; 2] {
    [0, 1].map(|side| &files[side][ranges[side].clone()])
}

/// Without the bytes that are equal at its start and at its end.
fn trimmed(files: [&[u8]; 2], ranges: Replacement) -> Replacement {
    let [old, new] = slices(files, &ranges);
    let is_equal = |(old, new): &(&u8, &u8)| old == new;
    let first = old.iter().zip(new).take_while(is_equal).count();
    let from_behind = old[first..].iter().rev().zip(new[first..].iter().rev());
    let last = from_behind.take_while(is_equal).count();
    ranges.map(|range| range.start + first..range.end - last)
}

/// Cuts both sides at places that their content decides, so that bytes which only moved still pair.
fn unequal_pieces(files: [&[u8]; 2], ranges: Replacement) -> Vec<Replacement> {
    let longer = ranges[0].len().max(ranges[1].len());
    let spacing = (longer / MOST_PIECES)
        .max(2 * LEAST_PIECE_BYTES)
        .next_power_of_two();
    let cuts = [0, 1].map(|side| cuts(files[side], ranges[side].clone(), spacing));
    let [old, new] = [0, 1].map(|side| {
        let pieces = cuts[side].windows(2);
        Vec::from_iter(pieces.map(|piece| hash_of(&files[side][piece[0]..piece[1]])))
    });
    let in_bytes = |pieces: Replacement| {
        [0, 1].map(|side| cuts[side][pieces[side].start]..cuts[side][pieces[side].end])
    };
    gaps(&align(&old, &new), (old.len(), new.len()))
        .map(in_bytes)
        .collect()
}

/// The borders of the pieces of a range, with both of its ends.
fn cuts(bytes: &[u8], range: Range<usize>, spacing: usize) -> Vec<usize> {
    let (mut cuts, mut last, mut window) = (vec![range.start], range.start, 0_u64);
    for end in range.start + 1..=range.end {
        window = window << 8 | u64::from(bytes[end - 1]);
        let mixed = (window.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize;
        let is_border = mixed & (spacing - 1) == 0 && end - last >= LEAST_PIECE_BYTES;
        if is_border || end - last >= 8 * spacing || end == range.end {
            cuts.push(end);
            last = end;
        }
    }
    cuts
}

#[derive(Default)]
struct Replacements {
    list: Vec<Replacement>,
    /// Ranges with fewer equal bytes between them are joined.
    least_gap_bytes: usize,
}

impl Replacements {
    /// Compares byte by byte, as far as the shorter side goes.
    fn add_in_place(&mut self, files: [&[u8]; 2], ranges: Replacement) {
        for run in differing_runs(slices(files, &ranges), 1) {
            self.add(
                ranges
                    .each_ref()
                    .map(|it| it.start + run.start..it.start + run.end),
            );
        }
    }

    /// For sides that may differ in length: an edit and then an insertion, or else one replacement.
    fn add_shifted(&mut self, files: [&[u8]; 2], ranges: Replacement) {
        let [old, new] = slices(files, &ranges);
        let common = old.len().min(new.len());
        let equal = old.iter().zip(new).filter(|(old, new)| old == new).count();
        if old.len() != new.len() && 2 * equal < common {
            return self.add(ranges);
        }
        self.add_in_place(files, ranges.clone());
        if old.len() != new.len() {
            self.add(ranges.map(|range| range.start + common..range.end));
        }
    }

    fn add(&mut self, ranges: Replacement) {
        match self.list.last_mut() {
            Some([old, new]) if ranges[1].start - new.end < self.least_gap_bytes => {
                (old.end, new.end) = (ranges[0].end, ranges[1].end);
            }
            _ => self.list.push(ranges),
        }
        if self.list.len() > MOST_RANGES {
            self.least_gap_bytes = (2 * self.least_gap_bytes).max(2);
            for ranges in std::mem::take(&mut self.list) {
                self.add(ranges);
            }
        }
    }
}
