//! A manifest as JSON with one file to a line.

use std::io::{self, Write};

use serde::Serialize;

use super::Manifest;
use crate::base::hash::{Digest, Hashing};

impl Manifest {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.files.len() * 128 + 1024);
        self.write(&mut out);
        out
    }

    /// The hash of [`to_bytes`](Self::to_bytes).
    pub fn text_hash(&self) -> Digest {
        let mut hashing = Hashing::new(io::sink());
        self.write(io::BufWriter::with_capacity(64 << 10, &mut hashing));
        hashing.blob().hash
    }

    fn write(&self, mut out: impl Write) {
        let mut json = serde_json::Serializer::with_formatter(&mut out, ItemPerLine);
        let written = self.serialize(&mut json).map_err(io::Error::from);
        written
            .and_then(|()| out.write_all(b"\n"))
            .and_then(|()| out.flush())
            .expect("it goes to memory, and has no map keys or floats that JSON could refuse");
    }

    /// The text for a container, which can be made while its members are still being written.
    pub fn into_unsealed(self) -> Unsealed {
        let members = Some(Digest([0; 32]));
        Unsealed(Self { members, ..self }.to_bytes())
    }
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
