//! Reading the files and folders that a scan is given, whatever their format.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::en15016::{self, Sheet, Table};
use super::field::fold;
use super::records::Records;
use super::{iec82045, vec};
use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::limits::CATALOG_SIZE;
use crate::formats::xml::{Decoded, Document};
use crate::model::catalog::{Catalog, Dialect, Object};

/// The files of a folder that are looked at.
const EXTENSIONS: [&str; 6] = ["vec", "xml", "txt", "tsv", "tab", "csv"];

/// The records of one XML file, or of the tables in one folder.
#[derive(Debug)]
pub(crate) struct Batch {
    pub records: Records,
    /// Where they were read. File names may be relative to it.
    pub folder: PathBuf,
    /// Whether an earlier scan has attached them. Whatever was attached since then counts.
    pub is_stale: bool,
}

/// The metadata for one scan. Where two batches give the same field, the later counts.
#[derive(Debug, Default)]
pub(crate) struct Sources {
    pub(super) batches: Vec<Batch>,
    pub(super) warnings: Vec<Finding>,
}

enum Content {
    Records(Records),
    Table(Sheet),
}

/// A batch whose tables may not all have been named yet.
enum Pending {
    Read(Records),
    Tables(Vec<Sheet>),
}

impl Sources {
    pub(crate) fn load(paths: &[PathBuf]) -> Result<Sources> {
        let mut seen = HashSet::new();
        let is_new = |path: &&PathBuf| {
            seen.insert(fs::canonicalize(path).unwrap_or_else(|_| path.to_path_buf()))
        };
        let (mut pending, mut tables_of, mut findings) = (Vec::new(), HashMap::new(), Vec::new());
        for path in paths.iter().filter(is_new) {
            for (file, content) in read_path(path, &mut findings)? {
                let folder = folder_of(&file).to_owned();
                match content {
                    Content::Records(records) => pending.push((folder, Pending::Read(records))),
                    Content::Table(sheet) => {
                        let at = *tables_of.entry(folder.clone()).or_insert(pending.len());
                        match pending.get_mut(at) {
                            Some((_, Pending::Tables(sheets))) => sheets.push(sheet),
                            _ => pending.push((folder, Pending::Tables(vec![sheet]))),
                        }
                    }
                }
            }
        }
        let batch = |(folder, pending)| match pending {
            Pending::Read(records) => Batch {
                records,
                folder,
                is_stale: false,
            },
            Pending::Tables(sheets) => Batch {
                records: en15016::read(sheets, &mut findings),
                folder,
                is_stale: false,
            },
        };
        let batches = pending.into_iter().map(batch).collect();
        Ok(Sources {
            batches,
            warnings: Error::on_errors(findings)?,
        })
    }

    /// The `index.vec` of a scanned package, and then what the user `named`.
    /// `is_unchanged` says whether a file at the top is as the last scan found it.
    pub(crate) fn of_scan(
        catalog: &Catalog,
        path: &Path,
        is_unchanged: impl Fn(&str) -> bool,
        named: &[PathBuf],
    ) -> Result<Sources> {
        let mut names = catalog.objects().flat_map(Object::file_texts);
        // One that the scan excludes is not listed, and so is not read.
        let Some(name) = names
            .find(|name| name.eq_ignore_ascii_case(vec::INDEX))
            .filter(|_| catalog.dialect() != Dialect::Odx)
        else {
            return Self::load(named);
        };
        let index = folder_of(path).join(name);
        let is_named = named
            .iter()
            .any(|path| path.canonicalize().ok() == index.canonicalize().ok());
        let mut sources = Self::load(&[&[index], named].concat())?;
        if let Some(batch) = sources.batches.first_mut() {
            batch.is_stale = !is_named && is_unchanged(name);
        }
        Ok(sources)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.batches.is_empty()
    }
}

fn read_path(path: &Path, findings: &mut Vec<Finding>) -> Result<Vec<(PathBuf, Content)>> {
    let unknown = |what: &str| {
        let message =
            format!("{what} VEC, IEC 82045-2 XML, or a table under the headings of EN 15016-4");
        Error::from(Finding::error(
            Code::METADATA_FORMAT,
            path.display(),
            message,
        ))
    };
    if !path.is_dir() {
        let content = read_file(path, findings)?.ok_or_else(|| unknown("this is not"))?;
        return Ok(vec![(path.to_owned(), content)]);
    }
    let entries =
        fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.cannot("read", path)?;
    files.sort();
    let mut contents = Vec::new();
    for file in files.into_iter().filter(|file| is_candidate(file)) {
        let stem = fold(&file.file_stem().unwrap_or_default().to_string_lossy());
        match read_file(&file, findings)? {
            Some(content) => contents.push((file, content)),
            None if Table::ALL.iter().any(|table| fold(table.title()) == stem)
                && !is_blank(&file) =>
            {
                let message =
                    "this is named as a table of EN 15016-4, but no line has that table's headings";
                findings.push(Finding::error(
                    Code::METADATA_FORMAT,
                    file.display(),
                    message,
                ));
            }
            None => {}
        }
    }
    if contents.is_empty() {
        return Err(unknown("no file in this folder is"));
    }
    Ok(contents)
}

/// Hidden files and the lock files of office programs are passed over.
fn is_candidate(file: &Path) -> bool {
    let name = file
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let has_extension = name
        .rsplit_once('.')
        .is_some_and(|(_, extension)| EXTENSIONS.contains(&extension));
    has_extension && !name.starts_with(['.', '~']) && file.is_file()
}

fn is_blank(file: &Path) -> bool {
    fs::read(file).is_ok_and(|bytes| bytes.trim_ascii().is_empty())
}

fn read_file(path: &Path, findings: &mut Vec<Finding>) -> Result<Option<Content>> {
    CATALOG_SIZE.check(
        fs::metadata(path).cannot("read", path)?.len(),
        path.display(),
    )?;
    let bytes = fs::read(path).cannot("read", path)?;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        let message =
            "this is a workbook or an archive; save each sheet as text or CSV, or unpack it";
        return Err(Finding::error(Code::METADATA_FORMAT, path.display(), message).into());
    }
    // Byte-order marks, white space and the zeros of UTF-16 come before the first character that tells.
    if bytes.iter().find(|byte| byte.is_ascii_graphic()) != Some(&b'<') {
        return Ok(
            Sheet::detect(Decoded::new(path.display().to_string(), bytes)?).map(Content::Table),
        );
    }
    let document = Document::parse(path.display(), bytes)?;
    let read = match () {
        () if vec::is_vec(&document) => vec::read,
        () if iec82045::is_iec82045(&document) => iec82045::read,
        () => return Ok(None),
    };
    findings.extend_from_slice(document.warnings());
    Ok(Some(Content::Records(read(&document, findings))))
}
