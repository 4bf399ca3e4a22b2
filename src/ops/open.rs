//! From the name of a source to what it holds. Every command opens its sources here.

use std::path::Path;

use crate::error::Result;
use crate::options::Options;
use crate::source::{Package, Release};

/// Finds a source's catalog, without reading it.
pub(crate) fn locate(source: &Path, options: &Options) -> Result<Package> {
    Package::locate(source, options)
}

/// Reads a source whole, and hashes its files.
pub(crate) fn open(source: &Path, options: &Options) -> Result<Release> {
    Release::read(locate(source, options)?, options)?.whole()
}
