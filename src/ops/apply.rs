//! Brings a receiver to the release in a container.

use std::path::{Path, PathBuf};

use crate::apply::{Applied, Incoming, Target, rebuild, rehearse};
use crate::archive::Archive;
use crate::durable::refuse_inputs;
use crate::error::{Error, Result};
use crate::finding::{Finding, code};
use crate::options::Options;
use crate::trust::Gate;

/// How a container is applied. Start from [`ApplyOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ApplyOptions {
    /// How the container and the target are read. Only the catalog's name, the ZIP encoding, the
    /// source of versions, the identities and the cache matter here.
    pub sources: Options,
    /// Leaves the target alone, and writes the whole new release as a ZIP file here.
    pub output: Option<PathBuf>,
    /// Replaces or removes files that are not as expected, and keeps them under `.catsync/conflicts/`.
    pub force: bool,
    /// Verifies everything, and changes nothing.
    pub dry_run: bool,
    /// Files with SSH public keys. If there are any, one of them must have signed the container.
    pub trust: Vec<PathBuf>,
}

/// Applies `container` to the folder `target`, which is created if need be.
///
/// Everything is verified before anything is touched. If the run is interrupted, the same call
/// finishes it.
///
/// # Errors
///
/// [`Error::WrongBase`], [`Error::Damaged`], [`Error::Untrusted`] and [`Error::Locked`] leave the target as it was.
pub fn apply(
    container: impl AsRef<Path>,
    target: impl AsRef<Path>,
    options: &ApplyOptions,
) -> Result<Applied> {
    let container = container.as_ref();
    if container.is_dir() {
        let cause = "this is a folder, and a container is a ZIP file; the container comes first, and then the target";
        return Err(Finding::error(code::USAGE, container.display(), cause).into());
    }
    if let Some(output) = &options.output {
        refuse_inputs(output, [container, target.as_ref()], "input")?;
    }
    let archive = Gate::load(&options.trust, &options.sources.identities)?.open(container)?;
    apply_archive(archive, target.as_ref(), options)
}

pub(crate) fn apply_archive(
    archive: Archive,
    target: &Path,
    options: &ApplyOptions,
) -> Result<Applied, Error> {
    let incoming = Incoming::open(archive, &options.sources)?;
    match &options.output {
        Some(output) => rebuild(
            incoming,
            target,
            (!options.dry_run).then_some(output),
            options.force,
            &options.sources,
        ),
        None if options.dry_run => rehearse(incoming, target, options.force, &options.sources),
        None => Target::lock(target)?.apply(incoming, options.force, &options.sources),
    }
}
