//! The members of a ZIP as files under safe paths.

use std::borrow::Cow;
use std::io;
use std::path::PathBuf;

use rayon::prelude::*;

use super::{Content, Hashed};
use crate::base::code::Code;
use crate::base::error::{ArchiveProblem, Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::Blob;
use crate::base::path::{OWN_DIR, PathError, RelPath, is_litter, normalise};
use crate::base::progress::{Meter, Phase};
use crate::formats::archive::{Archive, SharedReader, ZipMember};
use crate::model::snapshot::FileEntry;

pub(crate) use crate::formats::archive::NameEncoding;

#[derive(Debug, Clone)]
pub(crate) struct ZipTree {
    pub archive: Archive,
    /// Sorted by path, each with its place in the archive.
    files: Vec<(RelPath, u32)>,
    /// The members under `.catsync/`.
    own: Vec<(String, u32)>,
    /// Whether one folder around everything is looked through.
    is_unwrapped: bool,
}

impl ZipTree {
    /// Looks through one folder around everything.
    pub fn new(archive: Archive, encoding: NameEncoding) -> Result<Self> {
        let top = |(_, name): (u32, Cow<'_, str>)| {
            let name = normalise("", &name).unwrap_or_default();
            (!is_litter(&name)).then(|| name.split_once('/').map(|(top, _)| top.to_owned()))
        };
        let mut tops = file_names(&archive, encoding).filter_map(top);
        // A catalog below the root of a container has no wrapping folder: `.catsync/` stands beside it.
        let first = tops.next().flatten().filter(|first| first != OWN_DIR);
        let wrapper = first.filter(|first| tops.all(|other| other.as_ref() == Some(first)));
        drop(tops);
        Self::inside(archive, encoding, wrapper.as_deref())
    }

    /// The members in the folder `wrapper`, or else all.
    pub fn inside(archive: Archive, encoding: NameEncoding, wrapper: Option<&str>) -> Result<Self> {
        let is_unwrapped = wrapper.is_some();
        let mut files = Vec::<(RelPath, u32)>::with_capacity(archive.members().len());
        let mut own = Vec::new();
        for (index, name) in file_names(&archive, encoding) {
            if !is_unwrapped && let Ok(path) = name.parse() {
                files.push((path, index));
                continue;
            }
            let refuse = |cause: PathError| {
                Finding::error(
                    Code::UNSAFE_PATH,
                    archive.path().display(),
                    format!("the member {name} is refused: {cause}"),
                )
            };
            let normal = normalise("", &name).map_err(refuse)?;
            let inner = match normal.split_once('/') {
                Some((top, inner)) if Some(top) == wrapper => inner,
                _ if is_unwrapped => continue,
                _ => &normal,
            };
            match inner.parse() {
                Ok(path) => files.push((path, index)),
                Err(PathError::Reserved) => own.push((inner.to_owned(), index)),
                Err(cause) => return Err(refuse(cause).into()),
            }
        }
        files.sort();
        own.sort();
        let repeated = files
            .windows(2)
            .find(|pair| pair[0].0 == pair[1].0)
            .map(|pair| pair[0].0.to_string());
        match repeated.or_else(|| {
            own.windows(2)
                .find(|pair| pair[0].0 == pair[1].0)
                .map(|pair| pair[0].0.clone())
        }) {
            Some(name) => Err(archive.problem(ArchiveProblem::DuplicateMember(name))),
            None => Ok(Self {
                archive,
                files,
                own,
                is_unwrapped,
            }),
        }
    }

    /// Whether reading the names in another code page could give other paths.
    pub fn has_unflagged_names(&self) -> bool {
        self.archive
            .members()
            .iter()
            .any(|member| member.unflagged_name.is_some())
    }

    pub fn is_unwrapped(&self) -> bool {
        self.is_unwrapped
    }

    /// The members outside `.catsync/`, sorted by path.
    pub fn files(&self) -> impl ExactSizeIterator<Item = (&RelPath, &ZipMember)> + Clone {
        self.files
            .iter()
            .map(|(path, index)| (path, &self.archive.members()[*index as usize]))
    }

    pub fn member(&self, path: &RelPath) -> Option<&ZipMember> {
        let at = self
            .files
            .binary_search_by(|(other, _)| other.cmp(path))
            .ok()?;
        Some(&self.archive.members()[self.files[at].1 as usize])
    }

    /// The path of the member that `other`, another reading of the same archive, has at `path`.
    pub fn same_member(&self, other: &Self, path: &RelPath) -> Option<&RelPath> {
        let wanted = other.member(path)?;
        let mut files = self.files();
        files.find_map(|(path, member)| std::ptr::eq(member, wanted).then_some(path))
    }

    /// A member under `.catsync/`, by its whole name.
    pub fn own_member(&self, name: &str) -> Option<&ZipMember> {
        let (_, index) = self.own.iter().find(|(other, _)| other == name)?;
        Some(&self.archive.members()[*index as usize])
    }

    pub fn require(&self, path: &RelPath) -> Result<&ZipMember> {
        let name = || path.under(self.archive.path());
        match self.member(path) {
            Some(member) if member.is_link => {
                let cause =
                    "this member is a symbolic link, which is never followed; zip the file itself";
                Err(Finding::error(Code::UNSAFE_PATH, name().display(), cause).into())
            }
            Some(member) => Ok(member),
            None => Err(Error::io("read", name(), io::ErrorKind::NotFound.into())),
        }
    }

    pub fn hash(&self, paths: &[&RelPath], meter: &Meter) -> Result<Vec<Hashed>> {
        meter.expect(Phase::Reading, paths.len());
        let hash_one = |path: &&RelPath| {
            let member = self.require(path)?;
            let blob = Blob::read(meter.watch(self.archive.reader(member)?))
                .cannot("read", self.archive.path())?;
            meter.advance(1, blob.size_bytes)?;
            Ok(Hashed {
                blob,
                executable: member.executable,
            })
        };
        paths
            .par_iter()
            .with_max_len((paths.len() / 1024).clamp(1, 64))
            .map(hash_one)
            .collect()
    }
}

/// Each with its place in the archive.
fn file_names(
    archive: &Archive,
    encoding: NameEncoding,
) -> impl Iterator<Item = (u32, Cow<'_, str>)> {
    (0..)
        .zip(archive.members())
        .filter_map(move |(index, member)| {
            let name = encoding.decode(member);
            let is_folder = name.ends_with('\\') && member.size_bytes == 0;
            (!is_folder).then_some((index, name))
        })
}

impl Content for ZipTree {
    fn has(&self, file: &FileEntry) -> bool {
        self.member(&file.path).is_some()
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        self.archive.reader(self.require(&file.path)?)
    }

    fn deflated(&self, file: &FileEntry) -> Result<Option<SharedReader<'_>>> {
        self.archive.deflated(self.require(&file.path)?)
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        file.path.under(self.archive.path())
    }
}
