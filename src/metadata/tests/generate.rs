//! Random records, with the characters that each format has to escape.

use fastrand::Rng;

use crate::metadata::en15016::{Cell, LanguageSlot, ListTable};
use crate::metadata::field::{Field, FieldKind};
use crate::metadata::record::{FieldKey, Fields, Record, RowKind};
use crate::metadata::records::{RecordEntry, Records};

pub(super) const ANY_TEXT: &str = "abcXYZ019 <>&\"';,=+-@/\\\t\n.äßéΩ€漢🚆";
pub(super) const LATIN_1: &str = "abcXYZ019 <>&\"';,=+-@/\\.äßé";

pub(super) struct Generator {
    pub rng: Rng,
    alphabet: Vec<char>,
}

impl Generator {
    pub(super) fn new(seed: u64, alphabet: &str) -> Generator {
        Generator {
            rng: Rng::with_seed(seed),
            alphabet: alphabet.chars().collect(),
        }
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    fn value(&mut self, kind: FieldKind, most_chars: usize) -> String {
        match kind {
            FieldKind::Text | FieldKind::Localized => {
                let length = self.rng.usize(1..=most_chars.clamp(1, 12));
                let text: String = (0..length)
                    .map(|_| self.alphabet[self.rng.usize(..self.alphabet.len())])
                    .collect();
                if text.trim().is_empty() {
                    "x".to_owned()
                } else {
                    text
                }
            }
            FieldKind::Date => format!(
                "{}-{:02}-{:02}",
                self.rng.u16(1990..2040),
                self.rng.u8(1..=12),
                self.rng.u8(1..=28)
            ),
            FieldKind::Count => self.rng.u16(1..9999).to_string(),
            FieldKind::Decimal => format!(
                "{}{}",
                self.rng.u16(0..2000),
                self.pick(&["", ".5", ".25", ".125"])
            ),
            FieldKind::Language => self.pick(&["en", "de", "fr", "nb"]).to_owned(),
            FieldKind::Choice(words) => self.pick(words).to_owned(),
        }
    }

    /// A random choice among `fields`, each up to `repeats` times and in up to three languages.
    pub(super) fn fields(
        &mut self,
        fields: impl IntoIterator<Item = Field>,
        repeats: impl Fn(Field) -> usize,
    ) -> Fields {
        let (mut values, density) = (Fields::default(), self.rng.f32());
        for field in fields {
            for position in 0..if self.rng.f32() < density {
                self.rng.usize(1..=repeats(field))
            } else {
                0
            } {
                for _ in 0..self.rng.usize(1..=3) {
                    let language = self.pick(&["", "en", "de", "nb"]);
                    let key = FieldKey::at(field, position).in_language(
                        Some(language).filter(|_| field.kind() == FieldKind::Localized),
                    );
                    values.set(key, &self.value(field.kind(), 12));
                }
            }
        }
        values
    }

    /// What one line of a table can say of its record and of its row. One character is kept free for the formula guard.
    fn line(&mut self, table: ListTable) -> (Fields, Fields) {
        let (mut record, mut row) = (Fields::default(), Fields::default());
        for column in table.columns() {
            let text = self.value(column.kind(), column.max_chars.saturating_sub(1));
            let localized =
                |field, slot| FieldKey::from(field).in_language(Some(["de", "en"][slot as usize]));
            match column.cell {
                _ if self.rng.u8(..4) == 0 => {}
                Cell::Record(field) | Cell::List(field) => record.set(field, &text),
                Cell::Row(field) => row.set(field, &text),
                // The class name has no column for a second language, so it needs the title to settle the first.
                Cell::RecordIn(Field::DocumentClassNameIEC61355, _)
                    if record
                        .get(&localized(Field::Title, LanguageSlot::First))
                        .is_none() => {}
                Cell::RecordIn(field, slot) => record.set(localized(field, slot), &text),
                Cell::RowIn(field, slot) => row.set(localized(field, slot), &text),
                Cell::Language(_) | Cell::Count(_) => {}
            }
        }
        (record, row)
    }

    /// Parts, parts lists, documents and texts, with every column of the tables in use.
    pub(super) fn shipment(&mut self) -> Records {
        let (mut records, part_count) = (Records::default(), self.rng.usize(1..6));
        let identify = |fields: &mut Fields, number: String| {
            fields.set(Field::DocumentId, &number);
            fields.set(Field::OrganizationIdISO6523Owner, "9999/Works");
        };
        for index in 0..part_count {
            let mut part = Record::from(self.line(ListTable::Parts).0);
            for item in 0..self.rng.usize(0..4).min(part_count - index - 1) {
                let mut row = self.line(ListTable::Items).1;
                row.set(Field::ItemNumber, &format!("{}0", item + 1));
                row.set(
                    Field::Component,
                    &format!("P {}", self.rng.usize(index + 1..part_count)),
                );
                row.take(Field::ComponentOwner);
                part.rows_mut(RowKind::Item).push(row);
                part.fields.overlay(&self.line(ListTable::Headings).0);
            }
            for line in 0..self.rng.usize(0..3) {
                let mut row = self.line(ListTable::Text).1;
                row.set(Field::Subject, &format!("P {index}"));
                row.set(Field::LineNumber, &format!("{}", line + 1));
                row.set(Field::TextKey, self.pick(&["G", "K", "T"]));
                row.take(Field::SubjectOwner);
                part.rows_mut(RowKind::Text).push(row);
            }
            identify(&mut part.fields, format!("P {index}"));
            records.parts.push(RecordEntry {
                record: part,
                ..RecordEntry::default()
            });
        }
        for index in 0..self.rng.usize(1..5) {
            let mut document = Record::from(self.line(ListTable::Documents).0);
            for part in 0..self.rng.usize(0..=part_count.min(2)) {
                let mut row = self.line(ListTable::Documents).1;
                row.set(Field::Subject, &format!("P {part}"));
                document.rows_mut(RowKind::Subject).push(row);
            }
            identify(&mut document.fields, format!("D-{index}"));
            document
                .fields
                .set(Field::RepresentationFileName, &format!("docs/{index}.pdf"));
            records.documents.push(RecordEntry {
                record: document,
                ..RecordEntry::default()
            });
        }
        records
    }

    /// Documents with numbers and files of their own, and a random choice among `fields` besides.
    pub(super) fn documents(
        &mut self,
        fields: &[Field],
        repeats: impl Fn(Field) -> usize,
    ) -> Records {
        let document = |index| {
            let mut values = self.fields(fields.iter().copied(), &repeats);
            values.settle_rejections();
            let number = format!("{}{index}", self.pick(&["D-", "4 7/"]));
            values.set(Field::DocumentId, &number);
            values.take_if(|key, _| key.field == Field::RepresentationFileName);
            values.set(Field::RepresentationFileName, &format!("docs/{index}.pdf"));
            RecordEntry {
                record: values.into(),
                ..RecordEntry::default()
            }
        };
        (0..3).map(document).collect::<Vec<_>>().into()
    }
}
