//! Reads a package into a snapshot, with a way to its bytes.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::content::Closed;
use super::folder::{Destination, SwapWatch};
use super::link::{Linked, Probe, Refusal, link};
use super::modes::UnknownModes;
use super::zip_tree::NameEncoding;
use super::{Content, Folder, Hashed, Package, Tree, ZipTree, unlisted};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::path::{RelPath, fold, is_litter};
use crate::base::portable::fault_here;
use crate::formats::xml::Document;
use crate::model::catalog::{Catalog, Object, Versioning};
use crate::model::manifest::FileRecord;
use crate::model::snapshot::{FileEntry, FileState, Retired, Snapshot};
use crate::options::{Options, Unlisted};

/// Where the catalog of a release comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ReleaseShape {
    /// The source has it.
    Catalogued,
    /// It is made in memory, with a group for each folder and each object named by its path.
    ByPath,
    /// It is made in memory, for a single file.
    OneFile,
    /// It is made in memory, and has no objects.
    Nothing,
}

/// A catalog with the files that it lists, from [`open`](crate::open()).
pub struct Release {
    /// The source as the user named it.
    pub(crate) origin: PathBuf,
    pub(crate) snapshot: Snapshot,
    pub(crate) content: Box<dyn Content>,
    /// After [`whole`](Self::whole), only warnings. Missing files are not among them; see [`missing`](Self::missing).
    pub(crate) findings: Vec<Finding>,
    /// Whether it was read from a container that catsync wrote.
    pub(crate) is_container: bool,
    /// Whether a missing file may be a ZIP member whose name is in an unknown code page.
    has_unflagged_names: bool,
    pub(crate) shape: ReleaseShape,
    /// Empty, except for a folder on Windows and a ZIP that was made there.
    pub(crate) unknown_modes: UnknownModes,
}

impl Release {
    /// Fails unless the catalog could be read whole.
    pub(crate) fn whole(mut self) -> Result<Self> {
        self.findings = Error::on_errors(self.findings)?;
        Ok(self)
    }

    /// Reads as much as can be read. Errors in a catalog that parses are left in `findings`.
    pub(crate) fn read(mut package: Package, options: &Options) -> Result<Self> {
        let found = match &package.tree {
            Tree::Zip(_) if package.container().is_some() => {
                return Self::of_container(package, options);
            }
            Tree::Zip(zip) => Found::in_zip(&zip.clone(), &mut package, options)?,
            Tree::Folder(folder) => Found::in_folder(folder, &package, options)?,
        };
        let (recorded, retired) = package
            .manifest
            .map(|manifest| (manifest.files, manifest.retired))
            .unwrap_or_default();
        let mut hashed = found.hashed.into_iter();
        let mut snapshot = snapshot(
            found.catalog,
            package.catalog_path,
            found.linked,
            retired,
            |_| hashed.next(),
        );
        let mut unknown_modes = UnknownModes::default();
        if !package.tree.has_modes() {
            unknown_modes = UnknownModes::all(&snapshot.files);
            unknown_modes.learn(
                &mut snapshot.files,
                &Vec::from_iter(recorded.iter().map(FileRecord::entry)),
            );
        }
        Ok(Self {
            origin: package.origin,
            snapshot,
            content: found.content,
            findings: found.findings,
            is_container: false,
            has_unflagged_names: found.has_unflagged_names,
            unknown_modes,
            shape: ReleaseShape::Catalogued,
        })
    }

    /// Takes from `known`, which is sorted by path, the executable bits that the source could not tell.
    pub(crate) fn learn_modes(&mut self, known: &[FileEntry]) {
        self.unknown_modes.learn(&mut self.snapshot.files, known);
    }

    /// For a source that cannot tell which files are executable.
    pub(crate) fn forget_modes(&mut self) {
        self.unknown_modes = UnknownModes::all(&self.snapshot.files);
    }

