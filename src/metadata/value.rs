//! The value spaces of fields: how a value is brought into its usual form, and what is wrong with one that is not in it.

use super::field::{Field, FieldKind, fold};
use crate::formats::date::Dated;

/// The two-letter codes of ISO 639-1.
const LANGUAGES: &str = "aa ab ae af ak am an ar as av ay az ba be bg bh bi bm bn bo br bs ca ce ch co cr cs cu cv cy \
    da de dv dz ee el en eo es et eu fa ff fi fj fo fr fy ga gd gl gn gu gv ha he hi ho hr ht hu hy hz ia id ie ig ii \
    ik io is it iu ja jv ka kg ki kj kk kl km kn ko kr ks ku kv kw ky la lb lg li ln lo lt lu lv mg mh mi mk ml mn mr \
    ms mt my na nb nd ne ng nl nn no nr nv ny oc oj om or os pa pi pl ps pt qu rm rn ro ru rw sa sc sd se sg si sk sl \
    sm sn so sq sr ss st su sv sw ta te tg th ti tk tl tn to tr ts tt tw ty ug uk ur uz ve vi vo wa wo xh yi yo za zh zu";

pub(crate) fn is_language(code: &str) -> bool {
    code.len() == 2 && !code.contains(' ') && LANGUAGES.contains(code)
}

pub(crate) fn is_count(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit())
}

/// Whether the text is a day that exists, written `YYYY-MM-DD`.
pub(crate) fn is_day(text: &str) -> bool {
    Dated::parse(text).is_some_and(|date| date.day.to_string() == text)
}

/// Whether the text can be the value of an XML attribute of type NMTOKEN.
pub(crate) fn is_name_token(text: &str) -> bool {
    !text.is_empty()
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_' | ':'))
}

/// Why a text is not a day.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum DateProblem {
    #[error("is not a date with a four-digit year; write it as YYYY-MM-DD")]
    Unreadable,
    #[error("could have the day or the month first; write it as YYYY-MM-DD")]
    Ambiguous,
}

/// The calendar day of a date in any spelling that leaves no doubt. The time of day is dropped.
pub(crate) fn day(text: &str) -> Result<String, DateProblem> {
    match Dated::parse(text) {
        None => Err(DateProblem::Unreadable),
        Some(date) if date.is_ambiguous() => Err(DateProblem::Ambiguous),
        Some(date) => Ok(date.day.to_string()),
    }
}

/// A value as the model keeps it: a date as its day, a language in lower case, a listed word as it is listed.
pub(crate) fn normalise(kind: FieldKind, text: &str) -> Result<String, DateProblem> {
    Ok(match kind {
        FieldKind::Date => day(text)?,
        FieldKind::Language => text.to_lowercase(),
        FieldKind::Choice(words) => {
            let listed = words.iter().find(|&&word| word == text);
            let listed = listed.or_else(|| words.iter().find(|word| fold(word) == fold(text)));
            listed.copied().unwrap_or(text).to_owned()
        }
        _ => text.to_owned(),
    })
}

/// What a value should be, if it is not. Completes "it must be …".
pub(crate) fn expectation(field: Option<Field>, kind: FieldKind, text: &str) -> Option<String> {
    let (is_valid, expected) = match kind {
        FieldKind::Text | FieldKind::Localized => return None,
        FieldKind::Date => (is_day(text), "a day, written YYYY-MM-DD".to_owned()),
        FieldKind::Count => (
            is_count(text) && text.bytes().any(|b| b != b'0'),
            "a whole number from 1".to_owned(),
        ),
        FieldKind::Decimal => {
            let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
            (
                is_count(whole) && is_count(fraction),
                "a number, with a decimal point if any".to_owned(),
            )
        }
        FieldKind::Language => (
            is_language(text),
            "a two-letter code of ISO 639-1".to_owned(),
        ),
        // Table 4 leaves the end of this status open.
        FieldKind::Choice(_)
            if field == Some(Field::Status) && text.starts_with("Request for ") =>
        {
            return None;
        }
        FieldKind::Choice(words) => (
            words.iter().any(|word| fold(word) == fold(text)),
            format!("one of {}", words.join(", ")),
        ),
    };
    (!is_valid).then_some(expected)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_keep_the_day_that_was_written() {
        assert_eq!(day("2031-03-01T00:30:00.5+02:00").unwrap(), "2031-03-01");
        assert_eq!(day("1.3.2031").unwrap(), "2031-03-01");
        assert_eq!(day("01/03/2031"), Err(DateProblem::Ambiguous));
        assert_eq!(day("2031-02-30"), Err(DateProblem::Unreadable));
    }

    #[test]
    fn languages_are_whole_codes() {
        assert_eq!(
            ["en", "zu", "xx", "a ", "EN", "eng"].map(is_language),
            [true, true, false, false, false, false]
        );
    }
}
