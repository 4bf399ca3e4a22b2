//! The bytes of a compact container, up to its frames.

use std::io::{self, Read};
use std::path::Path;

use super::format::{CompactFormat, FRAME_BYTES, PREFIX_BYTES};
use super::locator::Locator;
use super::steps::{Steps, Stretch};
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::Digest;
use crate::base::limits::MANIFEST_SIZE;
use crate::base::path::RelPath;
use crate::formats::wire::{WireReader, WireWriter};
use crate::formats::wrapping::Wrapping;
use crate::model::snapshot::Retired;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Recipe {
    pub format: CompactFormat,
    pub release: Digest,
    /// None in a full container.
    pub base: Option<RecipeHeader>,
    pub catalog_path: RelPath,
    pub catalog_size_bytes: u64,
    /// Places in the old file table, rising.
    pub removed: Vec<usize>,
    /// The files that are added or have other bytes, in the order of their paths.
    pub arrivals: Vec<(RecipePlace, RecipeOrigin)>,
    /// Places in the new file table, rising.
    pub executable: Vec<usize>,
    pub unlisted: Vec<usize>,
    /// The objects that are UNUSED in this step.
    pub retired: Vec<Retired>,
    pub frames: Vec<Frame>,
    /// Format 1 has none.
    pub steps: Steps,
}

