//! A catalog that fits its folder, before it is written.

use std::io;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::dropped::{DroppedObjects, Restored};
use super::fates::{Fates, FileFate};
use super::options::ScanOptions;
use super::spelling::{self, is_scanned};
use super::survey::Survey;
use super::update::{self, Past, Tally};
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::Digest;
use crate::base::inputs::{Output, is_same_place};
use crate::base::location::pinned;
use crate::base::path::{RelPath, fold};
use crate::metadata::Sources;
use crate::model::catalog::{Catalog, Dialect, Versioning, label};
use crate::model::snapshot::Snapshot;
use crate::options::Options;
use crate::storage::source::{Folder, Package, unhashed};

/// A catalog that fits its folder, and has not been written yet.
pub(crate) struct Draft {
    pub catalog: Catalog,
    pub path: PathBuf,
    /// The catalog's name in the folder.
    pub name: RelPath,
    pub tally: Tally,
    /// The metadata that is still to be attached.
    pub records: Sources,
    pub warnings: Vec<Finding>,
    /// The hash of the catalog that the folder had.
    before: Option<Digest>,
    dropped: DroppedObjects,
}

/// The catalog that a scan starts from.
struct Start {
    catalog: Catalog,
    name: RelPath,
    hash: Option<Digest>,
    warnings: Vec<Finding>,
}

impl Draft {
    pub fn of(root: &Path, scan: &ScanOptions, options: &Options) -> Result<Self> {
        let root = &pinned(root)?;
        let Start {
            catalog,
            name,
            hash,
            mut warnings,
        } = Start::of(root, scan.dialect, options)?;
        let path = name.under(root);
        let survey = Survey::of(
            Folder {
                root: root.to_owned(),
            },
            &name,
            &scan.excludes,
        )?;
        warnings.extend(survey.skipped());
        let labels_before: HashSet<_> = top_labels(&catalog).collect();
        let link = |catalog| unhashed(catalog, name.clone(), &Vec::from_iter(survey.stored()));
        let mut snapshot = link(catalog)?;

        let index = index(&snapshot, &survey);
        let paths = index
            .iter()
            .map(|name| name.under(root))
            .chain(scan.metadata.iter().cloned());
        let mut records = Sources::load(&Vec::from_iter(paths))?;
        let documents = records.documents(survey.wanted.iter().map(RelPath::as_str), &path);

        let (mut dropped, mut restored) = (DroppedObjects::load(root)?, Restored::default());
        if let Some((catalog, what)) =
            dropped.restore(&snapshot, &survey, &documents, &path, options)?
        {
            (snapshot, restored) = (link(catalog)?, what);
        }
        let fates = Fates::of(&snapshot, &survey, &documents, options)?;
        let past = Past {
            names: dropped
                .names()
                .chain(fates.reserved_names.iter().copied())
                .collect(),
            homeless: &restored.homeless,
        };
        let mut updated = update::update(&snapshot, &survey, &fates, &past, options)?;
        updated.tally.restored = restored
            .paths
            .iter()
            .filter(|path| survey.has(path))
            .count();
        warnings.append(&mut restored.warnings);
        warnings.extend(dropped.namesakes(&fates.new_files));
        warnings.extend(dropped.add(updated.dropped, &path));
        warnings.extend(survey.tool_files(fates.listed.iter().filter_map(|fate| fate.gone())));
        let renamed = fates.listed.iter().filter_map(|fate| match fate {
            FileFate::Moved { from, to } if from.file_name() != to.file_name() => Some(*to),
            _ => None,
        });
        let arrived = renamed
            .chain(&restored.paths)
            .map(ToString::to_string)
            .collect();
        drop(snapshot);

        // Read again, so that a catalog that edits would break is never written.
        let (catalog, _) = read(&path, updated.bytes)?;
        if let Some(index) = index {
            let is_named = scan
                .metadata
                .iter()
                .any(|named| is_same_place(named, &index.under(root)));
            if !is_named
                && top_labels(&catalog)
                    .any(|found| found.0 == index.as_str() && labels_before.contains(&found))
            {
                records.mark_first_stale(arrived);
            }
        }
        Ok(Self {
            catalog,
            path,
            name,
            tally: updated.tally,
            records,
            warnings,
            before: hash,
            dropped,
        })
    }

    pub fn bytes(&self) -> &[u8] {
        self.catalog.document().source().bytes()
    }

    /// Writes `bytes` as the folder's catalog, unless that has them already. Says whether it wrote.
    pub fn write(&self, bytes: &[u8]) -> Result<bool> {
        self.dropped.save_around(|| {
            if self.before == Some(Digest::of(bytes)) {
                return Ok(false);
            }
            Output::in_place(&self.path)?.write(bytes).map(|()| true)
        })
    }
}

