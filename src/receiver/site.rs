//! What is in a target, by exact name. Files are hashed when they are asked about, and only once.

use std::path::{Path, PathBuf};

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;

use super::shadow::Shadow;
use crate::base::error::{Conflict, ConflictCause, ConflictKind, Error, Result};
use crate::base::hash::{Blob, Digest};
use crate::base::limits::CATALOG_SIZE;
use crate::base::path::{RelPath, fold};
use crate::base::presence::exists;
use crate::formats::archive::SharedReader;
use crate::formats::xml::Document;
use crate::model::catalog::{Catalog, Versioning, unmarked};
use crate::model::manifest::Manifest;
use crate::model::snapshot::{FileEntry, Snapshot};
use crate::options::Options;
use crate::storage::source::{Content, FileKind, Hashed, Listing, Tree, unhashed};

pub(super) struct Site<'o> {
    pub tree: Tree,
    /// What the last apply left, if it can be read.
    pub record: Option<Manifest>,
    pub options: &'o Options,
    /// The target, if `tree` is its stand-in.
    stands_for: Option<PathBuf>,
    listing: Listing,
    /// Also has the sender's spelling of each name that is stored otherwise; see [`real`](Self::real).
    places: HashMap<RelPath, usize>,
    /// By folded name, if the file system ignores letter case.
    folded: Option<HashMap<String, usize>>,
    /// In the order of the listing.
    hashes: Vec<Option<Hashed>>,
}

impl<'o> Site<'o> {
    /// A folder that does not exist is an empty one.
    pub fn of_folder(root: &Path, options: &'o Options) -> Result<Self> {
        Self::new(Tree::folder(root), options)
    }

    /// The stand-in of a dry run, with each file as the real run would find it.
    pub fn of_shadow(shadow: &Shadow, options: &'o Options) -> Result<Self> {
        let mut site = Self::of_folder(shadow.folder.path(), options)?;
        for (path, kind) in &mut site.listing.entries {
            if *kind == FileKind::Other {
                *kind = shadow.kind_of_link(path);
            }
        }
        // The temporary folder may be on another kind of file system.
        let real = Tree::folder(&shadow.real);
        site.folded = folded_names(&real, &site.listing);
        site.stands_for = Some(shadow.real.clone());
        Ok(site)
    }

    pub fn new(tree: Tree, options: &'o Options) -> Result<Self> {
        let is_absent = matches!(tree, Tree::Folder(_)) && !exists(tree.path())?;
        let list = || match &tree {
            _ if is_absent => Listing::default(),
            Tree::Folder(folder) => folder.walk(|_| true),
            Tree::Zip(zip) => {
                let entries = zip.files().map(|(path, member)| {
                    (
                        path.clone(),
                        if member.is_link {
                            FileKind::Other
                        } else {
                            FileKind::File
                        },
                    )
                });
                Listing {
                    entries: entries.collect(),
                    trouble: Vec::new(),
                }
            }
        };
        let (record, listing) = rayon::join(|| tree.read_record(), list);
        let places = listing
            .entries
            .iter()
            .enumerate()
            .map(|(at, (path, _))| (path.clone(), at))
            .collect();
        Ok(Self {
            folded: folded_names(&tree, &listing),
            stands_for: None,
            record: record?,
            hashes: vec![None; listing.entries.len()],
            tree,
            options,
            listing,
            places,
        })
    }

    /// The error for these conflicts, each path once.
    pub fn wrong_base(&self, conflicts: Vec<Conflict>) -> Error {
        self.wrong_base_for(conflicts, |path| {
            Some(self.record.as_ref()?.file(path.as_str())?.blake3)
        })
    }

    /// `expected` gives the hash that a file should have had.
    pub fn wrong_base_for(
        &self,
        mut conflicts: Vec<Conflict>,
        expected: impl Fn(&RelPath) -> Option<Digest>,
    ) -> Error {
        /// As many as a message shows.
        const MOST_EXPLAINED: usize = 50;
        let rank = |conflict: &Conflict| conflict.kind != ConflictKind::OtherRelease;
        conflicts.sort_by(|a, b| (rank(a), a).cmp(&(rank(b), b)));
        conflicts.dedup_by(|a, b| a.path == b.path);
        for conflict in conflicts.iter_mut().take(MOST_EXPLAINED) {
            conflict.cause = conflict
                .path
                .parse()
                .ok()
                .and_then(|path| self.cause(&path, expected(&path)));
        }
        Error::WrongBase {
            target: self.tree.path().to_owned(),
            conflicts,
        }
    }

