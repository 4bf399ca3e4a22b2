//! How to open an old file.

use super::{HEX, MOST_DEPTH, MOST_OPEN_BYTES, PLAIN, ZIP};
use crate::formats::deflate::inflate;
use crate::formats::hex;
use crate::formats::wire::{WireReader, WireWriter};

/// With more, a ZIP is sent unopened.
pub(super) const MOST_MEMBERS: usize = 100_000;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum View {
    Plain,
    /// Gives the data and then the layout.
    Hex,
    /// Gives the content of these members, and then all other bytes of the file.
    Zip(Vec<ViewedMember>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ViewedMember {
    /// Between the end of the one before and its start.
    pub(super) gap_bytes: usize,
    /// None for a Deflate stream, which shows its own end.
    pub(super) stored_bytes: Option<usize>,
    pub(super) inner: View,
}

impl View {
    pub fn write(&self, out: &mut WireWriter) {
        match self {
            Self::Plain => _ = out.count(PLAIN),
            Self::Hex => _ = out.count(HEX),
            Self::Zip(members) => {
                out.count(ZIP).count(members.len());
                for member in members {
                    out.count(member.gap_bytes)
                        .count(member.stored_bytes.unwrap_or(0));
                    member.inner.write(out);
                }
            }
        }
    }

    pub fn read(input: &mut WireReader<'_>) -> Option<Self> {
        Self::read_at_depth(input, 0)
    }

    fn read_at_depth(input: &mut WireReader<'_>, depth: usize) -> Option<Self> {
        let member = |input: &mut WireReader<'_>| {
            Some(ViewedMember {
                gap_bytes: input.count()?,
                stored_bytes: Some(input.count()?).filter(|&size_bytes| size_bytes > 0),
                inner: Self::read_at_depth(input, depth + 1)?,
            })
        };
        match input.count()? {
            PLAIN => Some(Self::Plain),
            HEX => Some(Self::Hex),
            ZIP if depth < MOST_DEPTH && WireReader(input.0).count()? <= MOST_MEMBERS => {
                Some(Self::Zip(input.list(member)?))
            }
            _ => None,
        }
    }

    /// None if it does not fit these bytes, or gives too many.
    pub fn show(&self, bytes: &[u8]) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        self.append(bytes, &mut out, &mut { MOST_OPEN_BYTES })?;
        Some(out).filter(|out| out.len() <= MOST_OPEN_BYTES)
    }

    /// `room` is how much may still be inflated, at all depths together.
    fn append(&self, mut bytes: &[u8], out: &mut Vec<u8>, room: &mut usize) -> Option<()> {
        match self {
            Self::Plain => out.extend_from_slice(bytes),
            Self::Hex if out.is_empty() => *out = hex::split(bytes),
            Self::Hex => out.append(&mut hex::split(bytes)),
            Self::Zip(members) => {
                let mut gaps = Vec::new();
                for member in members {
                    gaps.push(bytes.split_off(..member.gap_bytes)?);
                    if let Some(size_bytes) = member.stored_bytes {
                        member
                            .inner
                            .append(bytes.split_off(..size_bytes)?, out, room)?;
                    } else {
                        let (content, stream_bytes) = inflate(bytes, *room)?;
                        (bytes, *room) = (&bytes[stream_bytes..], *room - content.len());
                        member.inner.append(&content, out, room)?;
                    }
                }
                for gap in gaps.into_iter().chain([bytes]) {
                    out.extend_from_slice(gap);
                }
            }
        }
        (out.len() <= MOST_OPEN_BYTES).then_some(())
    }
}
