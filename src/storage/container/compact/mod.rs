//! The compact container: one ZIP member that holds only what the receiver lacks.
//!
//! A [`Recipe`] says how the new file table follows from the old one. Bytes that the receiver has
//! nowhere form one stream, the catalog first, cut into zstd frames that each take stretches of
//! old files as their prefix. No hash of a single file travels: the receiver hashes what it has
//! and what it decodes, and holds both tables against a digest.

mod frames;
mod layout;
mod recipe;
mod write;

pub(crate) use frames::{Base, decode_frames};
pub(crate) use recipe::{Header, Locator, Origin, Place, Recipe};
pub(crate) use write::{is_possible, shortcoming, write};

/// The most new bytes in one frame.
const FRAME_BYTES: u64 = 16 << 20;
/// The most old bytes before one frame.
const PREFIX_BYTES: u64 = 32 << 20;
/// A window that spans a prefix and its frame.
const WINDOW_LOG: u32 = 26;
