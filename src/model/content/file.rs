//! Tells the format of two files by their content, and falls back where no reader takes them.

use super::archive::{Allowance, diff_archives};
use super::binary::{HEAD_BYTES, are_binary, diff_binaries, is_archive, is_binary, is_utf16};
use super::change::{ContentDiff, ContentFormat};
use super::describe::diff_trees;
use super::flash::{common_word_bytes, diff_images};
use super::limits::{Budget, LINE_DIFF_SIZE};
use super::lines::diff_lines;
use super::neighbours::Surroundings;
use super::reader::ContentReader;
use super::{a2l, dbc, dcm, xml};
use crate::formats::archive::NameEncoding;
use crate::formats::hex::{HexFile, Image, is_hex};
use crate::formats::xml::Decoded;

pub(super) const READERS: [ContentReader; 4] = [xml::READER, a2l::READER, dbc::READER, dcm::READER];
const FLASH_IMAGE: &str = "a flash image";

/// Compares two files whose bytes differ. The `budget` pays for what is inflated.
/// `encoding` is for text that neither is Unicode nor declares its own.
pub(crate) fn compare_files(
    bytes: [Vec<u8>; 2],
    budget: &mut Budget,
    encoding: Option<NameEncoding>,
    surroundings: Surroundings<'_>,
) -> ContentDiff {
    compare(bytes, &mut Allowance::new(budget, encoding), surroundings)
}

fn has_reader(bytes: &[u8]) -> bool {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(HEAD_BYTES)]);
    let head = head.trim_start_matches('\u{feff}');
    !is_binary(bytes) && (is_hex(bytes) || READERS.iter().any(|reader| (reader.recognises)(head)))
}

fn compare(
    bytes: [Vec<u8>; 2],
    allowance: &mut Allowance<'_>,
    surroundings: Surroundings<'_>,
) -> ContentDiff {
    let sizes_bytes = bytes.each_ref().map(|bytes| bytes.len() as u64);
    let by_size = |reason| with_reason(ContentDiff::of_binaries(sizes_bytes), reason);
    match bytes.each_ref().map(|bytes| is_archive(bytes)) {
        [true, true] => {
            return diff_archives(bytes, allowance, surroundings, compare).unwrap_or_else(by_size);
        }
        [false, false] => {}
        [is_old, _] => return by_size(only_one_is(is_old, "a ZIP")),
    }
    let slices = bytes.each_ref().map(Vec::as_slice);
    if !slices.into_iter().all(has_reader) && are_binary(slices) {
        return diff_binaries(slices);
    }
    let ([old, new], encoding) = (bytes, allowance.encoding);
    let (old, new) = rayon::join(|| decode(old, encoding), || decode(new, encoding));
    let (side, fault) = match (&old, &new) {
        (Ok(old), Ok(new)) => {
            let texts = [old, new].map(|text| without_marks(text));
            return in_own_format(texts, surroundings)
                .unwrap_or_else(|reason| with_reason(diff_lines(texts), reason));
        }
        (_, Err(fault)) => ("new", fault),
        (Err(fault), _) => ("old", fault),
    };
    let reason = format!("the {side} file is no clean text: {}", fault.cause);
    match [&old, &new].map(|text| text.as_ref().map_or_else(|fault| fault.text.as_ref(), Some)) {
        [Some(old), Some(new)] => with_reason(
            diff_lines([old, new].map(|text| without_marks(text))),
            reason,
        ),
        _ => by_size(reason),
    }
}

/// Without a byte-order mark, and without the Ctrl-Z with which DOS ends a text.
pub(super) fn without_marks(text: &str) -> &str {
    text.trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
}

/// Bytes that are not text in the encoding that they claim.
pub(super) struct Undecoded {
    pub cause: String,
    /// What can be made of them for a line diff.
    text: Option<String>,
}

pub(super) fn decode(
    mut bytes: Vec<u8>,
    encoding: Option<NameEncoding>,
) -> Result<String, Undecoded> {
    // Some tools pad a flash image's file with zeros.
    if is_hex(&bytes) {
        let last = bytes.iter().rposition(|&byte| byte != 0);
        bytes.truncate(last.map_or(0, |last| last + 1));
    }
    let has_lines = !is_utf16(&bytes) && !LINE_DIFF_SIZE.is_exceeded_by(bytes.len());
    let spare = has_lines.then(|| bytes.clone());
    let undecoded = |cause| {
        // Each stray byte is spelled out, so that two of them still differ.
        let spelled =
            |it: std::str::Utf8Chunk<'_>| format!("{}{}", it.valid(), it.invalid().escape_ascii());
        let text = spare.map(|bytes| bytes.utf8_chunks().map(spelled).collect());
        Undecoded { cause, text }
    };
    let decoded = match Decoded::new(String::new(), bytes) {
        Ok(decoded) => decoded,
        Err(finding) => {
            return Err(undecoded(match finding.line {
                Some(line) => format!("line {line}: {}", finding.message),
                None => finding.message,
            }));
        }
    };
    match encoding {
        Some(encoding) if decoded.is_guessed() => (encoding.decode_text(decoded.bytes()))
            .ok_or_else(|| undecoded("it is not in the code page that was named".to_owned())),
        _ => Ok(decoded.into_text()),
    }
}

fn in_own_format(texts: [&str; 2], surroundings: Surroundings<'_>) -> Result<ContentDiff, String> {
    let are_both = |title, recognises: fn(&str) -> bool| match texts.map(recognises) {
        [is_old, is_new] if is_old != is_new => Err(only_one_is(is_old, title)),
        [are_both, _] => Ok(are_both),
    };
    for reader in &READERS {
        if are_both(reader.title, reader.recognises)? {
            let mut trees = on_both(texts, reader.title, |text| reader.tree(text))?;
            let mut diff = diff_trees(reader, trees.each_mut(), Some(surroundings));
            if reader.format == ContentFormat::Dcm {
                dcm::add_tables(trees.each_ref(), &mut diff);
            }
            return Ok(diff);
        }
    }
    if are_both(FLASH_IMAGE, |text| is_hex(text.as_bytes()))? {
        return Ok(diff_images(
            read_images(texts)?.each_ref().map(Vec::as_slice),
        ));
    }
    Ok(diff_lines(texts))
}

pub(super) fn read_images(texts: [&str; 2]) -> Result<[Vec<Image>; 2], String> {
    let read = |text: &str| HexFile::read(text.as_bytes()).map_err(|fault| fault.to_string());
    let files = on_both(texts, FLASH_IMAGE, read)?;
    let word_bytes = common_word_bytes(&files)?;
    on_both(files, FLASH_IMAGE, |file| {
        file.images(word_bytes).map_err(|fault| fault.to_string())
    })
}

/// Reads the old and the new file side by side.
fn on_both<F: Send, T: Send>(
    [old, new]: [F; 2],
    title: &str,
    read: impl Fn(F) -> Result<T, String> + Sync,
) -> Result<[T; 2], String> {
    let (old, new) = rayon::join(|| read(old), || read(new));
    let failure = |side, cause| format!("the {side} file cannot be read as {title}: {cause}");
    let new = new.map_err(|cause| failure("new", cause))?;
    Ok([old.map_err(|cause| failure("old", cause))?, new])
}

fn only_one_is(is_old: bool, title: &str) -> String {
    format!(
        "only the {} file is {title}",
        if is_old { "old" } else { "new" }
    )
}

fn with_reason(mut diff: ContentDiff, reason: String) -> ContentDiff {
    diff.reason = Some(match diff.reason.take() {
        Some(further) => format!("{reason}; {further}"),
        None => reason,
    });
    diff
}
