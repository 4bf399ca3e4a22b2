//! The files of a folder or ZIP that has no catalog, chosen as a scan chooses them.

use std::path::{Path, PathBuf};

use super::by_path::{CATALOG_NAME, is_taken, release_by_path};
use super::survey::{Survey, refuse_unlistable};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::location::pinned;
use crate::base::path::RelPath;
use crate::base::text::listed;
use crate::formats::archive::Archive;
use crate::model::snapshot::{FileEntry, FileState};
use crate::options::Options;
use crate::storage::source::{
    Content, Folder, Ignored, NameEncoding, Release, ReleaseShape, SwapWatch, Tree, ZipTree,
    file_and_folder, refuse_if_interrupted,
};

/// Files that are listed, and not read yet.
pub(crate) struct LooseFiles {
    /// The source as the user named it.
    origin: PathBuf,
    tree: Tree,
    /// Sorted.
    paths: Vec<RelPath>,
    warnings: Vec<Finding>,
    watch: Option<SwapWatch>,
}

impl LooseFiles {
    pub fn in_folder(origin: &Path, root: &Path) -> Result<Self> {
        let root = pinned(root)?;
        let watch = Some(SwapWatch::begin(&root, None)?);
        refuse_if_interrupted(&root)?;
        let survey = Survey::of_all(Folder { root }, &[])?;
        Ok(Self {
            origin: origin.to_owned(),
            warnings: Vec::from_iter(survey.skipped()),
            tree: Tree::Folder(survey.folder),
            paths: survey.wanted,
            watch,
        })
    }

    pub fn in_archive(archive: &Archive, options: &Options) -> Result<Self> {
        Self::in_zip(archive, None, options)
    }

    fn in_zip(archive: &Archive, wrapper: Option<&str>, options: &Options) -> Result<Self> {
        let encoding = NameEncoding::named(options.zip_encoding.as_deref())?;
        let zip = ZipTree::inside(archive.clone(), encoding, wrapper)?;
        let (ignored, origin) = (Ignored::in_zip(&zip)?, archive.path());
        let (mut paths, mut links) = (Vec::new(), Vec::new());
        for (path, member) in zip.files() {
            if ignored.has_file(path.as_str()) {
                continue;
            }
            match member.is_link {
                true => links.push(path),
                false => paths.push(path.clone()),
            }
        }
        let mut refusals = refuse_unlistable(&paths, origin);
        refusals.extend(file_and_folder(&Vec::from_iter(&paths), None, origin));
        Error::on_errors(refusals)?;
        let mut warnings = Vec::new();
        if !links.is_empty() {
            let cause = format!("left out, as they are symbolic links: {}", listed(links));
            warnings.push(Finding::warning(
                Code::UNLISTED_FILE,
                origin.display(),
                cause,
            ));
        }
        Ok(Self {
            origin: origin.to_owned(),
            tree: Tree::Zip(zip),
            paths,
            warnings,
            watch: None,
        })
    }

    pub fn paths(&self) -> &[RelPath] {
        &self.paths
    }

    pub fn without(mut self, path: &RelPath) -> Self {
        self.paths.retain(|other| other != path);
        self
    }

    /// The one folder that holds all the files, if there is one.
    pub fn wrapper(&self) -> Option<&str> {
        let [first, last] = [self.paths.first()?, self.paths.last()?].map(|it| it.folders().next());
        first.filter(|_| first == last)
    }

    /// With the [wrapper](Self::wrapper) as the root. Its own list of ignored files counts then.
    pub fn unwrapped(self, options: &Options) -> Result<Self> {
        match (&self.tree, self.wrapper()) {
            (_, None) => Ok(self),
            (Tree::Zip(zip), wrapper) => Self::in_zip(&zip.archive, wrapper, options),
            (Tree::Folder(folder), Some(wrapper)) => {
                Self::in_folder(&self.origin, &folder.root.join(wrapper))
            }
        }
    }

    /// Hashes the files, for a comparison.
    pub fn read(self, options: &Options) -> Result<Release> {
        self.read_with_catalog(CATALOG_NAME, options)
    }

    /// Hashes the files, for a receiver, who gets the catalog too.
    pub fn read_to_ship(self, options: &Options) -> Result<Release> {
        let name = options.catalog.as_deref().unwrap_or(CATALOG_NAME);
        if !name
            .parse()
            .is_ok_and(|path: RelPath| path.folder().is_empty())
        {
            let cause = "a new catalog needs a plain name, without a folder";
            return Err(Finding::error(Code::USAGE, name, cause).into());
        }
        if is_taken(name, self.paths.iter()) {
            let cause = "this is no container catalog, and a new one needs another name";
            let finding = Finding::error(Code::NO_CATALOG, self.origin.join(name).display(), cause);
            return Err(finding.with_remedy(Remedy::Catalog).into());
        }
        self.read_with_catalog(name, options)
    }

    fn read_with_catalog(self, name: &str, options: &Options) -> Result<Release> {
        let (paths, has_modes) = (Vec::from_iter(&self.paths), self.tree.has_modes());
        let (hashed, content): (_, Box<dyn Content>) = match self.tree {
            Tree::Folder(folder) => {
                Ignored::guard(&folder.root, options);
                (folder.hash(&paths, options)?, Box::new(folder))
            }
            Tree::Zip(zip) => (zip.hash(&paths, &options.meter)?, Box::new(zip)),
        };
        if let Some(watch) = self.watch {
            watch.finish()?;
        }
        let files = self.paths.into_iter().zip(hashed);
        let files = Vec::from_iter(files.map(|(path, hashed)| FileEntry {
            path,
            state: FileState::Known(hashed.blob),
            executable: hashed.executable,
            listed: true,
        }));
        let mut release =
            release_by_path(self.origin, ReleaseShape::ByPath, name, &files, content)?;
        release.findings.extend(self.warnings);
        if !has_modes {
            release.forget_modes();
        }
        Ok(release)
    }
}
