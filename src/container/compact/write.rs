//! Writes a compact container.

use std::io::{self, Seek, Write};
use std::ops::ControlFlow;

use rayon::prelude::*;

use super::base::Base;
use super::effort::{Effort, Scale};
use super::format::CompactFormat;
use super::frames::{Window, encode};
use super::layout::{StreamLayout, lay_out};
use super::locator::Locator;
use super::plan::CompactPlan;
use super::prefixes::Prefixes;
use super::recipe::{Frame, Recipe, RecipeHeader};
use super::shelf::BLOCK_BYTES;
use super::steps::Steps;
use super::stream::CompactStream;
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::{Digest, fill};
use crate::base::progress::{Meter, Phase};
use crate::base::text::counted;
use crate::container::Parts;
use crate::formats::archive::{Level, ZipWriter};
use crate::model::catalog::unmarked;
use crate::model::compare::Status;
use crate::model::manifest::COMPACT_NAME;
use crate::model::snapshot::{FileEntry, Retired};

/// What the two releases and the frames in flight may hold together, each frame with its compressor.
const BUDGET_BYTES: u64 = 210 << 20;
/// About what a release takes in memory, for each byte of its catalog.
const HELD_PER_BYTE: u64 = 6;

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
    format: CompactFormat,
    level: Option<Level>,
    meter: &Meter,
) -> Result<()> {
    let old = parts.old.map(|old| &old.snapshot);
    let stripped = old.and_then(|old| unmarked(old.catalog.document()));
    let old_catalog = stripped
        .as_deref()
        .or(old.map(|old| old.catalog_bytes()))
        .unwrap_or_default();
    let StreamLayout { arrivals, sent } = lay_out(parts);
    let tables = Recipe {
        arrivals,
        ..tables(parts, format, Digest::of(old_catalog))
    };
    meter.expect(Phase::Packing, sent.len());
    let (old_files, old_content) = (
        old.map_or(&[][..], |old| &old.files),
        parts.old.map(|old| &*old.content),
    );
    let mut base = Base::new(
        old_catalog,
        old_files,
        old_content,
        &std::env::temp_dir(),
        meter,
    );

    let plain = CompactPlan::plain(parts, &sent, &base);
    let scale = Scale::new(level, &plain.frames);
    let stepped = match format {
        CompactFormat::V1 => None,
        // The steps only save bytes. If they fail, for example without temporary space, the plain plan
        // may still work, and else it meets the same error.
        CompactFormat::V2 => CompactPlan::with_steps(parts, &sent, &mut base, scale)
            .or_else(|_| meter.check().map(|()| None))?,
    };
    let packer = Packer {
        parts,
        tables,
        base,
        scale,
    };
    // Zstd adds a few bytes to a frame that it cannot shrink.
    let decoded_bytes = packer.tables.decoded_bytes();
    let most_bytes = decoded_bytes + decoded_bytes / 64 + (1 << 30);
    writer.add_stored(COMPACT_NAME, most_bytes, |put| match &stepped {
        None => packer.pack(&plain, put),
        Some(stepped) if stepped.needs_comparison(scale) => {
            packer.pack_smaller(stepped, &plain, put)
        }
        Some(stepped) => packer.pack(stepped, put),
    })
}

struct Packer<'a> {
    parts: Parts<'a>,
    tables: Recipe,
    base: Base<'a>,
    scale: Scale,
}

type Put<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

