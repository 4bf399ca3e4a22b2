//! Stops an update with a breaking change, if those are denied.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::plan::{ApplyPlan, Supply};
use super::site::Site;
use super::update::Update;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::path::RelPath;
use crate::formats::archive::SharedReader;
use crate::model::manifest::FileRecord;
use crate::model::snapshot::{FileEntry, FileState};
use crate::storage::edits::{EditedFiles, Reading, ReleaseFiles, gate};
use crate::storage::source::Content;

/// Compares the target's files with those that it would hold. Returns a warning.
pub(super) fn refuse_breaks(
    update: &Update,
    plan: &ApplyPlan,
    site: &Site<'_>,
    real: &Path,
) -> Result<Option<Finding>> {
    gate(site.options, &real.display(), || {
        // Without a record, the sender's files are those that the plan has looked at.
        let old: Vec<_> = match &site.record {
            Some(record) => record.files.iter().map(FileRecord::entry).collect(),
            None => Vec::from_iter(site.examined().map(|(path, found)| FileEntry {
                path: path.clone(),
                state: FileState::Known(found.blob),
                executable: false,
                listed: true,
            })),
        };
        let new = Vec::from_iter(update.manifest.files.iter().map(FileRecord::entry));
        let supplies = plan
            .writes
            .iter()
            .map(|write| (&write.step.path, &write.supply));
        let planned = Planned {
            update,
            site,
            supplies: supplies.collect(),
        };
        let sides = [
            ReleaseFiles {
                entries: &old,
                content: site,
            },
            ReleaseFiles {
                entries: &new,
                content: &planned,
            },
        ];
        // Else a damaged container would be taken for a release that cannot be checked, and not be sent again.
        update.verify(|_| true, site.options)?;
        EditedFiles::new(sides, Vec::new(), &Reading::of(site.options)?).breaking_changes(|_| None)
    })
}

/// The files of the new release, wherever each is now.
struct Planned<'p> {
    update: &'p Update,
    site: &'p Site<'p>,
    supplies: HashMap<&'p RelPath, &'p Supply>,
}

impl Planned<'_> {
    fn source(&self, file: &FileEntry) -> (&dyn Content, FileEntry) {
        let mut file = file.clone();
        match self.supplies.get(&file.path) {
            Some(Supply::Shipped(_)) => return (&*self.update.payload, file),
            Some(Supply::Local(_, from)) => file.path = from.clone(),
            _ => {}
        }
        (self.site, file)
    }
}

impl Content for Planned<'_> {
    fn has(&self, file: &FileEntry) -> bool {
        let (content, file) = self.source(file);
        content.has(&file)
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        let (content, file) = self.source(file);
        content.open(&file)
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        let (content, file) = self.source(file);
        content.locate(&file)
    }
}
