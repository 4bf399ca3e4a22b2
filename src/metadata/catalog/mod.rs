//! Records in a catalog: reading them from objects, and attaching them by edits in place.
//!
//! Number, version, title and owner lie in the catalog's own places where it has them. Everything else is a
//! named value in a `FIELD-SET` (MSR) or an `SDG` (ASAM CC).

mod assign;
mod attach;
mod collect;
mod matching;
mod place;
mod read;
mod structure;
mod title_block;
mod write;

pub(crate) use assign::DocumentKey;
pub(crate) use attach::attach;
pub(crate) use collect::{Collected, of_tombstone};
pub use title_block::TitleField;
pub(crate) use title_block::{FieldChange, caption, changed_fields, title_block};

use super::record::RowKind;
use crate::model::catalog::Object;

/// The class of the objects that stand for parts and parts lists.
const PART_CLASS: &str = "part";

/// The version of a part that has no revision index, since every object must have a version.
const NO_INDEX: &str = "-";

/// The class of the set that holds a record's fields. Further ones hold those of single files.
const FIELDS_CLASS: &str = crate::model::catalog::DOCUMENT_FIELDS;

/// The class of the sets that hold one row each.
fn row_class(kind: RowKind) -> &'static str {
    match kind {
        RowKind::Item => "en-15016-4-item",
        RowKind::Subject => "en-15016-4-subject",
        RowKind::Text => "en-15016-4-text",
    }
}

fn is_part(object: Object<'_>) -> bool {
    object.class().eq_ignore_ascii_case(PART_CLASS) && object.file_range().is_empty()
}
