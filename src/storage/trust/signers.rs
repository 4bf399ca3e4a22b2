//! A line of a file of trusted keys: a public key alone, or as in OpenSSH's `allowed_signers`,
//! behind principals and options. Principals are not looked at, since a container names none.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use ssh_key::{Algorithm, PublicKey};

/// Keeps a signature that the same key made for another purpose from counting here.
pub(super) const NAMESPACE: &str = "catsync";
pub(super) const EXPECTED: &str = "expected a public key, whole and on one line that begins with \
                                   ssh-ed25519, or a line of an allowed_signers file with such a key";
/// No time zone is further from UTC.
const WIDEST_OFFSET: SignedDuration = SignedDuration::from_hours(14);

pub(super) struct TrustedKey {
    pub key: PublicKey,
    /// Why the options of its line do not let it sign a container now.
    pub objection: Option<String>,
}

impl TrustedKey {
    /// `None` for a signer whose kind of key cannot have signed a container.
    pub fn parse(line: &str, now: Timestamp) -> Result<Option<Self>, &'static str> {
        let fields = split_outside_quotes(line, ' ');
        let is_key_type = |pair: &[&str]| {
            let starts = ["ssh-", "ecdsa-", "sk-"];
            starts.iter().any(|start| pair[0].starts_with(start)) && pair[1].starts_with("AAAA")
        };
        let at = fields.windows(2).position(is_key_type).ok_or(EXPECTED)?;
        let options = match fields[..at] {
            [] => Vec::new(),
            // Taken for a principal, it would restrict nothing.
            [first] if is_restriction(first) => {
                return Err(
                    "a principal, such as an e-mail address, must stand before the options",
                );
            }
            [_] => Vec::new(),
            [_, options] => split_outside_quotes(options, ','),
            _ => return Err("principals and options are each joined by commas, without spaces"),
        };
        if at > 0 && fields[at] != Algorithm::Ed25519.as_str() {
            return Ok(None);
        }
        let key = PublicKey::from_openssh(&fields[at..at + 2].join(" ")).ok();
        let key = key.filter(|key| key.algorithm() == Algorithm::Ed25519);
        let mut objection = None;
        for option in options {
            objection = objection.or(objection_of(option, now)?);
        }
        let key = key.ok_or(EXPECTED)?;
        Ok(Some(Self { key, objection }))
    }
}

fn is_restriction(field: &str) -> bool {
    let starts = [
        "@",
        "cert-authority",
        "namespaces=",
        "valid-after=",
        "valid-before=",
    ];
    let field = field.to_ascii_lowercase();
    starts.iter().any(|start| field.starts_with(start))
}

fn split_outside_quotes(text: &str, separator: char) -> Vec<&str> {
    let mut is_quoted = false;
    let separates = |c| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    };
    text.split(separates).collect()
}

fn objection_of(option: &str, now: Timestamp) -> Result<Option<String>, &'static str> {
    let (name, value) = option.split_once('=').unwrap_or((option, ""));
    let value = value.trim_matches('"');
    let (margin, fault) = match name.to_ascii_lowercase().as_str() {
        "cert-authority" => return Ok(Some("is trusted only to issue certificates".into())),
        "namespaces" if admits(value, NAMESPACE) => return Ok(None),
        "namespaces" => {
            let cause = format!("is trusted only for the namespaces {value}, not for {NAMESPACE}");
            return Ok(Some(cause));
        }
        "valid-after" => (now.duration_since(time(value)?), "is not valid before"),
        "valid-before" => (now.duration_until(time(value)?), "is not valid after"),
        _ => {
            return Err(
                "the known options are cert-authority, namespaces, valid-after and valid-before",
            );
        }
    };
    // OpenSSH reads a time without Z in the system's zone, which is not known here.
    let is_doubtful = !value.ends_with(['Z', 'z']) && margin.abs() < WIDEST_OFFSET;
    Ok(match is_doubtful {
        true => Some(format!(
            "{fault} {value}, a time without a zone that is too near to decide; write it in UTC, with Z behind"
        )),
        false => margin.is_negative().then(|| format!("{fault} {value}")),
    })
}

fn time(text: &str) -> Result<Timestamp, &'static str> {
    let digits = text.strip_suffix(['Z', 'z']).unwrap_or(text);
    let read = || {
        let is_sound =
            matches!(digits.len(), 8 | 12 | 14) && digits.bytes().all(|b| b.is_ascii_digit());
        let whole = is_sound.then(|| format!("{digits:0<14}"))?;
        let civil: DateTime = format!("{}T{}", &whole[..8], &whole[8..]).parse().ok()?;
        // The last day of 9999, a usual way to write "never", is past the end of a timestamp.
        Some(TimeZone::UTC.to_timestamp(civil).unwrap_or(Timestamp::MAX))
    };
    read()
        .ok_or("a time is written YYYYMMDD, YYYYMMDDhhmm or YYYYMMDDhhmmss, with Z behind for UTC")
}

/// Whether a pattern of the list matches `name`, and none that has `!` before it.
fn admits(patterns: &str, name: &str) -> bool {
    let mut patterns = patterns.split(',');
    let mut negated = patterns
        .clone()
        .filter_map(|pattern| pattern.strip_prefix('!'));
    patterns.any(|pattern| fits(pattern, name)) && !negated.any(|pattern| fits(pattern, name))
}

/// `*` stands for any characters, and `?` for one. `name` is ASCII.
fn fits(pattern: &str, name: &str) -> bool {
    // The lengths of the starts of `name` that the pattern so far matches, in rising order.
    let mut lengths = vec![0];
    for wanted in pattern.bytes() {
        let step = |&length: &usize| {
            let next = *name.as_bytes().get(length)?;
            (wanted == b'?' || wanted == next).then_some(length + 1)
        };
        lengths = match (wanted, lengths.first()) {
            (b'*', Some(&shortest)) => (shortest..=name.len()).collect(),
            _ => lengths.iter().filter_map(step).collect(),
        };
    }
    lengths.contains(&name.len())
}
