//! What is in the folder, and which of it belongs into a catalog.

use std::fmt::Display;
use std::path::Path;

use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::path::{RelPath, is_litter};
use crate::base::presence::is_file;
use crate::base::text::listed;
use crate::storage::source::{FileKind, Folder, Ignored, Listing};

pub(super) struct Survey {
    pub folder: Folder,
    pub ignored: Ignored,
    listing: Listing,
    /// The files that a catalog should list, sorted.
    pub wanted: Vec<RelPath>,
}

impl Survey {
    pub fn of(folder: Folder, catalog_path: &RelPath, excludes: &[String]) -> Result<Self> {
        let mut survey = Self::of_all(folder, excludes)?;
        survey.wanted.retain(|path| path != catalog_path);
        Ok(survey)
    }

    /// Fails on a file that is wanted and cannot be listed, since it would be left out unnoticed.
    pub fn of_all(folder: Folder, excludes: &[String]) -> Result<Self> {
        let ignored = Ignored::load(&folder, excludes)?;
        let mut listing = folder.walk(|path| !ignored.has_folder(path));
        let mut refusals = Vec::new();
        for trouble in std::mem::take(&mut listing.trouble) {
            let inner = trouble
                .path
                .strip_prefix(&folder.root)
                .unwrap_or(&trouble.path)
                .to_string_lossy();
            if trouble.is_unreadable_folder {
                return Err(trouble.into());
            }
            if !(ignored.has_file(&inner) || trouble.path.is_dir() && ignored.has_folder(&inner)) {
                refusals.push(unlistable(&trouble.path, &trouble.cause));
            }
        }
        let wanted = listing
            .files()
            .filter(|path| !ignored.has_file(path.as_str()));
        let wanted: Vec<_> = wanted.cloned().collect();
        refusals.extend(refuse_unlistable(&wanted, &folder.root));
        Error::on_errors(refusals)?;
        Ok(Self {
            folder,
            ignored,
            listing,
            wanted,
        })
    }

    /// Every file that the walk met, sorted.
    pub fn stored(&self) -> impl Iterator<Item = &RelPath> {
        self.listing.files()
    }

    pub fn met(&self, path: &RelPath) -> bool {
        self.listing
            .kind(path.as_str())
            .is_some_and(FileKind::is_readable)
    }

    /// A listed file may also lie where the walk does not go: in an ignored folder, or behind a link.
    /// One that cannot be looked for is not gone.
    pub fn has(&self, path: &RelPath) -> bool {
        self.met(path) || is_file(&path.under(&self.folder.root)).unwrap_or(true)
    }

    /// The warning for those of the `gone` files that belong to some tool.
    pub fn tool_files<'p>(&self, gone: impl Iterator<Item = &'p RelPath>) -> Option<Finding> {
        let names = listed(gone.filter(|path| is_litter(path.as_str())));
        let cause = format!(
            "an earlier scan listed files of a version control system, an editor or a file manager: {names}; \
             this one takes them out, but they may have been sent already"
        );
        (!names.is_empty())
            .then(|| Finding::warning(Code::TOOL_FILE, self.folder.root.display(), cause))
    }

    pub fn skipped(&self) -> Option<Finding> {
        let is_ignored = |path: &str| self.ignored.has_file(path) || self.ignored.has_folder(path);
        let odd = self
            .listing
            .entries
            .iter()
            .filter(|(path, kind)| *kind == FileKind::Other && !is_ignored(path.as_str()));
        let names = listed(odd.map(|(path, _)| path));
        let cause = format!(
            "left out, as they are neither plain files nor links to files in this folder: {names}"
        );
        (!names.is_empty())
            .then(|| Finding::warning(Code::UNLISTED_FILE, self.folder.root.display(), cause))
    }
}

/// An error for each of the paths below `root` that a catalog cannot hold.
pub(super) fn refuse_unlistable(paths: &[RelPath], root: &Path) -> Vec<Finding> {
    let refusal = |path: &RelPath| {
        let cause = if path.as_str().ends_with(char::is_whitespace) {
            "its name ends in white space"
        } else if path
            .as_str()
            .contains(|c| matches!(c, '\0'..' ' | '\u{fffe}' | '\u{ffff}'))
        {
            "its name has a control character"
        } else {
            return None;
        };
        Some(unlistable(&path.under(root), &cause))
    };
    paths.iter().filter_map(refusal).collect()
}

fn unlistable(path: &Path, cause: &dyn Display) -> Finding {
    let cause = format!("no catalog can list this, as {cause}; rename it, or exclude it");
    Finding::error(Code::UNSAFE_PATH, path.display(), cause)
}
