//! The six tables of EN 15016-4, section 5.

mod cell;
mod charset;
mod columns;
mod lines;
mod read;
mod rules;
mod sheet;
mod write;

pub(crate) use columns::Table;
pub(crate) use read::read;
pub(crate) use rules::check;
pub(crate) use sheet::Sheet;
pub(crate) use write::write;
