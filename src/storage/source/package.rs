//! Finds the root and the catalog of a source.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::ignored::Ignored;
use super::seal::verify_seal;
use super::search::find_catalog;
use super::tree::Tree;
use super::zip_tree::NameEncoding;
use super::{FileKind, Folder, ZipTree};
use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::Blob;
use crate::base::limits::CATALOG_SIZE;
use crate::base::location::{self, pinned};
use crate::base::path::{OWN_DIR, RelPath, fold, is_litter};
use crate::base::presence::exists;
use crate::formats::archive::Archive;
use crate::formats::xml::Document;
use crate::model::catalog::{Catalog, Object, is_foreign};
use crate::model::manifest::{COMPACT_NAME, JOURNAL_NAME, MANIFEST_NAME, Manifest, RESTORE_NAME};
use crate::options::Options;

/// A source whose catalog has been found, but not read.
#[derive(Debug, Clone)]
pub(crate) struct Package {
    /// The source as the user named it.
    pub origin: PathBuf,
    pub tree: Tree,
    pub catalog_path: RelPath,
    /// That of a container, or the one that apply left in a target.
    pub manifest: Option<Manifest>,
    /// Whether the user named the catalog file itself, which may lie among unrelated files.
    pub is_catalog_file: bool,
    /// The catalog as a scan would leave it. It stands in for the one that lies there.
    pub draft: Option<Vec<u8>>,
}

impl Package {
    /// `path` is a folder or a catalog file.
    pub fn on_disk(path: &Path, options: &Options) -> Result<Self> {
        let pin_roots = || options.roots.iter().map(|root| pinned(root)).collect();
        let roots: Result<Vec<_>> = pin_roots();
        let (roots, place) = (roots?, pin_source(path)?);
        if pin_roots()? != roots {
            let path = path.to_owned();
            return Err(Error::FileChanged { path });
        }
        let pinned_options = Options {
            roots,
            ..options.clone()
        };
        let package = Self::find_on_disk(path, &place, &pinned_options)?;
        let root = package.tree.path();
        options
            .inputs
            .add_file(package.catalog_path.under(root), "a catalog");
        Ignored::guard(root, options);
        options
            .inputs
            .add_folder(root.join(OWN_DIR), "a record of a target");
        Ok(package)
    }

    /// `path` is where the source that the user named `origin` really is.
    fn find_on_disk(origin: &Path, path: &Path, options: &Options) -> Result<Self> {
        let metadata = fs::metadata(path).cannot("open", origin)?;
        if metadata.is_dir() {
            return Self::of_folder(origin, path, options);
        }
        if !metadata.is_file() {
            return Err(Error::io(
                "open",
                path,
                io::Error::other("it is neither a file nor a folder"),
            ));
        }
        let (root, catalog_path) = root_for(path, options)?;
        refuse_if_interrupted(&root)?;
        let tree = Tree::Folder(Folder { root });
        let manifest = tree
            .read_record()?
            .filter(|manifest| manifest.catalog.path == catalog_path);
        Ok(Self {
            origin: origin.to_owned(),
            tree,
            catalog_path,
            manifest,
            is_catalog_file: true,
            draft: None,
        })
    }

    pub fn of_archive(archive: Archive, options: &Options) -> Result<Self> {
        Self::of_zip(
            ZipTree::new(
                archive,
                NameEncoding::named(options.zip_encoding.as_deref())?,
            )?,
            options,
        )
    }

