//! From records to the six files. Nothing is cut or replaced: what does not fit is an error.

use std::borrow::Cow;

use encoding_rs::UTF_8;
use jiff::Timestamp;
use unicode_normalization::UnicodeNormalization;

use super::cell::{guard, moment};
use super::charset::{self, Charset};
use super::columns::{Cell, ListTable};
use super::lines::{Lines, TableLine};
use super::rules::{about, cells, duplicates, faults, missing};
use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy, Severity};
use crate::base::text::counted;
use crate::metadata::field::Field;
use crate::metadata::records::{RecordEntry, Records, without_repeats};
use crate::metadata::setting::Settings;

/// One of the six files.
pub(crate) struct TableFile {
    pub name: String,
    pub bytes: Vec<u8>,
}

/// `shipment` is the record of the catalog itself. The files are of no use if an error is added to `findings`.
pub(crate) fn write(
    records: &Records,
    shipment: &RecordEntry,
    sent: Timestamp,
    settings: &Settings,
    findings: &mut Vec<Finding>,
) -> Vec<TableFile> {
    let name = settings
        .of_field(Field::RepresentationCharacterSet)
        .unwrap_or(charset::DEFAULT);
    let Some(charset) = Charset::named(name) else {
        let message = format!(
            "the character set \"{name}\" is not supported; use UTF-8 or a part of ISO/IEC 8859 such as 8859-1 or 8859-15"
        );
        findings.push(Finding::error(Code::CHARACTER_SET, "the settings", message));
        return Vec::new();
    };
    let mut lines = Lines::new(records, settings);
    let owner = |entry: &'_ RecordEntry| {
        entry
            .record
            .fields
            .first(Field::OrganizationIdISO6523Owner)
            .map(str::to_owned)
    };
    let statistic = ListTable::Shipment
        .columns()
        .iter()
        .map(|column| match column.cell {
            Cell::Count(table) => lines.of(table).len().to_string(),
            Cell::Record(Field::DistributionDate) => moment(sent),
            Cell::Record(Field::RepresentationCharacterSet) => name.to_owned(),
            _ => {
                let given = settings.of_heading(column.heading).map(str::to_owned);
                given
                    .or_else(|| owner(shipment))
                    .or_else(|| records.entries().find_map(owner))
                    .unwrap_or_default()
            }
        });
    let values = statistic.collect();
    lines.push(
        ListTable::Shipment,
        TableLine {
            entry: shipment,
            values,
        },
    );

    let mut found = Vec::new();
    let files = ListTable::ALL.map(|table| {
        found.extend(gaps(table, lines.of(table)));
        found.extend(duplicates(table, lines.of(table)));
        let mut text = table
            .columns()
            .iter()
            .map(|column| column.heading)
            .collect::<Vec<_>>()
            .join("\t")
            + "\r\n";
        for line in lines.of(table) {
            let written = fitted(table, line, charset, name, &mut found);
            found.extend(faults(table, &written, Severity::Warning));
            text += &(written
                .values
                .iter()
                .map(|value| quoted(value))
                .collect::<Vec<_>>()
                .join("\t")
                + "\r\n");
        }
        TableFile {
            name: format!("{}.txt", table.title()),
            bytes: charset.encoding.encode(&text).0.into_owned(),
        }
    });
    findings.extend(without_repeats(found));
    findings.extend(lines.left_out.warning("EN 15016-4"));
    files.into()
}

/// One warning for each compulsory column that has empty cells.
fn gaps(table: ListTable, lines: &[TableLine<'_>]) -> Vec<Finding> {
    let mut gaps: Vec<(&str, &TableLine<'_>, usize)> = Vec::new();
    for (line, column) in lines
        .iter()
        .flat_map(|line| missing(table, line).map(move |column| (line, column)))
    {
        match gaps
            .iter_mut()
            .find(|(heading, ..)| *heading == column.heading)
        {
            Some((.., count)) => *count += 1,
            None => gaps.push((column.heading, line, 1)),
        }
    }
    let warning = |(heading, first, count): (&str, &TableLine<'_>, usize)| {
        let (lines, title) = (counted(count, "line"), table.title());
        let message =
            format!("{heading} is compulsory and is left empty in {lines} of \"{title}\"");
        first
            .entry
            .origin
            .warning(Code::MISSING_FIELD, message)
            .with_remedy(Remedy::SetField)
    };
    gaps.into_iter().map(warning).collect()
}

/// The line as it is written: composed, so that a legacy set can hold its accents, and guarded against formulas.
fn fitted<'r>(
    table: ListTable,
    line: &TableLine<'r>,
    charset: Charset,
    name: &str,
    findings: &mut Vec<Finding>,
) -> TableLine<'r> {
    let origin = &line.entry.origin;
    let values = cells(table, line).map(|(column, text)| {
        let text: Cow<'_, str> = if charset.encoding == UTF_8 {
            text.into()
        } else {
            text.nfc().collect()
        };
        if let Some(c) = charset.first_unfit(&text) {
            let cause = match c.is_control() {
                true => format!(
                    "the control character U+{:04X}, which a table cannot hold",
                    c as u32
                ),
                false => format!("\"{c}\", which {name} cannot hold"),
            };
            let message = format!("{} has {cause}", about(table, line, column, &text));
            let remedy = (!c.is_control()).then_some(Remedy::CharacterSet);
            findings.push(Finding {
                remedy,
                ..origin.error(Code::CHARACTER_SET, message)
            });
        }
        let guarded = guard(column, &text);
        if guarded != text {
            let message = format!(
                "{} gets an apostrophe before it, so that no spreadsheet runs it",
                about(table, line, column, &text)
            );
            findings.push(origin.warning(Code::FORMULA_GUARD, message));
        }
        guarded.into_owned()
    });
    TableLine {
        entry: line.entry,
        values: values.collect(),
    }
}

/// The standard has no quoting, but a spreadsheet would swallow a quote that begins a cell.
fn quoted(value: &str) -> Cow<'_, str> {
    if value.starts_with('"') {
        format!("\"{}\"", value.replace('"', "\"\"")).into()
    } else {
        value.into()
    }
}
