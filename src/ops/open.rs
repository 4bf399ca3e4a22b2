//! From the name of a source to what it holds. Every command opens its sources here.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::archive::Archive;
use crate::error::Result;
use crate::exchange::store::Store;
use crate::options::Options;
use crate::source::{Package, Release};
use crate::trust::{Gate, is_encrypted};

/// Finds a source's catalog, without reading it.
pub(crate) fn locate(source: &Path, options: &Options) -> Result<Package> {
    if let Some((store, entry)) = Store::resolve(source, options)? {
        return store.package(&entry, options);
    }
    match admit(source, &[], options)? {
        Some(archive) => Package::of_archive(archive, options),
        None => Package::locate(source, options),
    }
}

/// The archive, decrypted and verified, if the source is encrypted or there are keys to `trust`.
pub(crate) fn admit(
    source: &Path,
    trust: &[PathBuf],
    options: &Options,
) -> Result<Option<Archive>> {
    let is_sealed = source.is_file()
        && File::open(source)
            .and_then(|mut file| is_encrypted(&mut file))
            .unwrap_or(false);
    (is_sealed || !trust.is_empty())
        .then(|| Gate::load(trust, &options.identities)?.open(source))
        .transpose()
}

/// Reads a source whole, and hashes its files.
pub(crate) fn open(source: &Path, options: &Options) -> Result<Release> {
    if let Some((store, entry)) = Store::resolve(source, options)? {
        return store.release(&entry, options);
    }
    Release::read(locate(source, options)?, options)?.whole()
}
