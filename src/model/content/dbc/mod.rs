//! Reads DBC. Comments, value tables and attributes stand apart in the file, and are put under what
//! they describe. A statement that is not understood is kept as it is written. Order means nothing,
//! except that the last of two values for one thing counts.

pub(super) mod attributes;
mod database;
pub(super) mod kinds;
mod rules;
pub(super) mod signal;
pub(super) mod statements;

use super::change::ContentFormat;
use super::reader::ContentReader;

pub(super) const READER: ContentReader = ContentReader {
    format: ContentFormat::Dbc,
    title: "DBC",
    recognises: statements::recognises,
    read: database::read,
    rules: |_| &rules::RULES,
};