    fn cause(&self, path: &RelPath, expected: Option<Digest>) -> Option<ConflictCause> {
        let root = self.stands_for.as_deref().unwrap_or(self.tree.path());
        let is_link = |name: &&str| root.join(name).is_symlink();
        if let Some(link) = path.folders().chain([path.as_str()]).find(is_link) {
            return Some(ConflictCause::Link(link.to_owned()));
        }
        let (Some(expected), Some(_)) = (expected, self.hashed(path)) else {
            return None;
        };
        let converted = |line_end| {
            Blob::with_line_ends(self.tree.open(self.real(path)).ok()?, line_end).ok()?
        };
        [&b"\n"[..], b"\r\n"]
            .into_iter()
            .filter_map(converted)
            .any(|blob| blob.hash == expected)
            .then_some(ConflictCause::LineEnds)
    }

    /// The name under which the site has a file that was examined. It differs where the file has
    /// been through macOS, which stores `ü` as `u` and two dots, and where letter case is ignored.
    pub fn real<'p>(&'p self, path: &'p RelPath) -> &'p RelPath {
        self.places
            .get(path)
            .map_or(path, |&at| &self.listing.entries[at].0)
    }

    /// Lets each absent name stand for a file that has it in another spelling.
    fn respell(&mut self, absent: Vec<&RelPath>, wanted: &mut Vec<usize>) {
        let ignores_case = self.folded.is_some();
        let normal = |path: &RelPath| match ignores_case {
            true => fold(path.as_str()).into_owned(),
            false => String::from_iter(path.as_str().nfd()),
        };
        let entries = self.listing.entries.iter().enumerate();
        let free = entries.filter(|&(at, (path, kind))| {
            *kind == FileKind::File
                && (ignores_case || !path.as_str().is_ascii())
                && self.hashes[at].is_none()
                && wanted.binary_search(&at).is_err()
        });
        let mut free: HashMap<_, _> = free.map(|(at, (path, _))| (normal(path), at)).collect();
        for path in absent {
            if let Some(at) = free.remove(&normal(path)) {
                self.places.insert(path.clone(), at);
                wanted.push(at);
            }
        }
    }

    /// Lets `name` stand for the file at `path`.
    pub fn alias(&mut self, name: Option<RelPath>, path: &RelPath) {
        if let (Some(name), Some(&at)) = (name, self.places.get(path)) {
            self.places.insert(name, at);
        }
    }

    pub fn content(&self) -> &dyn Content {
        self
    }

    fn stored(&self, file: &FileEntry) -> FileEntry {
        FileEntry {
            path: self.real(&file.path).clone(),
            ..file.clone()
        }
    }

    fn files_of_tree(&self) -> &dyn Content {
        match &self.tree {
            Tree::Folder(folder) => folder,
            Tree::Zip(zip) => zip,
        }
    }

