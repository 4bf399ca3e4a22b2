//! Decodes the frames, fills in the copies and closes the forms.

use std::collections::VecDeque;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use rayon::prelude::*;

use super::base::Base;
use super::format::{CompactFormat, FRAME_BYTES};
use super::frames;
use super::prefixes::Prefixes;
use super::recipe::{Frame, Recipe, read_block};
use super::shelf::BLOCK_BYTES;
use super::steps::{CopiedRun, CopySource};
use crate::base::error::{Error, IoContext, Result};
use crate::formats::wrapping::close;

/// Each holds up to about 100 MB.
const FRAMES_AT_ONCE: usize = 2;

/// Writes the catalog and the files that were sent to `out`, which `out_path` names in errors.
/// `member` is what follows the recipe.
pub(crate) fn decode(
    member: impl Read,
    container: &Path,
    recipe: &Recipe,
    mut base: Base<'_>,
    (out, out_path): (impl Write, &Path),
) -> Result<()> {
    let misfit = || Error::damaged(container, "its recipe does not fit the old files");
    for (at, view) in &recipe.steps.views {
        base.add_view(*at, view)?.ok_or_else(misfit)?;
    }
    for stretch in recipe.steps.copies.iter().filter_map(|copy| copy.stretch()) {
        // Held from the start, so that prefixes from the same file can come in any order.
        match stretch.file {
            Some(file) if base.holds(stretch) => base.hold(file)?,
            _ => return Err(misfit()),
        };
    }
    let mut stream = DecodedStream {
        frames: Frames {
            member,
            container,
            format: recipe.format,
            prefixes: Prefixes::new(&base),
            rest: &recipe.frames,
            ready: VecDeque::new(),
            used_bytes: 0,
        },
        base: &base,
        copies: &recipe.steps.copies,
        position: 0,
        block: vec![0; BLOCK_BYTES],
    };
    let mut out = ErrorKeeper {
        out: BufWriter::with_capacity(64 << 10, out),
        failure: None,
    };
    let mut forms = recipe.steps.forms.iter().peekable();
    for (place, size_bytes) in recipe.streamed_sizes().enumerate() {
        let Some(sent) = forms.next_if(|form| form.file + 1 == place) else {
            stream.pass(size_bytes, &mut out.out, out_path)?;
            continue;
        };
        let mut form = Vec::with_capacity(sent.size_bytes as usize);
        stream.pass(sent.size_bytes, &mut form, out_path)?;
        if close(&form, size_bytes as usize, &mut out).is_none() {
            out.failure.map_or(Ok(()), Err).cannot("write", out_path)?;
            return Err(Error::damaged(
                container,
                "one of its files cannot be put together",
            ));
        }
    }
    out.flush().cannot("write", out_path)
}

/// The stream, with forms still open.
struct DecodedStream<'a, R> {
    frames: Frames<'a, R>,
    base: &'a Base<'a>,
    /// Those that do not lie behind the position.
    copies: &'a [CopiedRun],
    position: u64,
    block: Vec<u8>,
}

impl<R: Read> DecodedStream<'_, R> {
    fn pass(&mut self, size_bytes: u64, out: &mut dyn Write, out_path: &Path) -> Result<()> {
        let end = self.position + size_bytes;
        while self.position < end {
            self.base.meter.check()?;
            while self
                .copies
                .first()
                .is_some_and(|copy| copy.end() <= self.position)
            {
                self.copies = &self.copies[1..];
            }
            let up_to =
                |limit: u64| (limit.min(end) - self.position).min(BLOCK_BYTES as u64) as usize;
            let bytes = match self.copies.first() {
                Some(copy) if copy.start <= self.position => {
                    let block = &mut self.block[..up_to(copy.end())];
                    match copy.from {
                        CopySource::Fill(byte) => block.fill(byte),
                        CopySource::Old { source, shift } => self
                            .base
                            .hold(source)?
                            .read_at(self.position.wrapping_add(shift), block)?,
                    }
                    &*block
                }
                next => self
                    .frames
                    .take(up_to(next.map_or(end, |copy| copy.start)))?,
            };
            out.write_all(bytes).cannot("write", out_path)?;
            self.position += bytes.len() as u64;
        }
        Ok(())
    }
}

struct Frames<'a, R> {
    member: R,
    container: &'a Path,
    format: CompactFormat,
    prefixes: Prefixes<'a>,
    rest: &'a [Frame],
    ready: VecDeque<Vec<u8>>,
    /// Of the first that is ready.
    used_bytes: usize,
}

impl<R: Read> Frames<'_, R> {
    /// At least one byte, and at most `most_bytes`.
    fn take(&mut self, most_bytes: usize) -> Result<&[u8]> {
        while self
            .ready
            .front()
            .is_none_or(|frame| frame.len() == self.used_bytes)
        {
            self.used_bytes = 0;
            if self.ready.pop_front().is_none() {
                self.decode_more()?;
            }
        }
        let left = &self.ready[0][self.used_bytes..];
        let bytes = &left[..left.len().min(most_bytes)];
        self.used_bytes += bytes.len();
        Ok(bytes)
    }

    fn decode_more(&mut self) -> Result<()> {
        let (container, format) = (self.container, self.format);
        let malformed = || Error::damaged(container, "one of its frames cannot be decoded");
        let count = self
            .rest
            .len()
            .min(rayon::current_num_threads())
            .clamp(1, FRAMES_AT_ONCE);
        let mut inputs = Vec::new();
        for frame in self.rest.split_off(..count).ok_or_else(malformed)? {
            let packed = read_block(&mut self.member, 2 * FRAME_BYTES)
                .cannot("read", container)?
                .ok_or_else(malformed)?;
            let prefix = self.prefixes.of(frame)?.ok_or_else(malformed)?;
            inputs.push((packed, prefix, frame.size_bytes as usize));
        }
        let decoded = inputs
            .into_par_iter()
            .map(|(packed, prefix, size_bytes)| frames::decode(packed, prefix, size_bytes, format));
        self.ready = decoded.collect::<Option<_>>().ok_or_else(malformed)?;
        Ok(())
    }
}

/// Keeps the error of a write, so that a full disk is not taken for a damaged container.
struct ErrorKeeper<W> {
    out: W,
    failure: Option<io::Error>,
}

impl<W: Write> Write for ErrorKeeper<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out
            .write_all(bytes)
            .map(|()| bytes.len())
            .map_err(|cause| self.failure.insert(cause).kind().into())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
