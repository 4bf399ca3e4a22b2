//! A catalog that fits its folder, before it is written.

use std::io;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::spelling;
use super::survey::Survey;
use super::update::{self, Tally};
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::Digest;
use crate::base::inputs::Output;
use crate::base::path::RelPath;
use crate::formats::xml::Document;
use crate::model::catalog::{Catalog, Dialect, Versioning, label};
use crate::storage::options::Options;
use crate::storage::source::{Folder, Package, unhashed};

/// A catalog that fits its folder, and has not been written yet.
pub(super) struct Draft {
    pub catalog: Catalog,
    pub path: PathBuf,
    pub tally: Tally,
    pub warnings: Vec<Finding>,
    /// The hash of the catalog that the folder had.
    before: Option<Digest>,
    /// Its [`top_labels`].
    labels_before: HashSet<(String, String)>,
}

impl Draft {
    /// `dialect` is that of a new catalog; `excludes` are gitignore-style patterns.
    pub fn of(
        root: &Path,
        dialect: Option<Dialect>,
        excludes: &[String],
        options: &Options,
    ) -> Result<Self> {
        if !root.metadata().cannot("scan", root)?.is_dir() {
            return Err(Error::io(
                "scan",
                root,
                io::Error::other("it is not a folder"),
            ));
        }
        let (catalog_path, stored) = match existing(root, options)? {
            Some(package) => (
                package.catalog_path.clone(),
                Some(package.stored_catalog()?),
            ),
            None if dialect == Some(Dialect::Asam) => {
                let cause = "a new catalog is MSR 2.0 or ODX; one in ASAM CC can only be brought up to date";
                return Err(Finding::error(Code::USAGE, root.display(), cause).into());
            }
            None => (new_path(dialect, options)?, None),
        };
        let (path, before) = (catalog_path.under(root), stored.as_deref().map(Digest::of));
        let refuse = |cause: String| Finding::error(Code::USAGE, path.display(), cause);
        if !catalog_path.folder().is_empty() {
            return Err(refuse(
                "scan needs the catalog at the top of the folder that it scans".into(),
            )
            .into());
        }
        let (old, mut warnings) = read(
            &path,
            stored.unwrap_or_else(|| spelling::empty_catalog(dialect).into()),
        )?;
        // Other formats have a root of this name too, and their files must not be edited.
        if old.dialect() == Dialect::Msr && old.len() == 0 && old.name().is_empty() {
            let cause = "this has neither a NAME nor objects, so it may be another kind of catalog";
            return Err(refuse(cause.into()).with_remedy(Remedy::Catalog).into());
        }
        if let Some(wanted) = dialect.filter(|&wanted| wanted != old.dialect()) {
            return Err(refuse(format!(
                "this catalog is {}, and scan does not turn it into {wanted}",
                old.dialect()
            ))
            .with_remedy(Remedy::Dialect)
            .into());
        }
        let survey = Survey::of(
            Folder {
                root: root.to_owned(),
            },
            &catalog_path,
            excludes,
        )?;
        warnings.extend(survey.skipped());
        let labels_before = top_labels(&old).collect();
        let snapshot = unhashed(old, catalog_path, &Vec::from_iter(survey.stored()))?;
        let (bytes, tally) = update::update(&snapshot, &survey, options)?;
        drop(snapshot);
        // Read again, so that a catalog that edits would break is never written.
        let (catalog, _) = read(&path, bytes)?;
        Ok(Self {
            catalog,
            path,
            tally,
            warnings,
            before,
            labels_before,
        })
    }

    /// Whether a file at the top of the folder is known to be as the last scan found it.
    pub fn is_unchanged(&self, name: &str) -> bool {
        top_labels(&self.catalog)
            .any(|found| found.0 == name && self.labels_before.contains(&found))
    }

    pub fn bytes(&self) -> &[u8] {
        self.catalog.document().source().bytes()
    }

    /// Writes `bytes` as the folder's catalog, unless that has them already. Says whether it wrote.
    pub fn write(&self, bytes: &[u8]) -> Result<bool> {
        if self.before == Some(Digest::of(bytes)) {
            return Ok(false);
        }
        Output::in_place(&self.path)?.write(bytes).map(|()| true)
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
    let (catalog, findings) = Catalog::read(
        Document::parse(path.display(), bytes)?,
        &Versioning::LENIENT,
    );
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

fn new_path(dialect: Option<Dialect>, options: &Options) -> Result<RelPath> {
    let usual = if dialect == Some(Dialect::Odx) {
        "index.xml"
    } else {
        "catalog.xml"
    };
    let name = options.catalog.as_deref().unwrap_or(usual);
    RelPath::resolve("", name)
        .map_err(|cause| Finding::error(Code::USAGE, name, cause.to_string()).into())
}
