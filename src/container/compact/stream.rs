//! What the frames hold: the catalog and the files that are sent, end to end, without their copies.
//! Each file is checked against its hash, copies and all.

use std::io::{self, Read, Write};

use super::outgoing::Outgoing;
use super::shelf::BLOCK_BYTES;
use super::steps::CopiedRun;
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::{Hashing, fill};
use crate::base::progress::Meter;
use crate::formats::archive::SharedReader;
use crate::storage::source::{Content, Release};

pub(super) struct CompactStream<'a> {
    catalog: &'a [u8],
    rest: &'a [Outgoing<'a>],
    content: &'a dyn Content,
    current: Option<OpenFile<'a>>,
    block: Vec<u8>,
    meter: &'a Meter,
}

struct OpenFile<'a> {
    outgoing: &'a Outgoing<'a>,
    reader: SharedReader<'a>,
    seen: Hashing<io::Sink>,
    position: u64,
    /// Those that do not lie behind the position.
    copies: &'a [CopiedRun],
}

impl<'a> CompactStream<'a> {
    pub fn new(release: &'a Release, files: &'a [Outgoing<'a>], meter: &'a Meter) -> Self {
        Self {
            catalog: release.snapshot.catalog_bytes(),
            rest: files,
            content: &*release.content,
            current: None,
            block: vec![0; BLOCK_BYTES],
            meter,
        }
    }

    /// Reads on through any copies that follow, up to the next byte that a frame needs.
    pub fn append(&mut self, size_bytes: u64, out: &mut Vec<u8>) -> Result<()> {
        let full_bytes = out.len() as u64 + size_bytes;
        let from_catalog;
        (from_catalog, self.catalog) = self
            .catalog
            .split_at(self.catalog.len().min(size_bytes as usize));
        out.extend_from_slice(from_catalog);
        while let Some(mut file) = self
            .current
            .take()
            .map(Ok)
            .or_else(|| self.open_next())
            .transpose()?
        {
            let (end, is_copy) = match file.copies.first() {
                Some(copy) if copy.start <= file.position => (copy.end(), true),
                Some(copy) => (copy.start, false),
                None => (file.outgoing.size_bytes(), false),
            };
            let room = if is_copy {
                u64::MAX
            } else {
                full_bytes - out.len() as u64
            };
            if file.position == file.outgoing.size_bytes() {
                self.close(file)?;
                continue;
            }
            let count = (end - file.position).min(room).min(BLOCK_BYTES as u64) as usize;
            self.read(&mut file, count)?;
            if !is_copy {
                out.extend_from_slice(&self.block[..count]);
            } else if file.position == end {
                file.copies = &file.copies[1..];
            }
            self.current = Some(file);
            if room == 0 {
                break;
            }
        }
        assert_eq!(
            out.len() as u64,
            full_bytes,
            "the frames add up to the stream"
        );
        Ok(())
    }

    /// Checks the files of which no frame has anything.
    pub fn finish(mut self) -> Result<()> {
        self.append(0, &mut Vec::new())
    }

    fn open_next(&mut self) -> Option<Result<OpenFile<'a>>> {
        let outgoing = self.rest.split_off_first()?;
        let reader = match &outgoing.form {
            Some(form) => Ok(form.reader()),
            None => self.content.open(outgoing.file),
        };
        let seen = Hashing::new(io::sink());
        Some(reader.map(|reader| OpenFile {
            outgoing,
            reader,
            seen,
            position: 0,
            copies: &outgoing.copies,
        }))
    }

    fn read(&mut self, file: &mut OpenFile<'_>, count: usize) -> Result<()> {
        let (block, path) = (&mut self.block[..count], || {
            self.content.locate(file.outgoing.file)
        });
        match fill(&mut file.reader, block)
            .and_then(|read| file.seen.write_all(block).map(|()| read))
        {
            Ok(read) if read == count => file.position += count as u64,
            Ok(_) => return Err(Error::FileChanged { path: path() }),
            Err(cause) => return Err(cause).cannot("read", path()),
        }
        self.meter.advance(0, count as u64)
    }

    fn close(&self, mut file: OpenFile<'_>) -> Result<()> {
        let path = self.content.locate(file.outgoing.file);
        let has_grown = file.reader.read(&mut [0]).cannot("read", &path)? > 0;
        // A form was checked when it was made.
        if has_grown
            || (file.outgoing.form.is_none() && file.outgoing.file.blob() != Some(file.seen.blob()))
        {
            return Err(Error::FileChanged { path });
        }
        self.meter.advance(1, 0)
    }
}
