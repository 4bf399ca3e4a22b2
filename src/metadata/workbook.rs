//! The sheets of an `.xlsx` workbook as tab-separated text, so that they are read like any other table.

use std::io::Cursor;
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::limits::CATALOG_SIZE;
use crate::formats::xml::Decoded;

/// The last row and column that a workbook can have.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;
/// A spreadsheet keeps 15 digits. A longer number is written with an exponent, which shows the loss.
const FIRST_INEXACT: f64 = 1e15;

pub(super) struct Worksheet {
    /// Named `book.xlsx[Sheet]`. Each row is the line of that number.
    pub text: Decoded,
    pub is_hidden: bool,
}

/// The sheets that are not empty.
pub(super) fn sheets(path: &Path, bytes: &[u8]) -> Result<Vec<Worksheet>> {
    let refuse = |cause: XlsxError| {
        let message = format!(
            "this cannot be read as an .xlsx workbook ({cause}); save each sheet as text or CSV, or unpack it"
        );
        Finding::error(Code::METADATA_FORMAT, path.display(), message)
    };
    // The reader holds all of a workbook's texts at once.
    if let Ok(archive) = zip::ZipArchive::new(Cursor::new(bytes)) {
        let size_bytes = archive.decompressed_size().unwrap_or_default();
        CATALOG_SIZE.check(size_bytes.try_into().unwrap_or(u64::MAX), path.display())?;
    }
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(refuse)?;
    let (mut sheets, mut size_bytes) = (Vec::new(), 0);
    let listed = book.sheets_metadata().to_vec();
    for sheet in listed
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
    {
        let (mut cells, mut reader) = (
            Vec::new(),
            book.worksheet_cells_reader(&sheet.name).map_err(refuse)?,
        );
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(refuse)? {
            let format = reader
                .styles()
                .get(style)
                .and_then(|style| style.number_format.as_ref());
            let format = format.map_or("", |format| &format.format_code);
            let (text, (row, column)) = (text_of(cell.get_value(), format), cell.get_position());
            if row >= MOST_ROWS || column >= MOST_COLUMNS {
                return Err(refuse(XlsxError::Unexpected("a cell lies outside the sheet")).into());
            }
            if !text.trim().is_empty() {
                size_bytes += text.len() as u64 + u64::from(column);
                CATALOG_SIZE.check(size_bytes, path.display())?;
                cells.push(((row, column), text));
            }
        }
        if !cells.is_empty() {
            cells.sort();
            sheets.push(Worksheet {
                text: Decoded::new(
                    format!("{}[{}]", path.display(), sheet.name),
                    lines(&cells).into_bytes(),
                )?,
                is_hidden: sheet.visible != SheetVisible::Visible,
            });
        }
    }
    Ok(sheets)
}

fn text_of(value: &DataRef<'_>, format: &str) -> String {
    // The format 00000 is how a sheet shows the number 123 as 00123.
    let digits = if format.bytes().all(|byte| byte == b'0') {
        format.len().min(64)
    } else {
        0
    };
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if number.abs() >= FIRST_INEXACT => {
            format!("{number:E}").replace('E', "E+")
        }
        DataRef::Float(number) if number.fract() == 0.0 => format!("{number:0digits$}"),
        // As the spreadsheet shows it, without the noise of binary fractions.
        DataRef::Float(number) => format!("{number:.14e}")
            .parse()
            .unwrap_or(*number)
            .to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        // Day 2,958,465 is the last of the year 9999.
        DataRef::DateTime(time)
            if time.is_datetime() && (1.0..2_958_466.0).contains(&time.as_f64()) =>
        {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}")
        }
        DataRef::DateTime(time) => time.as_f64().to_string(),
        DataRef::Error(error) => error.to_string(),
    }
}

/// `cells` are sorted by row and column.
fn lines(cells: &[((u32, u32), String)]) -> String {
    let last_column = cells
        .iter()
        .map(|&((_, column), _)| column)
        .max()
        .unwrap_or(0);
    let (mut text, mut line) = (String::new(), 0);
    for (index, row) in cells
        .chunk_by(|one, other| one.0.0 == other.0.0)
        .enumerate()
    {
        text.extend((line..row[0].0.0).map(|_| '\n'));
        line = row[0].0.0;
        let mut at = 0;
        for ((_, column), cell) in row {
            text.extend((at..*column).map(|_| '\t'));
            at = *column;
            let cell = cell.replace("\r\n", " ").replace(['\r', '\n'], " ");
            text.extend(["\"", &cell.replace('"', "\"\""), "\""]);
        }
        // A note beside the table must not lie beyond the headings.
        if index < super::en15016::MOST_TITLE_LINES {
            text.extend((at..last_column).map(|_| '\t'));
        }
    }
    text + "\n"
}
