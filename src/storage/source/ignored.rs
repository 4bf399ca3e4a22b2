//! The files of a folder that are no part of a release unless a catalog lists them.

use std::path::Path;

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::{Folder, ZipTree};
use crate::base::code::Code;
use crate::base::durable::is_pending;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::limits::CATALOG_SIZE;
use crate::base::path::{RelPath, is_litter};
use crate::base::patterns::add_pattern;
use crate::base::presence::is_file;
use crate::formats::xml::Decoded;
use crate::options::Options;

/// Gitignore-style patterns, in a folder's root, for files that are no part of the release.
pub(crate) const IGNORE_NAME: &str = ".catsyncignore";
/// The log that the standard's copy routine leaves beside a catalog.
pub(crate) const COPY_LOG_NAME: &str = "copy-mmx.log";

/// The patterns of a folder's [`IGNORE_NAME`], and whatever is ignored everywhere.
pub(crate) struct Ignored(Gitignore);

impl Ignored {
    /// `excludes` are further patterns, which outrank the file's.
    pub fn load(folder: &Folder, excludes: &[String]) -> Result<Self> {
        let path = folder.root.join(IGNORE_NAME);
        let bytes = is_file(&path)?.then(|| CATALOG_SIZE.read_file(&path));
        Self::new(&path, bytes.transpose()?, excludes)
    }

    pub fn in_zip(zip: &ZipTree) -> Result<Self> {
        let name: RelPath = IGNORE_NAME.parse().expect("the name is a plain one");
        let bytes = zip
            .member(&name)
            .map(|member| zip.archive.read(member, CATALOG_SIZE));
        Self::new(&name.under(zip.archive.path()), bytes.transpose()?, &[])
    }

    /// Keeps outputs off the file in `root`.
    pub fn guard(root: &Path, options: &Options) {
        options
            .inputs
            .add_file(root.join(IGNORE_NAME), "a list of ignored files");
    }

    /// `bytes` are those of the file at `path`, if there is one.
    fn new(path: &Path, bytes: Option<Vec<u8>>, excludes: &[String]) -> Result<Self> {
        let mut builder = GitignoreBuilder::new(".");
        let refuse = |place: &str, cause: ignore::Error| {
            Finding::error(Code::USAGE, place, cause.to_string())
        };
        if let Some(bytes) = bytes {
            let text = Decoded::new(path.display().to_string(), bytes)?;
            let lines = text
                .text()
                .trim_start_matches('\u{feff}')
                .lines()
                .flat_map(|line| line.split('\r'));
            for (line, pattern) in (1..).zip(lines) {
                let at_line = |cause| Finding {
                    line: Some(line),
                    ..refuse(text.file(), cause)
                };
                add_pattern(&mut builder, pattern).map_err(at_line)?;
            }
        }
        for pattern in excludes {
            add_pattern(&mut builder, pattern).map_err(|cause| refuse(pattern, cause))?;
        }
        Ok(Self(
            builder
                .build()
                .map_err(|cause| refuse(IGNORE_NAME, cause))?,
        ))
    }

    pub fn has_file(&self, path: &str) -> bool {
        let name = path.rsplit('/').next().unwrap_or(path);
        is_pending(name) || name == COPY_LOG_NAME || name == IGNORE_NAME || self.has(path, false)
    }

    pub fn has_folder(&self, path: &str) -> bool {
        self.has(path, true)
    }

    /// As in git, no pattern brings back what lies in an ignored folder.
    fn has(&self, path: &str, is_folder: bool) -> bool {
        let mut above = path.match_indices('/').map(|(at, _)| &path[..at]);
        is_litter(path)
            || self.0.matched(path, is_folder).is_ignore()
            || above.any(|folder| self.0.matched(folder, true).is_ignore())
    }
}
