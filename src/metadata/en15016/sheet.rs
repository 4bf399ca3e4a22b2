//! One table as a text file, however a system or a spreadsheet saved it: which table it is, and its cells.

use csv::{Reader, ReaderBuilder, StringRecord};

use super::charset::{Charset, first_misread};
use super::columns::{Column, ListTable};
use super::list;
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::formats::xml::Decoded;
use crate::metadata::field::{Field, fold};
use crate::metadata::records::FilePlace;

const SEPARATORS: [u8; 4] = *b"\t;,|";
/// How many lines of titles and notes may stand above the headings.
pub(crate) const MOST_TITLE_LINES: usize = 30;

/// A file whose headings are those of one of the tables.
pub(crate) struct Sheet {
    source: Decoded,
    pub(crate) table: ListTable,
    pub(super) separator: u8,
    /// The number of lines above the headings, empty ones aside.
    title_lines: usize,
}

/// The cells of one line that hold something.
pub(super) struct SheetLine {
    pub origin: FilePlace,
    pub cells: Vec<(&'static Column, String)>,
}

impl SheetLine {
    pub(super) fn get(&self, wanted: impl Fn(&Column) -> bool) -> Option<&str> {
        self.cells
            .iter()
            .find(|(column, _)| wanted(column))
            .map(|(_, text)| text.as_str())
    }
}

impl Sheet {
    /// Tells the table by its headings, since files get renamed.
    pub(crate) fn detect(source: Decoded) -> Option<Sheet> {
        let mut best = (0, None);
        for separator in SEPARATORS {
            let rows = reader(source.text(), separator)
                .into_records()
                .take(MOST_TITLE_LINES);
            for (title_lines, row) in rows.map_while(Result::ok).enumerate() {
                for table in ListTable::ALL.into_iter().chain([ListTable::List]) {
                    let score = score(table, &row);
                    if score > best.0 {
                        best = (score, Some((table, separator, title_lines)));
                    }
                }
            }
        }
        best.1.map(|(table, separator, title_lines)| Sheet {
            source,
            table,
            separator,
            title_lines,
        })
    }

    pub(crate) fn file(&self) -> &str {
        self.source.file()
    }

    /// Reads a file that is neither UTF-8 nor marked in the set that table 1 declares, or warns of the guess.
    pub(super) fn decode_as(&mut self, declared: Option<Charset>, findings: &mut Vec<Finding>) {
        let Some(guess) = self.source.guess_warning() else {
            return;
        };
        let Some(declared) = declared.filter(|declared| declared.encoding.is_single_byte()) else {
            return findings.push(guess);
        };
        let text = declared
            .encoding
            .decode_without_bom_handling(self.source.bytes())
            .0
            .into_owned();
        match Decoded::new(self.file().to_owned(), text.into_bytes()) {
            Ok(source) => self.source = source,
            Err(finding) => findings.push(finding),
        }
    }

    pub(super) fn lines(&self, findings: &mut Vec<Finding>) -> Vec<SheetLine> {
        let text = self.source.text();
        // Table 1 is read before the set that it declares is known.
        if self.table != ListTable::Shipment
            && self.source.guess_warning().is_some()
            && let Some(at) = first_misread(text)
        {
            let message = "the file is neither UTF-8 nor Windows-1252, and may be Shift-JIS or another code page; \
                           save it as UTF-8 (in Excel: CSV UTF-8) or as .xlsx";
            findings.push(FilePlace::at(&self.source, at..at).error(Code::ENCODING, message));
            return Vec::new();
        }
        let mut rows = reader(text, self.separator)
            .into_records()
            .map_while(Result::ok)
            .skip(self.title_lines);
        let Some(headings) = rows.next() else {
            return Vec::new();
        };
        let Some(columns) = self.columns(&headings, findings) else {
            return Vec::new();
        };
        let mut lines = Vec::new();
        for row in rows.filter(|row| !row.iter().map(fold).eq(headings.iter().map(fold))) {
            let mut line = SheetLine {
                origin: self.origin(&row),
                cells: Vec::new(),
            };
            for (index, cell) in row
                .iter()
                .enumerate()
                .filter(|(_, cell)| !cell.trim().is_empty())
            {
                match columns.get(index) {
                    Some(Some(column))
                        if self.table == ListTable::List
                            && list::is_filler(column, cell.trim()) => {}
                    Some(Some(column)) => line.cells.push((column, cell.trim().to_owned())),
                    Some(None) => {}
                    None => {
                        let message = format!(
                            "\"{cell}\" stands beyond the last heading; a value that holds the separator needs quotes"
                        );
                        findings.push(line.origin.error(Code::METADATA_FORMAT, message));
                    }
                }
            }
            if line.cells.is_empty() {
                continue;
            }
            if has_open_quote(text, &row) {
                let message = "a quote is opened and never closed";
                findings.push(line.origin.error(Code::METADATA_FORMAT, message));
            }
            // Spreadsheets drop empty cells at the end of a line, but never the end of the last line.
            if row.len() < columns.len() && rows_end(text, &row) {
                let message = "the file ends in the middle of this line; if it is not cut short, end the line";
                findings.push(line.origin.warning(Code::METADATA_FORMAT, message));
            }
            // The first language must come first, wherever its column was moved to.
            line.cells.sort_by_key(|(own, _)| {
                self.table
                    .columns()
                    .iter()
                    .position(|column| column.heading == own.heading)
            });
            lines.push(line);
        }
        lines
    }

