//! The other places at which a receiver shows its release: a published link, and an archive.

use std::path::{Path, PathBuf};

use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::inputs::{Output, is_inside, is_same_place};
use crate::base::path::OWN_DIR;
use crate::base::presence::exists;
use crate::model::manifest::Manifest;
use crate::options::Options;
use crate::receiver::{Outlets, Position, PublishedLink, archive_holds, write_archive};

pub(crate) struct OutletState {
    link: Option<PublishedLink>,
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
                .map(|path| PublishedLink::new(path, root))
                .transpose()?,
            archive: archive.map(Path::to_owned),
        })
    }

    /// Those of the last run that received here. One that was given up since is left out, with a warning.
    pub fn remembered(position: &Position, root: &Path) -> Result<(Self, Vec<Finding>)> {
        let mut state = Self {
            link: None,
            archive: None,
        };
        let Some(outlets) = &position.outlets else {
            return Ok((state, Vec::new()));
        };
        let left_alone = |place: &Path, cause: String| {
            let cause = format!("{cause}; the next receive that names it brings it up to date");
            Finding::warning(Code::PASSED_OVER, place.display(), cause)
        };
        if !is_same_place(&outlets.target, root) {
            let made_for = outlets.target.display();
            let cause = format!("its link or archive was made for {made_for}, and stays as it is");
            return Ok((state, vec![left_alone(root, cause)]));
        }
        let mut warnings = Vec::new();
        let mut reopen = |path: &Path, is_link: bool| -> Result<Option<Self>> {
            let opened = match is_link {
                true => Self::new(root, Some(path), None),
                false => Self::new(root, None, Some(path)),
            };
            let cause = match opened {
                Ok(opened) => return Ok(Some(opened)),
                Err(Error::Invalid { findings }) => findings[0].message.clone(),
                Err(_) if !exists(folder_of(path))? => "its folder no longer exists".into(),
                Err(error) => return Err(error),
            };
            warnings.push(left_alone(
                path,
                format!("this was not rolled back: {cause}"),
            ));
            Ok(None)
        };
        if let Some(link) = &outlets.link {
            state.link = reopen(link, true)?.and_then(|it| it.link);
        }
        if let Some(archive) = &outlets.archive {
            state.archive = reopen(archive, false)?.and_then(|it| it.archive);
        }
        Ok((state, warnings))
    }

    /// A run by hand that names neither leaves those of the nightly run as they are.
    pub fn remember(&self, position: &mut Position, root: &Path) {
        // JSON cannot hold a name that is not UTF-8.
        let absolute = |path: &Path| {
            std::path::absolute(path)
                .ok()
                .filter(|path| path.to_str().is_some())
        };
        let link = self.link.as_ref().and_then(|link| absolute(link.path()));
        let archive = self.archive.as_deref().and_then(absolute);
        if let Some(target) = absolute(root)
            && (link.is_some() || archive.is_some())
        {
            position.outlets = Some(Outlets {
                target,
                link,
                archive,
            });
        }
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
        if let Some(record) = record
            && is_inside(archive, root)
        {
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
        let update_link = || -> Result<_> {
            match &self.link {
                Some(link) if !link.shows(root, record)? => {
                    link.publish(root, record, &options.meter)?;
                    Ok(Some(link.path().to_owned()))
                }
                _ => Ok(None),
            }
        };
        let update_archive = || -> Result<_> {
            let Some(output) = self.outdated_archive(root, record, options)? else {
                return Ok(None);
            };
            write_archive(root, record, &output, options)?;
            Ok(self.archive.clone())
        };
        // The failure of one does not keep the other from following.
        let (link, archive) = (update_link(), update_archive());
        Ok(link?.into_iter().chain(archive?).collect())
    }

    /// For a dry run: fails where [`update`](Self::update) would. `root` is the real target, which
    /// `has_changed` if it would hold `record` only after the run.
    pub fn try_out(
        &self,
        root: &Path,
        record: &Manifest,
        has_changed: bool,
        options: &Options,
    ) -> Result<()> {
        if let Some(link) = &self.link
            && (has_changed || !link.shows(root, record)?)
        {
            link.try_out()?;
        }
        match self.outdated_archive(root, record, options)? {
            Some(output) => output.try_out(),
            None => Ok(()),
        }
    }

    /// Removes old copies beside the link, and warns of those that stay.
    pub fn clean_up(&self) -> Vec<Finding> {
        self.link
            .as_ref()
            .map_or_else(Vec::new, PublishedLink::clean_up)
    }

    fn outdated_archive(
        &self,
        root: &Path,
        record: &Manifest,
        options: &Options,
    ) -> Result<Option<Output>> {
        let output = self.guard(root, Some(record), options)?;
        Ok(output.filter(|output| !archive_holds(output.path(), record, &options.meter)))
    }
}
