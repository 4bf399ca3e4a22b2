//! Bytes to values and back. A format knows nothing of catalogs or releases, and opens no file by name.

pub(crate) mod archive;
pub(crate) mod date;
pub(crate) mod encrypted;
pub(crate) mod hex;
pub(crate) mod wire;
pub(crate) mod xml;
