//! Finds the root and the catalog of a source.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::ignored::IGNORE_NAME;
use super::tree::Tree;
use super::zip_tree::NameEncoding;
use super::{FileKind, Folder, ZipTree};
use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::Blob;
use crate::base::limits::CATALOG_SIZE;
use crate::base::path::{OWN_DIR, RelPath, fold, is_litter};
use crate::base::text::listed;
use crate::formats::archive::{Archive, Reader};
use crate::formats::xml::Document;
use crate::model::catalog::{Catalog, Object};
use crate::model::manifest::{
    COMPACT_NAME, JOURNAL_NAME, MANIFEST_NAME, Manifest, RESTORE_NAME, seal,
};
use crate::storage::options::Options;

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
}

impl Package {
    /// `path` is a folder or a catalog file.
    pub fn on_disk(path: &Path, options: &Options) -> Result<Self> {
        let package = Self::find_on_disk(path, options)?;
        let root = package.tree.path();
        options
            .inputs
            .add_file(package.catalog_path.under(root), "a catalog");
        options
            .inputs
            .add_file(root.join(IGNORE_NAME), "a list of ignored files");
        options
            .inputs
            .add_folder(root.join(OWN_DIR), "a record of a target");
        Ok(package)
    }

    fn find_on_disk(path: &Path, options: &Options) -> Result<Self> {
        let metadata = fs::metadata(path).cannot("open", path)?;
        if metadata.is_dir() {
            return Self::of_folder(path, options);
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
            origin: path.to_owned(),
            tree,
            catalog_path,
            manifest,
            is_catalog_file: true,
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
                found.ok_or_else(|| no_catalog(&origin, paths.is_empty(), options))?
            }
        };
        Ok(Self {
            origin,
            tree,
            catalog_path,
            manifest,
            is_catalog_file: false,
        })
    }

    fn of_folder(origin: &Path, options: &Options) -> Result<Self> {
        let mut root = origin.to_owned();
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
        Ok(Document::parse(self.catalog_name(), self.catalog_bytes()?)?)
    }
}

/// A target in the middle of a commit is neither the old release nor the new one.
pub(crate) fn refuse_if_interrupted(root: &Path) -> Result<()> {
    if !root.join(JOURNAL_NAME).exists() {
        return Ok(());
    }
    let cause = "an apply is under way here, or was interrupted; run that apply again to finish it";
    Err(Finding::error(Code::INTERRUPTED, root.display(), cause).into())
}

/// A container that was edited with a ZIP tool must not be believed on its manifest's word.
fn verify_seal(zip: &ZipTree, manifest: &Manifest) -> Result<()> {
    let shipped = || manifest.files.iter().filter(|file| manifest.ships(file));
    let is_sealed = manifest.members
        == Some(seal(
            zip.files().map(|(path, member)| (path.as_str(), member)),
        ));
    if is_sealed && shipped().count() + 1 == zip.files().len() {
        return Ok(());
    }
    let mut expected = shipped()
        .map(|file| &file.path)
        .chain([&manifest.catalog.path]);
    let is_foreign = |path: &RelPath| {
        *path != manifest.catalog.path
            && !manifest
                .file(path.as_str())
                .is_some_and(|f| manifest.ships(f))
    };
    let differs = |file: &&crate::model::manifest::FileRecord| {
        let hashed = zip.hash(&[&file.path], &Default::default());
        !hashed.is_ok_and(|hashed| hashed[0].blob == file.blob())
    };
    let cause = if let Some(path) = expected.find(|path| zip.member(path).is_none()) {
        format!("{path} is missing")
    } else if let Some((path, _)) = zip.files().find(|(path, _)| is_foreign(path)) {
        format!("{path} was added after it was packed")
    } else {
        let path = shipped()
            .find(differs)
            .map_or(&manifest.catalog.path, |file| &file.path);
        format!("{path} does not match its hash")
    };
    Err(Error::damaged(zip.archive.path(), cause))
}

/// `paths` are the files at the top, and whatever deeper ones could be meant.
fn find_catalog(
    tree: &Tree,
    paths: &[&RelPath],
    manifest: Option<&Manifest>,
    options: &Options,
) -> Result<Option<RelPath>> {
    let named = |name: &str| {
        let exact = paths.iter().find(|path| path.as_str() == name);
        exact
            .or_else(|| paths.iter().find(|path| fold(path.as_str()) == fold(name)))
            .map(|&path| path.clone())
    };
    if let Some(name) = &options.catalog {
        let path = RelPath::resolve("", name).map_err(|cause| {
            Finding::error(
                Code::USAGE,
                name,
                format!("{cause}; give the catalog's path inside the source"),
            )
        })?;
        // The name may be given with the wrapping folder that was looked through.
        let is_unwrapped = matches!(tree, Tree::Zip(zip) if zip.is_unwrapped());
        let inner = path.as_str().split_once('/').filter(|_| is_unwrapped);
        return Ok(named(path.as_str()).or_else(|| named(inner?.1)));
    }
    let recorded = manifest.map(|manifest| manifest.catalog.path.as_str());
    if let Some(path) = recorded
        .into_iter()
        .chain(["index.xml", "catalog.xml"])
        .find_map(named)
    {
        return Ok(Some(path));
    }
    let top = paths
        .iter()
        .filter(|path| path.folder().is_empty() && !is_litter(path.as_str()));
    let candidates: Vec<_> = top
        .filter(|path| tree.open(path).is_ok_and(starts_like_a_catalog))
        .collect();
    if candidates.len() > 1 {
        let cause = format!("it has several catalogs ({})", listed(&candidates));
        return Err(
            Finding::error(Code::AMBIGUOUS_CATALOG, tree.path().display(), cause)
                .with_remedy(Remedy::Catalog)
                .into(),
        );
    }
    Ok(candidates.first().map(|&&path| path.clone()))
}

/// Whether the first element is CATALOG, judged from the start of a file in any encoding.
fn starts_like_a_catalog(reader: Reader<'_>) -> bool {
    let mut head = Vec::new();
    let _ = reader.take(64 << 10).read_to_end(&mut head);
    head.retain(|byte| byte.is_ascii() && *byte != 0);
    let head = String::from_utf8_lossy(&head).to_ascii_uppercase();
    let mut rest = head.trim_start();
    while let Some(end) = [("<!--", "-->"), ("<?", ">")]
        .iter()
        .find_map(|(start, end)| rest.starts_with(start).then_some(end))
    {
        rest = rest
            .split_once(end)
            .map_or("", |(_, after)| after.trim_start());
    }
    let tag = rest
        .strip_prefix("<!DOCTYPE")
        .map(str::trim_start)
        .or_else(|| rest.strip_prefix('<'));
    let name = tag.and_then(|tag| {
        tag.split(|c: char| c.is_whitespace() || "/>[".contains(c))
            .next()
    });
    name.is_some_and(|name| name.rsplit(':').next() == Some("CATALOG"))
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
    let real = folder.canonicalize().cannot("open", folder)?;
    let (mut root, mut below) = (folder.to_owned(), None::<&Path>);
    for candidate in &options.roots {
        if let Ok(inner) = real.strip_prefix(candidate.canonicalize().cannot("open", candidate)?)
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
