//! Writing a record into an object. Only what differs is touched, so writing it again changes nothing.

use super::place::Children;
use super::read::{Set, SetSpelling, WrittenMetadata, ident, own_version, sets, titles};
use super::{FIELDS_CLASS, NO_INDEX, PART_CLASS, is_part, row_class};
use crate::formats::xml::{Edits, Element, Markup};
use crate::metadata::field::Field;
use crate::metadata::record::{FieldKey, Fields, RowKind};
use crate::metadata::value::is_name_token;
use crate::model::catalog::label::is_content_label;
use crate::model::catalog::{Catalog, Dialect, Object};

pub(super) fn update(edits: &mut Edits<'_>, object: Object<'_>, mut stored: WrittenMetadata) {
    let fields = &mut stored.record.fields;
    if is_part(object) && fields.first(Field::DocumentId) == Some(object.name()) {
        fields.take(Field::DocumentId);
    }
    let version = fields.first(Field::DocumentVersionId).map(str::to_owned);
    let is_current = version == own_version(object);
    let has_own_place = is_current || has_plain_version(object);
    if has_own_place {
        fields.take(Field::DocumentVersionId);
    }
    let version = version.filter(|_| has_own_place && !is_current);
    let (block, catalog) = (object.element(), object.catalog());
    if let Some(version) = version.as_ref()
        && catalog.dialect() == Dialect::Msr
    {
        edits.set_attribute(block, "REV", version);
        // With a label that follows the content, changed bytes under an old revision would not be noticed.
        if block
            .value("LABEL")
            .is_some_and(|label| is_content_label(label) || is_part(object) && label == NO_INDEX)
        {
            edits.remove_attribute(block, "LABEL");
        }
    }
    let mut children = Children::of("ABLOCK", Some(block));
    describe(edits, catalog, &mut children, &mut stored.record.fields);
    add_sets(edits, catalog, &mut children, &stored, version.as_deref());
    children.finish(edits, Markup::default());
}

/// The object for a part that the catalog does not have yet.
pub(super) fn new_part(
    edits: &mut Edits<'_>,
    catalog: &Catalog,
    name: &str,
    mut stored: WrittenMetadata,
) -> Option<Markup> {
    let fields = &mut stored.record.fields;
    if fields.first(Field::DocumentId) == Some(name) {
        fields.take(Field::DocumentId);
    }
    let version = fields.take(Field::DocumentVersionId);
    let (mut block, mut children) = (Markup::new("ABLOCK"), Children::of("ABLOCK", None));
    if catalog.dialect() == Dialect::Msr {
        let (attribute, version) = version
            .as_deref()
            .map_or(("LABEL", NO_INDEX), |version| ("REV", version));
        block = block
            .attribute("CLASS", PART_CLASS)
            .attribute("NAME", name)
            .attribute(attribute, version);
        describe(edits, catalog, &mut children, fields);
    } else {
        children.add("SHORT-NAME", Markup::new("SHORT-NAME").text(name));
        describe(edits, catalog, &mut children, fields);
        children.add("CATEGORY", Markup::new("CATEGORY").text(PART_CLASS));
    }
    add_sets(
        edits,
        catalog,
        &mut children,
        &stored,
        version.as_deref().or(Some(NO_INDEX)),
    );
    children.finish(edits, block)
}

/// Whether the version is a single label. A history of revisions, or a variant, belongs to whoever wrote it.
fn has_plain_version(object: Object<'_>) -> bool {
    let block = object.element();
    if object.catalog().dialect() == Dialect::Msr {
        return block.value("VAR").is_none() && block.find(&["METADATA", "REVISIONS"]).is_none();
    }
    let revisions = block
        .find(&["ADMIN-DATA", "DOC-REVISIONS"])
        .into_iter()
        .flat_map(Element::children);
    revisions
        .flat_map(Element::children)
        .enumerate()
        .all(|(index, entry)| index == 0 && entry.name() == "REVISION-LABEL")
}

/// Moves title, owner and number from `fields` to the catalog's own places.
fn describe(
    edits: &mut Edits<'_>,
    catalog: &Catalog,
    block: &mut Children<'_>,
    fields: &mut Fields,
) {
    if catalog.dialect() != Dialect::Msr {
        return set_titles(edits, block, fields, str::to_uppercase);
    }
    let mut metadata = block.below("METADATA");
    set_titles(edits, &mut metadata, fields, str::to_owned);
    if let Some(owner) = fields.take(Field::OrganizationOwner)
        && metadata
            .existing("OWNER")
            .is_none_or(|old| old.text().trim() != owner)
    {
        metadata.replace(edits, "OWNER", Markup::new("OWNER").text(&owner));
    }

    let old = block.parent.and_then(ident);
    let is_free = block
        .parent
        .is_none_or(|block| old.is_none() || is_our_ident(block));
    let number = fields.get(&Field::DocumentId.into()).map(str::to_owned);
    let new = number
        .as_deref()
        .filter(|&number| old == Some(number) || is_free && fits_ident(catalog, number));
    // Beside another tool's IDENT, a set must repeat the number, or the IDENT would be taken for ours next time.
    if new.is_some() && (is_free || fields.iter().count() == 1) {
        fields.take(Field::DocumentId);
    }
    match (metadata.parent, new) {
        (None, Some(number)) => {
            let markup = metadata.finish(edits, Markup::new("METADATA").attribute("IDENT", number));
            return markup
                .into_iter()
                .for_each(|markup| block.add("METADATA", markup));
        }
        (Some(element), Some(number)) => edits.set_attribute(element, "IDENT", number),
        (Some(element), None) if is_free && number.is_some() => {
            edits.remove_attribute(element, "IDENT")
        }
        _ => {}
    }
    block.nest(edits, metadata);
}

