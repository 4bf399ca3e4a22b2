//! Writes the container for a [`Diff`].

use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use super::diff::allow;
use super::guard::refuse_part_of;
use super::{Diff, Volume};
use crate::archive::{Level, ZipWriter};
use crate::container::{self, Parts, compact};
use crate::durable::PendingFile;
use crate::error::{Error, Result};
use crate::finding::{Finding, code};
use crate::options::Options;
use crate::path::portability_faults;
use crate::trust::{Protection, check_owners};

/// How a container is made. Start from [`PackOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// How the two releases are read and compared.
    pub sources: Options,
    /// Sends only the bytes that the receiver lacks, in a form that only catsync can apply.
    pub compact: bool,
    /// How hard to compress, from 0 (least) to 9. With a level, members of a source ZIP are
    /// compressed again rather than copied.
    pub level: Option<u8>,
    /// Checks that the container could be made, and writes nothing.
    pub dry_run: bool,
    /// The file with the OpenSSH Ed25519 private key that signs the container.
    pub sign: Option<PathBuf>,
    /// Files with the SSH or age public keys that the container is encrypted to.
    pub encrypt_to: Vec<PathBuf>,
    /// If there are any, a release that has an object with another OWNER is refused.
    pub allow_owners: Vec<String>,
}

/// What [`pack`] did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Packed {
    /// The comparison that decided what to ship.
    pub diff: Diff,
    /// The size of the container; none in a dry run.
    pub size_bytes: Option<u64>,
    /// Those of the comparison, and those of packing.
    pub warnings: Vec<Finding>,
}

/// Writes the container that takes a receiver from `reference` to `new`, or with no reference a full one.
///
/// The file appears at `output` whole or not at all.
///
/// # Errors
///
/// As for [`diff`](super::diff()), and if a listed file is missing or changes meanwhile.
pub fn pack(
    new: impl AsRef<Path>,
    reference: Option<&Path>,
    output: impl AsRef<Path>,
    options: &PackOptions,
) -> Result<Packed> {
    let output = output.as_ref();
    let protection = Protection::load(options.sign.as_deref(), &options.encrypt_to)?;
    let diff = Diff::open(reference, new.as_ref(), &options.sources)?;
    let warnings = diff.check_packable(options)?;
    // A standard container may take the place of the one before it, for it serves as the next reference.
    let is_rolling = diff.old.as_ref().is_some_and(|old| old.is_container) && !options.compact;
    match is_rolling {
        true => refuse_part_of(&diff.new, "new release", output)?,
        false => diff.refuse_to_overwrite(output)?,
    }
    let mut size_bytes = None;
    if !options.dry_run {
        let mut pending = PendingFile::create(output)?;
        size_bytes = Some(protection.write(pending.file(), output, |writer| {
            diff.write_members(writer, options)
        })?);
        pending.commit()?;
    }
    Ok(Packed {
        diff,
        size_bytes,
        warnings,
    })
}

/// The sizes that containers would have.
#[derive(Debug, Clone, Copy, serde::Serialize)]
pub(crate) struct Estimate {
    /// None if the source lacks some bytes, as an incremental container does.
    pub full_bytes: Option<u64>,
    pub standard_bytes: u64,
    pub compact_bytes: u64,
}

impl Diff {
    pub(crate) fn parts(&self) -> Parts<'_> {
        Parts {
            old: self.old.as_ref(),
            new: &self.new,
            delta: &self.delta,
        }
    }

    /// Fails if no container can be made, and else returns all warnings, the comparison's too.
    pub(crate) fn check_packable(&self, options: &PackOptions) -> Result<Vec<Finding>> {
        Error::on_errors(self.new.missing().collect())?;
        let origin = self.new.origin.display();
        let lacking = self.shipped_files().filter(|file| !self.new.content.has(file)).map(|file| {
            let cause = format!("{} must be shipped, and this source has only its hash; pack from the whole release", file.path);
            Finding::error(code::MISSING_FILE, &origin, cause)
        });
        Error::on_errors(lacking.collect())?;

        let snapshot = &self.new.snapshot;
        let paths = snapshot.files.iter().map(|file| &file.path);
        let mut warnings = self.warnings().to_vec();
        warnings.extend(Error::on_errors(check_owners(
            &snapshot.catalog,
            &options.allow_owners,
        ))?);
        warnings.extend(
            portability_faults(paths.chain([&snapshot.catalog_path]))
                .map(|(_, cause)| Finding::warning(code::UNPORTABLE_NAME, &origin, cause)),
        );
        warnings.extend(
            options
                .compact
                .then(|| compact::shortcoming(self.parts()))
                .flatten(),
        );
        allow(warnings, options.sources.strict)
    }

    /// Adds the container's members. Call [`check_packable`](Self::check_packable) first.
    pub(crate) fn write_members<W: Write + Seek + Send>(
        &self,
        writer: &mut ZipWriter<W>,
        options: &PackOptions,
    ) -> Result<()> {
        write_parts(self.parts(), writer, options)
    }

    /// Packs all three kinds into nothing, so the sizes are exact.
    pub(crate) fn estimate(&self, sources: &Options) -> Result<Estimate> {
        let size = |parts, compact| {
            let mut writer = ZipWriter::new(io::empty(), Path::new("the estimate"));
            write_parts(
                parts,
                &mut writer,
                &PackOptions {
                    sources: sources.clone(),
                    compact,
                    ..Default::default()
                },
            )?;
            writer.finish()
        };
        self.check_packable(&PackOptions::default())?;
        let whole = crate::compare::compare(None, &self.new.snapshot, &[]);
        let has_all = self
            .new
            .snapshot
            .files
            .iter()
            .all(|file| self.new.content.has(file));
        Ok(Estimate {
            full_bytes: has_all
                .then(|| {
                    size(
                        Parts {
                            old: None,
                            new: &self.new,
                            delta: &whole,
                        },
                        false,
                    )
                })
                .transpose()?,
            standard_bytes: size(self.parts(), false)?,
            compact_bytes: size(self.parts(), true)?,
        })
    }
}

fn write_parts<W: Write + Seek + Send>(
    parts: Parts<'_>,
    writer: &mut ZipWriter<W>,
    options: &PackOptions,
) -> Result<()> {
    let level = options.level.map(|level| Level(level.min(9)));
    if options.compact && compact::is_possible(parts) {
        compact::write(parts, writer, level, &options.sources.meter)
    } else {
        container::write_standard(parts, writer, level, &options.sources.meter)
    }
}

impl std::fmt::Display for Volume {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{}, {}",
            crate::text::counted(self.files, "file"),
            crate::text::human_size(self.bytes)
        )
    }
}
