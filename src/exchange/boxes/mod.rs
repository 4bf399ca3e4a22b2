//! Boxes: the places where shipments and receipts wait.

mod folder;
#[cfg(feature = "s3")]
mod s3;

use std::fmt;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::str::FromStr;

use super::name::ShipmentName;
use crate::error::{IoContext, Result};

const RECEIPTS: &str = "receipts";

/// Where a box is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum BoxAddress {
    Folder(PathBuf),
    S3 { bucket: String, prefix: String },
}

/// How a remote box may be reached.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BoxAccess {
    /// Lets the machine's metadata service supply S3 credentials.
    #[cfg_attr(not(feature = "s3"), expect(dead_code))]
    pub instance_credentials: bool,
}

/// Whether a file got its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Created {
    New,
    /// Another file has it, and was left alone.
    Taken,
}

/// What every kind of box can do. A file appears whole or not at all.
pub(super) trait Backend {
    /// The file's address, for messages.
    fn locate(&self, name: &str) -> String;

    /// The names of the files directly in the box.
    fn list(&self) -> Result<Vec<String>>;

    /// Copies at most `limit_bytes` of a file to `out`. False if there is no such file.
    fn read(&self, name: &str, limit_bytes: u64, out: &mut dyn Write) -> Result<bool>;

    fn create(&self, name: &str, content: &mut File) -> Result<Created>;

    fn replace(&self, name: &str, content: &[u8]) -> Result<()>;

    fn delete(&self, name: &str) -> Result<()>;

    /// The shipments in the box, by rising number.
    fn shipments(&self) -> Result<Vec<ShipmentName>> {
        let mut names: Vec<_> = self
            .list()?
            .iter()
            .filter_map(|f| ShipmentName::parse(f))
            .collect();
        names.sort_by(|a, b| (a.number, &a.file).cmp(&(b.number, &b.file)));
        Ok(names)
    }
}

impl BoxAddress {
    pub(super) fn open(&self, access: BoxAccess) -> Result<Box<dyn Backend>> {
        match self {
            Self::Folder(path) => Ok(Box::new(folder::Folder(path.clone()))),
            #[cfg(feature = "s3")]
            Self::S3 { bucket, prefix } => Ok(Box::new(s3::S3::open(bucket, prefix, access)?)),
            #[cfg(not(feature = "s3"))]
            Self::S3 { .. } => {
                let _ = access;
                let message = "this catsync was built without the `s3` feature";
                Err(
                    crate::finding::Finding::error(crate::finding::code::USAGE, self, message)
                        .into(),
                )
            }
        }
    }

    /// Where the receipts for this box lie unless the user names a place.
    pub(super) fn receipts(&self) -> Self {
        match self {
            Self::Folder(path) => Self::Folder(path.join(RECEIPTS)),
            Self::S3 { bucket, prefix } => Self::S3 {
                bucket: bucket.clone(),
                prefix: format!("{prefix}/{RECEIPTS}")
                    .trim_start_matches('/')
                    .to_owned(),
            },
        }
    }

    /// The same place, whatever the working folder of a later run.
    pub(super) fn absolute(&self) -> Result<Self> {
        match self {
            Self::Folder(path) => std::path::absolute(path)
                .cannot("find", path)
                .map(Self::Folder),
            remote => Ok(remote.clone()),
        }
    }
}

impl FromStr for BoxAddress {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once("://") {
            None if text.is_empty() => Err("a box is a folder or s3://bucket/prefix"),
            None => Ok(Self::Folder(text.into())),
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("s3") => {
                let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
                let allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_');
                if bucket.is_empty() || !bucket.chars().all(allowed) {
                    return Err("s3:// is followed by the name of a bucket");
                }
                Ok(Self::S3 {
                    bucket: bucket.into(),
                    prefix: prefix.trim_matches('/').into(),
                })
            }
            Some(_) => Err(
                "a box is a folder or s3://bucket/prefix; for another transport, \
                            name a folder and let it carry the files on",
            ),
        }
    }
}

impl fmt::Display for BoxAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Folder(path) => path.display().fmt(f),
            Self::S3 { bucket, prefix } => write!(f, "s3://{bucket}/{prefix}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn receipts_lie_below_the_box() {
        let receipts = |text: &str| text.parse::<BoxAddress>().unwrap().receipts().to_string();
        assert_eq!(receipts("s3://plant"), "s3://plant/receipts");
        assert_eq!(receipts("S3://plant/a/b/"), "s3://plant/a/b/receipts");
    }

    #[test]
    fn an_unknown_scheme_is_not_taken_for_a_folder() {
        for text in ["sftp://host/box", "s3://", "s3://a@b/c", ""] {
            assert!(text.parse::<BoxAddress>().is_err(), "{text}");
        }
    }
}
