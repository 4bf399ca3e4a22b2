//! Reads a package into a snapshot, with a way to its bytes.

use std::io::ErrorKind;
use std::path::PathBuf;

use foldhash::HashSet;

use super::folder::Destination;
use super::link::{Linked, Probe, Refusal, link};
use super::zip_tree::NameEncoding;
use super::{Content, Folder, Hashed, Ignored, Kind, Listing, Package, Tree, ZipTree};
use crate::catalog::{Catalog, Versioning};
use crate::error::{Error, Result};
use crate::finding::{Finding, code};
use crate::manifest::FileRecord;
use crate::options::{Options, Unlisted};
use crate::path::{RelPath, fold, is_litter};
use crate::snapshot::{FileEntry, FileState, Retired, Snapshot};
use crate::text::{counted, listed};
use crate::xml::Document;

/// A catalog with the files that it lists.
pub(crate) struct Release {
    /// The source as the user named it.
    pub origin: PathBuf,
    pub snapshot: Snapshot,
    pub content: Box<dyn Content>,
    /// After [`whole`](Self::whole), only warnings. Missing files are not among them; see [`missing`](Self::missing).
    pub findings: Vec<Finding>,
    /// Whether it was read from a container that catsync wrote.
    pub is_container: bool,
    /// Whether a missing file may be a ZIP member whose name is in an unknown code page.
    has_unflagged_names: bool,
}

impl Release {
    /// Fails unless the catalog could be read whole.
    pub fn whole(mut self) -> Result<Self> {
        self.findings = Error::on_errors(self.findings)?;
        Ok(self)
    }

    /// Reads as much as can be read. Errors in a catalog that parses are left in `findings`.
    pub fn read(package: Package, options: &Options) -> Result<Self> {
        let versioning = options.versioning();
        let read_catalog = || {
            package
                .document()
                .map(|document| Catalog::read(document, &versioning))
        };
        if package.container().is_some() {
            let read = read_catalog()?;
            let Package {
                origin,
                tree: Tree::Zip(zip),
                catalog_path,
                manifest: Some(manifest),
                ..
            } = package
            else {
                unreachable!("a container is a ZIP with a manifest")
            };
            let mut release = Self::of_records(
                origin,
                read,
                catalog_path,
                &manifest.files,
                manifest.retired,
                Box::new(zip),
            )?;
            release.is_container = true;
            release
                .snapshot
                .recall_hashes(manifest.catalog.blob(), manifest.catalog.unmarked);
            return Ok(release);
        }
        // A receiver's unlisted files are its own, except those that came with the release.
        let came_along = |path: &RelPath| {
            package
                .manifest
                .as_ref()
                .and_then(|m| m.file(path.as_str()))
                .is_some_and(|f| f.unlisted)
        };
        let (catalog, mut findings, linked, hashed, content, has_unflagged_names);
        match &package.tree {
            Tree::Folder(folder) => {
                let listing;
                if package.is_catalog_file && options.unlisted != Some(Unlisted::Include) {
                    (catalog, findings) = read_catalog()?;
                    let needed = listed_folders(&catalog, &package);
                    listing = folder.walk(|path| needed.contains(&*fold(path)));
                } else {
                    let read;
                    (read, listing) = rayon::join(read_catalog, || folder.walk(|_| true));
                    (catalog, findings) = read?;
                }
                let stored: Vec<_> = listing.files().collect();
                let mut found = link(
                    &catalog,
                    &package.catalog_path,
                    &stored,
                    |path| probe(folder, path),
                    &mut findings,
                )?;
                findings.extend(settle_unlisted(
                    &mut found, listing, folder, &package, came_along, options,
                )?);
                linked = found;
                hashed = folder.hash(&existing(&linked), options)?;
                (content, has_unflagged_names) =
                    (Box::new(folder.clone()) as Box<dyn Content>, false);
            }
            Tree::Zip(zip) => {
                (catalog, findings) = read_catalog()?;
                let zip = best_reading(zip, &catalog, &package.catalog_path, options)?;
                let mut found = link_members(&zip, &catalog, &package.catalog_path, &mut findings)?;
                found.retain(|file| {
                    file.listed
                        || !(options.unlisted == Some(Unlisted::Skip)
                            || is_litter(file.path.as_str()))
                });
                linked = found;
                hashed = zip.hash(&existing(&linked), &options.meter)?;
                has_unflagged_names = zip.has_unflagged_names();
                content = Box::new(zip);
            }
        }
        let retired = package
            .manifest
            .map(|manifest| manifest.retired)
            .unwrap_or_default();
        let mut hashed = hashed.into_iter();
        let snapshot = snapshot(catalog, package.catalog_path, linked, retired, |_| {
            hashed.next()
        });
        Ok(Self {
            origin: package.origin,
            snapshot,
            content,
            findings,
            is_container: false,
            has_unflagged_names,
        })
    }

