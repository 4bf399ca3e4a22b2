//! The bytes of a compact container, up to its frames.

use std::io::{self, Read};
use std::path::Path;

use super::{FRAME_BYTES, PREFIX_BYTES};
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::Digest;
use crate::base::limits::MANIFEST_SIZE;
use crate::base::path::RelPath;
use crate::formats::wire::{WireReader, WireWriter};
use crate::model::snapshot::Retired;

const FORMAT: u8 = 1;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Recipe {
    pub release: Digest,
    /// None in a full container.
    pub base: Option<Header>,
    pub catalog_path: RelPath,
    pub catalog_size_bytes: u64,
    /// Places in the old file table, rising.
    pub removed: Vec<usize>,
    /// The files that are added or have other bytes, in the order of their paths.
    pub arrivals: Vec<(Place, Origin)>,
    /// Places in the new file table, rising.
    pub executable: Vec<usize>,
    pub unlisted: Vec<usize>,
    /// The objects that are UNUSED in this step.
    pub retired: Vec<Retired>,
    pub frames: Vec<Frame>,
}

/// What lets a receiver rebuild and verify the old file table from its own files.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Header {
    /// The digest of the reference, with its catalog unmarked.
    pub digest: Digest,
    pub locator: Locator,
    pub catalog_path: RelPath,
    pub unlisted: Vec<RelPath>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Place {
    Added(RelPath),
    /// The path of this old file.
    Replaced(usize),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Origin {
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

/// Part of an old file, or with no file of the old catalog, unmarked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Stretch {
    pub file: Option<usize>,
    pub start: u64,
    pub size_bytes: u64,
}

/// Twenty-four bytes that name the culprit when the catalog or exactly one file differs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Locator {
    catalog: u64,
    sum: u64,
    weighted_sum: u64,
}

impl Locator {
    pub fn of(catalog: Digest, files: impl Iterator<Item = Digest>) -> Self {
        let short = |hash: Digest| u64::from_le_bytes(hash.0.as_chunks().0[0]);
        let (mut sum, mut weighted_sum) = (0u64, 0u64);
        for (weight, value) in (1..).zip(files.map(short)) {
            sum = sum.wrapping_add(value);
            weighted_sum = weighted_sum.wrapping_add(value.wrapping_mul(weight));
        }
        Self {
            catalog: short(catalog),
            sum,
            weighted_sum,
        }
    }

    pub fn has_catalog(self, catalog: Digest) -> bool {
        self.catalog == Self::of(catalog, std::iter::empty()).catalog
    }

    /// One changed file moves the sum by some d, and the weighted sum by d times its weight.
    pub fn culprit(self, found: Self, file_count: usize) -> Option<usize> {
        let (shift, weighted) = (
            self.sum.wrapping_sub(found.sum),
            self.weighted_sum.wrapping_sub(found.weighted_sum),
        );
        (0..file_count)
            .find(|&index| shift != 0 && shift.wrapping_mul(index as u64 + 1) == weighted)
    }
}

