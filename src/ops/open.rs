//! From the name of a source to what it holds. Every command opens its sources here.

use std::fs::File;
use std::path::Path;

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
    if source.is_file()
        && File::open(source)
            .and_then(|mut file| is_encrypted(&mut file))
            .unwrap_or(false)
    {
        return Package::of_archive(Gate::load(&[], &options.identities)?.open(source)?, options);
    }
    Package::locate(source, options)
}

/// Reads a source whole, and hashes its files.
pub(crate) fn open(source: &Path, options: &Options) -> Result<Release> {
    if let Some((store, entry)) = Store::resolve(source, options)? {
        return store.release(&entry, options);
    }
    Release::read(locate(source, options)?, options)?.whole()
}
