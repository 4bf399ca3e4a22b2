//! Which files are in a format whose breaks the rules know: DBC, A2L, DCM, ODX and ARXML, and archives
//! that hold them. Such a file is a break if it is gone, or could not be compared.

use super::binary::{is_archive, is_utf16};
use super::limits::{ARCHIVE_DEPTH, Budget, FILE_SIZE};
use super::neighbours::{FileSet, OPENING_BYTES, Schema};
use super::zip::Zip;
use super::{a2l, dbc, dcm, xml};

/// Judges by name or by content, so that neither a damaged nor an oddly named file slips through.
/// None if the budget did not reach.
pub(crate) fn is_checked(files: &dyn FileSet, file: usize, budget: &mut Budget) -> Option<bool> {
    is_checked_within(files, file, budget, 0)
}

fn is_checked_within(
    files: &dyn FileSet,
    file: usize,
    budget: &mut Budget,
    depth: usize,
) -> Option<bool> {
    let (path, size_bytes) = files.entry(file);
    if has_checked_extension(path) {
        // Nothing can have been built against an empty file.
        return Some(files.read(file, 1).is_none_or(|bytes| !bytes.is_empty()));
    }
    budget
        .spend(size_bytes.clamp(OPENING_BYTES / 4, OPENING_BYTES))
        .ok()?;
    let Some(head) = files.read(file, OPENING_BYTES) else {
        return Some(false);
    };
    if !is_archive(&head) {
        return Some(starts_as_checked(head));
    }
    if size_bytes > FILE_SIZE.most || ARCHIVE_DEPTH.is_exceeded_by(depth) {
        return None;
    }
    budget.spend(size_bytes).ok()?;
    let Some(Ok(zip)) = files
        .read(file, u64::MAX)
        .map(|bytes| Zip::open(bytes, path))
    else {
        return Some(false);
    };
    for member in 0..zip.count() {
        if is_checked_within(&zip, member, budget, depth + 1)? {
            return Some(true);
        }
    }
    Some(false)
}

fn has_checked_extension(path: &str) -> bool {
    let extension = path
        .rsplit_once('.')
        .map_or("", |(_, last)| last)
        .to_ascii_lowercase();
    matches!(&*extension, "dbc" | "a2l" | "arxml" | "odx" | "pdx")
        || (extension.starts_with("odx-") && !extension.contains('/'))
}

fn starts_as_checked(mut head: Vec<u8>) -> bool {
    if let Some(schema) = xml::schema_of_head(&head) {
        return schema != Schema::Other;
    }
    if is_utf16(&head) {
        head.retain(|byte| (1..0x80).contains(byte));
    }
    let text = String::from_utf8_lossy(&head);
    let text = text.trim_start_matches('\u{feff}');
    // A DCM is known only so, since medical images and KiCad have that extension too.
    [a2l::READER, dbc::READER, dcm::READER]
        .iter()
        .any(|reader| (reader.recognises)(text))
}

/// The same for the names of one file in two releases, such as `pump-5.2.odx-d` and `pump-6.0.1.odx-d`.
/// None unless its extension is that of a checked format.
pub(crate) fn name_without_version(path: &str) -> Option<String> {
    let name = path.rsplit(['/', '\\']).next().unwrap_or(path);
    let (stem, extension) = name
        .rsplit_once('.')
        .filter(|_| has_checked_extension(name))?;
    let letters = stem.chars().filter(|c| c.is_alphabetic());
    Some(format!("{}.{extension}", String::from_iter(letters)))
}
