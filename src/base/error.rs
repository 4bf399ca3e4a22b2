//! Why an operation failed.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use super::code::Code;
use crate::base::cause::in_plain_words;
use crate::base::finding::Finding;
use crate::base::text::lines;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused to read or write. Its answer is the error's source.
    #[error("cannot {action} {}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was tried, as a verb.
        action: &'static str,
        /// What it was tried on.
        path: PathBuf,
        /// The system's answer.
        source: io::Error,
    },

    /// An input cannot be used, or has a warning under [`Options::strict`](crate::Options::strict).
    #[error("{}", lines(findings))]
    #[non_exhaustive]
    Invalid {
        /// Every reason found; never empty.
        findings: Vec<Finding>,
    },

    /// A ZIP file cannot be read.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    Archive {
        /// The ZIP file.
        path: PathBuf,
        /// What is wrong with it.
        problem: ArchiveProblem,
    },

    /// A file was written by a later release of catsync.
    #[error(
        "{} has format {found}, and this catsync reads formats up to {supported}; upgrade catsync",
        path.display()
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// Its format number.
        found: u64,
        /// The highest number that this release reads.
        supported: u64,
    },

    /// A file changed between being compared and being copied.
    #[error("{} changed while it was being read; run again once nothing writes to it", path.display())]
    #[non_exhaustive]
    FileChanged {
        /// The file.
        path: PathBuf,
    },

    /// The target does not hold the release that the container builds on. Nothing was changed.
    #[error(
        "{} is not as this container expects it; nothing was changed\n{}",
        target.display(),
        lines(conflicts)
    )]
    #[non_exhaustive]
    WrongBase {
        /// The target.
        target: PathBuf,
        /// The files that stand in the way; never empty.
        conflicts: Vec<Conflict>,
    },

    /// A delta that is to be merged builds on another release than the base. Nothing was changed.
    #[error(
        "{} does not build on {}{}",
        container.display(),
        base.display(),
        fitting.as_ref().map_or("; name the release that it was packed against".into(), |it| format!(", but on {}", it.display()))
    )]
    #[non_exhaustive]
    OtherBase {
        /// The delta.
        container: PathBuf,
        /// The source that was named as the base.
        base: PathBuf,
        /// The stored shipment that it builds on, if the base's store has it.
        fitting: Option<PathBuf>,
    },

    /// A container is not what its sender wrote. Nothing was changed.
    #[error("{} is damaged: {cause}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The container.
        path: PathBuf,
        /// How the damage showed.
        cause: String,
    },

    /// A container's signature is missing, foreign or broken. Nothing was changed.
    #[error("{} is not trusted: {cause}", path.display())]
    #[non_exhaustive]
    Untrusted {
        /// The container.
        path: PathBuf,
        /// What is wrong with its signature.
        cause: String,
    },

    /// Another run is writing to the same place.
    #[error("another run holds the lock on {}; try again when it has finished", path.display())]
    #[non_exhaustive]
    Locked {
        /// The place.
        path: PathBuf,
    },

    /// The caller's [`Monitor`](crate::Monitor) stopped the run. Its temporary files are gone.
    #[error("the run was stopped, and its unfinished work was removed")]
    Cancelled,
}

impl Error {
    /// The text of the error, followed by that of its source.
    pub fn with_cause(&self) -> String {
        match self {
            Self::Io { source, .. } => format!("{self}: {source}"),
            _ => self.to_string(),
        }
    }

    /// Whether this is an [`Invalid`](Self::Invalid) with a finding of that code.
    pub fn has_code(&self, code: Code) -> bool {
        matches!(self, Self::Invalid { findings } if findings.iter().any(|finding| finding.code == code))
    }

    /// The kind of an I/O error.
    pub(crate) fn io_kind(&self) -> Option<io::ErrorKind> {
        match self {
            Self::Io { source, .. } => Some(source.kind()),
            _ => None,
        }
    }

    pub(crate) fn io(action: &'static str, path: impl AsRef<Path>, source: io::Error) -> Self {
        let path = path.as_ref().to_owned();
        Self::Io {
            action,
            path,
            source,
        }
    }

    pub(crate) fn damaged(path: impl AsRef<Path>, cause: impl fmt::Display) -> Self {
        let (path, cause) = (path.as_ref().to_owned(), cause.to_string());
        Self::Damaged { path, cause }
    }

    /// A ZIP that does not read is bad input as a source, but damage as a container to be applied.
    pub(crate) fn into_damage_of(self, container: &Path) -> Self {
        use ArchiveProblem::{Method, Password};
        match self {
            Self::Archive { path, problem }
                if path == container && !matches!(problem, Method(_) | Password(_)) =>
            {
                Self::damaged(path, problem)
            }
            other => other,
        }
    }

