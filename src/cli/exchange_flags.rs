//! Flags that the commands of an unattended exchange share.

use std::time::Duration;

use jiff::{SignedDuration, Span, SpanRelativeTo};

use super::console::Console;
use super::flags::{Format, StoreFlag};
use crate::base::error::Result;
use crate::commands::StoreQuery;
use crate::model::exchange::name::Partner;
use crate::storage::options::Options;

#[derive(Debug, clap::Args)]
pub(super) struct AccessFlag {
    /// Let the machine's metadata service supply the S3 credentials
    #[arg(long)]
    pub instance_credentials: bool,
}

/// What `status` and `log` have in common.
#[derive(Debug, clap::Args)]
pub(super) struct QueryFlags {
    /// Only this partner
    partner: Option<Partner>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub format: Format,

    /// Do not look for new receipts
    #[arg(long)]
    offline: bool,

    #[command(flatten)]
    access: AccessFlag,

    #[command(flatten)]
    store: StoreFlag,
}

impl QueryFlags {
    pub fn query(self, console: &Console) -> StoreQuery {
        let sources = Options {
            store: self.store.store,
            instance_credentials: self.access.instance_credentials,
            ..console.options()
        };
        StoreQuery {
            sources,
            partner: self.partner,
            offline: self.offline,
        }
    }
}

pub(super) fn duration(text: &str) -> Result<Duration, &'static str> {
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
