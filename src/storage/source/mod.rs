//! Where releases are read from: a folder, a catalog file, a ZIP, or a container.
//!
//! A [`Package`] is a source whose catalog has been found. [`Release::read`] reads that, resolves
//! its FILE elements and hashes the files.

mod cache;
mod content;
mod disk;
mod folder;
mod ignored;
mod link;
mod loose;
mod modes;
mod package;
mod part;
mod reading;
mod release;
mod seal;
mod search;
mod tree;
mod unlisted;
mod zip_tree;

pub(crate) use content::Content;
pub(crate) use folder::{FileKind, Folder, Hashed, Listing, SwapWatch};
pub(crate) use ignored::{COPY_LOG_NAME, Ignored};
pub(crate) use link::is_uri;
pub(crate) use loose::{has_catalog_in, has_catalog_on_disk};
pub(crate) use package::{Package, refuse_if_interrupted};
pub(crate) use part::Part;
pub use reading::{ReleaseFile, ReleaseObject};
pub use release::Release;
pub(crate) use release::{ReleaseShape, best_reading, file_and_folder, unhashed};
pub(crate) use tree::Tree;
pub(crate) use zip_tree::{NameEncoding, ZipTree};