    fn columns(
        &self,
        headings: &StringRecord,
        findings: &mut Vec<Finding>,
    ) -> Option<Vec<Option<&'static Column>>> {
        let (origin, title) = (self.origin(headings), self.table.title());
        let columns: Vec<_> = headings
            .iter()
            .map(|heading| {
                let is_outranked =
                    self.table == ListTable::List && list::is_outranked(heading, headings.iter());
                self.table.column(heading).filter(|_| !is_outranked)
            })
            .collect();
        let count = |wanted: &Column| {
            columns
                .iter()
                .flatten()
                .filter(|column| column.heading == wanted.heading)
                .count()
        };
        for (heading, _) in headings
            .iter()
            .zip(&columns)
            .filter(|(heading, column)| column.is_none() && !fold(heading).is_empty())
        {
            findings.push(origin.warning(
                Code::UNKNOWN_COLUMN,
                format!(
                    "the table \"{title}\" has no column \"{}\"; it is not read",
                    heading.trim()
                ),
            ));
        }
        let before = findings.len();
        for column in self.table.columns() {
            let problem = match count(column) {
                0 if is_needed(self.table, column) => "is missing",
                0 | 1 => continue,
                _ => "is there twice",
            };
            findings.push(origin.error(
                Code::METADATA_FORMAT,
                format!(
                    "the column {} of the table \"{title}\" {problem}",
                    column.heading
                ),
            ));
        }
        (findings.len() == before).then_some(columns)
    }

    fn origin(&self, row: &StringRecord) -> FilePlace {
        let text = self.source.text();
        let rest = line_at(text, row);
        let start = text.len() - rest.len();
        FilePlace::at(
            &self.source,
            start..start + rest.find(['\r', '\n']).unwrap_or(rest.len()),
        )
    }
}

/// The text from the start of a row on.
fn line_at<'t>(text: &'t str, row: &StringRecord) -> &'t str {
    let start = row
        .position()
        .map_or(0, |position| position.byte() as usize);
    text.get(start..)
        .unwrap_or_default()
        .trim_start_matches(['\r', '\n'])
}

/// An open quote takes every later line into its cell, up to the end of the file.
fn has_open_quote(text: &str, row: &StringRecord) -> bool {
    let last = row.iter().next_back().unwrap_or_default().trim_end();
    let tail = last.rsplit('"').next().unwrap_or_default();
    last.contains(['\r', '\n'])
        && !tail.is_empty()
        && text.trim_end().ends_with(tail)
        && line_at(text, row).matches('"').count() % 2 == 1
}

fn rows_end(text: &str, row: &StringRecord) -> bool {
    !line_at(text, row).contains(['\r', '\n'])
}

/// Whether a line says nothing usable without this column.
pub(super) fn is_needed(table: ListTable, column: &Column) -> bool {
    let needed: &[Field] = match table {
        ListTable::Shipment => &[],
        ListTable::Items => &[Field::DocumentId, Field::ItemNumber, Field::Component],
        ListTable::Headings | ListTable::Parts => &[Field::DocumentId],
        ListTable::Documents | ListTable::List => &[Field::RepresentationFileName],
        ListTable::Text => &[Field::Subject],
    };
    column.field().is_some_and(|field| needed.contains(&field))
}

/// How well a row fits as a table's headings; 0 if fewer than two do. The table's own names count double.
fn score(table: ListTable, row: &StringRecord) -> usize {
    if table == ListTable::List {
        // Without a column of files, words as common as these prove nothing.
        let columns: Vec<_> = row
            .iter()
            .take(200)
            .filter_map(|cell| table.column(cell))
            .collect();
        let is_list = columns.len() > 1 && columns.iter().any(|column| is_needed(table, column));
        return if is_list { 2 * columns.len() } else { 0 };
    }
    let found = row
        .iter()
        .take(200)
        .filter_map(|cell| Some(1 + usize::from(fold(table.column(cell)?.heading) == fold(cell))));
    let points: Vec<_> = found.collect();
    if points.len() < 2 {
        0
    } else {
        points.iter().sum()
    }
}

fn reader(text: &str, separator: u8) -> Reader<&[u8]> {
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a');
    let quoting = separator != b'\t' || has_spreadsheet_quotes(text);
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .quoting(quoting)
        .from_reader(text.as_bytes())
}

/// The standard knows no quotes, so in a tab-separated file they are text unless every cell that
/// begins with one is quoted whole.
fn has_spreadsheet_quotes(text: &str) -> bool {
    const ENDS: [char; 3] = ['\t', '\r', '\n'];
    let mut rest = text.trim_start_matches('\u{feff}');
    loop {
        while let Some(quoted) = rest.strip_prefix('"') {
            let Some((inner, after)) = quoted.split_once('"') else {
                return false;
            };
            // Both a tab and a line end inside mean that two stray quotes have met.
            if inner.contains('\t') && inner.contains(['\r', '\n'])
                || !(after.is_empty() || after.starts_with('"') || after.starts_with(ENDS))
            {
                return false;
            }
            rest = after;
        }
        match rest.split_once(ENDS) {
            Some((_, after)) => rest = after,
            None => return true,
        }
    }
}
