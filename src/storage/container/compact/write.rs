//! Writes a compact container.

use std::io::{self, Read, Seek, Write};

use rayon::prelude::*;

use super::frames::{Base, encode};
use super::layout::{Layout, lay_out};
use super::recipe::{Frame, Header, Locator, Recipe};
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::{Digest, Hashing};
use crate::base::progress::{Meter, Phase};
use crate::base::text::counted;
use crate::formats::archive::{Level, Reader, ZipWriter};
use crate::model::catalog::unmarked;
use crate::model::compare::Status;
use crate::model::manifest::COMPACT_NAME;
use crate::model::snapshot::{FileEntry, Retired};
use crate::storage::container::Parts;
use crate::storage::source::Content;

/// Each frame in flight holds up to 48 MiB and a compressor, so their number is capped.
const MOST_FRAMES_AT_ONCE: usize = 4;

/// A receiver can verify its base only against a digest, which needs every hash of the reference.
pub(crate) fn is_possible(parts: Parts<'_>) -> bool {
    parts.old.is_none_or(|old| {
        !old.snapshot.catalog_damaged && old.snapshot.files.iter().all(|file| file.blob().is_some())
    })
}

/// A warning if the container will be larger than the user may expect.
pub(crate) fn shortcoming(parts: Parts<'_>) -> Option<Finding> {
    let old = parts.old?;
    let warning = |cause| {
        Some(Finding::warning(
            Code::NO_OLD_BYTES,
            old.origin.display(),
            cause,
        ))
    };
    if !is_possible(parts) {
        return warning(
            "some hashes of the reference are not known, so a standard container is written"
                .to_owned(),
        );
    }
    let after = |at: usize| {
        parts.delta.file_map.new_of_old[at].map(|at| &parts.new.snapshot.files[at as usize])
    };
    let edited = old
        .snapshot
        .files
        .iter()
        .enumerate()
        .filter(|&(at, file)| after(at).is_some_and(|after| after.state != file.state));
    match edited.filter(|(_, file)| !old.content.has(file)).count() {
        0 => None,
        count => warning(format!(
            "the reference has only the hashes of {}, so plain solid compression is used there; for a smaller container give the old release itself",
            counted(count, "changed file")
        )),
    }
}

pub(crate) fn write<W: Write + Seek + Send>(
    parts: Parts<'_>,
    writer: &mut ZipWriter<W>,
    level: Option<Level>,
    meter: &Meter,
) -> Result<()> {
    let old = parts.old.map(|old| &old.snapshot);
    let stripped = old.and_then(|old| unmarked(old.catalog.document()));
    let old_catalog = stripped
        .as_deref()
        .or(old.map(|old| old.catalog_bytes()))
        .unwrap_or_default();
    let Layout {
        arrivals,
        sent,
        frames,
    } = lay_out(parts, old_catalog.len() as u64);
    let recipe = Recipe {
        arrivals,
        frames,
        ..tables(parts, Digest::of(old_catalog))
    };
    let failed = |cause| Error::io("compress", &parts.new.origin, cause);
    let level = zstd_level(level, &recipe.frames);

    meter.expect(Phase::Packing, sent.len());
    let mut base = Base::new(
        old_catalog,
        old.map_or(&[], |old| &old.files),
        parts.old.map(|old| &*old.content),
    );
    let mut stream = Stream {
        catalog: parts.new.snapshot.catalog_bytes(),
        rest: &sent,
        content: &*parts.new.content,
        current: None,
        meter,
    };
    // Zstd adds a few bytes to a frame that it cannot shrink.
    let most_bytes = recipe.stream_bytes() + recipe.stream_bytes() / 64 + (1 << 30);
    writer.add_stored(COMPACT_NAME, most_bytes, |put| {
        put(&recipe.to_bytes().map_err(failed)?)?;
        for group in recipe
            .frames
            .chunks(rayon::current_num_threads().min(MOST_FRAMES_AT_ONCE))
        {
            let mut inputs = Vec::new();
            for frame in group {
                let (bytes, prefix) =
                    rayon::join(|| stream.take(frame.size_bytes), || base.prefix(frame));
                inputs.push((
                    bytes?,
                    prefix?.expect("the layout cuts its stretches from this base"),
                ));
            }
            let packed: io::Result<Vec<_>> = inputs
                .into_par_iter()
                .map(|(bytes, prefix)| encode(&bytes, &prefix, level))
                .collect();
            packed
                .map_err(failed)?
                .iter()
                .try_for_each(|frame| put(frame))?;
        }
        Ok(())
    })
}

