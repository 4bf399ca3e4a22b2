//! A manifest as JSON with one file to a line. Those lines are nearly all of it, so the ordinary
//! ones are written and read directly; serde does the rest, and any other layout.

use std::io::{self, Write};

use serde::Serialize;

use super::{FileRecord, Manifest};
use crate::hash::Digest;

const FILES: &str = ",\"files\":[";
const END: &str = "]}\n";
const PATH: &str = "{\"path\":\"";
const SIZE: &str = "\",\"size\":";
const HASH: &str = ",\"blake3\":\"";

impl Manifest {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.files.len() * 128 + 1024);
        self.write(&mut out)
            .expect("a manifest has no map keys or floats that JSON could refuse");
        out
    }

    fn write(&self, out: &mut Vec<u8>) -> io::Result<()> {
        let head = Self {
            catalog: self.catalog.clone(),
            reference: self.reference.clone(),
            retired: self.retired.clone(),
            files: Vec::new(),
            ..*self
        };
        head.serialize(&mut serde_json::Serializer::with_formatter(
            &mut *out,
            ItemPerLine,
        ))?;
        out.truncate(out.len() - "]}".len());
        for (index, file) in self.files.iter().enumerate() {
            out.extend_from_slice(if index == 0 { b"\n" } else { b",\n" });
            if file.executable || file.unlisted || file.shipped || has_escapes(file.path.as_str()) {
                serde_json::to_writer(&mut *out, file)?;
                continue;
            }
            [PATH, file.path.as_str(), SIZE]
                .iter()
                .for_each(|part| out.extend_from_slice(part.as_bytes()));
            serde_json::to_writer(&mut *out, &file.size)?;
            out.extend_from_slice(HASH.as_bytes());
            out.extend_from_slice(file.blake3.hex().as_bytes());
            out.extend_from_slice(b"\"}");
        }
        out.write_all(END.as_bytes())
    }

    /// The text for a container, which can be made while its members are still being written.
    pub fn into_unsealed(self) -> Unsealed {
        let members = Some(Digest([0; 32]));
        Unsealed(Self { members, ..self }.to_bytes())
    }

    /// None unless it is laid out as [`to_bytes`](Self::to_bytes) does.
    pub(super) fn from_lines(bytes: &[u8]) -> Option<Self> {
        // No JSON string holds a line end, so this is the start of a list of objects.
        let start = memchr::memmem::find(bytes, format!("{FILES}\n{{").as_bytes())? + FILES.len();
        let head: Self =
            serde_json::from_slice(&[&bytes[..start], END.as_bytes()].concat()).ok()?;
        let mut rest = str::from_utf8(&bytes[start + 1..])
            .ok()?
            .strip_suffix(END)?;
        let mut files = Vec::with_capacity(rest.len() / 100);
        while let Some(end) = memchr::memchr(b'\n', rest.as_bytes()) {
            files.push(record(rest[..end].strip_suffix(',')?)?);
            rest = &rest[end + 1..];
        }
        files.push(record(rest)?);
        Some(Self { files, ..head })
    }
}

fn record(line: &str) -> Option<FileRecord> {
    ordinary_record(line).or_else(|| serde_json::from_str(line).ok())
}

fn ordinary_record(line: &str) -> Option<FileRecord> {
    let rest = line.strip_prefix(PATH)?.strip_suffix("\"}")?;
    let (rest, hash) = rest.split_at_checked(rest.len().checked_sub(64)?)?;
    let rest = rest.strip_suffix(HASH)?;
    let (rest, size) =
        rest.split_at_checked(rest.bytes().rposition(|byte| !byte.is_ascii_digit())? + 1)?;
    let path = rest.strip_suffix(SIZE).filter(|path| !has_escapes(path))?;
    Some(FileRecord {
        path: path.parse().ok()?,
        size: serde_json::from_str(size).ok()?,
        blake3: hash.parse().ok()?,
        executable: false,
        unlisted: false,
        shipped: false,
    })
}

fn has_escapes(text: &str) -> bool {
    crate::path::has_any(text, |byte| {
        (byte < b' ') | (byte == b'"') | (byte == b'\\')
    })
}

/// A manifest's text, with room for its [`seal`](super::seal).
pub(crate) struct Unsealed(Vec<u8>);

impl Unsealed {
    pub fn seal(mut self, members: Digest) -> Vec<u8> {
        const KEY: &[u8] = br#""members":""#;
        let at =
            memchr::memmem::find(&self.0, KEY).expect("only a number and a digest stand before it");
        self.0[at + KEY.len()..][..64].copy_from_slice(members.hex().as_bytes());
        self.0
    }
}

struct ItemPerLine;

impl serde_json::ser::Formatter for ItemPerLine {
    fn begin_array_value<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        out.write_all(if first { b"\n" } else { b",\n" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Blob;
    use crate::manifest::CatalogRecord;
    use crate::snapshot::Retired;

    #[test]
    fn the_direct_way_agrees_with_serde() {
        let names = ["a.c", "b \"1\",\"size\":2", "c\n", "d/ü9", "e", "f"];
        let files = (0..).zip(names).map(|(size, name)| FileRecord {
            path: name.parse().unwrap(),
            size: size * 999_999_999_999,
            blake3: Digest::of(name.as_bytes()),
            executable: name == "e",
            unlisted: false,
            shipped: name == "f",
        });
        let retired = Retired {
            name: "r".into(),
            class: String::new(),
            version: String::new(),
            files: vec!["{".into()],
        };
        let catalog = CatalogRecord::new(
            "catalog.xml".parse().unwrap(),
            Blob::of(b""),
            Digest::of(b""),
        );
        let manifest = Manifest::new(catalog, files.collect(), vec![retired]);
        let bytes = manifest.to_bytes();
        assert_eq!(Manifest::from_lines(&bytes).as_ref(), Some(&manifest));
        assert_eq!(serde_json::from_slice(&bytes).ok(), Some(manifest));
        for at in 0..bytes.len() {
            for put in ["", "\"", "7", "\n", "\\", "ü"] {
                let edited = [&bytes[..at], put.as_bytes(), &bytes[at + 1..]].concat();
                if let Some(read) = Manifest::from_lines(&edited) {
                    assert_eq!(
                        serde_json::from_slice(&edited).ok(),
                        Some(read),
                        "{put:?} at {at}"
                    );
                }
            }
        }
    }
}
