//! Writes the new files aside, verified and synced, where the commit can rename them from.

use std::fs::{self, File};
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::fault;
use super::leftovers::make_room;
use super::plan::{ApplyPlan, Supply, Write};
use super::site::Site;
use super::update::Update;
use crate::base::access;
use crate::base::durable::{Batch, folder_of};
use crate::base::error::{IoContext, Result};
use crate::base::path::OWN_DIR;
use crate::base::progress::Phase;
use crate::model::manifest::Manifest;
use crate::model::snapshot::FileEntry;
use crate::storage::source::{Content, FileKind};

/// Threads that create files in one folder wait for each other.
const FILES_PER_FOLDER: usize = 256;

/// The folder `.catsync/stage`.
pub(super) struct Stage(PathBuf);

impl Stage {
    pub fn of(root: &Path) -> Self {
        Self(root.join(OWN_DIR).join("stage"))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The file for a place in the journal's list of installs.
    pub fn file(&self, index: usize) -> PathBuf {
        self.0.join(format!("{}/{index}", index / FILES_PER_FOLDER))
    }

    /// The target's next manifest.
    pub fn record(&self) -> PathBuf {
        self.0.join("manifest")
    }

    /// Exists once the removals are durable.
    pub fn removals_done(&self) -> PathBuf {
        self.0.join("removed")
    }

    pub fn clear(&self) -> Result<()> {
        make_room(&self.0)
    }

    /// `anchor` is any open file on the target's file system.
    pub fn fill(
        &self,
        plan: &ApplyPlan,
        update: &Update,
        record: Option<&Manifest>,
        site: &Site<'_>,
        anchor: &File,
    ) -> Result<()> {
        let numbers = 0..plan.writes.len().div_ceil(FILES_PER_FOLDER);
        self.clear()?;
        // The folder above it too, or a power cut could keep the journal and lose the stage.
        let made: Vec<_> = [folder_of(&self.0).to_owned(), self.0.clone()]
            .into_iter()
            .chain(numbers.map(|number| self.0.join(number.to_string())))
            .collect();
        made.iter()
            .try_for_each(|folder| fs::create_dir_all(folder).cannot("create", folder))?;
        fault::point()?;
        site.options
            .meter
            .expect(Phase::Unpacking, plan.writes.len());
        let batch = Batch::new(anchor, plan.writes.len());
        let run = (plan.writes.len() / 64).clamp(1, FILES_PER_FOLDER);
        let writes = plan.writes.par_iter().enumerate().with_max_len(run);
        writes.try_for_each(|(index, write)| self.write(index, write, update, site, &batch))?;
        if let Some(record) = record {
            let write_record = |mut file: File| {
                file.write_all(&record.to_bytes())
                    .and_then(|()| batch.close(file))
            };
            File::create(self.record())
                .and_then(write_record)
                .cannot("write", self.record())?;
        }
        fault::point()?;
        batch.finish(&made)
    }

    fn write(
        &self,
        index: usize,
        write: &Write,
        update: &Update,
        site: &Site<'_>,
        batch: &Batch<'_>,
    ) -> Result<()> {
        // Errors name the file that the user knows.
        let (shown, meter) = (write.step.path.under(site.tree.path()), &site.options.meter);
        let record = match write.supply {
            Supply::Catalog => None,
            Supply::Shipped(at) | Supply::Local(at, _) => Some(&update.manifest.files[at]),
        };
        let executable = record.is_some_and(|file| file.executable);
        let mut out = create(&self.file(index), executable).cannot("write", &shown)?;
        give_access(&out, write, executable, site).cannot("keep the permissions of", &shown)?;
        match (record, &write.supply) {
            (None, _) => out.write_all(&update.catalog).cannot("write", &shown)?,
            (Some(file), Supply::Local(_, from)) => {
                let source = FileEntry {
                    path: from.clone(),
                    ..file.entry()
                };
                site.copy(&source, &mut out, &shown, meter)?;
            }
            (Some(file), _) => update.unpack(file, &mut out, &shown, meter)?,
        }
        batch.close(out).cannot("write", &shown)?;
        meter.advance(1, record.map_or(0, |file| file.size))
    }
}

/// Copies mode, owner and group from the file that is replaced or moved. A new file gets the group of its folder.
fn give_access(new: &File, write: &Write, executable: bool, site: &Site<'_>) -> io::Result<()> {
    let (path, root) = (&write.step.path, site.tree.path());
    let moved = match &write.supply {
        Supply::Local(_, from) => Some(from),
        _ => None,
    };
    let mut before = [path]
        .into_iter()
        .chain(moved)
        .filter_map(|path| site.occupant(path.as_str()));
    if let Some((old, _)) = before.find(|(_, kind)| *kind == FileKind::File) {
        return access::take_over(new, &fs::metadata(old.under(root))?, executable);
    }
    let is_folder = |folder: &&str| site.kind(folder) == Some(FileKind::Folder);
    // The stage lies in the root, and has its group already.
    if let Some(folder) = path.folders().rfind(is_folder) {
        access::inherit(new, &fs::metadata(root.join(folder))?);
    }
    Ok(())
}

fn create(path: &Path, executable: bool) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if executable { 0o777 } else { 0o666 });
    #[cfg(not(unix))]
    let _ = executable;
    options.write(true).create_new(true).open(path)
}
