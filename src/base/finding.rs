//! Errors and warnings about an input, each with a stable code and a place.

use std::fmt;
use std::ops::Range;

use serde::Serialize;

use super::code::Code;
pub use super::remedy::Remedy;

/// Whether a finding stops the work.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// The input cannot be used as it is.
    Error,
    /// The input can be used, but may not mean what its author thinks.
    Warning,
}

/// One error or warning about an input.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The kind of finding.
    pub code: Code,
    /// Whether it stops the work.
    pub severity: Severity,
    /// The cause and, where there is one, the remedy.
    pub message: String,
    /// The file that it is about. A ZIP member is written `archive.zip/member`.
    pub file: String,
    /// The line in that file, from 1.
    pub line: Option<u32>,
    /// The character in that line, from 1.
    pub column: Option<u32>,
    /// The bytes of the decoded text that an excerpt underlines.
    #[serde(skip)]
    pub(crate) span: Option<Range<usize>>,
    #[serde(skip)]
    pub(crate) remedy: Option<Remedy>,
}

impl Finding {
    /// What would help, if an option or another command can.
    pub fn remedy(&self) -> Option<Remedy> {
        self.remedy
    }

    pub(crate) fn error(code: Code, file: impl fmt::Display, message: impl Into<String>) -> Self {
        Self {
            code,
            severity: Severity::Error,
            message: message.into(),
            file: file.to_string(),
            line: None,
            column: None,
            span: None,
            remedy: None,
        }
    }

    pub(crate) fn warning(code: Code, file: impl fmt::Display, message: impl Into<String>) -> Self {
        Self::error(code, file, message).with_severity(Severity::Warning)
    }

    pub(crate) fn with_severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    pub(crate) fn with_remedy(self, remedy: Remedy) -> Self {
        Self {
            remedy: Some(remedy),
            ..self
        }
    }

    pub(crate) fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        for number in [self.line, self.column].into_iter().flatten() {
            write!(f, ":{number}")?;
        }
        write!(f, ": {} [{}]", self.message, self.code)
    }
}

/// For errors that the run has found a way around.
pub(crate) fn as_warnings(findings: Vec<Finding>) -> impl Iterator<Item = Finding> {
    findings
        .into_iter()
        .map(|finding| finding.with_severity(Severity::Warning))
}
