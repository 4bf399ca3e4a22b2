//! The names of partners, and of the files that travel through a box.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::base::keys::option_value;

const MAX_PARTNER_BYTES: usize = 64;
/// Numbers are kept in SQLite, whose integers are signed.
const MAX_NUMBER: u64 = i64::MAX as u64;

/// A partner's name. It is safe inside a file name and an S3 key.
///
/// Letter case does not count, because shares and OFTP2 gateways change it.
#[derive(Debug, Clone, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Partner(String);

/// Some text is not the name of a [`Partner`].
#[derive(Debug, thiserror::Error)]
#[error(
    "a partner's name has 1 to {MAX_PARTNER_BYTES} ASCII letters, digits, `-`, `_` or `.`, \
     and begins with a letter or digit"
)]
#[non_exhaustive]
pub struct BadPartner;

impl Partner {
    /// The name as it was given.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The one spelling that is used in file names.
    pub(crate) fn folded(&self) -> String {
        self.0.to_ascii_lowercase()
    }

    pub(crate) fn receipt_file(&self) -> String {
        format!("{}.receipt.json", self.folded())
    }
}

impl PartialEq for Partner {
    fn eq(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(&other.0)
    }
}

impl Hash for Partner {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.folded().hash(state);
    }
}

impl Ord for Partner {
    fn cmp(&self, other: &Self) -> Ordering {
        self.folded().cmp(&other.folded())
    }
}

impl PartialOrd for Partner {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

option_value!(Partner);

impl FromStr for Partner {
    type Err = BadPartner;

    fn from_str(text: &str) -> Result<Self, BadPartner> {
        let allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.');
        let valid = text.len() <= MAX_PARTNER_BYTES
            && text.starts_with(|c: char| c.is_ascii_alphanumeric())
            && text.chars().all(allowed);
        valid.then(|| Self(text.to_owned())).ok_or(BadPartner)
    }
}

impl TryFrom<String> for Partner {
    type Error = BadPartner;

    fn try_from(text: String) -> Result<Self, BadPartner> {
        text.parse()
    }
}

impl fmt::Display for Partner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// A shipment's file name, such as `acme-000042.zip` or `acme-000042.zip.age`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ShipmentName {
    pub(crate) partner: Partner,
    pub(crate) number: u64,
    /// As the box spells it.
    pub(crate) file: String,
}

impl ShipmentName {
    pub(crate) fn new(partner: &Partner, number: u64, encrypted: bool) -> Self {
        let suffix = if encrypted { ".age" } else { "" };
        Self {
            partner: partner.clone(),
            number,
            file: format!("{}-{number:06}.zip{suffix}", partner.folded()),
        }
    }

    pub(crate) fn is_encrypted(file: &str) -> bool {
        file.to_ascii_lowercase().ends_with(".age")
    }

    /// Whether its number is so far beyond `reached` that it is more likely a date.
    pub(crate) fn is_far_beyond(&self, reached: u64) -> bool {
        self.number > reached.saturating_add(100_000)
    }

    /// The shipment that a file seems to be, although a gateway has changed its name. Names of running transfers do not count.
    pub(crate) fn within(file: &str) -> Option<Self> {
        let folded = file.to_ascii_lowercase();
        let is_transfer = folded.starts_with('.')
            || [".part", ".filepart", ".partial", ".tmp", ".crdownload"]
                .iter()
                .any(|end| folded.ends_with(end));
        let (at, _) = folded
            .match_indices(['-', '_'])
            .find(|&(at, _)| {
                folded.as_bytes().get(at + 1..at + 7).is_some_and(|digits| {
                    digits[0] == b'0' && digits.iter().all(u8::is_ascii_digit)
                })
            })
            .filter(|_| !is_transfer)?;
        let name = Self::parse(&format!(
            "{}-{}.zip",
            folded[..at].rsplit([' ', '(']).next()?,
            &folded[at + 1..at + 7]
        ))?;
        Some(Self {
            file: file.to_owned(),
            ..name
        })
    }

    /// `None` for any other file, such as the `.part` of a running transfer.
    pub(crate) fn parse(file: &str) -> Option<Self> {
        let folded = file.to_ascii_lowercase();
        let plain = folded.strip_suffix(".age").unwrap_or(&folded);
        let (partner, digits) = plain.strip_suffix(".zip")?.rsplit_once('-')?;
        if digits.len() < 6 || !digits.bytes().all(|b| b.is_ascii_digit()) {
            return None;
        }
        Some(Self {
            partner: partner.parse().ok()?,
            number: digits
                .parse()
                .ok()
                .filter(|n| (1..=MAX_NUMBER).contains(n))?,
            file: file.to_owned(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shipment_names_survive_a_change_of_case() {
        let partner: Partner = "Plant-7".parse().unwrap();
        let name = ShipmentName::new(&partner, 42, true);
        assert_eq!(name.file, "plant-7-000042.zip.age");
        let read = ShipmentName::parse("PLANT-7-000042.ZIP.AGE").unwrap();
        assert_eq!((read.partner, read.number), (partner, 42));
    }

    #[test]
    fn other_files_are_no_shipments() {
        for file in [
            "acme-000001.zip.part",
            ".acme-000001.zip",
            "acme-000000.zip",
            "acme-+00001.zip",
            "report-2024.zip",
            "acme-99999999999999999999.zip",
        ] {
            assert_eq!(ShipmentName::parse(file), None, "{file}");
        }
    }

    #[test]
    fn a_partner_cannot_name_a_path() {
        for name in ["", "..", "a/b", "a\\b", "a b", "-x", "a@1", &"x".repeat(65)] {
            assert!(name.parse::<Partner>().is_err(), "{name}");
        }
    }
}