    /// Makes [`hashed`](Self::hashed) answer for these paths.
    pub fn examine<'p>(&mut self, paths: impl Iterator<Item = &'p RelPath>) -> Result<()> {
        let (mut wanted, mut absent) = (Vec::new(), Vec::new());
        for path in paths {
            match self.places.get(path) {
                Some(&at)
                    if self.hashes[at].is_none() && self.listing.entries[at].1.is_readable() =>
                {
                    wanted.push(at)
                }
                Some(_) => {}
                // A file is not missing just because its folder cannot be read.
                None => {
                    if self.folded.is_some() || !path.as_str().is_ascii() {
                        absent.push(path);
                    }
                    let hides = |trouble: &_| path.under(self.tree.path()).starts_with(trouble);
                    if let Some(at) =
                        self.listing.trouble.iter().position(|trouble| {
                            trouble.is_unreadable_folder && hides(&trouble.path)
                        })
                    {
                        return Err(self.listing.trouble.swap_remove(at).into());
                    }
                }
            }
        }
        wanted.sort_unstable();
        wanted.dedup();
        if !absent.is_empty() {
            self.respell(absent, &mut wanted);
        }
        let paths: Vec<_> = wanted
            .iter()
            .map(|&at| &self.listing.entries[at].0)
            .collect();
        let hashed = match &self.tree {
            _ if paths.is_empty() => Vec::new(),
            Tree::Folder(folder) => folder.hash(&paths, self.options)?,
            Tree::Zip(zip) => zip.hash(&paths, &self.options.meter)?,
        };
        let has_modes = self.tree.has_modes();
        for (at, mut hashed) in wanted.into_iter().zip(hashed) {
            if let Some(record) = &self.record
                && !has_modes
            {
                let recorded = record.file(self.listing.entries[at].0.as_str());
                hashed.executable = recorded.is_some_and(|file| file.executable);
            }
            self.hashes[at] = Some(hashed);
        }
        Ok(())
    }

    pub fn kind(&self, path: &str) -> Option<FileKind> {
        Some(self.listing.entries[*self.places.get(path)?].1)
    }

    /// What the file system would find at `path`, and the name that it is stored under.
    pub fn occupant(&self, path: &str) -> Option<&(RelPath, FileKind)> {
        let at = self
            .places
            .get(path)
            .or_else(|| self.folded.as_ref()?.get(&*fold(path)))?;
        Some(&self.listing.entries[*at])
    }

    pub fn hashed(&self, path: &RelPath) -> Option<Hashed> {
        self.hashes[*self.places.get(path)?]
    }

    /// Every file that was examined.
    pub fn examined(&self) -> impl Iterator<Item = (&RelPath, Hashed)> {
        self.listing
            .entries
            .iter()
            .zip(&self.hashes)
            .filter_map(|((path, _), hashed)| Some((path, (*hashed)?)))
    }

    /// The readable files, sorted.
    pub fn files(&self) -> impl Iterator<Item = &RelPath> {
        self.listing.files()
    }

    /// Everything below a folder that is not a folder itself.
    pub fn below(&self, folder: &RelPath) -> impl Iterator<Item = &RelPath> {
        let inside = format!("{folder}/");
        let rest = &self.listing.entries[self
            .listing
            .entries
            .partition_point(|(path, _)| path.as_str() < inside.as_str())..];
        let all = rest
            .iter()
            .take_while(move |(path, _)| path.as_str().starts_with(&inside));
        all.filter_map(|(path, kind)| (*kind != FileKind::Folder).then_some(path))
    }

    /// Where the reference's catalog is looked for. A sender may keep its copy under another name,
    /// so failing that name the new catalog's is tried.
    pub fn old_catalog_path<'p>(&self, old: &'p RelPath, new: &'p RelPath) -> &'p RelPath {
        if self.kind(old.as_str()).is_none() && self.kind(new.as_str()).is_some() {
            new
        } else {
            old
        }
    }

    /// The file at `path` as a document, if it is there and is one.
    pub fn document(&self, path: &RelPath) -> Result<Option<Document>> {
        if !self.kind(path.as_str()).is_some_and(FileKind::is_readable) {
            return Ok(None);
        }
        let name = path.under(self.tree.path());
        Ok(Document::parse(name.display(), self.tree.read(path, CATALOG_SIZE)?).ok())
    }

    /// The hash that the catalog at `path` has without marks.
    pub fn unmarked_hash(&self, path: &RelPath) -> Result<Option<Digest>> {
        Ok(self.document(path)?.as_ref().map(unmarked_hash))
    }

    /// A catalog of this site with the paths that it lists.
    pub fn listed(
        &self,
        document: Document,
        path: &RelPath,
        versioning: &Versioning,
    ) -> Result<Snapshot> {
        let (catalog, findings) = Catalog::read(document, versioning);
        Error::on_errors(findings)?;
        unhashed(catalog, path.clone(), &Vec::from_iter(self.files()))
    }
}

impl Content for Site<'_> {
    fn has(&self, file: &FileEntry) -> bool {
        self.files_of_tree().has(&self.stored(file))
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        self.files_of_tree().open(&self.stored(file))
    }

    fn deflated(&self, file: &FileEntry) -> Result<Option<SharedReader<'_>>> {
        self.files_of_tree().deflated(&self.stored(file))
    }

    fn plain_path(&self, file: &FileEntry) -> Option<PathBuf> {
        self.files_of_tree().plain_path(&self.stored(file))
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        self.files_of_tree().locate(&self.stored(file))
    }
}

/// The places in the listing by folded name, if the file system ignores letter case.
fn folded_names(tree: &Tree, listing: &Listing) -> Option<HashMap<String, usize>> {
    let entries = listing.entries.iter();
    let names = entries.map(|(path, _)| fold(path.as_str()).into_owned());
    ignores_case(tree, listing).then(|| names.zip(0..).collect())
}

/// Asks for one name in a spelling that is not stored. Windows, macOS, FAT and most shares find it.
fn ignores_case(tree: &Tree, listing: &Listing) -> bool {
    let names = listing.entries.iter().map(|(path, _)| path.as_str());
    // At the top, where no link on the way can lead to the same file.
    let names = names.filter(|name| !name.contains('/'));
    let mut spellings =
        names.flat_map(|name| [name.to_ascii_uppercase(), name.to_ascii_lowercase()]);
    matches!(tree, Tree::Folder(_))
        && spellings
            .find(|other| listing.kind(other).is_none())
            .is_some_and(|other| tree.path().join(other).symlink_metadata().is_ok())
}

pub(super) fn unmarked_hash(document: &Document) -> Digest {
    Digest::of(
        unmarked(document)
            .as_deref()
            .unwrap_or(document.source().bytes()),
    )
}
