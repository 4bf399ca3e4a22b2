//! Where a merged release goes, and where its bytes come from.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::options::MergeOptions;
use super::sources::Home;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::Blob;
use crate::base::inputs::{Output, is_inside, is_same_place};
use crate::base::path::{OWN_DIR, RelPath};
use crate::base::presence;
use crate::base::text::listed;
use crate::container::FileInput;
use crate::formats::archive::{SharedReader, ZipWriter};
use crate::model::content::MergeSide;
use crate::model::snapshot::{FileEntry, FileState};
use crate::receiver::{Edition, Target};
use crate::storage::source::{Content, Release};

pub(super) enum Supplier {
    Side(MergeSide, FileEntry),
    Memory(Vec<u8>),
}

/// Every file of the result, the catalog too.
pub(super) struct MergedRelease {
    /// The base, ours and theirs.
    releases: Arc<[Release; 3]>,
    files: BTreeMap<RelPath, (FileEntry, Supplier)>,
    /// Ours as it was, if there is a catalog.
    old_catalog: Option<FileEntry>,
}

impl MergedRelease {
    pub fn new(releases: Arc<[Release; 3]>) -> Self {
        Self {
            releases,
            files: BTreeMap::new(),
            old_catalog: None,
        }
    }

    pub fn add(&mut self, file: FileEntry, supplier: Supplier) {
        self.files.insert(file.path.clone(), (file, supplier));
    }

    pub fn file(&self, path: &RelPath) -> Option<&FileEntry> {
        self.files.get(path).map(|(file, _)| file)
    }

    pub fn set_catalog(&mut self, path: RelPath, old: Blob, bytes: Vec<u8>) {
        let entry = |blob| FileEntry {
            path: path.clone(),
            state: FileState::Known(blob),
            executable: false,
            listed: true,
        };
        let (old, new) = (entry(old), entry(Blob::of(&bytes)));
        self.old_catalog = Some(old);
        self.add(new, Supplier::Memory(bytes));
    }

    /// What differs from ours; or, for another folder, everything.
    fn into_edition(self, is_in_place: bool) -> Edition {
        let ours = self.releases[1]
            .snapshot
            .files
            .iter()
            .chain(&self.old_catalog)
            .filter(|_| is_in_place);
        let old: BTreeMap<_, _> = ours.map(|file| (&file.path, file)).collect();
        let is_same = |one: &FileEntry, other: Option<&FileEntry>| {
            other.is_some_and(|it| (it.state, it.executable) == (one.state, one.executable))
        };
        let before = old
            .values()
            .filter(|file| !is_same(file, self.file(&file.path)));
        let after = self
            .files
            .values()
            .map(|(file, _)| file)
            .filter(|file| !is_same(file, old.get(&file.path).copied()));
        Edition {
            before: before.map(|&file| file.clone()).collect(),
            after: after.cloned().collect(),
            catalog: self.old_catalog.as_ref().map(|it| it.path.clone()),
            content: Box::new(self),
        }
    }

    fn is_ours(&self) -> bool {
        let ours = &self.releases[1].snapshot.files;
        let is_kept = |old: &FileEntry| {
            self.file(&old.path)
                .is_some_and(|it| (it.state, it.executable) == (old.state, old.executable))
        };
        self.files.len() == ours.len() + usize::from(self.old_catalog.is_some())
            && ours.iter().chain(&self.old_catalog).all(is_kept)
    }

    fn write_archive(self, output: &Output, options: &MergeOptions) -> Result<()> {
        let mut pending = output.create()?;
        let mut inputs: Vec<_> = self
            .files
            .values()
            .map(|(file, _)| FileInput {
                file,
                stored: file,
                content: &self,
                may_copy: true,
            })
            .collect();
        inputs.sort_by_key(|input| {
            self.old_catalog
                .as_ref()
                .is_none_or(|it| it.path != input.file.path)
        });
        let mut writer = ZipWriter::new(pending.file(), output.path());
        writer.add(&inputs, None, &options.sources.meter)?;
        writer.finish()?;
        // Windows cannot replace a file that is open.
        drop(inputs);
        drop(self);
        pending.commit()
    }

    fn source(&self, file: &FileEntry) -> Result<(&dyn Content, &FileEntry), &[u8]> {
        match &self.files[&file.path].1 {
            Supplier::Side(side, stored) => {
                Ok((&*self.releases[*side as usize + 1].content, stored))
            }
            Supplier::Memory(bytes) => Err(bytes),
        }
    }
}

impl Content for MergedRelease {
    fn has(&self, file: &FileEntry) -> bool {
        self.source(file)
            .map_or(true, |(content, stored)| content.has(stored))
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        match self.source(file) {
            Ok((content, stored)) => content.open(stored),
            Err(bytes) => Ok(Box::new(Cursor::new(bytes))),
        }
    }

