//! What format 2 adds to the recipe.

use crate::formats::wire::{WireReader, WireWriter};
use crate::formats::wrapping::{MOST_OPEN_BYTES, View};

/// It bounds the memory at both ends.
pub(super) const MOST_COPIES: usize = 1 << 20;

/// Part of a source, or with no file of the old catalog, unmarked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Stretch {
    pub file: Option<usize>,
    pub start: u64,
    pub size_bytes: u64,
}

impl Stretch {
    pub fn end(self) -> u64 {
        self.start.wrapping_add(self.size_bytes)
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Steps {
    /// Each is a further source: this old file, seen so.
    pub views: Vec<(usize, View)>,
    /// In the order of the stream.
    pub forms: Vec<SentForm>,
    /// The parts of the stream that are in no frame, in its order.
    pub copies: Vec<CopiedRun>,
}

/// A file whose form is in the stream in its place.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct SentForm {
    /// Its place among the files of the stream, not counting the catalog.
    pub file: usize,
    pub size_bytes: u64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct CopiedRun {
    /// In the stream, or while it is planned in one file.
    pub start: u64,
    pub size_bytes: u64,
    pub from: CopySource,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum CopySource {
    /// One byte over and over, as in erased flash.
    Fill(u8),
    /// The place in the source is the copy's own plus `shift`, which may wrap.
    Old { source: usize, shift: u64 },
}

impl CopiedRun {
    pub fn end(self) -> u64 {
        self.start + self.size_bytes
    }

    pub fn stretch(self) -> Option<Stretch> {
        let CopySource::Old { source, shift } = self.from else {
            return None;
        };
        Some(Stretch {
            file: Some(source),
            start: self.start.wrapping_add(shift),
            size_bytes: self.size_bytes,
        })
    }

    /// The same copy, with `size_bytes` more in front of it.
    pub fn behind(self, size_bytes: u64) -> Self {
        let from = match self.from {
            CopySource::Old { source, shift } => CopySource::Old {
                source,
                shift: shift.wrapping_sub(size_bytes),
            },
            fill => fill,
        };
        Self {
            start: self.start + size_bytes,
            from,
            ..self
        }
    }
}

impl Steps {
    pub fn write(&self, out: &mut WireWriter) {
        out.count(self.views.len());
        for (file, view) in &self.views {
            view.write(out.count(*file));
        }
        out.count(self.forms.len());
        let mut next = 0;
        for form in &self.forms {
            out.count(form.file - next).number(form.size_bytes);
            next = form.file + 1;
        }
        // One list for each field, since like numbers compress better together.
        out.count(self.copies.len());
        for copy in &self.copies {
            out.number(copy.size_bytes);
        }
        let mut end = 0;
        for copy in &self.copies {
            out.number(copy.start - end);
            end = copy.end();
        }
        let mut last_shift = 0;
        for copy in &self.copies {
            match copy.from {
                CopySource::Fill(byte) => out.count(0).count(byte.into()),
                CopySource::Old { source, shift } => out
                    .count(source + 1)
                    .near(std::mem::replace(&mut last_shift, shift), shift),
            };
        }
    }

    /// Forms and copies rise and do not overlap. Whether they fit the stream is for the caller to check.
    pub fn read(input: &mut WireReader<'_>) -> Option<Self> {
        let views = input.list(|input| Some((input.count()?, View::read(input)?)))?;
        let mut next = 0usize;
        let forms = input.list(|input| {
            next = next.checked_add(input.count()?)?.checked_add(1)?;
            let size_bytes = input
                .number()
                .filter(|&size_bytes| size_bytes <= MOST_OPEN_BYTES as u64)?;
            Some(SentForm {
                file: next - 1,
                size_bytes,
            })
        })?;
        WireReader(input.0)
            .count()
            .filter(|&count| count <= MOST_COPIES)?;
        let mut copies = input.list(|input| {
            Some(CopiedRun {
                start: 0,
                size_bytes: input.number()?,
                from: CopySource::Fill(0),
            })
        })?;
        let mut end = 0u64;
        for copy in &mut copies {
            copy.start = end.checked_add(input.number()?)?;
            end = copy.start.checked_add(copy.size_bytes)?;
        }
        let mut shift = 0;
        for copy in &mut copies {
            copy.from = match input.count()?.checked_sub(1) {
                None => CopySource::Fill(input.count()?.try_into().ok()?),
                Some(source) => {
                    shift = input.near(shift)?;
                    CopySource::Old { source, shift }
                }
            };
        }
        Some(Self {
            views,
            forms,
            copies,
        })
    }
}
