//! From the tables of one shipment to records. Any of the six may be absent.

use std::collections::HashMap;
use std::collections::hash_map::Entry::{Occupied, Vacant};

use super::cell::{LIST_SEPARATORS, ValueStyle};
use super::charset::Charset;
use super::columns::{Cell, ListTable};
use super::sheet::{Sheet, SheetLine, is_needed};
use super::{damage, list};
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::text::counted;
use crate::metadata::field::Field;
use crate::metadata::record::{FieldKey, Fields, PartId, Record, RowKind};
use crate::metadata::records::{FilePlace, RecordEntry, Records};

pub(crate) fn read(mut sheets: Vec<Sheet>, findings: &mut Vec<Finding>) -> Records {
    sheets.sort_by_key(|sheet| sheet.table);
    let statistic = sheets
        .iter()
        .find(|sheet| sheet.table == ListTable::Shipment);
    let statistics = statistic
        .map(|sheet| sheet.lines(findings))
        .unwrap_or_default();
    let declared = statistics
        .first()
        .and_then(|line| declared_charset(line, findings));
    let has_items = sheets.iter().any(|sheet| sheet.table == ListTable::Items);
    let (mut assembly, mut counts) = (
        Assembly {
            has_items,
            ..Assembly::default()
        },
        HashMap::new(),
    );
    for sheet in sheets
        .iter_mut()
        .filter(|sheet| sheet.table != ListTable::Shipment)
    {
        sheet.decode_as(declared, findings);
        let lines = sheet.lines(findings);
        *counts.entry(sheet.table).or_default() += lines.len();
        let lines: Vec<_> = lines
            .into_iter()
            .filter_map(|line| damage::screen(sheet.table, line, findings))
            .collect();
        let (habits, mut keys) = (ValueStyle::of(&lines, sheet.separator), HashMap::new());
        for line in &lines {
            if is_new(sheet.table, line, &mut keys, findings)
                && let Some(values) = Values::of(sheet.table, line, &habits, findings)
            {
                assembly.add(sheet.table, values, &line.origin, findings);
            }
        }
    }
    check_counts(&statistics, &counts, findings);
    assembly.records
}

fn declared_charset(line: &SheetLine, findings: &mut Vec<Finding>) -> Option<Charset> {
    let name = line.get(|column| column.field() == Some(Field::RepresentationCharacterSet))?;
    let charset = Charset::named(name);
    if charset.is_none() {
        findings.push(line.origin.warning(
            Code::CHARACTER_SET,
            format!("the character set \"{name}\" is not known, and is not applied"),
        ));
    }
    charset
}

/// A wrong count is how a table that was lost or cut short shows.
fn check_counts(
    statistics: &[SheetLine],
    counts: &HashMap<ListTable, usize>,
    findings: &mut Vec<Finding>,
) {
    for table in ListTable::ALL {
        let stated = |line: &SheetLine| {
            line.get(|column| column.cell == Cell::Count(table))?
                .parse::<u32>()
                .ok()
        };
        let stated = statistics
            .iter()
            .filter_map(stated)
            .map(u64::from)
            .reduce(|sum, count| sum + count);
        let found = counts.get(&table).copied().unwrap_or(0);
        if let Some(stated) = stated.filter(|&stated| stated != found as u64) {
            let message = format!(
                "the table \"{}\" has {}, but this one counts {stated}",
                table.title(),
                counted(found, "line")
            );
            findings.push(statistics[0].origin.warning(Code::TABLE_COUNT, message));
        }
    }
}

/// False for a line whose key was there before, which is an error unless the whole line was.
fn is_new<'l>(
    table: ListTable,
    line: &'l SheetLine,
    keys: &mut HashMap<Vec<(&'static str, &'l str)>, &'l SheetLine>,
    findings: &mut Vec<Finding>,
) -> bool {
    let cells = |line: &'l SheetLine| {
        line.cells
            .iter()
            .map(|(column, text)| (*column, text.as_str()))
    };
    // Files are what a document's line is matched by, so one document may have several, and each several versions.
    let key = cells(line).filter(|(column, _)| {
        let is_version = matches!(
            column.field(),
            Some(Field::DocumentVersionId | Field::DocumentRevisionId)
        );
        column.is_key || table.lists_documents() && (is_version || is_needed(table, column))
    });
    let key: Vec<_> = key.map(|(column, text)| (column.heading, text)).collect();
    let is_unnumbered_text = table == ListTable::Text
        && line
            .get(|column| column.field() == Some(Field::LineNumber))
            .is_none();
    match keys.entry(key) {
        Vacant(slot) => drop(slot.insert(line)),
        Occupied(_) if is_unnumbered_text => {}
        Occupied(first) => {
            let named = |line| cells(line).map(|(column, text)| (column.heading, text));
            if !named(line).eq(named(first.get())) {
                let key: Vec<_> = first
                    .key()
                    .iter()
                    .map(|(heading, text)| format!("{heading} \"{text}\""))
                    .collect();
                let message = format!(
                    "line {} has the same key and other values: {}",
                    first.get().origin.line(),
                    key.join(", ")
                );
                findings.push(line.origin.error(Code::DUPLICATE_KEY, message));
            }
            return false;
        }
    }
    true
}

/// One line, split into what it says of a record and what it says of one of that record's rows.
#[derive(Default)]
struct Values {
    record: Fields,
    row: Fields,
}

