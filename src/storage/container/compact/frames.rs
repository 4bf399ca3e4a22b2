//! Compresses and decompresses one frame against its prefix.

use std::io::{self, Read, Write};
use std::path::Path;

use zstd::zstd_safe::{self, CCtx, CParameter, DCtx, DParameter};

use super::recipe::{Frame, Stretch, read_block};
use super::{FRAME_BYTES, WINDOW_LOG};
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::Blob;
use crate::formats::archive::Reader;
use crate::model::snapshot::FileEntry;
use crate::storage::source::Content;

/// The old bytes that prefixes are cut from.
pub(crate) struct Base<'a> {
    catalog: &'a [u8],
    files: &'a [FileEntry],
    content: Option<&'a dyn Content>,
    cursor: Option<Cursor<'a>>,
}

/// A large file that is being read. Its stretches overlap and rise, so it is read only once
/// although a ZIP member cannot seek.
struct Cursor<'a> {
    file: usize,
    reader: Reader<'a>,
    /// The bytes just before the reader's position, and where they start.
    recent: Vec<u8>,
    start: u64,
}

impl<'a> Base<'a> {
    /// `catalog` is the old catalog without marks.
    pub fn new(
        catalog: &'a [u8],
        files: &'a [FileEntry],
        content: Option<&'a dyn Content>,
    ) -> Self {
        Self {
            catalog,
            files,
            content,
            cursor: None,
        }
    }

    /// None if a stretch lies outside the base.
    pub(super) fn prefix(&mut self, frame: &Frame) -> Result<Option<Vec<u8>>> {
        let mut out = Vec::with_capacity(
            frame
                .prefix
                .iter()
                .map(|stretch| stretch.size_bytes as usize)
                .sum(),
        );
        for &stretch in &frame.prefix {
            let size_bytes = stretch.file.map_or(Some(self.catalog.len() as u64), |at| {
                Some(self.files.get(at)?.size_bytes())
            });
            let end = stretch.start.saturating_add(stretch.size_bytes);
            match (stretch.file, self.content) {
                _ if size_bytes.is_none_or(|size_bytes| end > size_bytes) => return Ok(None),
                (None, _) => {
                    out.extend_from_slice(&self.catalog[stretch.start as usize..end as usize])
                }
                (Some(at), Some(content)) => self.append(at, content, stretch, &mut out)?,
                (Some(_), None) => return Ok(None),
            }
        }
        Ok(Some(out))
    }

    fn append(
        &mut self,
        at: usize,
        content: &'a dyn Content,
        stretch: Stretch,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let file = &self.files[at];
        let mut cursor = match self
            .cursor
            .take()
            .filter(|cursor| cursor.file == at && cursor.start <= stretch.start)
        {
            Some(cursor) => cursor,
            None => Cursor {
                file: at,
                reader: content.open(file)?,
                recent: Vec::new(),
                start: 0,
            },
        };
        let mut advance = || {
            let passed = (stretch.start - cursor.start).min(cursor.recent.len() as u64);
            io::copy(
                &mut cursor
                    .reader
                    .by_ref()
                    .take(stretch.start - cursor.start - passed),
                &mut io::sink(),
            )?;
            cursor.recent.drain(..passed as usize);
            cursor.start = stretch.start;
            let lacking = stretch
                .size_bytes
                .saturating_sub(cursor.recent.len() as u64);
            cursor.recent.reserve_exact(lacking as usize);
            cursor
                .reader
                .by_ref()
                .take(lacking)
                .read_to_end(&mut cursor.recent)
        };
        advance().cannot("read", content.locate(file))?;
        let is_intact = |bytes: &&[u8]| {
            stretch.size_bytes < file.size_bytes() || file.blob() == Some(Blob::of(bytes))
        };
        let bytes = cursor
            .recent
            .get(..stretch.size_bytes as usize)
            .filter(is_intact);
        out.extend_from_slice(bytes.ok_or_else(|| Error::FileChanged {
            path: content.locate(file),
        })?);
        self.cursor = Some(cursor);
        Ok(())
    }
}

/// One frame, with its length before it.
pub(super) fn encode(bytes: &[u8], prefix: &[u8], level: i32) -> io::Result<Vec<u8>> {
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
    Ok([&(out.len() as u32).to_le_bytes(), &out[..]].concat())
}

/// Writes the whole stream to `out`, which `out_path` names in errors.
pub(crate) fn decode_frames(
    mut member: impl Read,
    container: &Path,
    frames: &[Frame],
    mut base: Base<'_>,
    (mut out, out_path): (impl Write, &Path),
) -> Result<()> {
    for frame in frames {
        let malformed = || Error::damaged(container, "one of its frames cannot be decoded");
        let packed = read_block(&mut member, 2 * FRAME_BYTES)
            .cannot("read", container)?
            .ok_or_else(malformed)?;
        let prefix = base.prefix(frame)?.ok_or_else(malformed)?;
        let (mut context, mut bytes) = (
            DCtx::create(),
            Vec::with_capacity(frame.size_bytes as usize),
        );
        context
            .set_parameter(DParameter::WindowLogMax(WINDOW_LOG))
            .map_err(|_| malformed())?;
        context.ref_prefix(&prefix).map_err(|_| malformed())?;
        if context.decompress(&mut bytes, &packed) != Ok(frame.size_bytes as usize) {
            return Err(malformed());
        }
        out.write_all(&bytes).cannot("write", out_path)?;
    }
    Ok(())
}
