//! Puts the prefix of each frame together.

use std::io::{self, Read};

use super::base::Base;
use super::recipe::Frame;
use super::steps::Stretch;
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::Blob;
use crate::formats::archive::SharedReader;
use crate::model::snapshot::FileEntry;

pub(super) struct Prefixes<'a> {
    base: &'a Base<'a>,
    cursor: Option<Cursor<'a>>,
}

/// A large file that is being read. Its stretches overlap and rise, so it is read only once
/// although a ZIP member cannot seek.
struct Cursor<'a> {
    file: usize,
    reader: SharedReader<'a>,
    /// The bytes just before the reader's position, and where they start.
    recent: Vec<u8>,
    start: u64,
}

impl<'a> Prefixes<'a> {
    pub fn new(base: &'a Base<'a>) -> Self {
        Self { base, cursor: None }
    }

    /// With room for a gap and the frame behind it. None if a stretch lies outside the base.
    pub fn of(&mut self, frame: &Frame) -> Result<Option<Vec<u8>>> {
        let mut out = Vec::with_capacity((frame.prefix_bytes() + frame.size_bytes) as usize + 1);
        for &stretch in &frame.prefix {
            if !self.base.holds(stretch) {
                return Ok(None);
            }
            match stretch.file {
                None => out.extend_from_slice(
                    &self.base.catalog[stretch.start as usize..][..stretch.size_bytes as usize],
                ),
                Some(source) => self.append(source, stretch, &mut out)?,
            }
        }
        Ok(Some(out))
    }

    fn append(&mut self, source: usize, stretch: Stretch, out: &mut Vec<u8>) -> Result<()> {
        let (start, file) = (out.len(), self.base.files.get(source));
        let is_part = |file: &FileEntry| stretch.size_bytes < file.size_bytes();
        if self.base.is_held(source)
            || file
                .is_some_and(|file| is_part(file) && self.base.content().plain_path(file).is_some())
        {
            out.resize(start + stretch.size_bytes as usize, 0);
            self.base
                .hold(source)?
                .read_at(stretch.start, &mut out[start..])?;
        } else {
            self.append_in_order(source, stretch, out)?;
        }
        let bytes = &out[start..];
        let is_intact = |file: &&FileEntry| {
            bytes.len() as u64 == stretch.size_bytes
                && (is_part(file) || file.blob() == Some(Blob::of(bytes)))
        };
        match file.filter(|file| !is_intact(file)) {
            Some(file) => Err(Error::FileChanged {
                path: self.base.content().locate(file),
            }),
            None => Ok(()),
        }
    }

    /// Appends less if the file has shrunk.
    fn append_in_order(&mut self, at: usize, stretch: Stretch, out: &mut Vec<u8>) -> Result<()> {
        let file = &self.base.files[at];
        let mut cursor = match self
            .cursor
            .take()
            .filter(|cursor| cursor.file == at && cursor.start <= stretch.start)
        {
            Some(cursor) => cursor,
            None => Cursor {
                file: at,
                reader: self.base.content().open(file)?,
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
        advance().cannot("read", self.base.content().locate(file))?;
        out.extend_from_slice(
            &cursor.recent[..cursor.recent.len().min(stretch.size_bytes as usize)],
        );
        self.cursor = Some(cursor);
        Ok(())
    }
}
