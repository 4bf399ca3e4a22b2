//! From the text of a cell to a value and back: dates, numbers and the guard against formulas.

use std::borrow::Cow;

use jiff::tz::TimeZone;

use super::columns::Column;
use super::sheet::SheetLine;
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::text::spreadsheet_cell;
use crate::formats::date::Dated;
use crate::metadata::field::{Field, FieldKind, fold};
use crate::metadata::records::FilePlace;
use crate::metadata::value::{self, DateProblem, is_count};

/// What people put between the languages of a document.
pub(super) const LIST_SEPARATORS: [char; 4] = [' ', ',', ';', '/'];

/// Whether a spreadsheet could take the text, after any apostrophes, for a formula.
fn looks_like_formula(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    bare.len() > 1 && spreadsheet_cell(bare) != bare
}

/// The value behind an apostrophe if a spreadsheet would run it. Reference designations begin with `=`, `+`
/// or `-` by their nature, and are left alone while they hold nothing that could call a function.
pub(super) fn guard<'t>(column: &Column, text: &'t str) -> Cow<'t, str> {
    let is_designation = column.field() == Some(Field::OccurrenceIdIEC61346)
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "=+-.:/ ".contains(c));
    if looks_like_formula(text) && !is_designation {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

fn unguard(text: &str) -> &str {
    // The second is how exports keep a spreadsheet from dropping leading zeros.
    let guarded = text.strip_prefix('\'').filter(|_| looks_like_formula(text));
    guarded
        .or_else(|| text.strip_prefix("=\"")?.strip_suffix('"'))
        .unwrap_or(text)
}

/// What the values of one file show about how it spells the doubtful ones.
pub(super) struct ValueStyle {
    day_first: Option<bool>,
    /// The decimal signs that each column uses beyond doubt.
    decimal_signs: Vec<(&'static str, char)>,
    /// The sign that the file's separator suggests.
    expected_sign: char,
    /// Whether every item number ends in `.0`, as when a program took the column for decimals.
    has_decimal_items: bool,
}

impl ValueStyle {
    pub(super) fn of(lines: &[SheetLine], separator: u8) -> ValueStyle {
        let (mut orders, mut decimal_signs) = (Vec::new(), Vec::new());
        for (column, text) in lines.iter().flat_map(|line| &line.cells) {
            match column.kind() {
                FieldKind::Date => orders.extend(is_day_first(text)),
                FieldKind::Decimal => {
                    let sign = Number::parse(text)
                        .filter(|number| !number.is_doubtful)
                        .and_then(|number| number.sign);
                    decimal_signs.extend(sign.map(|sign| (column.heading, sign)));
                }
                _ => {}
            }
        }
        orders.dedup();
        decimal_signs.sort_unstable();
        decimal_signs.dedup();
        let day_first = if let [order] = orders[..] {
            Some(order)
        } else {
            None
        };
        let items = lines
            .iter()
            .filter_map(|line| line.get(|column| column.field() == Some(Field::ItemNumber)));
        ValueStyle {
            has_decimal_items: items
                .into_iter()
                .all(|item| without_zero_decimals(item).is_some()),
            day_first,
            decimal_signs,
            expected_sign: if separator == b';' { ',' } else { '.' },
        }
    }

    /// The value of a cell as the model keeps it, or `None` after an error.
    pub(super) fn read(
        &self,
        column: &Column,
        text: &str,
        origin: &FilePlace,
        findings: &mut Vec<Finding>,
    ) -> Option<String> {
        // A title of two lines is one cell with a line break in it.
        let text = unguard(text)
            .split(['\r', '\n'])
            .map(str::trim)
            .filter(|line| !line.is_empty())
            .collect::<Vec<_>>()
            .join(" ");
        let say = |problem: &str| format!("{} \"{text}\" {problem}", column.heading);
        let value = match column.kind() {
            _ if text.contains(|c: char| c.is_control() && c != '\t') => {
                Err("has a control character".to_owned())
            }
            FieldKind::Date => self.day(&text).map_err(|problem| problem.to_string()),
            FieldKind::Decimal => self.decimal(column, &text).map(|(value, is_guess)| {
                if is_guess {
                    let problem =
                        format!("is read as {value}; write thousands without a separator");
                    findings.push(origin.warning(Code::AMBIGUOUS_NUMBER, say(&problem)));
                }
                value
            }),
            FieldKind::Text
                if self.has_decimal_items && column.field() == Some(Field::ItemNumber) =>
            {
                Ok(without_zero_decimals(&text).unwrap_or(&text).to_owned())
            }
            FieldKind::Choice(_) if column.field() == Some(Field::MaterialType) => {
                Ok(without_zero_decimals(&text).unwrap_or(&text).to_owned())
            }
            FieldKind::Language => {
                let codes = text.to_lowercase();
                if !codes
                    .split(LIST_SEPARATORS)
                    .all(|code| code.is_empty() || value::is_language(code))
                {
                    findings.push(origin.warning(
                        Code::FIELD_VALUE,
                        say("is not a two-letter code of ISO 639-1"),
                    ));
                }
                Ok(codes)
            }
            FieldKind::Count => {
                let whole = Number::parse(&text)
                    .filter(|number| !number.is_doubtful && is_count(&number.value));
                Ok(whole.map_or_else(|| text.clone(), |number| number.value))
            }
            FieldKind::Choice(_) if column.field() == Some(Field::HasPartsList) => {
                Ok(yes_or_no(&text).to_owned())
            }
            kind => value::normalise(kind, &text).map_err(|problem| problem.to_string()),
        };
        value
            .map_err(|problem| findings.push(origin.error(Code::FIELD_VALUE, say(&problem))))
            .ok()
    }

    fn day(&self, text: &str) -> Result<String, DateProblem> {
        match (
            Dated::parse(text).filter(Dated::is_ambiguous),
            self.day_first,
        ) {
            (Some(date), Some(true)) => Ok(date.day.to_string()),
            (Some(date), Some(false)) => {
                let swapped = date
                    .day
                    .with()
                    .month(date.day.day())
                    .day(date.day.month())
                    .build();
                swapped
                    .map(|day| day.to_string())
                    .map_err(|_| DateProblem::Ambiguous)
            }
            _ => value::day(text),
        }
    }

    /// The number, and whether its decimal sign had to be guessed.
    fn decimal(&self, column: &Column, text: &str) -> Result<(String, bool), String> {
        let number = Number::parse(text).ok_or("is not a number")?;
        let Some(sign) = number.sign.filter(|_| number.is_doubtful) else {
            return Ok((number.value, false));
        };
        let uses = |sign| self.decimal_signs.contains(&(column.heading, sign));
        match (uses(sign), uses(if sign == '.' { ',' } else { '.' })) {
            (true, false) => Ok((number.value, false)),
            (false, false) => Ok((number.value, sign != self.expected_sign)),
            (false, true) => Ok((text.replace(sign, ""), false)),
            (true, true) => Err(
                "could hold decimals or thousands, as this column has both decimal signs; use one"
                    .into(),
            ),
        }
    }
}

/// The order that a date such as `25/03/2031` proves.
fn is_day_first(text: &str) -> Option<bool> {
    let mut parts = text.split(['/', '-']).map(|part| part.parse::<u8>().ok());
    match (parts.next()??, parts.next()??) {
        (13..=31, 1..=12) => Some(true),
        (1..=12, 13..=31) => Some(false),
        _ => None,
    }
}

fn without_zero_decimals(text: &str) -> Option<&str> {
    let (whole, decimals) = text.split_once(['.', ','])?;
    (is_count(whole) && matches!(decimals, "0" | "00")).then_some(whole)
}

fn yes_or_no(text: &str) -> &str {
    match fold(text).as_str() {
        "y" | "yes" | "true" | "j" | "ja" | "wahr" | "oui" | "1" => "Y",
        "n" | "no" | "false" | "nein" | "falsch" | "non" | "0" => "N",
        _ => text,
    }
}

struct Number {
    /// With a point, and without zeros at the end of its decimals.
    value: String,
    sign: Option<char>,
    /// Whether the sign could also separate thousands, as in `1,250`.
    is_doubtful: bool,
}

impl Number {
    fn parse(text: &str) -> Option<Number> {
        if text.starts_with(|c: char| c.is_ascii_digit()) && text.contains(['e', 'E']) {
            // Spreadsheets write very small and very large numbers with an exponent.
            let number = text
                .replace(',', ".")
                .parse::<f64>()
                .ok()
                .filter(|number| number.is_finite())?;
            return Some(Number {
                value: number.to_string(),
                sign: None,
                is_doubtful: false,
            });
        }
        let last = text.chars().rfind(|c| matches!(c, '.' | ','));
        let sign = last.filter(|&sign| text.matches(sign).count() == 1);
        let (whole, decimals) = sign
            .and_then(|sign| text.split_once(sign))
            .unwrap_or((text, ""));
        let groups: Vec<_> = whole
            .split(['.', ',', ' ', '\'', '’', '\u{a0}', '\u{202f}'])
            .collect();
        let whole = if whole.is_empty() && !decimals.is_empty() {
            "0".to_owned()
        } else {
            groups.concat()
        };
        if !is_count(&format!("{whole}{decimals}"))
            || groups[1..].iter().any(|group| group.len() != 3)
        {
            return None;
        }
        let is_doubtful =
            groups.len() == 1 && whole.len() <= 3 && !whole.starts_with('0') && decimals.len() == 3;
        let value = match decimals.trim_end_matches('0') {
            "" => whole,
            decimals => format!("{whole}.{decimals}"),
        };
        Some(Number {
            value,
            sign,
            is_doubtful,
        })
    }
}

/// A moment as table 1 writes it, in UTC.
pub(super) fn moment(time: jiff::Timestamp) -> String {
    TimeZone::UTC
        .to_datetime(time)
        .strftime("%Y%m%dT%H%M%S")
        .to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_in_many_spellings() {
        let read = |text| Number::parse(text).map(|number| (number.value, number.is_doubtful));
        for (text, value) in [
            ("2,50", "2.5"),
            (",5", "0.5"),
            ("5,2E-02", "0.052"),
            ("1.234,5", "1234.5"),
            ("1 234", "1234"),
            ("1,234,567", "1234567"),
            ("0,125", "0.125"),
        ] {
            assert_eq!(read(text), Some((value.to_owned(), false)), "{text}");
        }
        assert_eq!(read("1,250"), Some(("1.25".to_owned(), true)));
        assert_eq!(
            ["two", "1,2,3", "-1", "", "."].map(read),
            [None, None, None, None, None]
        );
    }
}
