//! The other places at which a receiver shows its release: a published link, and an archive.

use std::path::{Path, PathBuf};

use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::inputs::{Output, is_inside, is_same_place};
use crate::base::path::OWN_DIR;
use crate::model::manifest::Manifest;
use crate::options::Options;
use crate::receiver::{Outlets, Position, PublishedLink, write_archive};

pub(crate) struct OutletState {
    link: Option<(PublishedLink, PathBuf)>,
    archive: Option<PathBuf>,
}

impl OutletState {
    /// Fails now on what would otherwise fail only once the target has changed.
    pub fn new(root: &Path, link: Option<&Path>, archive: Option<&Path>) -> Result<Self> {
        if let Some(archive) = archive {
            std::fs::metadata(folder_of(archive)).cannot("write", archive)?;
            if archive.is_dir()
                || std::path::absolute(archive).ok() == std::path::absolute(root).ok()
            {
                return Err(Finding::error(
                    Code::USAGE,
                    archive.display(),
                    "this is a folder, and the archive is a file",
                )
                .into());
            }
        }
        Ok(Self {
            link: link
                .map(|path| PublishedLink::new(path, root).map(|link| (link, path.to_owned())))
                .transpose()?,
            archive: archive.map(Path::to_owned),
        })
    }

    /// Those of the last run that received here.
    pub fn remembered(position: &Position, root: &Path) -> Result<Self> {
        let outlets = position
            .outlets
            .as_ref()
            .filter(|outlets| is_same_place(&outlets.target, root));
        Self::new(
            root,
            outlets.and_then(|it| it.link.as_deref()),
            outlets.and_then(|it| it.archive.as_deref()),
        )
    }

    /// A run by hand that names neither leaves those of the nightly run as they are.
    pub fn remember(&self, position: &mut Position, root: &Path) -> Result<()> {
        // JSON cannot hold a name that is not UTF-8.
        let absolute = |path: &Path| {
            std::path::absolute(path)
                .ok()
                .filter(|path| path.to_str().is_some())
        };
        let (link, archive) = (
            self.link.as_ref().and_then(|(_, path)| absolute(path)),
            self.archive.as_deref().and_then(absolute),
        );
        let outlets = absolute(root)
            .filter(|_| link.is_some() || archive.is_some())
            .map(|target| Outlets {
                target,
                link,
                archive,
            });
        if outlets.is_some() && outlets != position.outlets && position.number > 0 {
            position.outlets = outlets;
            position.write(root)?;
        }
        Ok(())
    }

    /// Fails if the archive would replace an input, or a file of the release on record.
    pub fn guard(
        &self,
        root: &Path,
        record: Option<&Manifest>,
        options: &Options,
    ) -> Result<Option<Output>> {
        let Some(archive) = &self.archive else {
            return Ok(None);
        };
        options
            .inputs
            .add_folder(root.join(OWN_DIR), "a record of the target");
        if let Some(record) = record.filter(|_| is_inside(archive, root)) {
            options.inputs.add_listed(
                root,
                record
                    .files
                    .iter()
                    .map(|file| &file.path)
                    .chain([&record.catalog.path])
                    .cloned()
                    .collect(),
            );
        }
        options.inputs.output(archive).map(Some)
    }

    /// `root` must be locked, and hold `record` undamaged. Returns the places that were not up to date.
    pub fn update(
        &self,
        root: &Path,
        record: &Manifest,
        options: &Options,
    ) -> Result<Vec<PathBuf>> {
        let mut updated = Vec::new();
        if let Some((link, path)) = &self.link
            && link.publish(root, record)?
        {
            updated.push(path.clone());
        }
        if let Some(output) = self.guard(root, Some(record), options)?
            && write_archive(root, record, &output, options)?
        {
            updated.extend(self.archive.clone());
        }
        Ok(updated)
    }
}