    pub fn of_zip(zip: ZipTree, options: &Options) -> Result<Self> {
        let origin = zip.archive.path().to_owned();
        if zip.own_member(COMPACT_NAME).is_some() {
            let cause = "this is a compact container, which holds only the difference between two releases and can \
                         only be applied; use the release itself, or a standard container of it";
            return Err(Finding::error(Code::COMPACT_SOURCE, origin.display(), cause).into());
        }
        let tree = Tree::Zip(zip);
        let manifest = tree.read_manifest()?;
        let Tree::Zip(zip) = &tree else {
            unreachable!("it was made just above")
        };
        // Otherwise it would pass for another tool's container, and be applied unverified.
        if manifest.is_none() && zip.own_member(RESTORE_NAME).is_some() {
            return Err(Error::damaged(
                &origin,
                format_args!("{MANIFEST_NAME} is missing"),
            ));
        }
        let catalog_path = match &manifest {
            Some(manifest) if manifest.members.is_some() => {
                verify_seal(zip, manifest)?;
                manifest.catalog.path.clone()
            }
            _ => {
                let paths: Vec<_> = zip.files().map(|(path, _)| path).collect();
                let found = find_catalog(&tree, &paths, manifest.as_ref(), options)?;
                let Some(found) = found else {
                    // A damaged name is the likelier cause.
                    zip.archive.verify_directory()?;
                    return Err(no_catalog(&origin, paths.is_empty(), options));
                };
                found
            }
        };
        Ok(Self {
            origin,
            tree,
            catalog_path,
            manifest,
            is_catalog_file: false,
            draft: None,
        })
    }

    fn of_folder(origin: &Path, path: &Path, options: &Options) -> Result<Self> {
        let mut root = path.to_owned();
        for is_inner in [false, true] {
            refuse_if_interrupted(&root)?;
            let folder = Folder { root: root.clone() };
            let tree = Tree::Folder(folder.clone());
            let manifest = tree.read_record()?;
            let named = options
                .catalog
                .as_deref()
                .and_then(|name| RelPath::resolve("", name).ok());
            let deep = named.or_else(|| Some(manifest.as_ref()?.catalog.path.clone()));
            let mut listing = folder.walk(|path| {
                deep.iter()
                    .flat_map(RelPath::folders)
                    .any(|on_way| fold(on_way) == fold(path))
            });
            if let Some(at) = listing
                .trouble
                .iter()
                .position(|trouble| trouble.is_unreadable_folder)
            {
                return Err(listing.trouble.swap_remove(at).into());
            }
            if let Some(found) = find_catalog(
                &tree,
                &Vec::from_iter(listing.files()),
                manifest.as_ref(),
                options,
            )? {
                // What apply wrote has the root that its sender chose.
                let manifest = manifest.filter(|manifest| manifest.catalog.path == found);
                let (root, catalog_path) = match manifest {
                    Some(_) if options.roots.is_empty() || !found.folder().is_empty() => {
                        (root, found)
                    }
                    _ => root_for(&found.under(&root), options)?,
                };
                let manifest = manifest.filter(|manifest| manifest.catalog.path == catalog_path);
                let tree = Tree::Folder(Folder { root });
                return Ok(Self {
                    origin: origin.to_owned(),
                    tree,
                    catalog_path,
                    manifest,
                    is_catalog_file: false,
                    draft: None,
                });
            }
            match Vec::from_iter(
                listing
                    .entries
                    .iter()
                    .filter(|(path, _)| !is_litter(path.as_str())),
            )[..]
            {
                [(only, FileKind::Folder)] if !is_inner => root = only.under(&root),
                _ => break,
            }
        }
        Err(no_catalog(origin, false, options))
    }

    /// The manifest, if this is a container that catsync wrote.
    pub fn container(&self) -> Option<&Manifest> {
        self.manifest
            .as_ref()
            .filter(|manifest| manifest.members.is_some() && matches!(self.tree, Tree::Zip(_)))
    }

    /// The catalog's name in messages.
    pub fn catalog_name(&self) -> String {
        let path = self.catalog_path.under(self.tree.path());
        path.strip_prefix(".")
            .unwrap_or(&path)
            .display()
            .to_string()
    }

    /// The catalog as it lies there; that of a container has its marks.
    pub fn stored_catalog(&self) -> Result<Vec<u8>> {
        self.tree.read(&self.catalog_path, CATALOG_SIZE)
    }

    /// The catalog of the release; that of a container is the sender's own.
    pub fn catalog_bytes(&self) -> Result<Vec<u8>> {
        if let Some(draft) = &self.draft {
            return Ok(draft.clone());
        }
        let stored = self.stored_catalog()?;
        let (Some(manifest), Tree::Zip(zip)) = (self.container(), &self.tree) else {
            return Ok(stored);
        };
        let missing = || Error::damaged(&self.origin, format_args!("{RESTORE_NAME} is missing"));
        let record = zip.archive.read(
            zip.own_member(RESTORE_NAME).ok_or_else(missing)?,
            CATALOG_SIZE,
        )?;
        let restored = crate::model::catalog::restore::apply(&stored, &record)
            .filter(|bytes| Blob::of(bytes) == manifest.catalog.blob());
        restored.ok_or_else(|| {
            Error::damaged(
                &self.origin,
                format_args!("{} does not match its hash", self.catalog_path),
            )
        })
    }

