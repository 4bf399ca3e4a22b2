//! The files of a folder that are no part of a release unless a catalog lists them.

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::Folder;
use crate::base::code::Code;
use crate::base::durable::is_pending;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::limits::CATALOG_SIZE;
use crate::base::path::is_litter;
use crate::base::patterns::add_pattern;
use crate::base::presence::is_file;
use crate::formats::xml::Decoded;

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
        let mut builder = GitignoreBuilder::new(".");
        let refuse = |place: &str, cause: ignore::Error| {
            Finding::error(Code::USAGE, place, cause.to_string())
        };
        if is_file(&path)? {
            let text = Decoded::new(path.display().to_string(), CATALOG_SIZE.read_file(&path)?)?;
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
