//! The traces that a spreadsheet leaves in cells that it took for numbers, dates or formulas.

use super::columns::{Column, ListTable};
use super::sheet::SheetLine;
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::metadata::field::{Field, FieldKind};
use crate::metadata::value::is_count;

/// Warns of each damaged cell. Returns the line without the error values in its texts, or `None` for a
/// document that has one in place of an identifier: its other values might belong to any revision.
pub(super) fn screen(
    table: ListTable,
    mut line: SheetLine,
    findings: &mut Vec<Finding>,
) -> Option<SheetLine> {
    let mut is_usable = true;
    line.cells.retain(|(column, text)| {
        let is_identifier = is_identifier(column);
        let is_text = matches!(column.kind(), FieldKind::Text | FieldKind::Localized | FieldKind::Choice(_));
        let (problem, is_kept) = if is_text && is_error_value(text) {
            match (is_identifier, table.lists_documents()) {
                (true, true) => {
                    is_usable = false;
                    ("is a spreadsheet's error value, so this line is not used", true)
                }
                (true, false) => ("is a spreadsheet's error value", true),
                (false, _) => ("is a spreadsheet's error value, and is not read", false),
            }
        } else if is_identifier && has_exponent(text) {
            ("looks like a long number that a spreadsheet has rounded; format the column as text, and enter it again", true)
        } else if is_identifier && is_short_date(text) {
            ("looks like a value that a spreadsheet took for a date; format the column as text, and enter it again", true)
        } else {
            return true;
        };
        let message = format!("{} \"{text}\" {problem}", column.heading);
        findings.push(line.origin.warning(Code::SPREADSHEET_DAMAGE, message));
        is_kept
    });
    is_usable.then_some(line)
}

fn is_identifier(column: &Column) -> bool {
    use Field::*;
    column.field().is_some_and(|field| {
        field.id().contains("Id")
            || matches!(
                field,
                RepresentationFileName | ItemNumber | Component | Subject | RevisionNotice
            )
            || matches!(field, PartIdCustomer | PartIdSupplier | MaterialNumber)
    })
}

/// In any language these are capitals between `#` and `!` or `?`, but for "not available". A cell that is too narrow shows `###`.
fn is_error_value(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else {
        return text.strip_prefix("Err:").is_some_and(is_count);
    };
    matches!(rest, "N/A" | "NV" | "N/D" | "N/B")
        || rest.len() > 1 && rest.bytes().all(|byte| byte == b'#')
        || rest.len() > 2
            && rest.ends_with(['!', '?'])
            && !rest.contains(|c: char| c.is_lowercase() || c == ' ')
}

/// `1.23457E+11`. Without the sign, as in `4E12`, it may well be a part number.
fn has_exponent(text: &str) -> bool {
    let text = text.to_ascii_uppercase();
    text.split_once("E+").is_some_and(|(mantissa, exponent)| {
        is_count(exponent) && is_count(&mantissa.replacen(['.', ','], "", 1))
    })
}

/// `02-Mar`, `02. Mrz` or `Mar-31`, which is what becomes of `3-2` or `3/31`.
fn is_short_date(text: &str) -> bool {
    const MONTHS: &str = "Jan Feb Mar Mrz Apr May Mai Jun Jul Aug Sep Oct Okt Nov Dec Dez";
    let fits = |month: &str, number: &str| {
        let number = number.trim_end_matches('.');
        MONTHS.split(' ').any(|known| known == month) && number.len() <= 2 && is_count(number)
    };
    text.split_once(['-', ' '])
        .is_some_and(|(one, other)| fits(one, other) || fits(other, one))
}
