//! What every layer needs, and that knows nothing of catalogs: errors, findings, limits, paths,
//! hashes, progress, and safe reading and writing of single files.

pub(crate) mod access;
pub(crate) mod cause;
pub(crate) mod code;
pub(crate) mod durable;
pub(crate) mod duration;
pub(crate) mod error;
pub(crate) mod finding;
pub(crate) mod hash;
pub(crate) mod inputs;
pub(crate) mod keys;
pub(crate) mod limits;
pub(crate) mod location;
pub(crate) mod lock;
pub(crate) mod mount;
pub(crate) mod moves;
pub(crate) mod path;
pub(crate) mod patterns;
pub(crate) mod portable;
pub(crate) mod presence;
pub(crate) mod progress;
mod remedy;
pub(crate) mod text;
pub(crate) mod typed_path;
pub(crate) mod unfinished;
pub(crate) mod versioned;
