//! Writes the container for a [`Diff`].

use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::owners::AllowedOwners;
use super::strays::{refuse_inside, tool_files};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::inputs::is_same_place;
use crate::base::portable::portability_faults;
use crate::formats::archive::{Level, ZipWriter};
use crate::model::compare::compare;
use crate::model::exchange::brake::MaxRemoved;
use crate::storage::container::compact::{self, CompactFormat};
use crate::storage::container::{self, Parts};
use crate::storage::options::Options;
use crate::storage::store;
use crate::storage::trust::Protection;
use crate::views::{Diff, Estimate};

/// How a container is made. Start from [`PackOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// How the two releases are read and compared.
    pub sources: Options,
    /// Sends only the bytes that the receiver lacks, in a form that only catsync can apply.
    pub compact: bool,
    /// The format of a compact container. With none, [`pack`] writes the newest, and
    /// [`send`](crate::send()) the newest that the partner's last receipt lists, or else format 1.
    pub compact_format: Option<CompactFormat>,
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
    /// Refuses a step that removes or empties more files than this.
    pub max_removed: Option<MaxRemoved>,
    /// The date of the container's members. By default the first of January 1980, so that the
    /// same sources give the same bytes. [`send`](crate::send()) takes the shipment's time.
    pub date: Option<SystemTime>,
}

impl PackOptions {
    pub(super) fn for_run(&self) -> Self {
        Self {
            sources: self.sources.for_run(),
            ..self.clone()
        }
    }

    pub(super) fn protection(&self) -> Result<Protection> {
        Protection::load(self.sign.as_deref(), &self.encrypt_to, &self.sources)
    }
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
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// let mut options = catsync::PackOptions::default();
/// options.compact = true;
/// let reference = std::path::Path::new("testdata/v1");
/// let packed = catsync::pack("testdata/v2", Some(reference), work.join("delta.zip"), &options)?;
/// assert!(packed.size_bytes.unwrap() < packed.diff.total().bytes);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// As for [`diff`](crate::diff()), and if a listed file is missing or changes meanwhile.
pub fn pack(
    new: impl AsRef<Path>,
    reference: Option<&Path>,
    output: impl AsRef<Path>,
    options: &PackOptions,
) -> Result<Packed> {
    let options = &options.for_run();
    let protection = options.protection()?;
    let mut diff = Diff::open(reference, new.as_ref(), &options.sources)?;
    let warnings = diff.check_packable(options)?;
    if let Ok(store) = store::folder(&options.sources) {
        refuse_inside(&diff.new, &store, "the store")?;
    }
    // A standard container may take the place of the one before it, for it serves as the next reference.
    if let Some(old) = diff
        .old
        .as_ref()
        .filter(|old| old.is_container && !options.compact)
    {
        diff.inputs.allow_replacing(&old.origin);
    }
    let output = diff.inputs.output(output.as_ref())?;
    let mut size_bytes = None;
    if !options.dry_run {
        let mut pending = output.create()?;
        size_bytes = Some(protection.write(pending.file(), output.path(), |writer| {
            if let Some(date) = options.date.and_then(|date| date.try_into().ok()) {
                writer.set_date(date);
            }
            diff.write_members(writer, options)
        })?);
        // Windows cannot replace a file that is open.
        if let Some(old) = diff.old.as_mut().and_then(Arc::get_mut)
            && cfg!(windows)
            && is_same_place(&old.origin, output.path())
        {
            old.close();
        }
        pending.commit()?;
    }
    Ok(Packed {
        diff,
        size_bytes,
        warnings,
    })
}

impl Diff {
    /// Fails if no container can be made, and else returns all warnings, the comparison's too.
    pub(crate) fn check_packable(&self, options: &PackOptions) -> Result<Vec<Finding>> {
        Error::on_errors(self.new.missing().collect())?;
        let origin = self.new.origin.display();
        let lacking = self.shipped_files().filter(|file| !self.new.content.has(file)).map(|file| {
            let cause = format!("{} must be shipped, and this source has only its hash; pack from the whole release", file.path);
            Finding::error(Code::MISSING_FILE, &origin, cause)
        });
        Error::on_errors(lacking.collect())?;

        let snapshot = &self.new.snapshot;
        let paths = snapshot.files.iter().map(|file| &file.path);
        let mut warnings = self.warnings().to_vec();
        let owners = AllowedOwners::new(&options.allow_owners);
        warnings.extend(owners.check(&snapshot.catalog));
        warnings.extend(owners.check_traces(self));
        warnings.extend(tool_files(&self.new));
        warnings.extend(
            options
                .max_removed
                .and_then(|limit| limit.between(self.old_files(), &snapshot.files, &origin)),
        );
        warnings.extend(
            portability_faults(paths.chain([&snapshot.catalog_path]))
                .map(|(_, cause)| Finding::warning(Code::UNPORTABLE_NAME, &origin, cause)),
        );
        warnings.extend(
            options
                .compact
                .then(|| compact::shortcoming(self.parts()))
                .flatten(),
        );
        options.sources.judge(warnings)
    }

    /// Adds the container's members. Call [`check_packable`](Self::check_packable) first.
    pub(crate) fn write_members<W: Write + Seek + Send>(
        &self,
        writer: &mut ZipWriter<W>,
        options: &PackOptions,
    ) -> Result<()> {
        write_parts(self.parts(), writer, options)
    }

    /// Packs all three kinds of container into nothing, so the sizes are exact.
    ///
    /// # Errors
    ///
    /// As for [`pack`].
    pub fn estimate(&self, options: &Options) -> Result<Estimate> {
        let standard = PackOptions {
            sources: options.for_run(),
            ..Default::default()
        };
        let compact = PackOptions {
            compact: true,
            ..standard.clone()
        };
        let size = |parts, options| {
            let mut writer = ZipWriter::new(io::empty(), Path::new("the estimate"));
            write_parts(parts, &mut writer, options)?;
            writer.finish()
        };
        self.check_packable(&PackOptions::default())?;
        let delta = &compare(None, &self.new.snapshot, &[]);
        let whole = Parts {
            old: None,
            new: &self.new,
            delta,
        };
        let has_all = self
            .new
            .snapshot
            .files
            .iter()
            .all(|file| self.new.content.has(file));
        Ok(Estimate {
            full_bytes: has_all.then(|| size(whole, &standard)).transpose()?,
            standard_bytes: size(self.parts(), &standard)?,
            compact_bytes: size(self.parts(), &compact)?,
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
        let format = options.compact_format.unwrap_or(CompactFormat::NEWEST);
        compact::write(parts, writer, format, level, &options.sources.meter)
    } else {
        container::write_standard(parts, writer, level, &options.sources.meter)
    }
}
