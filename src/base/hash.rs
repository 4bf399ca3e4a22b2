//! BLAKE3 digests, and copying bytes while they are hashed.

use std::cell::Cell;
use std::fmt;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::error::{Error, IoContext, Result};

/// A BLAKE3 hash, written as 64 hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Digest(pub [u8; 32]);

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        blake3::hash(bytes).into()
    }

    pub fn hex(&self) -> impl std::ops::Deref<Target = str> + use<> {
        blake3::Hash::from_bytes(self.0).to_hex()
    }
}

impl From<blake3::Hash> for Digest {
    fn from(hash: blake3::Hash) -> Self {
        Self(hash.into())
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.hex())
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Digest {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // A table, as branches on random digits mispredict and a manifest has millions.
        const VALUES: [u8; 256] = {
            let (mut table, mut value) = ([0xff; 256], 0);
            while value < 16 {
                table[b"0123456789abcdef"[value] as usize] = value as u8;
                value += 1;
            }
            table
        };
        let (mut bytes, mut seen) = ([0; 32], 0);
        for (byte, pair) in bytes.iter_mut().zip(text.as_bytes().chunks_exact(2)) {
            let (high, low) = (VALUES[pair[0] as usize], VALUES[pair[1] as usize]);
            *byte = high << 4 | low;
            seen |= high | low;
        }
        let valid = text.len() == 64 && seen < 16;
        valid
            .then_some(Self(bytes))
            .ok_or("a hash is 64 lower-case hexadecimal digits")
    }
}

impl Serialize for Digest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.hex())
    }
}

impl<'de> Deserialize<'de> for Digest {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_string(deserializer)
    }
}

/// Deserialises through `FromStr`, without an owned string in between.
pub(crate) fn parse_string<'de, D: Deserializer<'de>, T: FromStr<Err: fmt::Display>>(
    deserializer: D,
) -> Result<T, D::Error> {
    struct Parser<T>(std::marker::PhantomData<T>);
    impl<T: FromStr<Err: fmt::Display>> de::Visitor<'_> for Parser<T> {
        type Value = T;
        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a string")
        }
        fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
            text.parse()
                .map_err(|cause| E::custom(format_args!("{text:?}: {cause}")))
        }
    }
    deserializer.deserialize_str(Parser(std::marker::PhantomData))
}

/// What identifies a file's bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Blob {
    pub hash: Digest,
    pub size_bytes: u64,
}

impl Blob {
    pub fn of(bytes: &[u8]) -> Self {
        Self {
            hash: Digest::of(bytes),
            size_bytes: bytes.len() as u64,
        }
    }

    /// Reads to the end, in constant memory.
    pub fn read(reader: impl Read) -> io::Result<Self> {
        Self::copy(reader, io::sink()).map_err(|(CopyError::Read(e) | CopyError::Write(e))| e)
    }