impl Recipe {
    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        let mut out = WireWriter::default();
        out.bytes(self.release.0).number(self.base.is_some().into());
        if let Some(base) = &self.base {
            out.bytes(base.digest.0);
            out.bytes(
                [
                    base.locator.catalog,
                    base.locator.sum,
                    base.locator.weighted_sum,
                ]
                .map(u64::to_le_bytes)
                .as_flattened(),
            );
            out.bytes(base.catalog_path.as_str())
                .count(base.unlisted.len());
            base.unlisted
                .iter()
                .for_each(|path| _ = out.bytes(path.as_str()));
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
                Place::Added(path) => out.count(0).bytes(path.as_str()),
                Place::Replaced(index) => out.count(index + 1),
            };
            match *origin {
                Origin::Stream { size_bytes } => out.count(0).number(size_bytes),
                Origin::Old(index) => out.count(1).count(index),
                Origin::Twin(index) => out.count(2).count(index),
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
            for stretch in &frame.prefix {
                out.count(stretch.file.map_or(0, |index| index + 1))
                    .number(stretch.start)
                    .number(stretch.size_bytes);
            }
        }
        let packed = zstd::bulk::compress(&out.0, 15)?;
        Ok([&[FORMAT][..], &(packed.len() as u32).to_le_bytes(), &packed].concat())
    }

    /// Reads up to the first frame. `container` names the file in errors.
    pub fn read(mut member: impl Read, container: &Path) -> Result<Self> {
        let malformed = || Error::damaged(container, "its recipe is malformed");
        let mut format = [0];
        member.read_exact(&mut format).map_err(|_| malformed())?;
        Error::on_newer_format(container, format[0].into(), FORMAT.into())?;
        let packed = read_block(member, MANIFEST_SIZE.most)
            .cannot("read", container)?
            .ok_or_else(malformed)?;
        let mut bytes = Vec::new();
        let decoder = zstd::Decoder::with_buffer(&packed[..]).map_err(|_| malformed())?;
        decoder
            .take(MANIFEST_SIZE.most)
            .read_to_end(&mut bytes)
            .map_err(|_| malformed())?;
        Self::parse(&mut WireReader(&bytes))
            .filter(Self::is_consistent)
            .ok_or_else(malformed)
    }

    fn parse(input: &mut WireReader<'_>) -> Option<Self> {
        let digest = |input: &mut WireReader<'_>| Some(Digest(input.bytes()?.try_into().ok()?));
        let text =
            |input: &mut WireReader<'_>| Some(str::from_utf8(input.bytes()?).ok()?.to_owned());
        let path = |input: &mut WireReader<'_>| text(input)?.parse::<RelPath>().ok();
        let places = |input: &mut WireReader<'_>| {
            let mut next = 0usize;
            list(input, |input| {
                next = next.checked_add(input.count()?)?.checked_add(1)?;
                Some(next - 1)
            })
        };
        let release = digest(input)?;
        let base = match input.number()? {
            0 => None,
            _ => {
                let digest = digest(input)?;
                let words: [[u8; 8]; 3] = input.bytes()?.as_chunks().0.try_into().ok()?;
                let [catalog, sum, weighted_sum] = words.map(u64::from_le_bytes);
                let locator = Locator {
                    catalog,
                    sum,
                    weighted_sum,
                };
                Some(Header {
                    digest,
                    locator,
                    catalog_path: path(input)?,
                    unlisted: list(input, path)?,
                })
            }
        };
        let arrival = |input: &mut WireReader<'_>| {
            let place = match input.count()? {
                0 => Place::Added(path(input)?),
                number => Place::Replaced(number - 1),
            };
            let origin = match input.count()? {
                0 => Origin::Stream {
                    size_bytes: input.number()?,
                },
                1 => Origin::Old(input.count()?),
                2 => Origin::Twin(input.count()?),
                _ => return None,
            };
            Some((place, origin))
        };
        let retired = |input: &mut WireReader<'_>| {
            Some(Retired {
                name: text(input)?,
                class: text(input)?,
                version: text(input)?,
                files: list(input, text)?,
                owner: String::new(),
            })
        };
        let stretch = |input: &mut WireReader<'_>| {
            Some(Stretch {
                file: input.count()?.checked_sub(1),
                start: input.number()?,
                size_bytes: input.number()?,
            })
        };
        Some(Self {
            release,
            base,
            catalog_path: path(input)?,
            catalog_size_bytes: input.number()?,
            removed: places(input)?,
            executable: places(input)?,
            unlisted: places(input)?,
            arrivals: list(input, arrival)?,
            retired: list(input, retired)?,
            frames: list(input, |input| {
                Some(Frame {
                    size_bytes: input.number()?,
                    prefix: list(input, stretch)?,
                })
            })?,
        })
    }

    /// The size of each part of the stream: the catalog, and then each arrival that is sent.
    pub fn streamed_sizes(&self) -> impl Iterator<Item = u64> {
        let sent = self.arrivals.iter().filter_map(|(_, origin)| match origin {
            Origin::Stream { size_bytes } => Some(*size_bytes),
            _ => None,
        });
        [self.catalog_size_bytes].into_iter().chain(sent)
    }

    /// The old files that decoding reads.
    pub fn prefix_files(&self) -> impl Iterator<Item = usize> {
        self.frames
            .iter()
            .flat_map(|frame| &frame.prefix)
            .filter_map(|stretch| stretch.file)
    }

    pub fn stream_bytes(&self) -> u64 {
        total(self.streamed_sizes())
    }

    fn is_consistent(&self) -> bool {
        let is_bounded = |frame: &Frame| {
            frame.size_bytes <= FRAME_BYTES
                && total(frame.prefix.iter().map(|stretch| stretch.size_bytes)) <= PREFIX_BYTES
        };
        self.frames.iter().all(is_bounded)
            && total(self.frames.iter().map(|frame| frame.size_bytes)) == self.stream_bytes()
    }
}

fn total(sizes: impl Iterator<Item = u64>) -> u64 {
    sizes.fold(0, u64::saturating_add)
}

fn list<'a, T>(
    input: &mut WireReader<'a>,
    mut item: impl FnMut(&mut WireReader<'a>) -> Option<T>,
) -> Option<Vec<T>> {
    (0..input.count()?).map(|_| item(input)).collect()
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