/// What lets a receiver rebuild and verify the old file table from its own files.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct RecipeHeader {
    /// The digest of the reference, with its catalog unmarked.
    pub digest: Digest,
    pub locator: Locator,
    pub catalog_path: RelPath,
    pub unlisted: Vec<RelPath>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum RecipePlace {
    Added(RelPath),
    /// The path of this old file.
    Replaced(usize),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum RecipeOrigin {
    /// The next bytes of the stream.
    Stream { size_bytes: u64 },
    /// The bytes of this old file.
    Old(usize),
    /// The bytes of this earlier arrival.
    Twin(usize),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Frame {
    pub size_bytes: u64,
    pub prefix: Vec<Stretch>,
}

impl Frame {
    pub fn prefix_bytes(&self) -> u64 {
        total(self.prefix.iter().map(|stretch| stretch.size_bytes))
    }
}

impl Recipe {
    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        let packed = zstd::bulk::compress(&self.fields(), 15)?;
        Ok([
            &[self.format.number()][..],
            &(packed.len() as u32).to_le_bytes(),
            &packed,
        ]
        .concat())
    }

    pub(super) fn fields(&self) -> Vec<u8> {
        let mut out = WireWriter::default();
        out.bytes(self.release.0).number(self.base.is_some().into());
        if let Some(base) = &self.base {
            out.bytes(base.digest.0);
            out.bytes(base.locator.to_bytes());
            out.bytes(base.catalog_path.as_str())
                .count(base.unlisted.len());
            for path in &base.unlisted {
                out.bytes(path.as_str());
            }
        }
        out.bytes(self.catalog_path.as_str())
            .number(self.catalog_size_bytes);
        for places in [&self.removed, &self.executable, &self.unlisted] {
            out.count(places.len());
            places.iter().fold(0, |next, &place| {
                out.count(place - next);
                place + 1
            });
        }
        out.count(self.arrivals.len());
        for (place, origin) in &self.arrivals {
            match place {
                RecipePlace::Added(path) => out.count(0).bytes(path.as_str()),
                RecipePlace::Replaced(index) => out.count(index + 1),
            };
            match *origin {
                RecipeOrigin::Stream { size_bytes } => out.count(0).number(size_bytes),
                RecipeOrigin::Old(index) => out.count(1).count(index),
                RecipeOrigin::Twin(index) => out.count(2).count(index),
            };
        }
        out.count(self.retired.len());
        for object in &self.retired {
            out.bytes(&object.name)
                .bytes(&object.class)
                .bytes(&object.version)
                .count(object.files.len());
            object.files.iter().for_each(|text| _ = out.bytes(text));
        }
        out.count(self.frames.len());
        for frame in &self.frames {
            out.number(frame.size_bytes).count(frame.prefix.len());
            let mut last = None;
            for &stretch in &frame.prefix {
                out.count(stretch.file.map_or(0, |index| index + 1));
                match self
                    .format
                    .goes_on_from(last.replace(stretch), stretch.file)
                {
                    Some(end) => out.near(end, stretch.start),
                    None => out.number(stretch.start),
                };
                out.number(stretch.size_bytes);
            }
        }
        if self.format >= CompactFormat::V2 {
            self.steps.write(&mut out);
        }
        out.0
    }

    /// Reads up to the first frame. `container` names the file in errors.
    pub fn read(mut member: impl Read, container: &Path) -> Result<Self> {
        let malformed = || Error::damaged(container, "its recipe is malformed");
        let mut format = [0];
        member.read_exact(&mut format).map_err(|_| malformed())?;
        Error::on_newer_format(
            container,
            format[0].into(),
            CompactFormat::NEWEST.number().into(),
        )?;
        let format = CompactFormat::from_number(format[0].into()).ok_or_else(malformed)?;
        let packed = read_block(member, MANIFEST_SIZE.most)
            .cannot("read", container)?
            .ok_or_else(malformed)?;
        let mut bytes = Vec::new();
        let decoder = zstd::Decoder::with_buffer(&packed[..]).map_err(|_| malformed())?;
        decoder
            .take(MANIFEST_SIZE.most)
            .read_to_end(&mut bytes)
            .map_err(|_| malformed())?;
        Self::parse(&mut WireReader(&bytes), format)
            .filter(Self::is_consistent)
            .ok_or_else(malformed)
    }

    fn parse(input: &mut WireReader<'_>, format: CompactFormat) -> Option<Self> {
        let digest = |input: &mut WireReader<'_>| Some(Digest(input.bytes()?.try_into().ok()?));
        let text =
            |input: &mut WireReader<'_>| Some(str::from_utf8(input.bytes()?).ok()?.to_owned());
        let path = |input: &mut WireReader<'_>| text(input)?.parse::<RelPath>().ok();
        let places = |input: &mut WireReader<'_>| {
            let mut next = 0usize;
            input.list(|input| {
                next = next.checked_add(input.count()?)?.checked_add(1)?;
                Some(next - 1)
            })
        };
        let release = digest(input)?;
        let base = match input.number()? {
            0 => None,
            _ => {
                let digest = digest(input)?;
                let locator = Locator::from_bytes(input.bytes()?)?;
                Some(RecipeHeader {
                    digest,
                    locator,
                    catalog_path: path(input)?,
                    unlisted: input.list(path)?,
                })
            }
        };
        let arrival = |input: &mut WireReader<'_>| {
            let place = match input.count()? {
                0 => RecipePlace::Added(path(input)?),
                number => RecipePlace::Replaced(number - 1),
            };
            let origin = match input.count()? {
                0 => RecipeOrigin::Stream {
                    size_bytes: input.number()?,
                },
                1 => RecipeOrigin::Old(input.count()?),
                2 => RecipeOrigin::Twin(input.count()?),
                _ => return None,
            };
            Some((place, origin))
        };
        let retired = |input: &mut WireReader<'_>| {
            Some(Retired {
                name: text(input)?,
                class: text(input)?,
                version: text(input)?,
                files: input.list(text)?,
                owner: String::new(),
            })
        };
        let frame = |input: &mut WireReader<'_>| {
            let (size_bytes, mut last) = (input.number()?, None);
            let prefix = input.list(|input| {
                let file = input.count()?.checked_sub(1);
                let start = match format.goes_on_from(last, file) {
                    Some(end) => input.near(end)?,
                    None => input.number()?,
                };
                last = Some(Stretch {
                    file,
                    start,
                    size_bytes: input.number()?,
                });
                last
            })?;
            Some(Frame { size_bytes, prefix })
        };
        Some(Self {
            format,
            release,
            base,
            catalog_path: path(input)?,
            catalog_size_bytes: input.number()?,
            removed: places(input)?,
            executable: places(input)?,
            unlisted: places(input)?,
            arrivals: input.list(arrival)?,
            retired: input.list(retired)?,
            frames: input.list(frame)?,
            steps: if format >= CompactFormat::V2 {
                Steps::read(input)?
            } else {
                Steps::default()
            },
        })
    }

    /// The size of the catalog, and then of each arrival that is sent.
    pub fn streamed_sizes(&self) -> impl Iterator<Item = u64> {
        let sent = self.arrivals.iter().filter_map(|(_, origin)| match origin {
            RecipeOrigin::Stream { size_bytes } => Some(*size_bytes),
            _ => None,
        });
        [self.catalog_size_bytes].into_iter().chain(sent)
    }

    /// The sources that decoding reads. Those past the old file table are views.
    pub fn used_sources(&self) -> impl Iterator<Item = usize> {
        let prefixes = self
            .frames
            .iter()
            .flat_map(|frame| frame.prefix.iter().copied());
        let copied = self.steps.copies.iter().filter_map(|copy| copy.stretch());
        let viewed = self.steps.views.iter().map(|(file, _)| *file);
        prefixes
            .chain(copied)
            .filter_map(|stretch| stretch.file)
            .chain(viewed)
    }

    /// Of the catalog and all files that are sent.
    pub fn decoded_bytes(&self) -> u64 {
        total(self.streamed_sizes())
    }

    /// The same with each form in place of its file. None if a form has no file that it could be.
    fn stream_bytes(&self) -> Option<u64> {
        let mut sizes: Vec<_> = self.streamed_sizes().collect();
        for form in &self.steps.forms {
            let size_bytes = sizes[1..]
                .get_mut(form.file)
                .filter(|size_bytes| **size_bytes <= Wrapping::Hex.most_bytes() as u64)?;
            *size_bytes = form.size_bytes;
        }
        sizes.into_iter().try_fold(0, u64::checked_add)
    }

    fn is_consistent(&self) -> bool {
        let is_bounded =
            |frame: &Frame| frame.size_bytes <= FRAME_BYTES && frame.prefix_bytes() <= PREFIX_BYTES;
        let Steps {
            views,
            forms,
            copies,
        } = &self.steps;
        let parts = self
            .frames
            .iter()
            .map(|frame| frame.size_bytes)
            .chain(copies.iter().map(|copy| copy.size_bytes));
        let made_bytes = total(parts);
        self.frames.iter().all(is_bounded)
            && self.stream_bytes() == Some(made_bytes)
            && copies.last().is_none_or(|last| last.end() <= made_bytes)
            && views.len() <= forms.len()
    }
}

impl CompactFormat {
    /// From format 2 on, a stretch's start is told from the end of the one before in the same file.
    fn goes_on_from(self, last: Option<Stretch>, file: Option<usize>) -> Option<u64> {
        last.filter(|last| self >= Self::V2 && last.file == file)
            .map(Stretch::end)
    }
}

fn total(sizes: impl Iterator<Item = u64>) -> u64 {
    sizes.fold(0, u64::saturating_add)
}

/// Four bytes of length and then that many bytes; none if they are not there, or are too many.
pub(super) fn read_block(mut reader: impl Read, most_bytes: u64) -> io::Result<Option<Vec<u8>>> {
    let mut length = Vec::new();
    reader.by_ref().take(4).read_to_end(&mut length)?;
    let length = length
        .try_into()
        .ok()
        .map(|bytes| u64::from(u32::from_le_bytes(bytes)));
    let Some(length) = length.filter(|&length| length <= most_bytes) else {
        return Ok(None);
    };
    let mut bytes = Vec::new();
    reader.take(length).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 == length).then_some(bytes))
}