    /// Copies to the end, in constant memory, and says what went through.
    pub fn copy(mut reader: impl Read, mut writer: impl Write) -> Result<Self, CopyError> {
        thread_local!(static BUFFER: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });
        let mut buffer = BUFFER.take();
        buffer.resize(128 << 10, 0);
        let mut pass_on = |buffer: &mut [u8]| {
            let count = fill(&mut reader, buffer).map_err(CopyError::Read)?;
            writer
                .write_all(&buffer[..count])
                .map_err(CopyError::Write)?;
            Ok(count)
        };
        let mut count = pass_on(&mut buffer)?;
        // Given all at once, BLAKE3 works on more of a small file side by side.
        let blob = if count < buffer.len() {
            Self::of(&buffer[..count])
        } else {
            let mut hasher = blake3::Hasher::new();
            while count > 0 {
                hasher.update(&buffer[..count]);
                count = pass_on(&mut buffer)?;
            }
            Self::seen_by(&hasher)
        };
        BUFFER.set(buffer);
        Ok(blob)
    }

    /// Copies from `reader` to `out`, and fails with [`Error::FileChanged`] unless these were the bytes.
    /// The paths name the two ends in errors.
    pub fn copy_verified(
        self,
        reader: impl Read,
        from: impl FnOnce() -> PathBuf,
        out: impl Write,
        to: &Path,
    ) -> Result<()> {
        // One byte more than expected, to notice a file that grew.
        match Self::copy(reader.take(self.size_bytes.saturating_add(1)), out) {
            Ok(found) if found == self => Ok(()),
            Ok(_) => Err(Error::FileChanged { path: from() }),
            Err(CopyError::Read(cause)) => Err(cause).cannot("read", from()),
            Err(CopyError::Write(cause)) => Err(cause).cannot("write", to),
        }
    }

    /// What is read as it would be with every line ending in `line_end`; none for a binary file.
    pub fn with_line_ends(mut reader: impl Read, line_end: &[u8]) -> io::Result<Option<Self>> {
        let mut out = io::BufWriter::with_capacity(64 << 10, Hashing::new(io::sink()));
        let (mut buffer, mut after_return) = (vec![0; 64 << 10], false);
        while let count @ 1.. = reader.read(&mut buffer)? {
            if memchr::memchr(0, &buffer[..count]).is_some() {
                return Ok(None);
            }
            let mut done = 0;
            for at in memchr::memchr2_iter(b'\r', b'\n', &buffer[..count]) {
                let follows_return = at
                    .checked_sub(1)
                    .map_or(after_return, |before| buffer[before] == b'\r');
                out.write_all(&buffer[done..at])?;
                out.write_all(if buffer[at] == b'\n' && follows_return {
                    b""
                } else {
                    line_end
                })?;
                done = at + 1;
            }
            out.write_all(&buffer[done..count])?;
            after_return = buffer[count - 1] == b'\r';
        }
        out.flush().map(|()| Some(out.get_ref().blob()))
    }

    fn seen_by(hasher: &blake3::Hasher) -> Self {
        Self {
            hash: hasher.finalize().into(),
            size_bytes: hasher.count(),
        }
    }
}

/// Reads until the buffer is full or the reader has ended, and returns the count.
pub(crate) fn fill(mut reader: impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut end = 0;
    while end < buffer.len() {
        match reader.read(&mut buffer[end..]) {
            Ok(0) => break,
            Ok(count) => end += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(end)
}

/// Which end of a copy failed, so that the error names the right file.
#[derive(Debug)]
pub(crate) enum CopyError {
    Read(io::Error),
    Write(io::Error),
}

/// A writer that hashes what passes through it.
pub(crate) struct Hashing<W> {
    pub inner: W,
    hasher: blake3::Hasher,
}

impl<W> Hashing<W> {
    pub fn new(inner: W) -> Self {
        Self {
            inner,
            hasher: blake3::Hasher::new(),
        }
    }

    pub fn blob(&self) -> Blob {
        Blob::seen_by(&self.hasher)
    }
}

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.inner.write(bytes)?;
        self.hasher.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// Hashes a sequence of fields so that no two sequences run together.
#[derive(Default)]
pub(crate) struct FieldHasher {
    hasher: blake3::Hasher,
    /// BLAKE3 is several times faster on long inputs.
    pending: Vec<u8>,
}

impl FieldHasher {
    /// Adds the length, as four little-endian bytes, and then the bytes.
    pub fn field(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        let bytes = bytes.as_ref();
        self.pending.extend((bytes.len() as u32).to_le_bytes());
        self.pending.extend_from_slice(bytes);
        if self.pending.len() >= 64 << 10 {
            self.hasher.update(&self.pending);
            self.pending.clear();
        }
        self
    }

    pub fn finish(&mut self) -> Digest {
        self.hasher
            .update(&std::mem::take(&mut self.pending))
            .finalize()
            .into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hex_round_trips_and_nothing_else_parses() {
        let digest = Digest::of(b"x");
        assert_eq!(digest.to_string().parse(), Ok(digest));
        for bad in [
            "",
            &"g".repeat(64),
            &"a".repeat(63),
            &"a".repeat(66),
            &"ü".repeat(32),
        ] {
            assert!(bad.parse::<Digest>().is_err(), "{bad}");
        }
    }
}