    /// Fails with the errors among `findings`, or else returns the warnings.
    pub(crate) fn on_errors(mut findings: Vec<Finding>) -> Result<Vec<Finding>> {
        if !findings.iter().any(Finding::is_error) {
            return Ok(findings);
        }
        findings.retain(Finding::is_error);
        Err(Self::Invalid { findings })
    }

    /// Refuses a stored format that a later release wrote.
    pub(crate) fn on_newer_format(path: &Path, found: u64, supported: u64) -> Result<()> {
        if found <= supported {
            return Ok(());
        }
        let path = path.to_owned();
        Err(Self::NewerFormat {
            path,
            found,
            supported,
        })
    }
}

impl From<Finding> for Error {
    fn from(finding: Finding) -> Self {
        Self::Invalid {
            findings: vec![finding],
        }
    }
}

/// Names the file in an I/O error.
pub(crate) trait IoContext<T> {
    /// `action` completes "cannot …", as in `.cannot("read", path)`.
    fn cannot(self, action: &'static str, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn cannot(self, action: &'static str, path: impl AsRef<Path>) -> Result<T> {
        // Our own readers wrap their typed errors in `io::Error`.
        self.map_err(|source| {
            source.downcast().unwrap_or_else(|cause| {
                Error::io(action, &path, in_plain_words(cause, path.as_ref()))
            })
        })
    }
}

/// What is wrong with a ZIP file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ArchiveProblem {
    /// It does not begin or end like a ZIP file.
    #[error("this is not a ZIP file")]
    NotZip,
    /// It begins like a ZIP file, but its directory is missing or broken.
    #[error("the ZIP file is truncated or its directory is broken; transfer it again")]
    Truncated,
    /// Two members have this name.
    #[error("two members are named {0}")]
    DuplicateMember(String),
    /// This member needs a password.
    #[error("{0} is protected by a password; unpack the archive first")]
    Password(String),
    /// This member uses a compression method other than Store, Deflate, Deflate64, bzip2 and LZMA.
    #[error(
        "{0} uses a compression method other than Store, Deflate, Deflate64, bzip2 or LZMA; zip it again"
    )]
    Method(String),
    /// This member fails its checksum, or cannot be decompressed.
    #[error("the member {0} is corrupt; transfer the archive again")]
    Corrupt(String),
    /// This member holds more bytes than the directory declares.
    #[error("the member {0} grows beyond its declared size")]
    Oversized(String),
}

/// A file that keeps a container from being applied.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Conflict {
    /// Its path in the target, with `/` separators.
    pub path: String,
    /// What is wrong with it.
    pub kind: ConflictKind,
    /// Whether [`ApplyOptions::force`](crate::ApplyOptions::force) would settle it.
    pub forceable: bool,
    /// What is behind it, where that could be found out.
    pub cause: Option<ConflictCause>,
}

/// An everyday reason for a [`Conflict`].
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ConflictCause {
    /// The file differs in nothing but its line ends.
    LineEnds,
    /// This path, which is the file's own or that of a folder above it, is a symbolic link.
    Link(String),
    /// The container has only a part of the release, and its catalog lacks these files.
    PartOfRelease(String),
}

/// How a file in the target differs from what a container expects.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ConflictKind {
    /// The catalog is that of another release.
    OtherRelease,
    /// It should be there, and is not.
    Missing,
    /// It has other bytes.
    Edited,
    /// It is no part of the release, and stands where the release needs room.
    InTheWay,
    /// It, or a file that it lists, differs. A compact container cannot always say which.
    Unverified,
}

impl Conflict {
    /// One that moving the file aside would settle.
    pub(crate) fn forceable(path: impl fmt::Display, kind: ConflictKind) -> Self {
        Self {
            forceable: true,
            ..Self::firm(path, kind)
        }
    }

    /// One that nothing in the container can settle.
    pub(crate) fn firm(path: impl fmt::Display, kind: ConflictKind) -> Self {
        Self {
            path: path.to_string(),
            kind,
            forceable: false,
            cause: None,
        }
    }
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause = match self.kind {
            ConflictKind::OtherRelease => "is the catalog of another release, or was edited",
            ConflictKind::Missing => "is missing",
            ConflictKind::Edited => "has other content than expected",
            ConflictKind::InTheWay => "is in the way, and is not known to be the sender's",
            ConflictKind::Unverified => {
                "or several of the files that it lists differ from the base"
            }
        };
        write!(f, "  {} {cause}", self.path)?;
        match &self.cause {
            Some(ConflictCause::LineEnds) => f.write_str(
                ": only its line ends differ (CRLF and LF), as after a checkout that converts them",
            ),
            Some(ConflictCause::PartOfRelease(files)) => {
                write!(
                    f,
                    ": the container has only a part of it, and knows nothing of {files}"
                )
            }
            Some(ConflictCause::Link(path)) => {
                write!(f, ": {path} is a symbolic link, which is never followed")
            }
            None => Ok(()),
        }
    }
}
