//! Writes the new files aside, verified and synced, where the commit can rename them from.

use std::fs::{self, File};
use std::io::{ErrorKind, Write as _};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::fault;
use super::plan::{Plan, Supply, Write};
use super::site::Site;
use super::update::Update;
use crate::base::durable::sync_all;
use crate::base::error::{IoContext, Result};
use crate::base::path::OWN_DIR;
use crate::base::progress::Phase;
use crate::model::manifest::Manifest;
use crate::model::snapshot::FileEntry;

/// Threads that create files in one folder wait for each other.
const FILES_PER_FOLDER: usize = 256;

/// The folder `.catsync/stage`.
pub(super) struct Stage(PathBuf);

impl Stage {
    pub fn of(root: &Path) -> Self {
        Self(root.join(OWN_DIR).join("stage"))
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

    pub fn probe(&self) -> PathBuf {
        self.0.join("probe")
    }

    pub fn clear(&self) -> Result<()> {
        match fs::remove_dir_all(&self.0) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
            other => other.cannot("remove", &self.0),
        }
    }

    /// `anchor` is any open file on the target's file system.
    pub fn fill(
        &self,
        plan: &Plan,
        update: &Update,
        record: &Manifest,
        site: &Site<'_>,
        anchor: &File,
    ) -> Result<()> {
        let numbers = 0..plan.writes.len().div_ceil(FILES_PER_FOLDER);
        let mut made: Vec<_> = [self.0.clone()]
            .into_iter()
            .chain(numbers.map(|number| self.0.join(number.to_string())))
            .collect();
        made.iter()
            .try_for_each(|folder| fs::create_dir_all(folder).cannot("create", folder))?;
        fault::point()?;
        site.options
            .meter
            .expect(Phase::Unpacking, plan.writes.len());
        let batch = (plan.writes.len() / 64).clamp(1, FILES_PER_FOLDER);
        let writes = plan.writes.par_iter().enumerate().with_max_len(batch);
        writes.try_for_each(|(index, write)| self.write(index, write, update, site))?;
        fs::write(self.record(), record.to_bytes()).cannot("write", self.record())?;
        fault::point()?;
        made.extend(
            (0..plan.writes.len())
                .map(|index| self.file(index))
                .chain([self.record()]),
        );
        sync_all(anchor, &made)
    }

    fn write(&self, index: usize, write: &Write, update: &Update, site: &Site<'_>) -> Result<()> {
        // Errors name the file that the user knows.
        let shown = write.step.path.under(site.tree.path());
        let create = |executable| create(&self.file(index), executable).cannot("write", &shown);
        let size_bytes = match &write.supply {
            Supply::Catalog => create(false)?
                .write_all(&update.catalog)
                .cannot("write", &shown)
                .map(|()| 0),
            Supply::Shipped(at) => {
                let file = &update.manifest.files[*at];
                update
                    .unpack(
                        file,
                        &mut create(file.executable)?,
                        &shown,
                        &site.options.meter,
                    )
                    .map(|()| file.size)
            }
            Supply::Local(at, from) => {
                let file = &update.manifest.files[*at];
                let source = FileEntry {
                    path: from.clone(),
                    ..file.entry()
                };
                site.content()
                    .copy(
                        &source,
                        &mut create(file.executable)?,
                        &shown,
                        &site.options.meter,
                    )
                    .map(|()| file.size)
            }
        };
        site.options.meter.advance(1, size_bytes?)
    }
}

fn create(path: &Path, executable: bool) -> std::io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if executable { 0o777 } else { 0o666 });
    #[cfg(not(unix))]
    let _ = executable;
    options.write(true).create_new(true).open(path)
}