    /// A release whose hashes are on record. `files` must be sorted by path.
    pub fn recorded(
        origin: PathBuf,
        catalog_path: RelPath,
        catalog_bytes: Vec<u8>,
        files: &[FileRecord],
        retired: Vec<Retired>,
        content: Box<dyn Content>,
        versioning: &Versioning,
    ) -> Result<Self> {
        let document = Document::parse(catalog_path.under(&origin).display(), catalog_bytes)?;
        Self::of_records(
            origin,
            Catalog::read(document, versioning),
            catalog_path,
            files,
            retired,
            content,
        )
    }

    fn of_records(
        origin: PathBuf,
        (catalog, mut findings): (Catalog, Vec<Finding>),
        catalog_path: RelPath,
        files: &[FileRecord],
        retired: Vec<Retired>,
        content: Box<dyn Content>,
    ) -> Result<Self> {
        let stored: Vec<_> = files.iter().map(|file| &file.path).collect();
        let linked = link(
            &catalog,
            &catalog_path,
            &stored,
            |_| Ok(Probe::Nothing),
            &mut findings,
        )?;
        let hashed = |stored: Option<usize>| {
            stored.map(|at| Hashed {
                blob: files[at].blob(),
                executable: files[at].executable,
            })
        };
        let snapshot = snapshot(catalog, catalog_path, linked, retired, hashed);
        Ok(Self {
            origin,
            snapshot,
            content,
            findings,
            is_container: false,
            has_unflagged_names: false,
        })
    }

    /// An error at each FILE whose file the source does not have.
    pub fn missing(&self) -> impl Iterator<Item = Finding> {
        let catalog = &self.snapshot.catalog;
        let hint = if self.has_unflagged_names {
            "; if the archive's names look garbled, try --zip-encoding"
        } else {
            ""
        };
        catalog
            .file_refs()
            .iter()
            .zip(self.snapshot.linked_files())
            .filter_map(move |(file_ref, file)| {
                let file = file.filter(|file| file.state == FileState::Missing)?;
                let cause = format!(
                    "{} is listed, but is not in {}{hint}",
                    file.path,
                    self.origin.display()
                );
                Some(
                    catalog
                        .document()
                        .element(file_ref.element)
                        .error(code::MISSING_FILE, cause),
                )
            })
    }
}

/// A snapshot of a catalog and the paths that it lists among `stored`, with no hash known.
pub(crate) fn unhashed(
    catalog: Catalog,
    catalog_path: RelPath,
    stored: &[&RelPath],
) -> Result<Snapshot> {
    let mut findings = Vec::new();
    let mut linked = link(
        &catalog,
        &catalog_path,
        stored,
        |_| Ok(Probe::Nothing),
        &mut findings,
    )?;
    Error::on_errors(findings)?;
    linked.retain(|file| file.listed);
    Ok(snapshot(catalog, catalog_path, linked, Vec::new(), |_| {
        None
    }))
}

fn existing(linked: &Linked) -> Vec<&RelPath> {
    linked
        .files
        .iter()
        .filter(|file| file.exists)
        .map(|file| &file.path)
        .collect()
}

/// `hashed` is asked once for each file that exists, in order, with its place among the stored names.
fn snapshot(
    catalog: Catalog,
    catalog_path: RelPath,
    linked: Linked,
    retired: Vec<Retired>,
    mut hashed: impl FnMut(Option<usize>) -> Option<Hashed>,
) -> Snapshot {
    let files = linked.files.into_iter().map(|file| {
        let hashed = if file.exists {
            hashed(file.stored)
        } else {
            None
        };
        let state = hashed.map_or(FileState::Missing, |hashed| FileState::Known(hashed.blob));
        FileEntry {
            path: file.path,
            state,
            executable: hashed.is_some_and(|hashed| hashed.executable),
            listed: file.listed,
        }
    });
    Snapshot::new(
        catalog,
        catalog_path,
        files.collect(),
        linked.links,
        retired,
    )
}

/// The folded paths of the folders that hold a file of the release.
fn listed_folders(catalog: &Catalog, package: &Package) -> HashSet<String> {
    let resolve = |file: &crate::catalog::FileRef| {
        RelPath::resolve(
            package.catalog_path.folder(),
            catalog.document().str(file.text),
        )
    };
    let recorded = package
        .manifest
        .iter()
        .flat_map(|manifest| &manifest.files)
        .map(|file| file.path.clone());
    let mut folders = HashSet::default();
    for path in catalog.file_refs().iter().flat_map(resolve).chain(recorded) {
        for folder in path.folders().rev() {
            if !folders.insert(fold(folder).into_owned()) {
                break;
            }
        }
    }
    folders
}

