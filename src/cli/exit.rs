//! The exit codes.

use crate::base::error::Error;

pub(super) const EXIT_CODES: &str = "\
Exit codes:
  0  done
  1  diff --exit-code found a difference, check an error, merge a conflict, or status trouble
  2  bad usage, unreadable or invalid input, or an I/O failure
  3  the container builds on another release
  4  a container is damaged, or its signature is missing or not trusted
  5  another run holds the lock";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    Done = 0,
    /// A difference, or an error in what was checked.
    Found = 1,
    Failed = 2,
    WrongBase = 3,
    Damaged = 4,
    Locked = 5,
}

impl From<&Error> for Exit {
    fn from(error: &Error) -> Self {
        match error {
            Error::WrongBase { .. } | Error::OtherBase { .. } => Self::WrongBase,
            Error::Damaged { .. } | Error::Untrusted { .. } => Self::Damaged,
            Error::Locked { .. } => Self::Locked,
            _ => Self::Failed,
        }
    }
}
