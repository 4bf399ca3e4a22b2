//! Takes a Deflate stream apart into its content and a few hints, and puts the same bits back.
//!
//! The [`matcher`] predicts the literals and matches that zlib would choose, and [`trees`] its Huffman
//! codes. The hints say where blocks end and where the prediction is wrong, so they restore the
//! stream of any writer, and are a few bytes for one that works like zlib.
//!
//! Both predictions are part of compact format 2 and must never change. That is why no compression
//! library makes them: its choices may differ between versions and processors.

mod bits;
mod block;
mod header;
mod hints;
mod matcher;
#[cfg(test)]
mod tests;
mod trees;

use flate2::{Decompress, FlushDecompress, Status};

pub(crate) use hints::{describe, restore};

/// The content of the stream that `bytes` start with, and the length of that stream.
/// None if it is malformed or holds more than `most_bytes`.
pub(crate) fn inflate(bytes: &[u8], most_bytes: usize) -> Option<(Vec<u8>, usize)> {
    let (mut state, mut content) = (Decompress::new(false), Vec::new());
    let mut buffer = vec![0; most_bytes.min(64 << 10) + 1];
    loop {
        let read_bytes = state.total_in() as usize;
        let status = state
            .decompress(&bytes[read_bytes..], &mut buffer, FlushDecompress::None)
            .ok()?;
        let count = state.total_out() as usize - content.len();
        if content.len() + count > most_bytes {
            return None;
        }
        content.extend_from_slice(&buffer[..count]);
        if status == Status::StreamEnd {
            return Some((content, state.total_in() as usize));
        }
        if count == 0 && state.total_in() as usize == read_bytes {
            return None;
        }
    }
}
