//! Our lines in a file of git attributes. Every other byte of it stays. No I/O.

use crate::formats::extensions::{ENGINEERING_EXTENSIONS, GENERAL_EXTENSIONS};

const BEGIN: &[u8] = b"# catsync git-setup: begin";
const END: &[u8] = b"# catsync git-setup: end";
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The lines that give each format these attributes.
pub(super) fn block(attributes: &str) -> Vec<u8> {
    let mut lines = String::new();
    for extension in ENGINEERING_EXTENSIONS.iter().chain(&GENERAL_EXTENSIONS) {
        // Git minds the letter case, and the tools that write these files do not.
        let either_case = |c: char| match c {
            'a'..='z' => format!("[{c}{}]", c.to_ascii_uppercase()),
            _ => c.to_string(),
        };
        let pattern = String::from_iter(extension.chars().map(either_case));
        lines += &format!("*.{pattern} {attributes}\n");
    }
    [BEGIN, b"\n", lines.as_bytes(), END, b"\n"].concat()
}

/// `file` with `block` in place of an earlier one, or else at its start, where the user's own lines outrank it.
///
/// `None` if an earlier block has lost one of its marks, so that our lines cannot be told from the user's.
pub(super) fn with_block(file: &[u8], block: &[u8]) -> Option<Vec<u8>> {
    let (mark, text) = file.split_at(if file.starts_with(BYTE_ORDER_MARK) {
        BYTE_ORDER_MARK.len()
    } else {
        0
    });
    let lines = Vec::from_iter(text.split_inclusive(|&byte| byte == b'\n'));
    let find = |wanted| lines.iter().position(|line| line.trim_ascii() == wanted);
    let (before, after) = match (find(BEGIN), find(END)) {
        (None, None) => (&lines[..0], &lines[..]),
        (Some(begin), Some(end)) if begin < end => (&lines[..begin], &lines[end + 1..]),
        _ => return None,
    };
    Some([mark, &before.concat(), block, &after.concat()].concat())
}
