//! Things worth saying about an input, each with a stable code and a place.

use std::fmt;
use std::ops::Range;

use serde::Serialize;

/// A stable name for one kind of finding, such as `stale-revision`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub struct Code(pub(crate) &'static str);

impl Code {
    /// The code as it appears in messages and JSON.
    pub fn as_str(self) -> &'static str {
        self.0
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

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
}

impl Finding {
    pub(crate) fn error(code: Code, file: impl fmt::Display, message: impl Into<String>) -> Self {
        Self {
            code,
            severity: Severity::Error,
            message: message.into(),
            file: file.to_string(),
            line: None,
            column: None,
            span: None,
        }
    }

    pub(crate) fn warning(code: Code, file: impl fmt::Display, message: impl Into<String>) -> Self {
        Self::error(code, file, message).with_severity(Severity::Warning)
    }

    pub(crate) fn with_severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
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

/// The codes that reading, comparing, packing and applying can give.
pub(crate) mod code {
    use super::Code;

    pub const AMBIGUOUS_CATALOG: Code = Code("ambiguous-catalog");
    pub const AMBIGUOUS_COMPANY: Code = Code("ambiguous-company");
    pub const AMBIGUOUS_DATE: Code = Code("ambiguous-date");
    pub const AMBIGUOUS_FILE: Code = Code("ambiguous-file");
    pub const AMBIGUOUS_REFERENCE: Code = Code("ambiguous-reference");
    pub const COMPACT_SOURCE: Code = Code("compact-source");
    pub const DANGLING_REFERENCE: Code = Code("dangling-reference");
    pub const ENCODING: Code = Code("encoding");
    pub const ENTITY: Code = Code("entity");
    pub const GUESSED_ENCODING: Code = Code("guessed-encoding");
    pub const INTERRUPTED: Code = Code("interrupted");
    pub const KEPT_FILE: Code = Code("kept-file");
    pub const LIMIT: Code = Code("limit");
    pub const MISPLACED_ELEMENT: Code = Code("misplaced-element");
    pub const MISSING_FILE: Code = Code("missing-file");
    pub const MISSING_NAME: Code = Code("missing-name");
    pub const NO_CATALOG: Code = Code("no-catalog");
    pub const NO_MANIFEST: Code = Code("no-manifest");
    pub const NO_OLD_BYTES: Code = Code("no-old-bytes");
    pub const NO_REVISION: Code = Code("no-revision");
    pub const NO_VERSION: Code = Code("no-version");
    pub const REFERENCE_MISMATCH: Code = Code("reference-mismatch");
    pub const STALE_REVISION: Code = Code("stale-revision");
    pub const SYNTAX: Code = Code("syntax");
    pub const UNKNOWN_COMPANY: Code = Code("unknown-company");
    pub const UNLISTED_FILE: Code = Code("unlisted-file");
    pub const UNPORTABLE_NAME: Code = Code("unportable-name");
    pub const UNSAFE_PATH: Code = Code("unsafe-path");
    pub const USAGE: Code = Code("usage");
}