    fn deflated(&self, file: &FileEntry) -> Result<Option<SharedReader<'_>>> {
        self.source(file)
            .map_or(Ok(None), |(content, stored)| content.deflated(stored))
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        self.source(file).map_or_else(
            |_| file.path.as_str().into(),
            |(content, stored)| content.locate(stored),
        )
    }
}

pub(super) enum MergeDestination {
    OurFolder(PathBuf),
    NewFolder(PathBuf),
    OurArchive(Output),
    NewArchive(Output),
}

fn usage(name: &Path, cause: &str) -> Finding {
    Finding::error(Code::USAGE, name.display(), cause)
}

impl MergeDestination {
    /// An output is of the kind of ours, unless its name ends in `.zip` or `.pdx`, or it is a folder already.
    pub fn choose(home: Home, ours: &Release, options: &MergeOptions) -> Result<Self> {
        let output = options
            .output
            .as_deref()
            .filter(|it| !is_same_place(it, &ours.origin));
        let Some(output) = output else {
            return match home {
                Home::Folder(root) => Ok(Self::OurFolder(root)),
                Home::Archive(path) => Output::in_place(&path).map(Self::OurArchive),
                Home::Nowhere => {
                    let cause = "a container or a stored release is a record of what was sent, and is not changed";
                    Err(usage(&ours.origin, cause)
                        .with_remedy(Remedy::OtherOutput)
                        .into())
                }
            };
        };
        let extension = output.extension().unwrap_or_default().to_ascii_lowercase();
        if !output.is_dir()
            && (extension == "zip" || extension == "pdx" || matches!(home, Home::Archive(_)))
        {
            return options.sources.inputs.output(output).map(Self::NewArchive);
        }
        if matches!(&home, Home::Folder(root) if is_inside(output, root)) {
            return Err(usage(output, "it lies inside ours, which is to be left alone").into());
        }
        Ok(Self::NewFolder(output.to_owned()))
    }

    /// Says whether it has written anything.
    pub fn write(self, release: MergedRelease, options: &MergeOptions) -> Result<bool> {
        let (root, is_in_place) = match self {
            Self::OurFolder(_) | Self::OurArchive(_) if release.is_ours() => return Ok(false),
            _ if let Some(lacking) = release.lacking() => return Err(lacking.into()),
            Self::OurArchive(output) | Self::NewArchive(output) if options.dry_run => {
                return output.try_out().map(|()| false);
            }
            Self::OurArchive(output) | Self::NewArchive(output) => {
                return release.write_archive(&output, options).map(|()| true);
            }
            Self::OurFolder(root) => (root, true),
            Self::NewFolder(root) => (root, false),
        };
        let in_use = || {
            usage(
                &root,
                "it has other files already; name a new or an empty folder",
            )
        };
        if !is_in_place && release.would_join_others(&root)? {
            return Err(in_use().into());
        }
        let (edition, sources) = (
            release.into_edition(is_in_place),
            &options.sources.for_target(),
        );
        let outcome = match options.dry_run {
            true => edition.rehearse(&root, sources),
            false => Target::lock(&root).and_then(|mut target| target.edit(edition, sources)),
        };
        match outcome {
            Err(Error::WrongBase { .. }) if !is_in_place => Err(in_use().into()),
            Err(Error::WrongBase { conflicts, .. }) => {
                let paths = listed(conflicts.iter().map(|it| &it.path));
                let cause = format!(
                    "nothing was merged, since these have changed meanwhile, or are in the way and not listed: {paths}"
                );
                Err(Finding::error(Code::UNLISTED_FILE, root.display(), cause).into())
            }
            other => other.map(|_| !options.dry_run),
        }
    }
}

impl MergedRelease {
    /// The error for a file of which a delta has only the hash.
    fn lacking(&self) -> Option<Finding> {
        let (file, _) = self.files.values().find(|(file, _)| !self.has(file))?;
        let cause = format!(
            "it has only the hash of {}; name the whole release",
            file.path
        );
        Some(Finding::error(
            Code::MISSING_FILE,
            self.releases[1].origin.display(),
            cause,
        ))
    }

    /// Whether a folder has anything that is not in the result. The same merge may have written it before.
    fn would_join_others(&self, folder: &Path) -> Result<bool> {
        if !presence::exists(folder)? {
            return Ok(false);
        }
        let entries = walkdir::WalkDir::new(folder)
            .into_iter()
            .filter_entry(|it| it.file_name() != OWN_DIR);
        let is_other = |entry: walkdir::DirEntry| {
            let inner = entry
                .path()
                .strip_prefix(folder)
                .unwrap_or(entry.path())
                .to_string_lossy()
                .replace('\\', "/");
            !entry.file_type().is_dir()
                && !inner.parse().is_ok_and(|path| self.file(&path).is_some())
        };
        Ok(entries
            .into_iter()
            .any(|entry| entry.map_or(true, is_other)))
    }
}