impl Packer<'_> {
    fn pack(&self, plan: &CompactPlan<'_>, put: Put<'_>) -> Result<()> {
        put(&self.recipe(plan)?)?;
        let efforts = self.scale.efforts(self.tables.format, &plan.frames);
        self.encode(plan, &efforts, self.base.meter, &mut |frame| {
            put(frame).map(ControlFlow::Continue)
        })
        .map(drop)
    }

    /// Packs `stepped`, unless `plain` is smaller even as format 1 would compress it.
    fn pack_smaller(
        &self,
        stepped: &CompactPlan<'_>,
        plain: &CompactPlan<'_>,
        put: Put<'_>,
    ) -> Result<()> {
        let folder = self.base.shelf.folder();
        let (mut kept, mut size_bytes) = (tempfile::spooled_tempfile_in(32 << 20, folder), 0);
        let packed = self.pack(stepped, &mut |bytes| {
            size_bytes += bytes.len() as u64;
            kept.write_all(bytes).cannot("write", folder)
        });
        let to_beat = size_bytes.saturating_sub(self.recipe(plain)?.len() as u64);
        if packed.is_err() || self.is_under(plain, to_beat, stepped.safe_ratio())? {
            self.base.meter.check()?;
            self.base.meter.expect(Phase::Packing, plain.files.len());
            return self.pack(plain, put);
        }
        let mut block = vec![0; BLOCK_BYTES];
        kept.rewind().cannot("read", folder)?;
        while let count @ 1.. = fill(&mut kept, &mut block).cannot("read", folder)? {
            put(&block[..count])?;
        }
        Ok(())
    }

    /// Whether format 1 gets the frames of `plain` under `size_bytes`. The slow levels are not tried
    /// if a quick one gives `safe_ratio` times as much.
    fn is_under(&self, plain: &CompactPlan<'_>, size_bytes: u64, safe_ratio: u64) -> Result<bool> {
        // Zstd takes at least four bytes for each 128 KiB.
        if plain
            .frames
            .iter()
            .map(|frame| frame.size_bytes >> 15)
            .sum::<u64>()
            >= size_bytes
        {
            return Ok(false);
        }
        let efforts = self.scale.efforts(CompactFormat::V1, &plain.frames);
        let quick: Vec<_> = efforts.iter().map(|effort| effort.quick()).collect();
        let is_under = |efforts, size_bytes| -> Result<bool> {
            let mut sum = 0;
            let flow = self.encode(plain, efforts, &Meter::default(), &mut |frame| {
                sum += frame.len() as u64;
                self.base.meter.check()?;
                Ok(if sum < size_bytes {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                })
            });
            Ok(flow?.is_continue())
        };
        Ok(
            (quick == efforts || is_under(&quick, size_bytes * safe_ratio)?)
                && is_under(&efforts, size_bytes)?,
        )
    }

    fn recipe(&self, plan: &CompactPlan<'_>) -> Result<Vec<u8>> {
        let recipe = Recipe {
            frames: plan.frames.clone(),
            steps: plan.steps(self.tables.catalog_size_bytes),
            ..self.tables.clone()
        };
        recipe.to_bytes().map_err(|cause| self.failed(cause))
    }

    /// Hands over frame after frame, until `take` has had enough.
    fn encode(
        &self,
        plan: &CompactPlan<'_>,
        efforts: &[Effort],
        meter: &Meter,
        take: &mut dyn FnMut(&[u8]) -> Result<ControlFlow<()>>,
    ) -> Result<ControlFlow<()>> {
        let (mut stream, mut prefixes) = (
            CompactStream::new(self.parts.new, &plan.files, meter),
            Prefixes::new(&self.base),
        );
        for group in groups(&plan.frames, efforts, self.room_bytes()) {
            let mut windows = Vec::new();
            for (frame, effort) in group {
                let prefix = prefixes
                    .of(frame)?
                    .expect("the plan cuts its stretches from this base");
                let mut window = Window::new(prefix, effort.format);
                stream.append(frame.size_bytes, &mut window.bytes)?;
                windows.push((window, effort));
            }
            let packed: io::Result<Vec<_>> = windows
                .into_par_iter()
                .map(|(window, effort)| encode(window, effort))
                .collect();
            for frame in packed.map_err(|cause| self.failed(cause))? {
                if take(&frame)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        stream.finish().map(ControlFlow::Continue)
    }

    /// What the frames in flight may hold. Beside releases that are far over the budget they hardly count.
    fn room_bytes(&self) -> u64 {
        let catalogs_bytes = self.base.catalog.len() as u64 + self.tables.catalog_size_bytes;
        let held_bytes = catalogs_bytes * HELD_PER_BYTE;
        BUDGET_BYTES.saturating_sub(held_bytes).max(held_bytes / 4)
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::io("compress", &self.parts.new.origin, cause)
    }
}

/// The frames that are compressed side by side.
fn groups<'f>(
    frames: &'f [Frame],
    efforts: &[Effort],
    room_bytes: u64,
) -> Vec<Vec<(&'f Frame, Effort)>> {
    let (mut groups, mut flight_bytes) = (Vec::<Vec<_>>::new(), 0);
    for (frame, &effort) in frames.iter().zip(efforts) {
        let held_bytes = effort.memory_bytes(frame);
        flight_bytes += held_bytes;
        match groups.last_mut() {
            Some(group)
                if flight_bytes <= room_bytes && group.len() < rayon::current_num_threads() =>
            {
                group.push((frame, effort))
            }
            _ => {
                flight_bytes = held_bytes;
                groups.push(vec![(frame, effort)]);
            }
        }
    }
    groups
}

/// All of the recipe that does not depend on the layout.
fn tables(
    Parts { old, new, delta }: Parts<'_>,
    format: CompactFormat,
    old_catalog_hash: Digest,
) -> Recipe {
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
        format,
        release: new.digest().expect(KNOWN),
        base: old.map(|old| RecipeHeader {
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
        steps: Steps::default(),
    }
}
