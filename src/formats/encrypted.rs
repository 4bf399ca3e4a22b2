//! Tells a file in the age format by its first bytes.

use std::fs::File;
use std::io::{self, Read, Seek};

const BEGINNINGS: [&[u8]; 2] = [
    b"age-encryption.org/",
    b"-----BEGIN AGE ENCRYPTED FILE-----",
];

/// Looks at the content, since transports rename files. Leaves `file` at its start.
pub(crate) fn is_encrypted(file: &mut File) -> io::Result<bool> {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(64).read_to_end(&mut start)?;
    file.rewind()?;
    Ok(BEGINNINGS
        .iter()
        .any(|beginning| start.starts_with(beginning)))
}
