//! What an object, or the catalog itself, says about its document.

use super::{FIELDS_CLASS, NO_INDEX, is_part, row_class};
use crate::formats::xml::Element;
use crate::metadata::field::Field;
use crate::metadata::record::{FieldKey, Fields, Record, RowKind};
use crate::metadata::value;
use crate::model::catalog::label::is_content_label;
use crate::model::catalog::{Dialect, Object};

/// The metadata that is written down for an object, without what its name and version imply.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct WrittenMetadata {
    pub record: Record,
    /// For an object with several files, what is known of each, with the file's name.
    pub files: Vec<Fields>,
}

/// Where each dialect keeps named values.
pub(super) struct SetSpelling {
    pub list: &'static str,
    pub set: &'static str,
    pub set_class: &'static str,
    pub value: &'static str,
    pub value_name: &'static str,
}

impl SetSpelling {
    pub(super) fn of(dialect: Dialect) -> &'static SetSpelling {
        match dialect {
            Dialect::Msr => &SetSpelling {
                list: "FIELDS",
                set: "FIELD-SET",
                set_class: "CLASS",
                value: "FIELD",
                value_name: "NAME",
            },
            Dialect::Odx | Dialect::Asam => &SetSpelling {
                list: "SDGS",
                set: "SDG",
                set_class: "GID",
                value: "SD",
                value_name: "GID",
            },
        }
    }
}

/// One of our sets of named values.
#[derive(Clone, Copy)]
pub(super) struct Set<'d> {
    pub element: Element<'d>,
    /// `None` for a record's own fields.
    pub row: Option<RowKind>,
    spelling: &'static SetSpelling,
}

impl<'d> Set<'d> {
    /// Each name with its text, known to the model or not.
    pub(super) fn values(self) -> impl Iterator<Item = (&'d str, &'d str)> {
        let values = self.element.children_named(self.spelling.value);
        values.map(move |value| {
            (
                value.value(self.spelling.value_name).unwrap_or_default(),
                value.text(),
            )
        })
    }

    pub(super) fn fields(self) -> Fields {
        let mut fields = Fields::default();
        for (key, text) in self
            .values()
            .filter_map(|(name, text)| Some((FieldKey::parse(name)?, text.trim())))
        {
            // What cannot be understood stays as it is, for the profiles to point at.
            let text = value::normalise(key.field.kind(), text).unwrap_or_else(|_| text.to_owned());
            fields.set(key, &text);
        }
        fields
    }
}

pub(super) fn sets(block: Element<'_>, dialect: Dialect) -> impl Iterator<Item = Set<'_>> {
    let spelling = SetSpelling::of(dialect);
    let admin = if dialect == Dialect::Msr {
        None
    } else {
        block.child("ADMIN-DATA")
    };
    let lists = [block]
        .into_iter()
        .chain(admin)
        .flat_map(|parent| parent.children_named(spelling.list));
    lists
        .flat_map(|list| list.children_named(spelling.set))
        .filter_map(move |element| {
            let class = element.value(spelling.set_class)?;
            let row = RowKind::ALL
                .into_iter()
                .find(|&kind| class.eq_ignore_ascii_case(row_class(kind)));
            (row.is_some() || class.eq_ignore_ascii_case(FIELDS_CLASS)).then_some(Set {
                element,
                row,
                spelling,
            })
        })
}

/// The element that holds `LONG-NAME`.
fn describer(block: Element<'_>, dialect: Dialect) -> Option<Element<'_>> {
    if dialect == Dialect::Msr {
        block.child("METADATA")
    } else {
        Some(block)
    }
}

pub(super) fn ident(block: Element<'_>) -> Option<&str> {
    block
        .child("METADATA")?
        .value("IDENT")
        .filter(|ident| !ident.is_empty())
}

/// Looks at the object's children only, and allocates nothing.
pub(super) fn has_metadata(object: Object<'_>) -> bool {
    let (block, dialect) = (object.element(), object.catalog().dialect());
    let is_described = |parent: Element<'_>| {
        parent
            .children()
            .any(|child| matches!(child.name(), "LONG-NAME" | "OWNER"))
    };
    describer(block, dialect).is_some_and(is_described)
        || ident(block).is_some()
        || sets(block, dialect).next().is_some()
}

pub(super) fn titles(long_name: Element<'_>) -> Fields {
    let mut titles = Fields::default();
    titles.set(Field::Title, long_name.text());
    for text in long_name.children_named("L-4") {
        // ASAM has a code for "any language".
        let language = text
            .value("L")
            .filter(|code| !code.eq_ignore_ascii_case("FOR-ALL"));
        titles.set(
            FieldKey::from(Field::Title).in_language(language),
            text.text(),
        );
    }
    titles
}

impl WrittenMetadata {
    pub(super) fn of(block: Element<'_>, dialect: Dialect) -> WrittenMetadata {
        let mut stored = WrittenMetadata::default();
        if let Some(parent) = describer(block, dialect) {
            stored.record.fields = parent.child("LONG-NAME").map(titles).unwrap_or_default();
            stored.record.fields.set(
                Field::OrganizationOwner,
                parent.child("OWNER").map_or("", Element::text),
            );
            stored
                .record
                .fields
                .set(Field::DocumentId, ident(block).unwrap_or_default());
        }
        for set in sets(block, dialect) {
            let fields = set.fields();
            match set.row {
                Some(kind) => stored.record.rows_mut(kind).push(fields),
                None if fields.has(Field::RepresentationFileName) => stored.files.push(fields),
                None => fields
                    .iter()
                    .for_each(|(key, text)| stored.record.fields.set(key.clone(), text)),
            }
        }
        stored.record.fields.settle_rejections();
        stored
    }

    /// The same, with the number and the version that the object has anyway.
    pub(super) fn identified(object: Object<'_>) -> WrittenMetadata {
        let mut stored = WrittenMetadata::of(object.element(), object.catalog().dialect());
        stored.record.fields.fill(Field::DocumentId, object.name());
        stored.record.fields.fill(
            Field::DocumentVersionId,
            &own_version(object).unwrap_or_default(),
        );
        stored
    }
}

/// The catalog's version of an object, unless that only stands in for a missing one.
pub(super) fn own_version(object: Object<'_>) -> Option<String> {
    let present = |name| object.element().value(name).filter(|text| !text.is_empty());
    let version = object.version()?.to_string();
    match present("REV") {
        // A label beside a revision is a remark on it.
        Some(revision) if present("VAR").is_none() && version.starts_with(revision) => {
            Some(revision.to_owned())
        }
        _ => Some(version).filter(|version| {
            !(is_content_label(version) || is_part(object) && version == NO_INDEX)
        }),
    }
}
