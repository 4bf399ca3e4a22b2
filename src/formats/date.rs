//! Dates as the standard spells them, and as people do.

use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::tz::Offset;

/// A date that was understood. One without a zone is taken as UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Dated {
    /// The moment, with `01/02/2020` read as 1 February.
    pub day_first: Timestamp,
    /// The moment, with `01/02/2020` read as 2 January. Equal to `day_first` for any other form.
    pub month_first: Timestamp,
    /// The calendar day as written, before any zone is applied; day first if it is ambiguous.
    pub day: Date,
    /// Whether it is `YYYY-MM-DD`, `YYYY.MM.DD` or `YYYY/MM/DD`, with at most `Thh:mm:ss` behind.
    pub standard: bool,
}

impl Dated {
    pub fn parse(text: &str) -> Option<Self> {
        let mut rest = Cursor(text.trim());
        let [day, other_day] = rest.day()?;
        let (time, offset) = if rest.0.is_empty() {
            (Time::midnight(), Offset::UTC)
        } else {
            rest.take(&["T", "t", ", ", " ", "_"])?;
            rest.skip_spaces();
            (rest.time()?, rest.zone()?)
        };
        let moment = |day: Date| offset.to_timestamp(day.to_datetime(time)).ok();
        let (day_first, month_first) = (moment(day)?, moment(other_day)?);
        rest.0.is_empty().then_some(Self {
            day_first,
            month_first,
            day,
            standard: is_standard(text),
        })
    }

    pub fn is_ambiguous(&self) -> bool {
        self.day_first != self.month_first
    }
}

fn is_standard(text: &str) -> bool {
    let shape: String = text
        .chars()
        .map(|c| if c.is_ascii_digit() { '0' } else { c })
        .collect();
    let day = shape.strip_suffix("T00:00:00").unwrap_or(&shape);
    matches!(day, "0000-00-00" | "0000.00.00" | "0000/00/00")
}

struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn take(&mut self, options: &[&'static str]) -> Option<&'static str> {
        let found = options.iter().find(|option| self.0.starts_with(**option))?;
        self.0 = &self.0[found.len()..];
        Some(found)
    }

    fn run(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a str {
        let (run, rest) = self.0.split_at(self.0.bytes().take_while(wanted).count());
        self.0 = rest;
        run
    }

    fn digits(&mut self) -> &'a str {
        self.run(u8::is_ascii_digit)
    }

    fn skip_spaces(&mut self) {
        self.0 = self.0.trim_start();
    }

    /// A number, or the English name of a month.
    fn part(&mut self) -> &'a str {
        let digits = self.digits();
        if digits.is_empty() {
            self.run(u8::is_ascii_alphabetic)
        } else {
            digits
        }
    }

    /// The day-first and the month-first reading.
    fn day(&mut self) -> Option<[Date; 2]> {
        let first = self.part();
        if first.len() == 8 && first.as_bytes()[0].is_ascii_digit() {
            return Some([civil(&first[..4], &first[4..6], &first[6..])?; 2]);
        }
        let separators = [". ", ", ", "-", ".", "/", " "];
        let separator = self.take(&separators)?;
        let second = self.part();
        self.take(&separators)?;
        let third = self.part();
        if let Some(day) = civil(first, second, third) {
            return Some([day; 2]);
        }
        match (civil(third, second, first), civil(third, first, second)) {
            // With dots, the day always comes first.
            (Some(day), _) if separator.starts_with('.') => Some([day; 2]),
            (Some(day), Some(other)) => Some([day, other]),
            (one, other) => one.or(other).map(|day| [day; 2]),
        }
    }

    fn time(&mut self) -> Option<Time> {
        let hour = self.digits();
        let [hour, minute, second] = if hour.len() == 6 {
            [&hour[..2], &hour[2..4], &hour[4..]]
        } else {
            self.take(&[":"])?;
            [
                hour,
                self.digits(),
                self.take(&[":"]).map_or("0", |_| self.digits()),
            ]
        };
        let fraction = self.take(&[".", ","]).map_or("", |_| self.digits());
        let nanoseconds = format!("{fraction:0<9.9}").parse().ok()?;
        self.skip_spaces();
        let hour: i8 = hour.parse().ok()?;
        let hour = match self.take(&["AM", "am", "PM", "pm"]) {
            Some(_) if hour > 12 => return None,
            Some("AM" | "am") => hour % 12,
            Some(_) => hour % 12 + 12,
            None => hour,
        };
        Time::new(
            hour,
            minute.parse().ok()?,
            second.parse().ok()?,
            nanoseconds,
        )
        .ok()
    }

    fn zone(&mut self) -> Option<Offset> {
        self.skip_spaces();
        let named_hours = match self.take(&["Z", "z", "UTC", "GMT", "CEST", "MESZ", "CET", "MEZ"]) {
            Some("CEST" | "MESZ") => 2,
            Some("CET" | "MEZ") => 1,
            _ => 0,
        };
        let Some(sign) = self.take(&["+", "-"]) else {
            return Offset::from_hours(named_hours).ok();
        };
        let (hours, minutes) = match self.digits() {
            digits if digits.len() == 4 => digits.split_at(2),
            hours => (hours, self.take(&[":"]).map_or("0", |_| self.digits())),
        };
        let [hours, minutes] = [hours, minutes].map(|part| part.parse::<u8>().map(i32::from).ok());
        let seconds = hours? * 3600 + minutes? * 60;
        Offset::from_seconds(if sign == "-" { -seconds } else { seconds }).ok()
    }
}