    /// For whatever goes by owners, variants or views. If the catalog was lost, that would hold nothing back.
    pub(crate) fn require_own_catalog(&self) -> Result<()> {
        if self.shape == ReleaseShape::Catalogued {
            return Ok(());
        }
        let cause = "its files are taken by path, without a catalog, so nothing says their owners, variants or views";
        Err(Finding::error(Code::CANNOT_CUT, self.origin.display(), cause).into())
    }

    /// Closes the source. From now on only the hashes of its files are at hand.
    pub(crate) fn close(&mut self) {
        self.content = Box::new(Closed(self.origin.clone()));
    }

    /// A container's hashes are in its manifest, so no member is read.
    fn of_container(package: Package, options: &Options) -> Result<Self> {
        let read = package.catalog(options)?;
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
        Ok(release)
    }

    /// A release whose hashes are on record. `files` must be sorted by path.
    pub(crate) fn recorded(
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
            unknown_modes: UnknownModes::default(),
            shape: ReleaseShape::Catalogued,
        })
    }

    /// An error at each FILE whose file the source does not have.
    pub(crate) fn missing(&self) -> impl Iterator<Item = Finding> {
        let catalog = &self.snapshot.catalog;
        let remedy = self.has_unflagged_names.then_some(Remedy::ZipEncoding);
        catalog
            .file_refs()
            .iter()
            .zip(self.snapshot.linked_files())
            .filter_map(move |(file_ref, file)| {
                let file = file.filter(|file| file.state == FileState::Missing)?;
                let mut cause = format!(
                    "{} is listed, but is not in {}",
                    file.path,
                    self.origin.display()
                );
                cause.extend(fault_here(file.path.as_str()).map(|why| format!("; the name {why}")));
                let element = catalog.document().element(file_ref.element);
                Some(Finding {
                    remedy,
                    ..element.error(Code::MISSING_FILE, cause)
                })
            })
    }
}

/// The catalog of a folder or a plain ZIP, and its files with their hashes.
struct Found {
    catalog: Catalog,
    findings: Vec<Finding>,
    linked: Linked,
    /// For each of the linked files that exists.
    hashed: Vec<Hashed>,
    content: Box<dyn Content>,
    has_unflagged_names: bool,
}

impl Found {
    fn in_folder(folder: &Folder, package: &Package, options: &Options) -> Result<Self> {
        let watch = SwapWatch::begin(&folder.root, Some(&package.catalog_path))?;
        let (catalog, mut findings, listing);
        if package.is_catalog_file && options.unlisted != Some(Unlisted::Include) {
            (catalog, findings) = package.catalog(options)?;
            // A catalog without its files may lie anywhere, such as in a large home folder.
            let is_at_home = listed_paths(&catalog, package)
                .any(|path| matches!(folder.follow(&path), Ok(Destination::File)));
            let needed = (!is_at_home).then(|| listed_folders(&catalog, package));
            listing =
                folder.walk(|path| needed.as_ref().is_none_or(|it| it.contains(&*fold(path))));
        } else {
            let read;
            (read, listing) = rayon::join(|| package.catalog(options), || folder.walk(|_| true));
            (catalog, findings) = read?;
        }
        let stored: Vec<_> = listing.files().collect();
        let mut linked = link(
            &catalog,
            &package.catalog_path,
            &stored,
            |path| probe(folder, path),
            &mut findings,
        )?;
        findings.extend(unlisted::settle(
            &mut linked,
            &listing,
            folder,
            package,
            options,
        )?);
        drop(listing);
        let hashed = folder.hash(&existing(&linked), options)?;
        watch.finish()?;
        Ok(Self {
            hashed,
            content: Box::new(folder.clone()),
            has_unflagged_names: false,
            catalog,
            findings,
            linked,
        })
    }

