//! Document metadata: who owns each document, which revision it is, who released it, and what it belongs to.
//!
//! One model ([`record`], with the fields of [`field`]) lies between thin readers and writers for each format and the
//! catalog, which stores it. The comparison knows nothing of it, and nothing here opens a source or a store.
//!
//! ```text
//! VEC, IEC 82045-2 XML, EN 15016-4 ──► load ──► attach ──► catalog ──► collect ──► export, profiles
//! ```

mod catalog;
mod en15016;
pub(crate) mod export;
mod field;
mod iec82045;
mod latest;
mod load;
pub(crate) mod profile;
mod record;
mod records;
mod setting;
mod setting_text;

pub(crate) mod shipment;
mod status;
mod transmittal;
mod value;
mod vec;
mod verdict;
mod workbook;

#[cfg(test)]
mod tests;

pub use catalog::TitleField;
pub(crate) use catalog::{DocumentKey, FieldChange, attach, caption, changed_fields, title_block};
pub(crate) use load::Sources;
pub use setting::Setting;
pub(crate) use setting::Settings;
pub use setting_text::BadSetting;

use crate::formats::xml::Markup;

/// A whole XML file in UTF-8.
fn xml_file(root: &Markup) -> String {
    let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    root.write(&mut text, "", "\n");
    text + "\n"
}
