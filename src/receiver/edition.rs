//! Writes a release that was put together in memory, as a merge does: into a folder, or as an archive.
//!
//! The folder gets the commit of an apply, but no record. It is somebody's working copy, and no target.

use std::path::Path;

use super::applied::Applied;
use super::plan::{ApplyPlan, Obstacles, Supply};
use super::prepare::{Rules, prepare};
use super::site::Site;
use super::update::Update;
use crate::base::error::Result;
use crate::base::hash::Blob;
use crate::base::path::RelPath;
use crate::model::manifest::{CatalogRecord, FileRecord, Manifest};
use crate::model::snapshot::FileEntry;
use crate::options::Options;
use crate::storage::source::Content;

/// A plan needs a catalog, and a folder of loose files has none. So the real one counts as a file.
const STAND_IN: &str = "catsync-has-no-catalog-here";

/// The files of a folder that change.
pub(crate) struct Edition {
    /// What is replaced or removed, and what is written. Both are sorted by path.
    pub before: Vec<FileEntry>,
    pub after: Vec<FileEntry>,
    /// The one of them that is put in place last.
    pub catalog: Option<RelPath>,
    pub content: Box<dyn Content>,
}

fn manifest(files: &[FileEntry]) -> Manifest {
    let (path, empty) = (STAND_IN.parse().expect("it is a plain name"), Blob::of(b""));
    let files = files.iter().filter_map(FileRecord::of).collect();
    Manifest::new(
        CatalogRecord::new(path, empty, empty.hash),
        files,
        Vec::new(),
    )
}

impl Edition {
    /// Fails if a file is not as it was read, or something is in the way.
    pub(super) fn plan<'o>(
        self,
        root: &Path,
        options: &'o Options,
    ) -> Result<(ApplyPlan, Update, Site<'o>)> {
        let mut site = Site::of_folder(root, options)?;
        site.record = Some(manifest(&self.before));
        let mut update = Update {
            container: root.to_owned(),
            manifest: manifest(&self.after),
            catalog: Vec::new(),
            payload: self.content,
            warnings: Vec::new(),
        };
        let rules = Rules {
            obstacles: Obstacles::Refuse,
            max_removed: None,
        };
        let mut plan = prepare(&mut update, &mut site, rules, root)?;
        plan.writes
            .retain(|write| !matches!(write.supply, Supply::Catalog));
        plan.writes
            .sort_by_key(|write| Some(&write.step.path) == self.catalog.as_ref());
        Ok((plan, update, site))
    }

    /// Gives the verdict of the commit, and changes nothing.
    pub fn rehearse(self, root: &Path, options: &Options) -> Result<Applied> {
        self.plan(root, options)
            .map(|(plan, update, _)| plan.outcome(&update))
    }
}
