//! The codes of findings about document metadata. docs/metadata.md lists them.

use crate::finding::Code;

pub const AMBIGUOUS_IDENTIFIER: Code = Code("ambiguous-identifier");
pub const AMBIGUOUS_NUMBER: Code = Code("ambiguous-number");
pub const CHARACTER_SET: Code = Code("character-set");
pub const CONFLICTING_RECORDS: Code = Code("conflicting-records");
pub const DUPLICATE_KEY: Code = Code("duplicate-key");
pub const FIELD_LENGTH: Code = Code("field-length");
pub const FIELD_VALUE: Code = Code("field-value");
pub const FORMULA_GUARD: Code = Code("formula-guard");
pub const IDENTIFIER_CHARACTER: Code = Code("identifier-character");
pub const IDENTIFIER_LENGTH: Code = Code("identifier-length");
pub const LOOK_ALIKE: Code = Code("look-alike");
pub const METADATA_FORMAT: Code = Code("metadata-format");
pub const MISSING_FIELD: Code = Code("missing-field");
pub const NO_PLACE: Code = Code("no-place-for-metadata");
pub const NOT_CARRIED: Code = Code("not-carried");
pub const OWNER_CODE: Code = Code("owner-code");
pub const REISSUED_IDENTIFIER: Code = Code("reissued-identifier");
pub const REISSUED_VERSION: Code = Code("reissued-version");
pub const REVISION_INDEX: Code = Code("revision-index");
pub const TABLE_COUNT: Code = Code("table-count");
pub const UNKNOWN_COLUMN: Code = Code("unknown-column");
pub const UNMATCHED_RECORD: Code = Code("unmatched-record");
