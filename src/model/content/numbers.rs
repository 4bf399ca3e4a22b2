//! Compares numbers by value, exactly, however they are spelled.

/// A number as `0.DIGITS × 10^exponent`, without zeros at the ends of its digits.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct ExactNumber {
    is_negative: bool,
    digits: String,
    exponent: i64,
}

impl ExactNumber {
    /// Takes `-12`, `+1.50`, `.5`, `1E-005` and `0x1F`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim_ascii();
        let is_negative = text.starts_with('-');
        let text = text.strip_prefix(['-', '+']).unwrap_or(text);
        if let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) {
            if digits.starts_with('+') {
                return None;
            }
            let decimal = u128::from_str_radix(digits, 16).ok()?.to_string();
            return Self::of_decimal(is_negative, &decimal);
        }
        Self::of_decimal(is_negative, text)
    }

    fn of_decimal(is_negative: bool, text: &str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let mut all = whole.bytes().chain(fraction.bytes()).peekable();
        if all.peek().is_none() || !all.all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let exponent = i64::from(exponent.parse::<i32>().ok()?);
        let digits = [whole, fraction].concat();
        let significant = digits.trim_start_matches('0');
        if significant.is_empty() {
            return Some(Self::default());
        }
        Some(Self {
            is_negative,
            digits: significant.trim_end_matches('0').to_owned(),
            exponent: exponent + significant.len() as i64 - fraction.len() as i64,
        })
    }
}

/// Whether both texts are numbers, and the same one.
pub(super) fn same_number(one: &str, other: &str) -> bool {
    ExactNumber::parse(one).is_some_and(|one| Some(one) == ExactNumber::parse(other))
}
