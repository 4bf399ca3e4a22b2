//! What a scan can be told.

use std::path::PathBuf;

use crate::model::catalog::Dialect;
use crate::options::Options;

/// How a folder is scanned. Start from [`ScanOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ScanOptions {
    /// How the folder is read. Its `catalog` also names a new catalog.
    pub sources: Options,
    /// The dialect of a new catalog: MSR, which is the default, or ODX.
    pub dialect: Option<Dialect>,
    /// Gitignore-style patterns for what is left out.
    pub excludes: Vec<String>,
    /// Files or folders with title blocks and parts lists to attach.
    pub metadata: Vec<PathBuf>,
    /// A partner's release, whose CRIs are copied into the paired objects. Any source will do.
    pub adopt: Option<PathBuf>,
}
