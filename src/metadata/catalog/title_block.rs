//! An object's metadata as labelled fields, for the preview and the browser page.

use std::collections::HashMap;
use std::fmt;

use serde::Serialize;

use super::read::{WrittenMetadata, has_metadata};
use crate::metadata::field::Field;
use crate::metadata::record::{Fields, RowKind};
use crate::model::catalog::Object;

/// One line of a title block.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TitleField {
    /// A stable name, such as `Title.de`.
    pub field: String,
    /// For people, such as `Title (de)`.
    pub label: String,
    /// Its text.
    pub value: String,
}

/// A line of a title block that was added, dropped or changed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct FieldChange {
    pub field: String,
    pub label: String,
    pub old: Option<String>,
    pub new: Option<String>,
}

impl FieldChange {
    /// Whether the object's version has changed, which a preview says anyway.
    pub(crate) fn is_version(&self) -> bool {
        self.field == Field::DocumentVersionId.id()
    }
}

impl fmt::Display for FieldChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.old, &self.new) {
            (Some(old), Some(new)) => write!(f, "{} \"{old}\" → \"{new}\"", self.label),
            (None, _) => write!(f, "{} added", self.label),
            (_, None) => write!(f, "{} dropped", self.label),
        }
    }
}

/// The title block on one line: the number, unless that is the object's name, and the first title.
pub(crate) fn caption(object: Object<'_>) -> Option<String> {
    let stored = has_metadata(object).then(|| WrittenMetadata::identified(object))?;
    let number = stored
        .record
        .number()
        .filter(|&number| number != object.name())
        .map(str::to_owned);
    let title = stored
        .record
        .fields
        .first(Field::Title)
        .map(|title| format!("\"{title}\""));
    number
        .into_iter()
        .chain(title)
        .reduce(|number, title| format!("{number} {title}"))
}

/// Empty, at the cost of a look at its children, for an object without document metadata.
pub(crate) fn title_block(object: Object<'_>) -> Vec<TitleField> {
    let mut block = Vec::new();
    if !has_metadata(object) {
        return block;
    }
    let WrittenMetadata { record, files } = WrittenMetadata::identified(object);
    for (key, value) in record.fields.iter() {
        block.push(TitleField {
            field: key.to_string(),
            label: key.label(),
            value: value.to_owned(),
        });
    }
    for file in &files {
        add_row(&mut block, "File", file, &[Field::RepresentationFileName]);
    }
    for item in record.rows(RowKind::Item) {
        add_row(&mut block, "Item", item, &[Field::ItemNumber]);
    }
    for subject in record.rows(RowKind::Subject) {
        add_row(
            &mut block,
            "Subject",
            subject,
            &[Field::Subject, Field::ItemNumber],
        );
    }
    for text in record.rows(RowKind::Text) {
        add_row(
            &mut block,
            "Text",
            text,
            &[
                Field::Subject,
                Field::TextKey,
                Field::ItemNumber,
                Field::LanguageCode,
                Field::LineNumber,
            ],
        );
    }
    block
}

/// A row is one line, named by its key, so that the rows after a new one do not all look changed.
fn add_row(block: &mut Vec<TitleField>, kind: &str, row: &Fields, key: &[Field]) {
    let name: Vec<_> = key.iter().filter_map(|&field| row.first(field)).collect();
    let rest = row.iter().filter(|(own, _)| !key.contains(&own.field));
    let values: Vec<_> = rest
        .map(|(own, text)| format!("{}: {text}", own.label().to_lowercase()))
        .collect();
    let (field, label) = (
        format!("{kind}.{}", name.join(".")),
        format!("{kind} {}", name.join(" ")),
    );
    block.push(TitleField {
        field,
        label,
        value: values.join(", "),
    });
}

/// In the order of the new title block, and then what only the old one has.
pub(crate) fn changed_fields(old: Object<'_>, new: Object<'_>) -> Vec<FieldChange> {
    if !(has_metadata(old) || has_metadata(new))
        || old.element().written() == new.element().written()
    {
        return Vec::new();
    }
    let (old, new) = (title_block(old), title_block(new));
    let mut before: HashMap<_, _> = old
        .iter()
        .map(|line| (line.field.as_str(), line.value.as_str()))
        .collect();
    let change = |line: &TitleField, old: Option<&str>, new: Option<&str>| FieldChange {
        field: line.field.clone(),
        label: line.label.clone(),
        old: old.map(str::to_owned),
        new: new.map(str::to_owned),
    };
    let mut changes: Vec<_> = new
        .iter()
        .map(|line| change(line, before.remove(line.field.as_str()), Some(&line.value)))
        .collect();
    changes.retain(|change| change.old != change.new);
    let dropped = old
        .iter()
        .filter(|line| before.contains_key(line.field.as_str()));
    changes.extend(dropped.map(|line| change(line, Some(&line.value), None)));
    changes
}
