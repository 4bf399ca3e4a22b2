//! Reading the files and folders that a scan is given, whatever their format.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::en15016::{self, ListTable, Sheet};
use super::field::fold;
use super::records::Records;
use super::{iec82045, vec, workbook};
use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::limits::CATALOG_SIZE;
use crate::base::location;
use crate::base::path::{self, is_litter};
use crate::base::presence::is_file;
use crate::base::text::listed;
use crate::formats::xml::{Decoded, Document};

/// The files of a folder that are looked at.
const EXTENSIONS: [&str; 6] = ["vec", "xml", "txt", "tsv", "tab", "csv"];
const WORKBOOK_EXTENSIONS: [&str; 2] = ["xlsx", "xlsm"];

/// The records of one XML file, or of the tables in one folder.
#[derive(Debug)]
pub(crate) struct RecordBatch {
    pub records: Records,
    /// Where they were read. File names may be relative to it.
    pub folder: PathBuf,
    /// Whether an earlier scan has attached them. Whatever was attached since then counts.
    pub is_stale: bool,
}

/// The metadata for one scan. Where two batches give the same field, the later counts.
#[derive(Debug, Default)]
pub(crate) struct Sources {
    pub(super) batches: Vec<RecordBatch>,
    pub(super) warnings: Vec<Finding>,
    /// Files for which even a stale batch counts, since their objects did not exist when it was attached.
    pub(super) reopened: HashSet<String>,
}

enum FileContent {
    Records(Records),
    Table(Sheet),
}