fn probe(folder: &Folder, path: &RelPath) -> Result<Probe> {
    match folder.follow(path) {
        Ok(Destination::File) => Ok(Probe::File),
        Ok(Destination::NotAFile) => Ok(Probe::Refused(Refusal::NotAFile)),
        Ok(Destination::Outside) => Ok(Probe::Refused(Refusal::LeavesRoot)),
        Err(e)
            if matches!(
                e.kind(),
                ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::InvalidFilename
            ) =>
        {
            Ok(Probe::Nothing)
        }
        Err(cause) => Err(Error::io("read", path.under(&folder.root), cause)),
    }
}

/// Keeps the unlisted files that travel, and warns of those that stay home unasked.
fn settle_unlisted(
    linked: &mut Linked,
    listing: Listing,
    folder: &Folder,
    package: &Package,
    came_along: impl Fn(&RelPath) -> bool,
    options: &Options,
) -> Result<Option<Finding>> {
    let ignored = Ignored::load(folder, &[])?;
    let is_ignored = |path: &RelPath| ignored.has_file(path.as_str());
    let mut left = Vec::new();
    linked.retain(|file| match options.unlisted {
        _ if file.listed => true,
        Some(Unlisted::Skip) => false,
        _ if came_along(&file.path) => true,
        _ if is_ignored(&file.path) => false,
        Some(Unlisted::Include) => true,
        None => {
            left.push(file.path.to_string());
            false
        }
    });
    let odd = listing
        .entries
        .iter()
        .filter(|(path, kind)| *kind == Kind::Other && !is_ignored(path));
    let leads_to_listed = |link: &RelPath| {
        let inside = format!("{link}/");
        let next = linked.files.get(
            linked
                .files
                .partition_point(|file| file.path.as_str() < inside.as_str()),
        );
        next.is_some_and(|file| file.path.as_str().starts_with(&inside))
    };
    let odd = odd
        .filter(|(path, _)| !leads_to_listed(path))
        .map(|(path, _)| path.to_string());
    left.extend(
        odd.chain(
            listing
                .trouble
                .iter()
                .map(|trouble| trouble.path.display().to_string()),
        ),
    );
    // A catalog that stands alone among other files is not the catalog of that folder.
    let is_bare = package.is_catalog_file && !linked.files.iter().any(|file| file.exists);
    let origin = folder.root.display();
    Ok(match options.unlisted {
        _ if left.is_empty() => None,
        Some(Unlisted::Include) => {
            let cause = format!(
                "not plain files inside the root, or not readable, and so cannot be included: {}",
                listed(left)
            );
            Some(Finding::error(code::UNSAFE_PATH, origin, cause))
        }
        None if !is_bare => {
            let (count, names) = (counted(left.len(), "file"), listed(&left));
            let cause = format!(
                "{count} that the catalog does not list will stay home ({names}); see --unlisted"
            );
            Some(Finding::warning(code::UNLISTED_FILE, origin, cause))
        }
        _ => None,
    })
}

fn link_members(
    zip: &ZipTree,
    catalog: &Catalog,
    catalog_path: &RelPath,
    findings: &mut Vec<Finding>,
) -> Result<Linked> {
    let stored: Vec<_> = zip.files().map(|(path, _)| path).collect();
    link(
        catalog,
        catalog_path,
        &stored,
        |_| Ok(Probe::Nothing),
        findings,
    )
}

/// The archive with its names read in the code page under which most listed files are found.
pub(crate) fn best_reading(
    zip: &ZipTree,
    catalog: &Catalog,
    catalog_path: &RelPath,
    options: &Options,
) -> Result<ZipTree> {
    let mut best = zip.clone();
    if zip.has_unflagged_names() && options.zip_encoding.is_none() {
        let missing = |zip: &ZipTree| -> Result<usize> {
            Ok(link_members(zip, catalog, catalog_path, &mut Vec::new())?
                .files
                .iter()
                .filter(|file| !file.exists)
                .count())
        };
        let mut fewest = missing(zip)?;
        for encoding in NameEncoding::candidates() {
            if fewest > 0
                && let Ok(other) = ZipTree::new(zip.archive.clone(), encoding)
                && let count = missing(&other)?
                && count < fewest
            {
                (best, fewest) = (other, count);
            }
        }
    }
    Ok(best)
}
