//! Bytes to values and back. A format knows nothing of catalogs or releases, and opens no file by name.

pub(crate) mod archive;
pub(crate) mod bytes;
pub(crate) mod date;
mod deflate;
pub(crate) mod encrypted;
pub(crate) mod extensions;
pub(crate) mod hex;
pub(crate) mod patch;
pub(crate) mod wire;
pub(crate) mod wrapping;
pub(crate) mod xml;
