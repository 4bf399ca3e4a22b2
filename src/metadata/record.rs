//! The document model: a record is a set of field values, and the rows that EN 15016-4 adds to it.

use std::fmt;

use super::field::{Field, FieldKind};

/// Where a value sits in a record. Written `Title`, `Title.de`, `ReviewDate.2` or `DocumentClassName.2.fr`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FieldKey {
    pub field: Field,
    /// Counts the repeats of a field from 0. Fields that belong together share it: the second
    /// reviewer goes with the second review date.
    pub position: usize,
    pub language: Option<String>,
}

/// Writers make an element for each position up to the highest, so a stray number must not be huge.
const MAX_POSITION: usize = 100_000;

impl FieldKey {
    pub(crate) fn at(field: Field, position: usize) -> FieldKey {
        FieldKey {
            field,
            position,
            language: None,
        }
    }

    /// The same key in a language. An empty code means none.
    pub(crate) fn in_language(self, language: Option<&str>) -> FieldKey {
        let language = language
            .map(|code| code.trim().to_lowercase())
            .filter(|code| !code.is_empty());
        FieldKey { language, ..self }
    }

    pub(crate) fn parse(name: &str) -> Option<FieldKey> {
        let (id, mut rest) = name.trim().split_once('.').unwrap_or((name, ""));
        let mut key = FieldKey::from(Field::named(id)?);
        let (first, after) = rest.split_once('.').unwrap_or((rest, ""));
        if let Ok(number) = first.parse::<usize>() {
            key.position = number
                .checked_sub(1)
                .filter(|&position| position < MAX_POSITION)?;
            rest = after;
        }
        (rest.is_empty() || key.field.kind() == FieldKind::Localized)
            .then(|| key.in_language(Some(rest)))
    }

    /// The field's label, with the repeat and the language where there are any: `Title (de)`.
    pub(crate) fn label(&self) -> String {
        let mut label = self.field.label().to_owned();
        if self.position > 0 {
            label += &format!(" {}", self.position + 1);
        }
        if let Some(language) = &self.language {
            label += &format!(" ({language})");
        }
        label
    }
}

impl From<Field> for FieldKey {
    fn from(field: Field) -> FieldKey {
        FieldKey::at(field, 0)
    }
}

impl fmt::Display for FieldKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.field)?;
        // A language that begins with a digit would read as a position.
        let numeric = self
            .language
            .as_deref()
            .is_some_and(|code| code.starts_with(|c: char| !c.is_alphabetic()));
        if self.position > 0 || numeric {
            write!(f, ".{}", self.position + 1)?;
        }
        self.language
            .iter()
            .try_for_each(|language| write!(f, ".{language}"))
    }
}

/// Values by key, none of them empty. Sorted by field and position; languages keep the order in
/// which they came, because formats tell the first language from the second.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Fields(Vec<(FieldKey, String)>);