    /// The catalog, read as far as it can be, and what was found in it.
    pub fn catalog(&self, options: &Options) -> Result<(Catalog, Vec<Finding>)> {
        Ok(Catalog::read(self.document()?, &options.versioning()))
    }

    /// Keeps outputs off the listed files, for a run that does not hash them.
    pub fn guard_listed(&self, catalog: &Catalog, options: &Options) {
        let Tree::Folder(folder) = &self.tree else {
            return;
        };
        let texts = catalog.objects().flat_map(Object::file_texts);
        let paths = texts.flat_map(|text| RelPath::resolve(self.catalog_path.folder(), text));
        options.inputs.add_listed(&folder.root, paths.collect());
    }

    pub fn document(&self) -> Result<Document> {
        let document = Document::parse(self.catalog_name(), self.catalog_bytes()?)?;
        if self.container().is_none() && is_foreign(&document) {
            let cause = "this is a catalog of another format: it has no ABLOCK, and nothing else of MSR, ODX or ASAM CC";
            return Err(document
                .root()
                .error(Code::NO_CATALOG, cause)
                .with_remedy(Remedy::Catalog)
                .into());
        }
        Ok(document)
    }
}

/// A catalog file that is itself a link keeps its name and its folder, as its paths start there.
fn pin_source(path: &Path) -> Result<PathBuf> {
    match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) if !path.is_dir() => Ok(pinned(folder)?.join(name)),
        _ => pinned(path),
    }
}

/// A target in the middle of a commit is neither the old release nor the new one.
pub(crate) fn refuse_if_interrupted(root: &Path) -> Result<()> {
    if !exists(&root.join(JOURNAL_NAME))? {
        return Ok(());
    }
    let cause = "an apply is under way here, or was interrupted; run that apply again to finish it";
    Err(Finding::error(Code::INTERRUPTED, root.display(), cause).into())
}

fn no_catalog(origin: &Path, is_empty: bool, options: &Options) -> Error {
    let cause = match &options.catalog {
        _ if is_empty => "the archive is empty, so it has no catalog".to_owned(),
        Some(name) => format!("it has no catalog {name}"),
        None => "it has no catalog: no index.xml, no catalog.xml, and no other file at the top whose root element is \
                 CATALOG"
            .to_owned(),
    };
    Finding::error(Code::NO_CATALOG, origin.display(), cause)
        .with_remedy(Remedy::CatalogOrScan)
        .into()
}

/// The root for a catalog file, and the catalog's path below it.
fn root_for(catalog: &Path, options: &Options) -> Result<(PathBuf, RelPath)> {
    let folder = folder_of(catalog);
    let real = location::real(folder).cannot("open", folder)?;
    let (mut root, mut below) = (folder.to_owned(), None::<&Path>);
    for candidate in &options.roots {
        if let Ok(inner) = real.strip_prefix(location::real(candidate).cannot("open", candidate)?)
            && below.is_none_or(|best| inner.iter().count() < best.iter().count())
        {
            (root, below) = (candidate.clone(), Some(inner));
        }
    }
    let names = below
        .into_iter()
        .flat_map(Path::iter)
        .chain(catalog.file_name());
    let text = names
        .map(|name| name.to_str())
        .collect::<Option<Vec<_>>>()
        .map(|names| names.join("/"));
    let refuse = |cause: &dyn std::fmt::Display| {
        Finding::error(
            Code::UNSAFE_PATH,
            catalog.display(),
            format!("this name is refused: {cause}"),
        )
    };
    let path = text
        .ok_or_else(|| refuse(&"it is not UTF-8"))?
        .parse()
        .map_err(|cause| refuse(&cause))?;
    Ok((root, path))
}
