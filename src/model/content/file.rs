//! Tells the format of two files by their content, and falls back where no reader takes them.

use super::archive::{Allowance, diff_archives};
use super::change::ContentDiff;
use super::describe::diff_trees;
use super::flash::diff_images;
use super::limits::{Budget, LINE_DIFF_SIZE};
use super::lines::diff_lines;
use super::reader::ContentReader;
use super::{a2l, dbc, xml};
use crate::formats::hex::{Image, is_hex};
use crate::formats::xml::Decoded;

const READERS: [ContentReader; 3] = [xml::READER, a2l::READER, dbc::READER];

/// So much of a file's start is enough for [`is_binary`].
pub(crate) const HEAD_BYTES: usize = 1024;

/// Compares two files whose bytes differ. The `budget` pays for what is inflated.
pub(crate) fn compare_files(bytes: [Vec<u8>; 2], budget: &mut Budget) -> ContentDiff {
    compare(bytes, &mut Allowance::new(budget))
}

/// Whether a file that starts so is surely neither text nor an archive, and need not be read.
pub(crate) fn is_binary(head: &[u8]) -> bool {
    let head = &head[..head.len().min(HEAD_BYTES)];
    head.contains(&0)
        && !is_utf16(head)
        && !is_archive(head)
        && !head.starts_with(b"<?xml")
        && !is_hex(head)
}

fn is_utf16(head: &[u8]) -> bool {
    matches!(
        head,
        [0xff, 0xfe, ..]
            | [0xfe, 0xff, ..]
            | [1..0x80, 0, 1..0x80, 0, ..]
            | [0, 1..0x80, 0, 1..0x80, ..]
    )
}

fn is_archive(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

fn compare(bytes: [Vec<u8>; 2], allowance: &mut Allowance<'_>) -> ContentDiff {
    let sizes_bytes = bytes.each_ref().map(|bytes| bytes.len() as u64);
    let by_size = |reason| with_reason(ContentDiff::of_binaries(sizes_bytes), reason);
    match bytes.each_ref().map(|bytes| is_archive(bytes)) {
        [true, true] => return diff_archives(bytes, allowance, compare).unwrap_or_else(by_size),
        [false, false] => {}
        [is_old, _] => return by_size(only_one_is(is_old, "a ZIP")),
    }
    if bytes.iter().any(|bytes| is_binary(bytes)) {
        return ContentDiff::of_binaries(sizes_bytes);
    }
    let [old, new] = bytes;
    let (old, new) = rayon::join(|| decode(old), || decode(new));
    let reason = [("new", &new), ("old", &old)]
        .into_iter()
        .find_map(|(side, text)| {
            Some(format!(
                "the {side} file is no clean text: {}",
                text.as_ref().err()?.cause.as_ref()?
            ))
        });
    let texts =
        [&old, &new].map(|text| text.as_ref().map_or_else(|fault| fault.text.as_ref(), Some));
    let [Some(old), Some(new)] = texts else {
        return reason.map_or_else(|| ContentDiff::of_binaries(sizes_bytes), by_size);
    };
    // DOS ends a text with Ctrl-Z.
    let texts = [old, new].map(|text| {
        text.trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}')
    });
    let compared = reason.map_or_else(|| in_own_format(texts), Err);
    compared.unwrap_or_else(|reason| with_reason(diff_lines(texts), reason))
}

/// Bytes that are not text in the encoding that they claim.
struct Undecoded {
    /// None for a binary file, which claims none.
    cause: Option<String>,
    /// What can be made of them for a line diff.
    text: Option<String>,
}

fn decode(mut bytes: Vec<u8>) -> Result<String, Undecoded> {
    // Some tools pad a flash image's file with zeros.
    if is_hex(&bytes) {
        bytes.truncate(
            bytes
                .iter()
                .rposition(|&byte| byte != 0)
                .map_or(0, |last| last + 1),
        );
    }
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(HEAD_BYTES)]);
    let is_known = READERS
        .iter()
        .any(|reader| (reader.recognises)(head.trim_start_matches('\u{feff}')));
    if !is_known && !is_utf16(&bytes) && memchr::memchr(0, &bytes).is_some() {
        return Err(Undecoded {
            cause: None,
            text: None,
        });
    }
    let spare =
        (!is_utf16(&bytes) && !LINE_DIFF_SIZE.is_passed_by(bytes.len())).then(|| bytes.clone());
    let decoded = Decoded::new(String::new(), bytes).map_err(|finding| Undecoded {
        cause: Some(match finding.line {
            Some(line) => format!("line {line}: {}", finding.message),
            None => finding.message,
        }),
        // Each stray byte is spelled out, so that two of them still differ.
        text: spare.map(|bytes| {
            bytes
                .utf8_chunks()
                .map(|it| format!("{}{}", it.valid(), it.invalid().escape_ascii()))
                .collect()
        }),
    });
    decoded.map(Decoded::into_text)
}

fn in_own_format(texts: [&str; 2]) -> Result<ContentDiff, String> {
    let are_both = |title, recognises: fn(&str) -> bool| match texts.map(recognises) {
        [is_old, is_new] if is_old != is_new => Err(only_one_is(is_old, title)),
        [are_both, _] => Ok(are_both),
    };
    for reader in &READERS {
        if are_both(reader.title, reader.recognises)? {
            let trees = on_both(texts, reader.title, |text| reader.tree(text))?;
            return Ok(diff_trees(reader, trees.each_ref()));
        }
    }
    let title = "a flash image";
    if are_both(title, |text| is_hex(text.as_bytes()))? {
        let images = on_both(texts, title, |text| {
            Image::read(text.as_bytes()).map_err(|fault| fault.to_string())
        })?;
        return Ok(diff_images(images.each_ref()));
    }
    Ok(diff_lines(texts))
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
