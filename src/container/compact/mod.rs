//! The compact container: one ZIP member that holds only what the receiver lacks.
//!
//! A [`Recipe`] says how the new file table follows from the old one. Files that the receiver has
//! nowhere form one stream, the catalog first, cut into frames that are each compressed against
//! stretches of old files. No hash of a single file is sent: the receiver hashes what it has
//! and what it decodes, and checks both tables against a digest.
//!
//! Format 2 adds [`steps`] before the frames: files are opened ([`opening`]), and long runs that the
//! receiver has are left out of the stream ([`copies`]). [`plan`] puts them together, and [`read`]
//! undoes them.

mod base;
mod copies;
mod effort;
mod format;
mod framer;
mod frames;
mod layout;
mod locator;
mod opening;
mod outgoing;
mod plan;
mod prefixes;
mod read;
mod recipe;
mod shelf;
mod steps;
mod stream;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use base::Base;
pub use format::CompactFormat;
pub(crate) use locator::Locator;
pub(crate) use read::decode;
pub(crate) use recipe::{Recipe, RecipeHeader, RecipeOrigin, RecipePlace};
pub(crate) use write::{is_possible, shortcoming, write};
