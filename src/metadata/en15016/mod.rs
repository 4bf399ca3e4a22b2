//! The six tables of EN 15016-4, section 5, and plain lists of documents.

mod cell;
mod charset;
mod columns;
mod damage;
mod headings;
mod lines;
mod list;
mod read;
mod rules;
mod sheet;
mod write;

pub(crate) use columns::ListTable;
#[cfg(test)]
pub(crate) use columns::{Cell, LanguageSlot};
pub(crate) use headings::known_headings;
pub(crate) use read::read;
pub(crate) use rules::check;
pub(crate) use sheet::{MOST_TITLE_LINES, Sheet};
pub(crate) use write::{TableFile, write};

/// Whether any table has a column for a field.
pub(crate) fn has_column(field: super::field::Field) -> bool {
    ListTable::ALL
        .iter()
        .flat_map(|table| table.columns())
        .any(|column| column.field() == Some(field))
}