impl Values {
    fn of(
        table: ListTable,
        line: &SheetLine,
        habits: &ValueStyle,
        findings: &mut Vec<Finding>,
    ) -> Option<Values> {
        let mut needed = table
            .columns()
            .iter()
            .filter(|column| is_needed(table, column));
        if let Some(empty) = needed.find(|wanted| {
            line.get(|column| column.heading == wanted.heading)
                .is_none()
        }) {
            let message = format!("{} is empty, so this line cannot be used", empty.heading);
            // A document that exists on paper only is no fault of the table.
            findings.push(match table {
                ListTable::Documents | ListTable::List => {
                    line.origin.warning(Code::UNMATCHED_RECORD, message)
                }
                _ => line.origin.error(Code::MISSING_FIELD, message),
            });
            return None;
        }
        let mut values = Values::default();
        for (column, text) in &line.cells {
            let Some(text) = habits.read(column, text, &line.origin, findings) else {
                continue;
            };
            let localized = |field, slot| {
                FieldKey::from(field)
                    .in_language(line.get(|column| column.cell == Cell::Language(slot)))
            };
            let (fields, key) = match column.cell {
                Cell::Record(field) => (&mut values.record, field.into()),
                Cell::Row(field) => (&mut values.row, field.into()),
                Cell::RecordIn(field, slot) => (&mut values.record, localized(field, slot)),
                Cell::RowIn(field, slot) => (&mut values.row, localized(field, slot)),
                Cell::List(field) => {
                    for code in text.split(LIST_SEPARATORS) {
                        values.record.push(field, code);
                    }
                    continue;
                }
                Cell::Language(_) | Cell::Count(_) => continue,
            };
            if fields.get(&key).is_some_and(|other| other != text) {
                let message = format!(
                    "{} \"{text}\" needs a language of its own in LanguageCode2",
                    column.heading
                );
                findings.push(line.origin.error(Code::FIELD_VALUE, message));
            }
            fields.set(key, &text);
        }
        if table == ListTable::List {
            list::interpret(&mut values.record);
        }
        Some(values)
    }
}

#[derive(Default)]
struct Assembly {
    records: Records,
    has_items: bool,
    parts: HashMap<PartId, usize>,
    documents: HashMap<Fields, usize>,
    /// Where the text about a revision notice or a document goes, by that one's number.
    holders: HashMap<String, Holder>,
}

#[derive(Clone, Copy)]
enum Holder {
    Part(usize),
    Document(usize),
}

impl Assembly {
    fn add(
        &mut self,
        table: ListTable,
        values: Values,
        origin: &FilePlace,
        findings: &mut Vec<Finding>,
    ) {
        let record = Record::from(values.record);
        match (table, record.part_id()) {
            (ListTable::Text, _) => self.add_text(values.row, origin, findings),
            (ListTable::Documents | ListTable::List, _) => {
                let index = *self
                    .documents
                    .entry(record.fields.clone())
                    .or_insert(self.records.documents.len());
                self.note_holder(
                    &record,
                    &[Field::RevisionNotice, Field::DocumentId],
                    Holder::Document(index),
                );
                if index == self.records.documents.len() {
                    self.records.documents.push(RecordEntry {
                        record,
                        origin: origin.clone(),
                    });
                }
                add_row(
                    &mut self.records.documents[index].record,
                    RowKind::Subject,
                    values.row,
                );
            }
            (_, Some(id)) => {
                if self.has_items && table != ListTable::Parts {
                    self.records.whole_lists.insert(id.clone());
                }
                let index = self.part(id, origin);
                self.note_holder(&record, &[Field::RevisionNotice], Holder::Part(index));
                let part = &mut self.records.parts[index].record;
                part.overlay(&record);
                add_row(part, RowKind::Item, values.row);
            }
            (_, None) => {}
        }
    }

    fn part(&mut self, id: PartId, origin: &FilePlace) -> usize {
        *self.parts.entry(id).or_insert_with_key(|id| {
            self.records.parts.push(RecordEntry {
                record: id.record(),
                origin: origin.clone(),
            });
            self.records.parts.len() - 1
        })
    }

    fn note_holder(&mut self, record: &Record, numbers: &[Field], holder: Holder) {
        for number in numbers
            .iter()
            .filter_map(|&field| record.fields.first(field))
        {
            self.holders.entry(number.to_owned()).or_insert(holder);
        }
    }

    fn add_text(&mut self, row: Fields, origin: &FilePlace, findings: &mut Vec<Finding>) {
        let Some(id) = Record::default().subject(&row) else {
            return;
        };
        let is_notice = row.first(Field::TextKey) == Some("A");
        let (part, other) = (
            self.parts.get(&id).map(|&index| Holder::Part(index)),
            self.holders.get(&id.number).copied(),
        );
        let entry = match if is_notice {
            other.or(part)
        } else {
            part.or(other)
        } {
            Some(Holder::Part(index)) => &mut self.records.parts[index],
            Some(Holder::Document(index)) => &mut self.records.documents[index],
            None if is_notice => {
                let message = format!(
                    "no parts list or document has the revision notice {}",
                    id.number
                );
                return findings.push(origin.warning(Code::UNMATCHED_RECORD, message));
            }
            None => {
                let index = self.part(id, origin);
                &mut self.records.parts[index]
            }
        };
        add_row(&mut entry.record, RowKind::Text, row);
    }
}

/// Adds a row, without an owner that is the record's own.
fn add_row(record: &mut Record, kind: RowKind, mut row: Fields) {
    let own = record.fields.first(Field::OrganizationIdISO6523Owner);
    row.take_if(|key, text| {
        matches!(key.field, Field::ComponentOwner | Field::SubjectOwner) && Some(text) == own
    });
    if !row.is_empty() {
        record.rows_mut(kind).push(row);
    }
}