/// An IDENT that another tool wrote is how that tool finds the object again, and is never replaced.
/// Ours stands beside a set of ours that gives no other number.
fn is_our_ident(block: Element<'_>) -> bool {
    let own = sets(block, Dialect::Msr)
        .filter(|set| set.row.is_none())
        .map(Set::fields);
    let mut shared = own.filter(|fields| !fields.has(Field::RepresentationFileName));
    shared
        .next()
        .is_some_and(|fields| fields.get(&Field::DocumentId.into()).is_none())
}

fn fits_ident(catalog: &Catalog, number: &str) -> bool {
    let survives = !(catalog.ignores_case() && number.contains(char::is_lowercase));
    let is_name = number.starts_with(|c: char| c.is_ascii_alphabetic())
        && is_name_token(number)
        && !number.contains(':');
    survives && is_name && number.len() <= 256
}

fn set_titles(
    edits: &mut Edits<'_>,
    parent: &mut Children<'_>,
    fields: &mut Fields,
    spell: fn(&str) -> String,
) {
    let wanted = fields.take_if(|key, _| key.field == Field::Title && key.position == 0);
    if !wanted.is_empty() && parent.existing("LONG-NAME").map(titles).as_ref() != Some(&wanted) {
        let title = |(key, text): (&FieldKey, &str)| {
            key.language
                .iter()
                .fold(Markup::new("L-4"), |title, language| {
                    title.attribute("L", &spell(language))
                })
                .text(text)
        };
        parent.replace(
            edits,
            "LONG-NAME",
            Markup::new("LONG-NAME").children(wanted.iter().map(title)),
        );
    }
}

/// Replaces our sets of named values. `label` is a new version, which ASAM keeps beside them.
fn add_sets(
    edits: &mut Edits<'_>,
    catalog: &Catalog,
    block: &mut Children<'_>,
    stored: &WrittenMetadata,
    label: Option<&str>,
) {
    let (dialect, spelling) = (catalog.dialect(), SetSpelling::of(catalog.dialect()));
    let old: Vec<_> = block
        .parent
        .into_iter()
        .flat_map(|block| sets(block, dialect))
        .collect();
    let rows = RowKind::ALL.into_iter().flat_map(|kind| {
        stored
            .record
            .rows(kind)
            .iter()
            .map(move |row| (Some(kind), row))
    });
    let own = [&stored.record.fields]
        .into_iter()
        .chain(&stored.files)
        .map(|fields| (None, fields));
    let wanted: Vec<_> = own.chain(rows).collect();
    let had: Vec<_> = old
        .iter()
        .map(|set| (set.row, set.fields()))
        .filter(|(_, fields)| !fields.is_empty())
        .collect();
    let is_unchanged = had.iter().map(|(row, fields)| (*row, fields)).eq(wanted
        .iter()
        .copied()
        .filter(|(_, fields)| !fields.is_empty()));

    let mut admin = block.below("ADMIN-DATA");
    if let Some(label) = label
        && dialect != Dialect::Msr
    {
        let revision = Markup::new("DOC-REVISION").child(Markup::new("REVISION-LABEL").text(label));
        admin.replace(
            edits,
            "DOC-REVISIONS",
            Markup::new("DOC-REVISIONS").child(revision),
        );
    }
    if !is_unchanged {
        let holder = if dialect == Dialect::Msr {
            &mut *block
        } else {
            &mut admin
        };
        let mut list = holder.below(spelling.list);
        let value = |name: &str, text: &str| {
            Markup::new(spelling.value)
                .attribute(spelling.value_name, name)
                .text(text)
        };
        // Names that this release does not know may be a person's, or a later release's.
        let mut unknown = old
            .iter()
            .flat_map(|set| set.values())
            .filter(|(name, _)| FieldKey::parse(name).is_none());
        for (row, fields) in wanted {
            let known = fields
                .iter()
                .map(|(key, text)| value(&key.to_string(), text));
            let values: Vec<_> = known
                .chain(unknown.by_ref().map(|(name, text)| value(name, text)))
                .collect();
            if !values.is_empty() {
                let set = Markup::new(spelling.set)
                    .attribute(spelling.set_class, row.map_or(FIELDS_CLASS, row_class));
                list.add(spelling.set, set.children(values));
            }
        }
        old.iter().for_each(|set| list.remove(edits, set.element));
        holder.nest(edits, list);
    }
    block.nest(edits, admin);
}