/// A year of two digits is refused: it could be any of the three parts.
fn civil(year: &str, month: &str, day: &str) -> Option<Date> {
    const MONTHS: [&str; 12] = [
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
    ];
    let named = || {
        let name = Some(month.to_ascii_lowercase()).filter(|name| name.len() >= 3)?;
        (1..)
            .zip(MONTHS)
            .find_map(|(number, full)| full.starts_with(&name).then_some(number))
    };
    let year = Some(year).filter(|year| year.len() == 4)?.parse().ok()?;
    Date::new(year, month.parse().ok().or_else(named)?, day.parse().ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> String {
        Dated::parse(text).map_or("none".into(), |date| date.day_first.to_string())
    }

    #[test]
    fn common_spellings_give_the_same_moment() {
        for text in [
            "2020-12-31",
            "2020.12.31",
            "2020/12/31",
            "31.12.2020",
            "12/31/2020",
            "31/12/2020",
            "20201231",
            "31 Dec 2020",
            "December 31, 2020",
            "2020-12-31T01:00:00+01:00",
            "2020-12-31 00:00",
            "2020-12-30 11:00:00 PM -0100",
            "2020-12-31T00:00:00.000Z",
        ] {
            assert_eq!(read(text), "2020-12-31T00:00:00Z", "{text}");
        }
        for text in [
            "",
            "soon",
            "2020-13-01",
            "31.12.20",
            "2020-12-31T25:00:00",
            "2020-12-31 x",
        ] {
            assert_eq!(read(text), "none", "{text}");
        }
    }

    #[test]
    fn only_the_standard_patterns_count_as_standard() {
        let standard = |text| Dated::parse(text).unwrap().standard;
        assert!(
            ["2020/01/02", "2020.01.02T03:04:05"]
                .into_iter()
                .all(standard)
        );
        assert!(
            !["2020-01.02", "2020-1-2", "2020-01-02T03:04:05Z"]
                .into_iter()
                .any(standard)
        );
    }

    #[test]
    fn slashes_can_be_ambiguous_and_dots_cannot() {
        let ambiguous = |text| Dated::parse(text).unwrap().is_ambiguous();
        assert_eq!(
            ["01/02/2020", "02/02/2020", "01.02.2020"].map(ambiguous),
            [true, false, false]
        );
    }
}