/// All of the recipe that does not depend on the layout.
fn tables(Parts { old, new, delta }: Parts<'_>, old_catalog_hash: Digest) -> Recipe {
    const KNOWN: &str = "packing was checked to be possible";
    let (old, new) = (old.map(|old| &old.snapshot), &new.snapshot);
    let places = |wanted: fn(&FileEntry) -> bool| {
        (0..new.files.len())
            .filter(|&at| wanted(&new.files[at]))
            .collect()
    };
    let unused = delta
        .entries
        .iter()
        .filter(|entry| entry.status == Status::Unused);
    Recipe {
        release: new.digest().expect(KNOWN),
        base: old.map(|old| Header {
            digest: old.digest_with(old_catalog_hash).expect(KNOWN),
            locator: Locator::of(
                old_catalog_hash,
                old.files.iter().filter_map(|file| Some(file.blob()?.hash)),
            ),
            catalog_path: old.catalog_path.clone(),
            unlisted: old
                .files
                .iter()
                .filter(|file| !file.listed)
                .map(|file| file.path.clone())
                .collect(),
        }),
        catalog_path: new.catalog_path.clone(),
        catalog_size_bytes: new.catalog_bytes().len() as u64,
        removed: (0..delta.file_map.new_of_old.len())
            .filter(|&at| delta.file_map.new_of_old[at].is_none())
            .collect(),
        arrivals: Vec::new(),
        executable: places(|file| file.executable),
        unlisted: places(|file| !file.listed),
        retired: unused
            .filter_map(|entry| Some(Retired::of(old?.catalog.object(entry.old? as usize))))
            .collect(),
        frames: Vec::new(),
    }
}

/// By default the strongest level that keeps the run to a few seconds.
fn zstd_level(level: Option<Level>, frames: &[Frame]) -> i32 {
    let work_bytes = |frame: &Frame| {
        frame.size_bytes
            + frame
                .prefix
                .iter()
                .map(|stretch| stretch.size_bytes)
                .sum::<u64>()
    };
    match (level, frames.iter().map(work_bytes).sum::<u64>() >> 20) {
        (Some(Level(level)), _) => [-5, 1, 2, 3, 5, 7, 9, 12, 16, 19][usize::from(level)],
        (None, ..16) => 19,
        (None, _) => 9,
    }
}

/// The catalog and the files that are sent, end to end, each checked against its hash.
struct Stream<'a> {
    catalog: &'a [u8],
    rest: &'a [&'a FileEntry],
    content: &'a dyn Content,
    /// The open file, and how many of its bytes are left.
    current: Option<(&'a FileEntry, Reader<'a>, Hashing<io::Sink>, u64)>,
    meter: &'a Meter,
}

impl Stream<'_> {
    fn take(&mut self, size_bytes: u64) -> Result<Vec<u8>> {
        let mut out = Vec::with_capacity(size_bytes as usize);
        let from_catalog;
        (from_catalog, self.catalog) = self
            .catalog
            .split_at(self.catalog.len().min(size_bytes as usize));
        out.extend_from_slice(from_catalog);
        while let room @ 1.. = size_bytes - out.len() as u64 {
            let (file, mut reader, mut seen, left) = match self.current.take() {
                Some(current) => current,
                None => {
                    let file = *self
                        .rest
                        .split_off_first()
                        .expect("the frames add up to the stream");
                    (
                        file,
                        self.content.open(file)?,
                        Hashing::new(io::sink()),
                        file.size_bytes(),
                    )
                }
            };
            let (start, wanted, path) = (out.len(), room.min(left), self.content.locate(file));
            let count = reader
                .by_ref()
                .take(wanted)
                .read_to_end(&mut out)
                .cannot("read", &path)?;
            seen.write_all(&out[start..]).cannot("read", &path)?;
            let is_last = wanted == left;
            let has_grown = is_last && reader.read(&mut [0]).cannot("read", &path)? > 0;
            if count as u64 != wanted || has_grown || (is_last && file.blob() != Some(seen.blob()))
            {
                return Err(Error::FileChanged { path });
            }
            self.meter.advance(is_last.into(), wanted)?;
            self.current = (!is_last).then_some((file, reader, seen, left - wanted));
        }
        Ok(out)
    }
}
