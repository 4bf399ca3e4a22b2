//! What EN 15016-4 asks of the lines of its tables. The `en15016` profile and the export share these rules.

use std::collections::HashMap;

use super::columns::{Cell, Column, ListTable, Need};
use super::lines::{Lines, TableLine};
use crate::base::code::Code;
use crate::base::finding::{Finding, Severity};
use crate::metadata::field::{Field, FieldKind};
use crate::metadata::records::{Records, without_repeats};
use crate::metadata::setting::Settings;
use crate::metadata::value::{expectation, is_count};

/// Every way in which the records fall short of the tables, as errors.
pub(crate) fn check(records: &Records) -> Vec<Finding> {
    let (lines, mut findings) = (Lines::new(records, &Settings::default()), Vec::new());
    for table in ListTable::ALL {
        for line in lines.of(table) {
            let empty: Vec<_> = missing(table, line).map(|column| column.heading).collect();
            if !empty.is_empty() {
                let message = format!(
                    "{} lacks what the table \"{}\" must have: {}",
                    name(table, line),
                    table.title(),
                    empty.join(", ")
                );
                findings.push(line.entry.origin.error(Code::MISSING_FIELD, message));
            }
            findings.extend(faults(table, line, Severity::Error));
        }
        findings.extend(duplicates(table, lines.of(table)));
    }
    without_repeats(findings)
}

pub(super) fn cells<'l>(
    table: ListTable,
    line: &'l TableLine<'_>,
) -> impl Iterator<Item = (&'static Column, &'l str)> {
    table
        .columns()
        .iter()
        .zip(line.values.iter().map(String::as_str))
}

fn value<'l>(table: ListTable, line: &'l TableLine<'_>, field: Field) -> Option<&'l str> {
    cells(table, line)
        .find(|(column, _)| column.field() == Some(field))
        .map(|(_, text)| text)
}

fn name(table: ListTable, line: &TableLine<'_>) -> String {
    match (table, value(table, line, Field::ItemNumber)) {
        (ListTable::Shipment, _) => "the shipment".to_owned(),
        (ListTable::Items, Some(item)) => format!("{}, item {item}", line.entry.name()),
        _ => line.entry.name(),
    }
}

/// The start of a message about one cell.
pub(super) fn about(table: ListTable, line: &TableLine<'_>, column: &Column, text: &str) -> String {
    let is_of_row =
        table == ListTable::Shipment || matches!(column.cell, Cell::Row(_) | Cell::RowIn(..));
    format!(
        "{}: {} \"{text}\"",
        if is_of_row {
            name(table, line)
        } else {
            line.entry.name()
        },
        column.heading
    )
}

/// The compulsory columns that are empty.
pub(super) fn missing(
    table: ListTable,
    line: &TableLine<'_>,
) -> impl Iterator<Item = &'static Column> {
    let is_compulsory = move |column: &Column| match column.need {
        Need::Compulsory => true,
        Need::ForItemText => value(table, line, Field::TextKey) == Some("T"),
        Need::Optional => false,
    };
    cells(table, line)
        .filter(move |(column, text)| text.is_empty() && is_compulsory(column))
        .map(|(column, _)| column)
}

/// Values that are too long, which is always an error, and values outside their value space.
pub(super) fn faults(table: ListTable, line: &TableLine<'_>, outside: Severity) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (column, whole) in cells(table, line).filter(|(_, text)| !text.is_empty()) {
        let is_list = matches!(column.cell, Cell::List(_));
        for text in whole.split(|c| is_list && c == ' ') {
            let (length, most) = (text.chars().count(), column.max_chars);
            if length > most {
                let message = format!(
                    "{} has {length} characters, and EN 15016-4 allows {most}",
                    about(table, line, column, text)
                );
                findings.push(line.entry.origin.error(Code::FIELD_LENGTH, message));
            } else if let Some((code, expected)) = outside_value_space(column, text) {
                let message = format!("{} must be {expected}", about(table, line, column, text));
                findings.push(line.entry.origin.finding(outside, code, message));
            }
        }
    }
    findings
}

fn outside_value_space(column: &Column, text: &str) -> Option<(Code, String)> {
    let unless =
        |is_valid: bool, code, expected: &str| (!is_valid).then(|| (code, expected.to_owned()));
    match column.field() {
        Some(Field::OrganizationIdISO6523Owner | Field::ComponentOwner | Field::SubjectOwner) => {
            unless(
                is_owner_code(text),
                Code::OWNER_CODE,
                "an ISO 6523 code, such as 9999/Company or 9999/Company/Unit",
            )
        }
        Some(
            Field::DocumentVersionId
            | Field::DocumentVersionIdCustomer
            | Field::DocumentVersionIdDrawingManufacturer,
        ) => unless(
            text.chars()
                .all(|c| matches!(c, '0'..='9' | 'A'..='Z') && !matches!(c, 'I' | 'O')),
            Code::REVISION_INDEX,
            "made of digits and capital letters other than I and O",
        ),
        Some(Field::Quantity) => {
            let (whole, decimals) = text.split_once('.').unwrap_or((text, "0"));
            let is_valid =
                is_count(whole) && is_count(decimals) && whole.len() <= 6 && decimals.len() <= 3;
            unless(
                is_valid,
                Code::FIELD_VALUE,
                "a number of up to six digits and three decimals",
            )
        }
        // Table 1 is made here, and holds a time and counts that may be 0.
        Some(Field::DistributionDate) => None,
        None if column.kind() == FieldKind::Count => None,
        field => {
            expectation(field, column.kind(), text).map(|expected| (Code::FIELD_VALUE, expected))
        }
    }
}

fn is_owner_code(text: &str) -> bool {
    let parts: Vec<_> = text.split('/').collect();
    let fits = |(part, most): (&&str, usize)| (1..=most).contains(&part.chars().count());
    (2..=4).contains(&parts.len())
        && parts[0].len() == 4
        && is_count(parts[0])
        && parts.iter().zip([4, 35, 35, 1]).all(fits)
}

pub(super) fn duplicates(table: ListTable, lines: &[TableLine<'_>]) -> Vec<Finding> {
    let (mut seen, mut findings) = (HashMap::new(), Vec::new());
    for line in lines {
        let key: Vec<_> = cells(table, line)
            .filter(|(column, _)| column.is_key)
            .map(|(_, text)| text)
            .collect();
        if let Some(first) = seen.insert(key, line) {
            let remedy = if table == ListTable::Documents {
                "; give each file a number or a sheet number of its own"
            } else {
                ""
            };
            let message = format!(
                "{} and {} have the same key in the table \"{}\"{remedy}",
                name(table, first),
                name(table, line),
                table.title()
            );
            findings.push(line.entry.origin.error(Code::DUPLICATE_KEY, message));
        }
    }
    findings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn owner_codes() {
        assert_eq!(
            ["0060/123456789", "9999/Works/Unit 4", "9999/Works/Unit 4/1"].map(is_owner_code),
            [true; 3]
        );
        assert_eq!(
            [
                "Works",
                "60/1",
                "9999/",
                "ABCD/1",
                "9999/a/b/10",
                "9999/a/b/1/2"
            ]
            .map(is_owner_code),
            [false; 6]
        );
    }
}
