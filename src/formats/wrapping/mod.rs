//! Takes the wrapping off a HEX file or a ZIP, in which a small edit changes many bytes.
//!
//! The sender [`open()`]s the new file into a *form*, which the receiver can [`close`] again. The old
//! file never has to be closed, so it gets a plain [`View`] that looks like the form. Members with the
//! same stored bytes in both files stay as they are.
//!
//! Only the sender reads ZIP directories. Forms and views name places by number, so what a receiver
//! makes of them does not depend on which archives its release of catsync accepts.

mod form;
mod open;
#[cfg(test)]
mod tests;
mod view;

pub(crate) use form::close;
pub(crate) use open::{OpenedForm, Trial, open};
pub(crate) use view::View;

use crate::formats::hex::is_hex;

/// The most that a form or a view holds.
pub(crate) const MOST_OPEN_BYTES: usize = 128 << 20;
/// How many bytes at the start of a file tell its wrapping.
pub(crate) const TELLING_BYTES: usize = 4096;
/// How many ZIPs may lie inside each other.
const MOST_DEPTH: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Wrapping {
    Hex,
    Zip,
}

impl Wrapping {
    /// Told by how a file starts. None if it has none, or is too large to open.
    pub fn of(start: &[u8], size_bytes: u64) -> Option<Self> {
        let found = if start.starts_with(b"PK\x03\x04") {
            Some(Self::Zip)
        } else {
            is_hex(start).then_some(Self::Hex)
        };
        found.filter(|wrapping| size_bytes <= wrapping.most_bytes() as u64)
    }

    /// The largest file that is opened. It is held in memory, and of two ZIPs both are.
    pub const fn most_bytes(self) -> usize {
        match self {
            Self::Hex => 160 << 20,
            Self::Zip => 48 << 20,
        }
    }
}

/// How forms and views say what a run of bytes is.
const PLAIN: usize = 0;
const HEX: usize = 1;
const ZIP: usize = 2;
