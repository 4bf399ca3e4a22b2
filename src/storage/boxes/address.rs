//! Where a box is, and opening it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::backend::Backend;
use super::folder;
use crate::base::error::{IoContext, Result};
use crate::base::keys::{OptionValue, Typed};
use crate::options::Options;

#[cfg(feature = "s3")]
use super::s3;

const RECEIPTS: &str = "receipts";

/// Where a box is. Parse it from a folder's name or `s3://bucket/prefix`, or make it from a path.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoxAddress {
    /// A folder, on a local disk or a share.
    Folder(PathBuf),
    /// A place in an S3 bucket.
    #[non_exhaustive]
    S3 {
        /// The bucket's name.
        bucket: String,
        /// What the keys begin with, without a `/` at either end.
        prefix: String,
    },
}

/// Some text is not a [`BoxAddress`].
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadAddress(&'static str);

impl From<PathBuf> for BoxAddress {
    fn from(folder: PathBuf) -> Self {
        Self::Folder(folder)
    }
}

impl BoxAddress {
    pub(crate) fn open(&self, options: &Options) -> Result<Box<dyn Backend>> {
        match self {
            Self::Folder(path) => Ok(Box::new(folder::FolderBox::new(path, &options.meter))),
            #[cfg(feature = "s3")]
            Self::S3 { bucket, prefix } => Ok(Box::new(s3::S3::open(bucket, prefix, options)?)),
            #[cfg(not(feature = "s3"))]
            Self::S3 { .. } => {
                use crate::base::{code::Code, finding::Finding};

                let message = "this catsync was built without the `s3` feature";
                Err(Finding::error(Code::USAGE, self, message).into())
            }
        }
    }

    pub(crate) fn folder(&self) -> Option<&Path> {
        match self {
            Self::Folder(path) => Some(path),
            Self::S3 { .. } => None,
        }
    }

    /// Where the receipts for this box lie unless the user names a place.
    pub(crate) fn receipts(&self) -> Self {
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
    pub(crate) fn absolute(&self) -> Result<Self> {
        match self {
            Self::Folder(path) => std::path::absolute(path)
                .cannot("find", path)
                .map(Self::Folder),
            remote => Ok(remote.clone()),
        }
    }
}

impl OptionValue for BoxAddress {
    fn read(typed: Typed<'_>) -> Result<Self, String> {
        match typed.text()?.parse() {
            Ok(Self::Folder(_)) => PathBuf::read(typed).map(Self::Folder),
            other => other.map_err(|cause| cause.to_string()),
        }
    }
}

impl FromStr for BoxAddress {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once("://") {
            None if text.is_empty() => Err(BadAddress("a box is a folder or s3://bucket/prefix")),
            None => Ok(Self::Folder(text.into())),
            Some((drive, _)) if cfg!(windows) && drive.len() == 1 => Ok(Self::Folder(text.into())),
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("s3") => {
                let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
                let allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_');
                if bucket.is_empty() || !bucket.chars().all(allowed) {
                    return Err(BadAddress("s3:// is followed by the name of a bucket"));
                }
                Ok(Self::S3 {
                    bucket: bucket.into(),
                    prefix: prefix.trim_matches('/').into(),
                })
            }
            Some(_) => Err(BadAddress(
                "a box is a folder or s3://bucket/prefix; for another transport, \
                            name a folder and let it carry the files on",
            )),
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
