//! The codes that only `check` gives. docs/check.md lists them.

use crate::finding::Code;

pub const BAD_DATE: Code = Code("bad-date");
pub const BAD_NAME: Code = Code("bad-name");
pub const BAD_VALUE: Code = Code("bad-value");
pub const CHANGED_SINCE_APPLY: Code = Code("changed-since-apply");
pub const CYCLE: Code = Code("cycle");
pub const DAMAGED: Code = Code("damaged");
pub const DUPLICATE_ID: Code = Code("duplicate-id");
pub const DUPLICATE_NAME: Code = Code("duplicate-name");
pub const MISSING_ATTRIBUTE: Code = Code("missing-attribute");
pub const MIXED_VERSIONING: Code = Code("mixed-versioning");
pub const OMITTED_FILE: Code = Code("omitted-file");
pub const STRAY_TEXT: Code = Code("stray-text");
pub const UNKNOWN_ATTRIBUTE: Code = Code("unknown-attribute");
pub const UNKNOWN_ELEMENT: Code = Code("unknown-element");
pub const UNREACHABLE: Code = Code("unreachable");
pub const UPD_CONFLICT: Code = Code("upd-conflict");
pub const WRONG_PUBID: Code = Code("wrong-pubid");
