//! Deflate in pieces that are compressed apart, and then stand end to end as one stream.
//!
//! libdeflate marks the last block of each call as the end of the stream, and only miniz_oxide can
//! say where that block begins. zlib-rs alone would need neither, but in the same time it makes the
//! delta of the large benchmark 15 % larger.

use std::io;

use libdeflater::{CompressionLvl, Compressor};
use miniz_oxide::inflate::TINFLStatus;
use miniz_oxide::inflate::core::inflate_flags::{
    TINFL_FLAG_HAS_MORE_INPUT, TINFL_FLAG_STOP_ON_BLOCK_BOUNDARY,
    TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF,
};
use miniz_oxide::inflate::core::{DecompressorOxide, decompress};

/// How hard to compress, from 0 (not at all) to 9.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Level(pub u8);

impl Level {
    pub const FASTEST: Self = Self(1);

    /// The lowest that about matches the size of `zip`'s default. A short file offers few matches to choose from.
    fn default_for(size_bytes: usize) -> Self {
        Self(if size_bytes < 16 << 10 { 3 } else { 5 })
    }
}

pub(super) struct Deflater {
    level: Option<Level>,
    /// For each level that has been needed.
    compressors: [Option<Compressor>; 10],
}

impl Deflater {
    pub fn new(level: Option<Level>) -> Self {
        Self {
            level,
            compressors: Default::default(),
        }
    }

    /// Appends a whole stream, or the last piece of one.
    pub fn finish(&mut self, bytes: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        let Level(level) = self.level.unwrap_or(Level::default_for(bytes.len()));
        let compressor = self.compressors[usize::from(level)].get_or_insert_with(|| {
            Compressor::new(CompressionLvl::new(level.into()).unwrap_or_default())
        });
        let start = out.len();
        out.resize(start + compressor.deflate_compress_bound(bytes.len()), 0);
        let written = compressor.deflate_compress(bytes, &mut out[start..]);
        out.truncate(start + written.map_err(io::Error::other)?);
        Ok(())
    }

    /// A piece that another may follow.
    pub fn open_ended(&mut self, mut bytes: Vec<u8>) -> io::Result<Vec<u8>> {
        let mut out = Vec::new();
        self.finish(&bytes, &mut out)?;
        let end_bit = clear_final_marks(&mut out, &mut bytes).ok_or(io::ErrorKind::InvalidData)?;
        // An empty stored block ends on a byte: three zero bits, padding, and its length twice.
        out.resize((end_bit + 3).div_ceil(8), 0);
        out.extend([0, 0, 0xff, 0xff]);
        out.shrink_to_fit();
        Ok(out)
    }
}

/// Clears the first bit of each block, and returns the number of bits in the stream.
/// `scratch` is as long as what the stream holds.
fn clear_final_marks(stream: &mut [u8], scratch: &mut [u8]) -> Option<usize> {
    const FLAGS: u32 = TINFL_FLAG_STOP_ON_BLOCK_BOUNDARY
        | TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF
        | TINFL_FLAG_HAS_MORE_INPUT;
    let (mut decoder, mut read, mut written) = (DecompressorOxide::new(), 0, 0);
    let mut bit = 0;
    loop {
        let (byte, mark) = (stream.get_mut(bit / 8)?, 1 << (bit % 8));
        let is_final = *byte & mark != 0;
        *byte &= !mark;
        // The decoder may hold that bit already.
        if let Some(mut state) = decoder.block_boundary_state() {
            state.bit_buf &= !1;
            decoder = DecompressorOxide::from_block_boundary_state(&state);
        }
        let (status, more_read, more_written) =
            decompress(&mut decoder, &stream[read..], scratch, written, FLAGS);
        (read, written) = (read + more_read, written + more_written);
        if status != TINFLStatus::BlockBoundary {
            return None;
        }
        let state = decoder.block_boundary_state()?;
        bit = read * 8 - usize::from(state.num_bits);
        if is_final {
            return (read == stream.len() && written == scratch.len()).then_some(bit);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn pieces_of_any_kind_join_into_one_stream() {
        let mut random = fastrand::Rng::with_seed(7);
        for level in [0, 1, 5, 9] {
            let (mut deflater, mut plain, mut stream) = (
                Deflater::new(Some(Level(level))),
                Vec::<u8>::new(),
                Vec::new(),
            );
            for turn in 0..60 {
                // Runs over changing alphabets give several blocks, stored ones among them.
                let mut piece = Vec::new();
                for _ in 0..random.usize(1..4) {
                    let highest = [0, 3, 20, 255][random.usize(..4)];
                    let size = random.usize(..if turn % 3 == 0 { 30_000 } else { 90 });
                    piece.extend((0..size).map(|_| random.u8(..=highest)));
                }
                plain.extend(&piece);
                stream.extend(deflater.open_ended(piece).unwrap());
            }
            deflater.finish(b"", &mut stream).unwrap();
            let (mut decoder, mut decoded) = (
                flate2::bufread::DeflateDecoder::new(&stream[..]),
                Vec::new(),
            );
            decoder.read_to_end(&mut decoded).unwrap();
            assert!(decoded == plain && decoder.into_inner().is_empty());
        }
    }
}