impl Fields {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&FieldKey, &str)> {
        self.0.iter().map(|(key, text)| (key, text.as_str()))
    }

    /// Every value of one field.
    pub(crate) fn all(&self, field: Field) -> impl Iterator<Item = (&FieldKey, &str)> {
        let start = self.0.partition_point(|(key, _)| key.field < field);
        let values = self.0[start..]
            .iter()
            .take_while(move |(key, _)| key.field == field);
        values.map(|(key, text)| (key, text.as_str()))
    }

    /// The first value of a field, whatever its language.
    pub(crate) fn first(&self, field: Field) -> Option<&str> {
        self.all(field).next().map(|(_, text)| text)
    }

    pub(crate) fn get(&self, key: &FieldKey) -> Option<&str> {
        self.all(key.field)
            .find(|(other, _)| *other == key)
            .map(|(_, text)| text)
    }

    pub(crate) fn has(&self, field: Field) -> bool {
        self.first(field).is_some()
    }

    /// See [`Record::revision_index`].
    pub(crate) fn revision_index(&self) -> Option<&str> {
        self.first(Field::DocumentRevisionId)
            .or(self.first(Field::DocumentVersionId))
    }

    /// Sets a value, without the white space around it. An empty one changes nothing.
    pub(crate) fn set(&mut self, key: impl Into<FieldKey>, text: &str) {
        let (key, text) = (key.into(), text.trim());
        if text.is_empty() {
            return;
        }
        let slot = (key.field, key.position);
        let end = self
            .0
            .partition_point(|(other, _)| (other.field, other.position) <= slot);
        let same_slot = self.0[..end].iter_mut().rev();
        match same_slot
            .take_while(|(other, _)| (other.field, other.position) == slot)
            .find(|(other, _)| *other == key)
        {
            Some((_, old)) => text.clone_into(old),
            None => self.0.insert(end, (key, text.to_owned())),
        }
    }

    /// Sets a value unless the field has one: in that language if the key names one, else in any.
    pub(crate) fn fill(&mut self, key: impl Into<FieldKey>, text: &str) {
        let key = key.into();
        let is_taken = |other: &FieldKey| {
            other.position == key.position && (key.language.is_none() || *other == key)
        };
        if !self.all(key.field).any(|(other, _)| is_taken(other)) {
            self.set(key, text);
        }
    }

    /// The position after the last one in use among fields that belong together.
    pub(crate) fn next_position(&self, fields: &[Field]) -> usize {
        let keys = fields.iter().flat_map(|&field| self.all(field));
        keys.map(|(key, _)| key.position + 1).max().unwrap_or(0)
    }

    /// Adds a value after those that the field has.
    pub(crate) fn push(&mut self, field: Field, text: &str) {
        self.set(FieldKey::at(field, self.next_position(&[field])), text);
    }

    /// Removes a value and returns it. Writers take what they place, and report what is left.
    pub(crate) fn take(&mut self, key: impl Into<FieldKey>) -> Option<String> {
        let key = key.into();
        let index = self.0.iter().position(|(other, _)| *other == key)?;
        Some(self.0.remove(index).1)
    }

    /// Removes and returns the values that `wanted` picks.
    pub(crate) fn take_if(&mut self, mut wanted: impl FnMut(&FieldKey, &str) -> bool) -> Fields {
        Fields(
            self.0
                .extract_if(.., |(key, text)| wanted(key, text))
                .collect(),
        )
    }

    /// Takes over each field that `newer` has, with all its repeats and languages.
    pub(crate) fn overlay(&mut self, newer: &Fields) {
        self.0.retain(|(key, _)| !newer.has(key.field));
        for (key, text) in newer.iter() {
            self.set(key.clone(), text);
        }
    }
}

/// The kinds of row that a record can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum RowKind {
    /// An item of a parts list: its number, quantity and component.
    Item,
    /// A part, list or item that a document belongs to.
    Subject,
    /// A line of free text.
    Text,
}

impl RowKind {
    pub(crate) const ALL: [RowKind; 3] = [RowKind::Item, RowKind::Subject, RowKind::Text];
}

/// What is known of one part, or of one file of a document.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Record {
    pub fields: Fields,
    rows: [Vec<Fields>; 3],
}

impl Record {
    pub(crate) fn rows(&self, kind: RowKind) -> &[Fields] {
        &self.rows[kind as usize]
    }

    pub(crate) fn rows_mut(&mut self, kind: RowKind) -> &mut Vec<Fields> {
        &mut self.rows[kind as usize]
    }

    pub(crate) fn number(&self) -> Option<&str> {
        self.fields.first(Field::DocumentId)
    }

    pub(crate) fn version(&self) -> Option<&str> {
        self.fields.first(Field::DocumentVersionId)
    }

    /// What a title block shows as the revision. Where there are both, the version only counts the steps towards it.
    pub(crate) fn revision_index(&self) -> Option<&str> {
        self.fields.revision_index()
    }

