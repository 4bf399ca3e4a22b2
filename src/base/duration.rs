//! Lengths of time, as users write them.

use std::time::Duration;

use jiff::{SignedDuration, Span, SpanRelativeTo};

pub(crate) fn duration(text: &str) -> Result<Duration, &'static str> {
    let span = text
        .parse::<Span>()
        .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
    let duration = if text == "0" {
        Some(SignedDuration::ZERO)
    } else {
        span.ok()
    };
    duration
        .and_then(|duration| duration.try_into().ok())
        .ok_or("write it as 90s, 30m, 36h, 2d or 1w")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_need_a_unit() {
        let hours = |text| duration(text).map(|duration| duration.as_secs() / 3600);
        assert_eq!(
            ["0", "36h", "2d", "1w"].map(hours),
            [Ok(0), Ok(36), Ok(48), Ok(168)]
        );
        assert!(
            ["5", "-1h", "1 month", ""]
                .into_iter()
                .all(|text| hours(text).is_err())
        );
    }
}
