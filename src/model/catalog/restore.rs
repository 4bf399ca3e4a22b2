//! The record that turns a marked catalog back into the sender's, byte for byte.
//!
//! It is a run of steps, each of which copies some bytes of the marked catalog, skips some, and
//! inserts a byte string. Whatever is left at the end is copied.

use crate::formats::wire::{WireReader, WireWriter};
use crate::formats::xml::Edits;

/// The record that undoes `edits`, which were made on `original`.
pub(crate) fn record(original: &[u8], edits: &mut Edits<'_>) -> Vec<u8> {
    let (mut out, mut done) = (WireWriter::default(), 0);
    for splice in edits.splices() {
        out.count(splice.range.start - done)
            .count(splice.bytes.len())
            .bytes(&original[splice.range.clone()]);
        done = splice.range.end;
    }
    out.0
}

/// None if the record does not fit the catalog.
pub(crate) fn apply(mut marked: &[u8], record: &[u8]) -> Option<Vec<u8>> {
    let (mut record, mut out) = (WireReader(record), Vec::with_capacity(marked.len()));
    while !record.0.is_empty() {
        out.extend_from_slice(marked.split_off(..record.count()?)?);
        marked.split_off(..record.count()?)?;
        out.extend_from_slice(record.bytes()?);
    }
    out.extend_from_slice(marked);
    Some(out)
}