    /// Whether both give a version, or both a revision, and these differ.
    pub(crate) fn is_other_version_than(&self, other: &Record) -> bool {
        [Field::DocumentVersionId, Field::DocumentRevisionId]
            .into_iter()
            .any(|field| {
                let both = (self.fields.first(field), other.fields.first(field));
                matches!(both, (Some(own), Some(other)) if own != other)
            })
    }

    pub(crate) fn file_name(&self) -> Option<&str> {
        self.fields.first(Field::RepresentationFileName)
    }

    /// The record's identity as a part.
    pub(crate) fn part_id(&self) -> Option<PartId> {
        PartId::from_fields(
            &self.fields,
            Field::OrganizationIdISO6523Owner,
            Field::DocumentId,
        )
    }

    /// Takes over each field and each kind of row that `newer` has.
    pub(crate) fn overlay(&mut self, newer: &Record) {
        self.fields.overlay(&newer.fields);
        for kind in RowKind::ALL {
            if !newer.rows(kind).is_empty() {
                *self.rows_mut(kind) = newer.rows(kind).to_vec();
            }
        }
    }

    /// The component that an item of this parts list names. Without an owner it is the list's owner's.
    pub(crate) fn component(&self, item: &Fields) -> Option<PartId> {
        self.in_own_domain(PartId::from_fields(
            item,
            Field::ComponentOwner,
            Field::Component,
        ))
    }

    /// The part that a subject row names. Without an owner it is this record's owner's.
    pub(crate) fn subject(&self, row: &Fields) -> Option<PartId> {
        self.in_own_domain(PartId::from_fields(
            row,
            Field::SubjectOwner,
            Field::Subject,
        ))
    }

    fn in_own_domain(&self, id: Option<PartId>) -> Option<PartId> {
        let own = || {
            self.fields
                .first(Field::OrganizationIdISO6523Owner)
                .map(str::to_owned)
        };
        id.map(|id| PartId {
            owner: id.owner.or_else(own),
            ..id
        })
    }
}

impl From<Fields> for Record {
    fn from(fields: Fields) -> Record {
        Record {
            fields,
            ..Record::default()
        }
    }
}

/// A part number within its owner's domain.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PartId {
    /// The ISO 6523 code.
    pub owner: Option<String>,
    pub number: String,
}

impl PartId {
    fn from_fields(fields: &Fields, owner: Field, number: Field) -> Option<PartId> {
        Some(PartId {
            owner: fields.first(owner).map(str::to_owned),
            number: fields.first(number)?.to_owned(),
        })
    }

    /// A record that says nothing but this.
    pub(crate) fn record(&self) -> Record {
        let mut fields = Fields::default();
        fields.set(Field::DocumentId, &self.number);
        fields.set(
            Field::OrganizationIdISO6523Owner,
            self.owner.as_deref().unwrap_or_default(),
        );
        fields.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_read_as_they_are_written() {
        for name in [
            "Title",
            "Title.de",
            "ReviewDate.2",
            "DocumentClassName.3.fr",
            "Title.1.7",
            "QNOP",
        ] {
            assert_eq!(FieldKey::parse(name).unwrap().to_string(), name);
        }
        for name in [
            "Title.0",
            "ReviewDate.de",
            "ReviewDate.99999999",
            "Colour",
            "",
        ] {
            assert_eq!(FieldKey::parse(name), None, "{name}");
        }
    }

    #[test]
    fn languages_keep_their_order_and_filling_never_overwrites() {
        let title = |language| FieldKey::from(Field::Title).in_language(Some(language));
        let mut fields = Fields::default();
        fields.set(title("fr"), "Pompe");
        fields.set(title("DE"), "Pumpe");
        fields.fill(Field::Title, "ignored");
        fields.fill(title("de"), "ignored");
        fields.fill(title("en"), " Pump ");
        let texts: Vec<_> = fields.iter().map(|(_, text)| text).collect();
        assert_eq!(texts, ["Pompe", "Pumpe", "Pump"]);
    }
}
