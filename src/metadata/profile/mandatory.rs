//! The fields that IEC 82045-2 and ISO 7200 make mandatory, and their value spaces.

use Field::*;

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::metadata::field::{Field, FieldKind};
use crate::metadata::records::RecordEntry;
use crate::metadata::value::{expectation, is_language};

/// Each entry is met by any one of its fields.
type Requirements = &'static [&'static [Field]];

const IEC_82045: Requirements = &[
    &[DocumentId],
    &[DocumentVersionId],
    &[DocumentRevisionId],
    &[LanguageCode],
    &[Title],
    &[Summary],
    &[Keywords],
    &[RevisionText],
    &[CreateDate],
    &[CreatorName],
    &[CreatorOrganization],
    &[ReleaseDate],
    &[SecurityLevel],
    &[OrganizationOwner],
];

// IEC 82045-2 takes the date of issue to be the release date, and VEC the creation date.
const ISO_7200: Requirements = &[
    &[OrganizationOwner],
    &[DocumentId],
    &[ReleaseDate, CreateDate],
    &[DocumentPartId],
    &[Title],
    &[ApprovedByPerson, ReleasedByPerson],
    &[CreatorName],
    &[DocumentClassName, DocumentClassNameIEC61355],
];

/// The optional fields of a title block whose values can be wrong.
const ISO_7200_OPTIONAL: [Field; 3] = [
    SupplementaryTitle,
    LanguageCode,
    RepresentationNumberOfPages,
];

pub(super) fn iec82045(documents: &[RecordEntry]) -> Vec<Finding> {
    let check = |entry| {
        missing(entry, "IEC 82045-2", IEC_82045)
            .into_iter()
            .chain(values(entry, |_| true))
    };
    documents.iter().flat_map(check).collect()
}

pub(super) fn iso7200(documents: &[RecordEntry]) -> Vec<Finding> {
    let is_in_block = |field| {
        ISO_7200.iter().any(|fields| fields.contains(&field)) || ISO_7200_OPTIONAL.contains(&field)
    };
    let check = |entry| {
        missing(entry, "ISO 7200", ISO_7200)
            .into_iter()
            .chain(values(entry, is_in_block))
            .chain(revision_index(entry))
    };
    documents.iter().flat_map(check).collect()
}

fn missing(entry: &RecordEntry, standard: &str, requirements: Requirements) -> Option<Finding> {
    let unmet = requirements
        .iter()
        .filter(|fields| !fields.iter().any(|&field| entry.record.fields.has(field)));
    let names: Vec<_> = unmet
        .map(|fields| {
            fields
                .iter()
                .map(|field| field.id())
                .collect::<Vec<_>>()
                .join(" or ")
        })
        .collect();
    let message = format!(
        "{} lacks what {standard} makes mandatory: {}",
        entry.name(),
        names.join(", ")
    );
    (!names.is_empty()).then(|| entry.origin.error(Code::MISSING_FIELD, message))
}

fn values(entry: &RecordEntry, is_checked: impl Fn(Field) -> bool) -> Vec<Finding> {
    let faults = entry
        .record
        .fields
        .iter()
        .filter(|(key, _)| is_checked(key.field))
        .filter_map(|(key, text)| {
            let language = key.language.as_deref().filter(|code| !is_language(code));
            let problem = match language {
                Some(code) => format!(
                    "the language \"{code}\" of {} must be {}",
                    key.field,
                    expectation(None, FieldKind::Language, code)?
                ),
                None => format!(
                    "{key} \"{text}\" must be {}",
                    expectation(Some(key.field), key.field.kind(), text)?
                ),
            };
            Some(
                entry
                    .origin
                    .error(Code::FIELD_VALUE, format!("{}: {problem}", entry.name())),
            )
        });
    faults.collect()
}

/// ISO 7200 advises against these letters, and does not forbid them.
fn revision_index(entry: &RecordEntry) -> Option<Finding> {
    let index = entry.record.revision_index()?;
    let message = format!(
        "{}: the revision index \"{index}\" has an I or an O, which read as 1 and 0",
        entry.name()
    );
    index
        .contains(['I', 'O'])
        .then(|| entry.origin.warning(Code::REVISION_INDEX, message))
}
