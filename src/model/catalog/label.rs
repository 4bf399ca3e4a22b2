//! Versions that are derived from content, and how to tell them from those that people wrote.

use crate::base::hash::{Digest, FieldHasher};
use crate::formats::xml::{Edits, Element};
use crate::model::catalog::{Dialect, Object};

/// The class of a folder's group.
pub(crate) const FOLDER_CLASS: &str = "folder";
/// The class of a file's object.
pub(crate) const FILE_CLASS: &str = "file";
/// The DATE that ODX requires of a revision. A label says nothing of time, and equal folders get equal catalogs.
pub(crate) const NO_DATE: &str = "1970-01-01T00:00:00";

/// So much of the hash of a path ends a name that is made from it in ODX.
pub(crate) const NAME_HEX_DIGITS: usize = 12;

const PREFIX: &str = "blake3-";
/// 128 bits, since a comparison may have nothing but versions to go by.
const HEX_DIGITS: usize = 32;

pub(crate) fn is_content_label(label: &str) -> bool {
    let digits = label.strip_prefix(PREFIX);
    digits.is_some_and(|digits| {
        digits.len() == HEX_DIGITS && digits.bytes().all(|b| b.is_ascii_hexdigit())
    })
}

pub(crate) fn of(hash: Digest) -> String {
    format!("{PREFIX}{}", &hash.hex()[..HEX_DIGITS])
}

/// For one file, the start of what `b3sum` prints.
pub(crate) fn of_files(hashes: &[Digest]) -> String {
    if let [only] = hashes {
        return of(*only);
    }
    let mut hasher = FieldHasher::default();
    for hash in hashes {
        hasher.field(hash.0);
    }
    of(hasher.finish())
}

pub(crate) fn is_scanned_folder(object: Object<'_>) -> bool {
    object.class().eq_ignore_ascii_case(FOLDER_CLASS) && ContentLabel::find(object).is_some()
}

/// Where an object has a label that a scan gave it.
#[derive(Clone, Copy)]
pub(crate) enum ContentLabel<'c> {
    Attribute(Element<'c>),
    Text(Element<'c>),
}

impl<'c> ContentLabel<'c> {
    pub fn find(object: Object<'c>) -> Option<Self> {
        let block = object.element();
        let label = if object.catalog().dialect() == Dialect::Msr {
            Self::Attribute(block)
        } else {
            let revisions = block.find(&["ADMIN-DATA", "DOC-REVISIONS"])?;
            Self::Text(revisions.children().last()?.child("REVISION-LABEL")?)
        };
        is_content_label(label.text()).then_some(label)
    }

    pub fn text(self) -> &'c str {
        match self {
            Self::Attribute(block) => block.value("LABEL").unwrap_or(""),
            Self::Text(element) => element.text().trim(),
        }
    }

    /// Says whether that is a change.
    pub fn set(self, label: &str, edits: &mut Edits<'_>) -> bool {
        match self {
            _ if self.text() == label => return false,
            Self::Attribute(block) => edits.set_attribute(block, "LABEL", label),
            Self::Text(element) => edits.replace(element.content(), label),
        }
        true
    }
}
