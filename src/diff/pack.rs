//! From a [`Diff`] to its container: whether one can be made, its members, and its size.

use std::io::{self, Seek, Write};
use std::path::Path;

use super::estimate::Estimate;
use super::owners::AllowedOwners;
use super::strays::{refuse_inside, tool_files};
use super::values::Diff;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::portable::portability_faults;
use crate::container::compact::{self, CompactFormat};
use crate::container::{self, PackOptions, Parts, marked_catalog};
use crate::formats::archive::{Level, ZipWriter};
use crate::model::compare::compare;
use crate::options::Options;

impl Diff {
    /// Writes the new catalog with UPD on every object, as it would stand in a container.
    ///
    /// # Errors
    ///
    /// If `output` is one of the inputs, or cannot be written.
    pub fn write_catalog(&self, output: impl AsRef<Path>) -> Result<()> {
        self.inputs
            .output(output.as_ref())?
            .write(&marked_catalog(self.parts()).apply())
    }

    /// Fails if no container can be made, and else returns all warnings, the comparison's too.
    pub(crate) fn check_packable(&self, options: &PackOptions) -> Result<Vec<Finding>> {
        Error::on_errors(self.new.missing().collect())?;
        let origin = self.new.origin.display();
        let lacking = self.shipped_files().filter(|file| !self.new.content.has(file)).map(|file| {
            let cause = format!("{} must be shipped, and this source has only its hash; pack from the whole release", file.path);
            Finding::error(Code::MISSING_FILE, &origin, cause)
        });
        Error::on_errors(lacking.collect())?;

        if !options.allow_owners.is_empty() {
            self.new.require_own_catalog()?;
        }
        if let Some(key) = &options.sign {
            refuse_inside(&self.new, key, "the signing key")?;
        }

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
    /// As for [`pack`](crate::pack()).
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