impl FileContent {
    fn table(&self) -> Option<ListTable> {
        match self {
            Self::Table(sheet) => Some(sheet.table),
            Self::Records(_) => None,
        }
    }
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
            seen.insert(location::real(path).unwrap_or_else(|_| path.to_path_buf()))
        };
        let (mut pending, mut tables_of, mut findings) = (Vec::new(), HashMap::new(), Vec::new());
        let mut unread = Vec::new();
        for path in paths.iter().filter(is_new) {
            for (file, content) in read_path(path, &mut unread, &mut findings)? {
                let folder = folder_of(&file).to_owned();
                match content {
                    FileContent::Records(records) => pending.push((folder, Pending::Read(records))),
                    FileContent::Table(sheet) => {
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
            Pending::Read(records) => RecordBatch {
                records,
                folder,
                is_stale: false,
            },
            Pending::Tables(sheets) => RecordBatch {
                records: en15016::read(sheets, &mut findings),
                folder,
                is_stale: false,
            },
        };
        let batches: Vec<_> = pending.into_iter().map(batch).collect();
        findings.extend(passed_over(unread, &batches, paths));
        Ok(Sources {
            batches,
            warnings: Error::on_errors(findings)?,
            reopened: HashSet::new(),
        })
    }

    /// Whether a file at the top of a scanned folder is read without being named.
    pub(crate) fn is_index(name: &str) -> bool {
        name.eq_ignore_ascii_case(vec::INDEX)
    }

    /// Says that an earlier scan has attached the first source, to all objects but those of the `reopened` files.
    pub(crate) fn mark_first_stale(&mut self, reopened: HashSet<String>) {
        if let Some(batch) = self.batches.first_mut() {
            batch.is_stale = true;
        }
        self.reopened = reopened;
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.batches.is_empty()
    }
}

/// One warning for each folder. The documents that records describe, and the folders that hold them, are left out of it.
fn passed_over(
    mut unread: Vec<PathBuf>,
    batches: &[RecordBatch],
    named: &[PathBuf],
) -> Vec<Finding> {
    if unread.is_empty() {
        return Vec::new();
    }
    let documents = batches.iter().flat_map(|batch| &batch.records.documents);
    let described: HashSet<_> = documents
        .filter_map(|entry| entry.record.file_name())
        .flat_map(|name| name.split(['/', '\\']).map(path::fold))
        .collect();
    let named: HashSet<_> = named.iter().flat_map(|path| location::real(path)).collect();
    unread.retain(|file| {
        !described.contains(&path::fold(&name_of(file)))
            && !location::real(file).is_ok_and(|real| named.contains(&real))
    });
    let warning = |files: &[PathBuf]| {
        let names = listed(files.iter().map(|file| name_of(file)));
        let message = format!(
            "not read, as they are folders or none of the formats of document metadata: {names}"
        );
        Finding::warning(Code::PASSED_OVER, folder_of(&files[0]).display(), message)
    };
    unread
        .chunk_by(|one, other| one.parent() == other.parent())
        .map(warning)
        .collect()
}

fn name_of(file: &Path) -> String {
    file.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

fn has_extension(file: &Path, extensions: &[&str]) -> bool {
    let own = file.extension().unwrap_or_default();
    // A file that cannot be looked at counts, so that reading it gives the cause.
    is_file(file).unwrap_or(true)
        && extensions
            .iter()
            .any(|extension| own.eq_ignore_ascii_case(extension))
}

fn read_path(
    path: &Path,
    unread: &mut Vec<PathBuf>,
    findings: &mut Vec<Finding>,
) -> Result<Vec<(PathBuf, FileContent)>> {
    let (contents, what) = match path.is_dir() {
        true => (
            read_folder(path, unread, findings)?,
            "no file in this folder is",
        ),
        false => {
            let contents = read_file(path, findings)?.unwrap_or_default().into_iter();
            (
                contents.map(|content| (path.to_owned(), content)).collect(),
                "this is not",
            )
        }
    };
    if contents.is_empty() {
        let message = format!(
            "{what} VEC, IEC 82045-2 XML, a table under the headings of EN 15016-4, or a list of documents; {}",
            en15016::known_headings()
        );
        return Err(Finding::error(Code::METADATA_FORMAT, path.display(), message).into());
    }
    Ok(contents)
}

fn read_folder(
    path: &Path,
    unread: &mut Vec<PathBuf>,
    findings: &mut Vec<Finding>,
) -> Result<Vec<(PathBuf, FileContent)>> {
    let entries =
        fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.cannot("read", path)?;
    // Hidden files and the lock files of office programs are never metadata.
    files.retain(|file| !name_of(file).starts_with(['.', '~']) && !is_litter(&name_of(file)));
    files.sort();
    let (workbooks, files): (Vec<_>, Vec<_>) = files
        .into_iter()
        .partition(|file| has_extension(file, &WORKBOOK_EXTENSIONS));
    let mut contents = Vec::new();
    for file in files {
        let stem = fold(&file.file_stem().unwrap_or_default().to_string_lossy());
        if !has_extension(&file, &EXTENSIONS) {
            unread.push(file);
            continue;
        }
        match read_file(&file, findings)? {
            Some(found) => {
                contents.extend(found.into_iter().map(|content| (file.clone(), content)))
            }
            None if is_blank(&file) => {}
            None if ListTable::ALL
                .iter()
                .any(|table| fold(table.title()) == stem) =>
            {
                let message =
                    "this is named as a table of EN 15016-4, but no line has that table's headings";
                findings.push(Finding::error(
                    Code::METADATA_FORMAT,
                    file.display(),
                    message,
                ));
            }
            None => unread.push(file),
        }
    }
    let as_text: HashSet<_> = contents
        .iter()
        .filter_map(|(_, content)| content.table())
        .collect();
    for file in workbooks {
        // A workbook here may be any document, or the one that the tables beside it were saved from.
        let found = read_file(&file, findings)
            .ok()
            .flatten()
            .unwrap_or_default();
        if found.is_empty() {
            unread.push(file.clone());
        }
        for content in found {
            match content {
                FileContent::Table(sheet)
                    if sheet.table != ListTable::List && as_text.contains(&sheet.table) =>
                {
                    let message = "not read, as the folder also has this table as text";
                    findings.push(Finding::warning(Code::PASSED_OVER, sheet.file(), message));
                }
                content => contents.push((file.clone(), content)),
            }
        }
    }
    Ok(contents)
}

fn is_blank(file: &Path) -> bool {
    fs::read(file).is_ok_and(|bytes| bytes.trim_ascii().is_empty())
}

/// `None` for a file of another kind. A catalog is known, and has no content.
fn read_file(path: &Path, findings: &mut Vec<Finding>) -> Result<Option<Vec<FileContent>>> {
    CATALOG_SIZE.check(
        fs::metadata(path).cannot("read", path)?.len(),
        path.display(),
    )?;
    let bytes = fs::read(path).cannot("read", path)?;
    if bytes.starts_with(b"PK\x03\x04") {
        return read_workbook(path, &bytes, findings);
    }
    if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        let message = "this is an old or encrypted workbook; save it as .xlsx without a password, or each sheet as text or CSV";
        return Err(Finding::error(Code::METADATA_FORMAT, path.display(), message).into());
    }
    // Byte-order marks, white space and the zeros of UTF-16 come before the first character that tells.
    if bytes.iter().find(|byte| byte.is_ascii_graphic()) != Some(&b'<') {
        let sheet = Sheet::detect(Decoded::new(path.display().to_string(), bytes)?);
        return Ok(sheet.map(|sheet| vec![FileContent::Table(sheet)]));
    }
    let document = Document::parse(path.display(), bytes)?;
    let read = match () {
        () if vec::is_vec(&document) => vec::read,
        () if iec82045::is_iec82045(&document) => iec82045::read,
        () => return Ok((document.root().name() == "CATALOG").then(Vec::new)),
    };
    findings.extend_from_slice(document.warnings());
    Ok(Some(vec![FileContent::Records(read(&document, findings))]))
}

fn read_workbook(
    path: &Path,
    bytes: &[u8],
    findings: &mut Vec<Finding>,
) -> Result<Option<Vec<FileContent>>> {
    let (mut tables, mut unread) = (Vec::new(), Vec::new());
    for sheet in workbook::sheets(path, bytes)? {
        let name = sheet.text.file().to_owned();
        let cause = match (Sheet::detect(sheet.text), sheet.is_hidden) {
            (Some(table), false) => {
                tables.push(FileContent::Table(table));
                continue;
            }
            (Some(_), true) => "not read, as this sheet is hidden",
            (None, false) => {
                "not read, as no row of this sheet has the headings of a list or table"
            }
            (None, true) => continue,
        };
        unread.push(Finding::warning(Code::PASSED_OVER, name, cause));
    }
    Ok((!tables.is_empty()).then(|| {
        findings.append(&mut unread);
        tables
    }))
}
