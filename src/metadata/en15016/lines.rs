//! From records to the lines of tables 2 to 6, as values that are not yet checked or encoded.

use std::collections::HashSet;

use super::columns::{Cell, Column, LanguageSlot, ListTable};
use crate::metadata::field::Field;
use crate::metadata::record::{FieldKey, Fields, RowKind};
use crate::metadata::records::{RecordEntry, Records, UnwrittenValues};
use crate::metadata::setting::Settings;

/// One value for each column of its table; empty where there is none.
pub(super) struct TableLine<'r> {
    pub entry: &'r RecordEntry,
    pub values: Vec<String>,
}

#[derive(Default)]
pub(super) struct Lines<'r> {
    tables: [Vec<TableLine<'r>>; 6],
    pub left_out: UnwrittenValues,
}

impl<'r> Lines<'r> {
    pub(super) fn new(records: &'r Records, settings: &Settings) -> Self {
        let mut lines = Lines::default();
        for entry in &records.parts {
            let mut maker = Maker {
                lines: &mut lines,
                entry,
                settings,
                placed: HashSet::new(),
            };
            let items = entry.record.rows(RowKind::Item);
            for item in items.iter() {
                maker.add(ListTable::Items, item);
            }
            let has_data = |table: ListTable| {
                let mut fields = table
                    .columns()
                    .iter()
                    .filter(|column| !column.is_key)
                    .filter_map(Column::field);
                fields.any(|field| entry.record.fields.has(field))
            };
            let is_list = !items.is_empty() || has_data(ListTable::Headings);
            if is_list {
                maker.add(ListTable::Headings, &Fields::default());
            }
            if !is_list || has_data(ListTable::Parts) {
                maker.add(ListTable::Parts, &Fields::default());
            }
            maker.finish();
        }
        for entry in &records.documents {
            let mut maker = Maker {
                lines: &mut lines,
                entry,
                settings,
                placed: HashSet::new(),
            };
            match entry.record.rows(RowKind::Subject) {
                [] => maker.add(ListTable::Documents, &Fields::default()),
                subjects => subjects
                    .iter()
                    .for_each(|subject| maker.add(ListTable::Documents, subject)),
            }
            maker.finish();
        }
        // The files of one document share its text.
        let mut seen = HashSet::new();
        lines.tables[ListTable::Text as usize].retain(|line| seen.insert(line.values.clone()));
        lines
    }

    pub(super) fn of(&self, table: ListTable) -> &[TableLine<'r>] {
        &self.tables[table as usize]
    }

    pub(super) fn push(&mut self, table: ListTable, line: TableLine<'r>) {
        self.tables[table as usize].push(line);
    }
}

/// Makes the lines of one record.
struct Maker<'l, 'r> {
    lines: &'l mut Lines<'r>,
    entry: &'r RecordEntry,
    settings: &'l Settings,
    placed: HashSet<&'r FieldKey>,
}

impl<'r> Maker<'_, 'r> {
    fn add(&mut self, table: ListTable, row: &Fields) {
        let record = &self.entry.record.fields;
        let languages = Languages::of(table, record, row);
        let mut unplaced = row.clone();
        let is_rejected = record.is_rejected();
        let mut value = |column: &Column| {
            // The tables have no status, so a name in these columns would be all that a reader sees.
            if is_rejected && column.field().is_some_and(Field::is_approving) {
                return None;
            }
            let mut of_record = |found: Option<(&'r FieldKey, &str)>| {
                found.map(|(key, text)| (self.placed.insert(key), text.to_owned()).1)
            };
            let own = match column.cell {
                Cell::Record(Field::DocumentVersionId) if record.has(Field::DocumentRevisionId) => {
                    of_record(record.all(Field::DocumentRevisionId).next())
                }
                Cell::Record(field) => of_record(record.all(field).next()),
                Cell::RecordIn(field, slot) => of_record(languages.pick(record, field, slot)),
                Cell::List(field) => Some(
                    record
                        .all(field)
                        .filter_map(|found| of_record(Some(found)))
                        .collect::<Vec<_>>()
                        .join(" "),
                ),
                Cell::Row(field) => unplaced.take(field),
                Cell::RowIn(field, slot) => languages
                    .pick(row, field, slot)
                    .and_then(|(key, _)| unplaced.take(key.clone())),
                Cell::Language(slot) => languages.code(slot).map(str::to_owned),
                Cell::Count(_) => None,
            };
            own.filter(|text| !text.is_empty())
                .or_else(|| fallback(column, record, row, self.settings).map(str::to_owned))
        };
        let values = table
            .columns()
            .iter()
            .map(|column| value(column).unwrap_or_default())
            .collect();
        self.lines.left_out.add(&unplaced, &self.entry.origin);
        self.lines.push(
            table,
            TableLine {
                entry: self.entry,
                values,
            },
        );
    }

    fn finish(mut self) {
        for text in self.entry.record.rows(RowKind::Text).iter() {
            self.add(ListTable::Text, text);
        }
        let mut rest = self.entry.record.fields.clone();
        rest.take_if(|key, _| self.placed.contains(key));
        self.lines.left_out.add(&rest, &self.entry.origin);
    }
}

/// The value of a cell that the record leaves empty.
fn fallback<'a>(
    column: &Column,
    record: &'a Fields,
    row: &Fields,
    settings: &'a Settings,
) -> Option<&'a str> {
    let known = |field| record.first(field).or_else(|| settings.of_field(field));
    let has = |field| row.has(field) || settings.of_field(field).is_some();
    match column.cell {
        Cell::Row(Field::ComponentOwner) => {
            known(Field::OrganizationIdISO6523Owner).or(settings.of_heading(column.heading))
        }
        Cell::Row(Field::SubjectOwner) if has(Field::Subject) => {
            known(Field::OrganizationIdISO6523Owner).or(settings.of_heading(column.heading))
        }
        _ => settings
            .of_heading(column.heading)
            .or_else(|| match column.cell {
                Cell::Language(LanguageSlot::First) => known(Field::LanguageCode),
                Cell::RecordIn(_, LanguageSlot::Second) | Cell::RowIn(_, LanguageSlot::Second) => {
                    None
                }
                _ => settings.of_field(column.field()?),
            }),
    }
}

/// The two languages of a line: the first two that its texts come in.
struct Languages(Vec<String>);

impl Languages {
    fn of(table: ListTable, record: &Fields, row: &Fields) -> Languages {
        let mut codes = Vec::new();
        for column in table.columns() {
            let texts = match column.cell {
                Cell::RecordIn(field, _) => record.all(field),
                Cell::RowIn(field, _) => row.all(field),
                _ => continue,
            };
            for code in texts.filter_map(|(key, _)| key.language.as_ref()) {
                if !codes.contains(code) {
                    codes.push(code.clone());
                }
            }
        }
        Languages(codes)
    }

    fn code(&self, slot: LanguageSlot) -> Option<&str> {
        self.0.get(slot as usize).map(String::as_str)
    }

    /// A text without a language counts as one in the first.
    fn pick<'f>(
        &self,
        fields: &'f Fields,
        field: Field,
        slot: LanguageSlot,
    ) -> Option<(&'f FieldKey, &'f str)> {
        let written_in = |code| {
            fields
                .all(field)
                .find(|(key, _)| key.language.as_deref() == code)
        };
        let exact = self.code(slot).and_then(|code| written_in(Some(code)));
        match exact {
            None if slot == LanguageSlot::First => written_in(None),
            _ => exact,
        }
    }
}