impl Start {
    /// `dialect` is that of a new catalog.
    fn of(root: &Path, dialect: Option<Dialect>, options: &Options) -> Result<Self> {
        if !root.metadata().cannot("scan", root)?.is_dir() {
            return Err(Error::io(
                "scan",
                root,
                io::Error::other("it is not a folder"),
            ));
        }
        let (name, stored) = match existing(root, options)? {
            Some(package) => (
                package.catalog_path.clone(),
                Some(package.stored_catalog()?),
            ),
            None if dialect == Some(Dialect::Asam) => {
                let cause = "a new catalog is MSR 2.0 or ODX; one in ASAM CC can only be brought up to date";
                return Err(Finding::error(Code::USAGE, root.display(), cause).into());
            }
            None => (new_path(root, dialect, options)?, None),
        };
        let (path, hash) = (name.under(root), stored.as_deref().map(Digest::of));
        let refuse = |cause: &str| Finding::error(Code::USAGE, path.display(), cause);
        if !name.folder().is_empty() {
            return Err(
                refuse("scan needs the catalog at the top of the folder that it scans").into(),
            );
        }
        let (catalog, warnings) = read(
            &path,
            stored.unwrap_or_else(|| spelling::empty_catalog(dialect).into()),
        )?;
        if may_be_foreign(&catalog) {
            let cause = "this has no objects, and lacks a NAME or has unknown elements, so it may be another kind of catalog";
            return Err(refuse(cause).with_remedy(Remedy::Catalog).into());
        }
        if let Some(wanted) = dialect.filter(|&wanted| wanted != catalog.dialect()) {
            let cause = format!(
                "this catalog is {}, and scan does not turn it into {wanted}",
                catalog.dialect()
            );
            return Err(refuse(&cause).with_remedy(Remedy::Dialect).into());
        }
        Ok(Self {
            catalog,
            name,
            hash,
            warnings,
        })
    }
}

/// Other formats have a root of this name too, and their files must not be edited.
fn may_be_foreign(catalog: &Catalog) -> bool {
    let root = catalog.document().root();
    let has_strangers = root
        .children()
        .any(|child| !matches!(child.name(), "METADATA" | "AREF" | "ABLOCK"));
    catalog.dialect() == Dialect::Msr
        && catalog.len() == 0
        && (catalog.name().is_empty() || has_strangers && root.value("PUBID").is_none())
}

/// The index of a VEC package, if the catalog is going to list one.
fn index(snapshot: &Snapshot, survey: &Survey) -> Option<RelPath> {
    let by_hand = snapshot
        .catalog
        .objects()
        .filter(|&object| !is_scanned(object));
    let by_hand = by_hand
        .flat_map(|object| snapshot.files_of(object))
        .map(|file| &file.path);
    let mut paths = survey.wanted.iter().chain(by_hand);
    let found = paths.find(|path| Sources::is_index(path.as_str()) && survey.has(path));
    match snapshot.catalog.dialect() {
        Dialect::Odx => None,
        _ => found.cloned(),
    }
}

/// Each file at the top of the folder that has a label from a scan, and that label.
fn top_labels(catalog: &Catalog) -> impl Iterator<Item = (String, String)> {
    catalog.objects().filter_map(|object| {
        let name = object
            .file_texts()
            .next()
            .filter(|name| !name.contains('/'))?;
        Some((
            name.to_owned(),
            label::ContentLabel::find(object)?.text().to_owned(),
        ))
    })
}

fn read(path: &Path, bytes: Vec<u8>) -> Result<(Catalog, Vec<Finding>)> {
    let (catalog, findings) = Catalog::parse(path.display(), bytes, &Versioning::LENIENT)?;
    Ok((catalog, Error::on_errors(findings)?))
}

/// The folder's own catalog. That of its only subfolder is just one of its files.
fn existing(root: &Path, options: &Options) -> Result<Option<Package>> {
    match Package::on_disk(root, options) {
        Ok(package) => Ok(Some(package).filter(|package| package.tree.path() == root)),
        Err(error) if error.has_code(Code::NO_CATALOG) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Fails if another file has that name, even in another letter case.
fn new_path(root: &Path, dialect: Option<Dialect>, options: &Options) -> Result<RelPath> {
    let usual = if dialect == Some(Dialect::Odx) {
        "index.xml"
    } else {
        "catalog.xml"
    };
    let name = options.catalog.as_deref().unwrap_or(usual);
    let path = RelPath::resolve("", name)
        .map_err(|cause| Finding::error(Code::USAGE, name, cause.to_string()))?;
    let mut entries = root.read_dir().cannot("scan", root)?.flatten();
    match entries.find(|entry| fold(&entry.file_name().to_string_lossy()) == fold(path.as_str())) {
        None => Ok(path),
        Some(other) => {
            let cause = "this is no container catalog, and a new one needs another name";
            Err(
                Finding::error(Code::NO_CATALOG, other.path().display(), cause)
                    .with_remedy(Remedy::Catalog)
                    .into(),
            )
        }
    }
}