    /// The catalog's own path may read differently in the code page that is chosen.
    fn in_zip(zip: &ZipTree, package: &mut Package, options: &Options) -> Result<Self> {
        let (catalog, mut findings) = package.catalog(options)?;
        let reading = best_reading(zip, &catalog, &package.catalog_path, options)?;
        if let Some(path) = reading.same_member(zip, &package.catalog_path) {
            package.catalog_path = path.clone();
        }
        let (zip, catalog_path) = (reading, &package.catalog_path);
        let stored: Vec<_> = zip.files().map(|(path, _)| path).collect();
        let nothing = |_: &RelPath| Ok(Probe::Nothing);
        let mut linked = link(&catalog, catalog_path, &stored, nothing, &mut findings)?;
        let skips = options.unlisted == Some(Unlisted::Skip);
        linked.retain(|file| file.listed || !(skips || is_litter(file.path.as_str())));
        findings.extend(file_and_folder(
            &existing(&linked),
            Some(catalog_path),
            zip.archive.path(),
        ));
        Ok(Self {
            hashed: zip.hash(&existing(&linked), &options.meter)?,
            has_unflagged_names: zip.has_unflagged_names(),
            content: Box::new(zip),
            catalog,
            findings,
            linked,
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

fn listed_paths(catalog: &Catalog, package: &Package) -> impl Iterator<Item = RelPath> {
    let (folder, document) = (package.catalog_path.folder(), catalog.document());
    let files = catalog.file_refs().iter();
    files.flat_map(|file| RelPath::resolve(folder, document.str(file.text)))
}

/// The folded paths of the folders that hold a file of the release.
fn listed_folders(catalog: &Catalog, package: &Package) -> HashSet<String> {
    let recorded = package
        .manifest
        .iter()
        .flat_map(|manifest| &manifest.files)
        .map(|file| file.path.clone());
    let mut folders = HashSet::default();
    for path in listed_paths(catalog, package).chain(recorded) {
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

/// A ZIP can hold both `a` and `a/b`, and no receiver's folder can.
pub(crate) fn file_and_folder(
    paths: &[&RelPath],
    catalog_path: Option<&RelPath>,
    zip: &Path,
) -> Option<Finding> {
    let is_file = |name: &str| {
        let found = paths.binary_search_by(|path| path.as_str().cmp(name));
        found.is_ok() || Some(name) == catalog_path.map(RelPath::as_str)
    };
    let mut last_folder = "";
    let mut all = paths.iter().copied().chain(catalog_path);
    all.find_map(|path| {
        let is_new_folder = std::mem::replace(&mut last_folder, path.folder()) != path.folder();
        let file = is_new_folder.then(|| path.folders().find(|folder| is_file(folder)))??;
        let cause = format!("{file} is both a file and the folder of {path}; rename one of them");
        Some(Finding::error(Code::UNSAFE_PATH, zip.display(), cause))
    })
}

/// The archive with its names read in the code page under which most listed files are found.
pub(crate) fn best_reading(
    zip: &ZipTree,
    catalog: &Catalog,
    catalog_path: &RelPath,
    options: &Options,
) -> Result<ZipTree> {
    let mut best = zip.clone();
    if !zip.has_unflagged_names() || options.zip_encoding.is_some() {
        return Ok(best);
    }
    // How many listed paths are absent, and how many are if letter case counts.
    let misses = |reading: &ZipTree| {
        let catalog_path = reading.same_member(zip, catalog_path)?;
        let names = reading.files().map(|(path, _)| path.as_str());
        let folded: HashSet<_> = names.filter(|name| !name.is_ascii()).map(fold).collect();
        let texts = catalog.objects().flat_map(Object::file_texts);
        let inexact: Vec<_> = texts
            .filter(|text| !text.is_ascii())
            .flat_map(|text| RelPath::resolve(catalog_path.folder(), text))
            .filter(|path| reading.member(path).is_none())
            .collect();
        let is_absent = |path: &&RelPath| !folded.contains(&fold(path.as_str()));
        Some((inexact.iter().filter(is_absent).count(), inexact.len()))
    };
    let mut fewest = misses(zip).unwrap_or_default();
    for encoding in NameEncoding::candidates() {
        if fewest > (0, 0)
            && let Ok(other) = ZipTree::new(zip.archive.clone(), encoding)
            && let Some(count) = misses(&other).filter(|&count| count < fewest)
        {
            (best, fewest) = (other, count);
        }
    }
    Ok(best)
}
