//! The code of every finding. `docs/check.md` and `docs/metadata.md` explain them to users.

use std::fmt;

use serde::Serialize;

use super::text::nearest;

/// A stable name for one kind of finding, such as `stale-revision`.
///
/// Compare it with the constants, or match on them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub struct Code(&'static str);

impl Code {
    /// The code as it appears in messages and JSON.
    pub fn as_str(self) -> &'static str {
        self.0
    }

    /// The code that has this text.
    pub fn named(text: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|code| code.0 == text)
    }

    /// Whether it is an error that [`Options::allow`](crate::Options::allow) lets through.
    pub fn is_guard(self) -> bool {
        matches!(
            self,
            Self::CUT_DROPPED
                | Self::EMPTY_RELEASE
                | Self::NEWLY_SHARED
                | Self::OUTBOX_GONE
                | Self::PROTECTION_DROPPED
                | Self::TOO_MUCH_REMOVED
                | Self::UNKNOWN_CUT
        )
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

/// A code as a user has typed it.
pub(crate) fn known_code(text: &str) -> Result<Code, String> {
    Code::named(text).ok_or_else(|| {
        let like = nearest(text, Code::ALL.iter().map(|code| code.as_str()));
        format!(
            "no finding has this code; did you mean {}?",
            like.unwrap_or_default()
        )
    })
}

/// Fails for a code that is unknown, or that no user may allow.
pub(crate) fn can_allow(text: &str) -> Result<(), String> {
    match known_code(text)? {
        Code::BOX_IN_SOURCE
        | Code::CANNOT_CUT
        | Code::DAMAGED
        | Code::DAMAGED_TARGET
        | Code::FOREIGN_OWNER
        | Code::GAP
        | Code::LIMIT
        | Code::NO_CATALOG
        | Code::OUTPUT_IS_INPUT
        | Code::UNSAFE_PATH => Err("this error cannot be allowed".into()),
        _ => Ok(()),
    }
}

macro_rules! codes {
    ($($(#[$doc:meta])+ $name:ident = $text:literal,)+) => {
        impl Code {
            $($(#[$doc])+ pub const $name: Self = Self($text);)+

            /// Every code that this release knows.
            pub const ALL: &'static [Self] = &[$(Self::$name),+];
        }
    };
}

codes! {
    /// Several files could be the catalog.
    AMBIGUOUS_CATALOG = "ambiguous-catalog",
    /// Several companies give versions.
    AMBIGUOUS_COMPANY = "ambiguous-company",
    /// An unclear date decides which revision is the latest.
    AMBIGUOUS_DATE = "ambiguous-date",
    /// A FILE matches several stored names, and none exactly.
    AMBIGUOUS_FILE = "ambiguous-file",
    /// One identifier stands for several things.
    AMBIGUOUS_IDENTIFIER = "ambiguous-identifier",
    /// A number in a table can be read in two ways.
    AMBIGUOUS_NUMBER = "ambiguous-number",
    /// An AREF could point to several objects.
    AMBIGUOUS_REFERENCE = "ambiguous-reference",
    /// A date is not in the standard's form.
    BAD_DATE = "bad-date",
    /// A key file cannot be used.
    BAD_KEY = "bad-key",
    /// A name has a form that the standard forbids.
    BAD_NAME = "bad-name",
    /// A file is not a usable receipt.
    BAD_RECEIPT = "bad-receipt",
    /// An attribute has none of its allowed values.
    BAD_VALUE = "bad-value",
    /// A box or the store lies inside the source, and its files would be packed.
    BOX_IN_SOURCE = "box-in-source",
    /// A change inside a file would break its users.
    BREAKING_CHANGE = "breaking-change",
    /// Only one of two sources has a catalog, so their files are compared by path.
    BY_PATH = "by-path",
    /// The catalog has no place for what a cut asks, or has faults there.
    CANNOT_CUT = "cannot-cut",
    /// A receiver's file was edited or removed.
    CHANGED_SINCE_APPLY = "changed-since-apply",
    /// A table's character set is unknown, or lacks a character.
    CHARACTER_SET = "character-set",
    /// A compact container was given where a whole release is needed.
    COMPACT_SOURCE = "compact-source",
    /// Two records name one file.
    CONFLICTING_RECORDS = "conflicting-records",
    /// A shipment would have no cut, or a wider one than the partner's terms.
    CUT_DROPPED = "cut-dropped",
    /// A group is a member of itself.
    CYCLE = "cycle",
    /// A ZIP, a container or a manifest is corrupt.
    DAMAGED = "damaged",
    /// Files of the target are missing or edited.
    DAMAGED_TARGET = "damaged-target",
    /// An AREF points to nothing.
    DANGLING_REFERENCE = "dangling-reference",
    /// A scan removed an object that it did not make.
    DROPPED_OBJECT = "dropped-object",
    /// Two elements have one ID.
    DUPLICATE_ID = "duplicate-id",
    /// Two lines of a table have one key.
    DUPLICATE_KEY = "duplicate-key",
    /// Two objects have one class and name.
    DUPLICATE_NAME = "duplicate-name",
    /// The partner holds files, and the new release has none with content.
    EMPTY_RELEASE = "empty-release",
    /// The bytes are not in the declared encoding.
    ENCODING = "encoding",
    /// An entity is undeclared, is external, or holds markup.
    ENTITY = "entity",
    /// A value is too long for its field.
    FIELD_LENGTH = "field-length",
    /// A field has a value that it cannot take.
    FIELD_VALUE = "field-value",
    /// Another file has the name already.
    FILE_EXISTS = "file-exists",
    /// An object belongs to an owner who is not allowed.
    FOREIGN_OWNER = "foreign-owner",
    /// A cell was marked, so that no spreadsheet runs it.
    FORMULA_GUARD = "formula-guard",
    /// A shipment builds on a release that the target does not hold.
    GAP = "gap",
    /// A group's UPD contradicts that of its members.
    GROUP_UPD = "group-upd",
    /// Undeclared bytes were read as Windows-1252.
    GUESSED_ENCODING = "guessed-encoding",
    /// An identifier has a character that it should not have.
    IDENTIFIER_CHARACTER = "identifier-character",
    /// An identifier is too long.
    IDENTIFIER_LENGTH = "identifier-length",
    /// The gate let breaking changes through, as it was told to ignore them.
    IGNORED_CHANGE = "ignored-change",
    /// The XML was read, but a strict parser refuses it.
    ILL_FORMED = "ill-formed",
    /// A server's certificate is not checked.
    INSECURE_CONNECTION = "insecure-connection",
    /// An apply is under way in the folder, or was interrupted.
    INTERRUPTED = "interrupted",
    /// A file of the target was moved aside.
    KEPT_FILE = "kept-file",
    /// The input exceeds a limit.
    LIMIT = "limit",
    /// Two identifiers are easily confused.
    LOOK_ALIKE = "look-alike",
    /// An input is none of the metadata formats, or is broken.
    METADATA_FORMAT = "metadata-format",
    /// An element has the wrong parent or letter case.
    MISPLACED_ELEMENT = "misplaced-element",
    /// A required attribute is absent.
    MISSING_ATTRIBUTE = "missing-attribute",
    /// A required field is empty.
    MISSING_FIELD = "missing-field",
    /// A listed file is absent.
    MISSING_FILE = "missing-file",
    /// An object has no name.
    MISSING_NAME = "missing-name",
    /// An object has a version in two places.
    MIXED_VERSIONING = "mixed-versioning",
    /// Both sides of a merge changed an object, and it keeps our version.
    NEEDS_VERSION = "needs-version",
    /// A new object has no OWNER, and so goes to every partner.
    NEW_UNOWNED = "new-unowned",
    /// Something that was withheld from the partner would travel.
    NEWLY_SHARED = "newly-shared",
    /// The source has no container catalog.
    NO_CATALOG = "no-catalog",
    /// An S3 address needs credentials.
    NO_CREDENTIALS = "no-credentials",
    /// No given key opens an encrypted container.
    NO_IDENTITY = "no-identity",
    /// Another tool's container has no hashes for the files that it omits.
    NO_MANIFEST = "no-manifest",
    /// A compact container is larger, because the reference's bytes are unknown.
    NO_OLD_BYTES = "no-old-bytes",
    /// Owners were named, and the catalog has none.
    NO_OWNERS = "no-owners",
    /// The catalog's dialect cannot hold document metadata.
    NO_PLACE_FOR_METADATA = "no-place-for-metadata",
    /// Receipts could not be written or read.
    NO_RECEIPT = "no-receipt",
    /// An object has neither hashes nor a version to compare.
    NO_REVISION = "no-revision",
    /// An object has no version.
    NO_VERSION = "no-version",
    /// An export has no place for something.
    NOT_CARRIED = "not-carried",
    /// Something that is no longer needed could not be removed.
    NOT_CLEANED_UP = "not-cleaned-up",
    /// A receiver's box was on a share, and nothing is mounted there now.
    NOT_MOUNTED = "not-mounted",
    /// There is no store, or it lacks that release.
    NOT_STORED = "not-stored",
    /// A shipment keeps no object that the partner holds.
    NOTHING_IN_COMMON = "nothing-in-common",
    /// A new shipment has a number that the target has passed.
    NUMBER_REUSED = "number-reused",
    /// Another sender took the shipment's number.
    NUMBER_TAKEN = "number-taken",
    /// An incremental catalog lists a file that the receiver must have already.
    OMITTED_FILE = "omitted-file",
    /// The job file names another store than the one that is used.
    OTHER_STORE = "other-store",
    /// The folder that was the partner's outbox no longer exists.
    OUTBOX_GONE = "outbox-gone",
    /// An output would replace something that the run reads.
    OUTPUT_IS_INPUT = "output-is-input",
    /// An owner's code is not well-formed.
    OWNER_CODE = "owner-code",
    /// The partner's latest receipt reports a problem.
    PARTNER_PROBLEM = "partner-problem",
    /// A file in a box or among the metadata was not used.
    PASSED_OVER = "passed-over",
    /// A partner's PRIVATE value is missing from what goes back to it.
    PRIVATE_NOT_RETURNED = "private-not-returned",
    /// The last shipment was signed or encrypted, and this one is not.
    PROTECTION_DROPPED = "protection-dropped",
    /// The catalog failed as XML, and was read as SGML.
    READ_AS_SGML = "read-as-sgml",
    /// An AREF's IDREF disagrees with its class or name.
    REFERENCE_MISMATCH = "reference-mismatch",
    /// An identifier was used for something else before.
    REISSUED_IDENTIFIER = "reissued-identifier",
    /// A version was issued before with other content.
    REISSUED_VERSION = "reissued-version",
    /// A revision index is not well-formed.
    REVISION_INDEX = "revision-index",
    /// A file is packed that a left-out object lists too.
    SHARED_FILE = "shared-file",
    /// A shipment could not be used, and was skipped.
    SKIPPED_SHIPMENT = "skipped-shipment",
    /// A cell looks as if a spreadsheet had changed it.
    SPREADSHEET_DAMAGE = "spreadsheet-damage",
    /// A file's bytes changed, and its object's version did not.
    STALE_REVISION = "stale-revision",
    /// A file of the store is missing or altered.
    STORE_DAMAGED = "store-damaged",
    /// There is text in an element that holds only elements.
    STRAY_TEXT = "stray-text",
    /// The markup is broken or truncated.
    SYNTAX = "syntax",
    /// A table has another number of lines than announced.
    TABLE_COUNT = "table-count",
    /// A step removes or empties more files than allowed.
    TOO_MUCH_REMOVED = "too-much-removed",
    /// A catalog lists a file of a version control system, an editor or a file manager.
    TOOL_FILE = "tool-file",
    /// It is not clear which version of a document is the latest.
    UNCLEAR_VERSION = "unclear-version",
    /// The reference has something that the cut leaves out, and the result will name it.
    UNCUT_REFERENCE = "uncut-reference",
    /// The standard does not define this attribute.
    UNKNOWN_ATTRIBUTE = "unknown-attribute",
    /// A column of a table is not read.
    UNKNOWN_COLUMN = "unknown-column",
    /// No revision has a label of the chosen company.
    UNKNOWN_COMPANY = "unknown-company",
    /// A cut names something that the catalog does not have.
    UNKNOWN_CUT = "unknown-cut",
    /// The standard does not define this element.
    UNKNOWN_ELEMENT = "unknown-element",
    /// Files are not in the catalog, and are not packed.
    UNLISTED_FILE = "unlisted-file",
    /// A record finds no single file.
    UNMATCHED_RECORD = "unmatched-record",
    /// Files without an owner are packed, although owners are checked.
    UNOWNED_FILES = "unowned-files",
    /// Some common file system cannot hold a name.
    UNPORTABLE_NAME = "unportable-name",
    /// No root leads to an object.
    UNREACHABLE = "unreachable",
    /// A path leaves the root, or is not a plain file.
    UNSAFE_PATH = "unsafe-path",
    /// An SGML feature is not supported.
    UNSUPPORTED_SGML = "unsupported-sgml",
    /// An object's UPD contradicts its content.
    UPD_CONFLICT = "upd-conflict",
    /// An option does not fit the input.
    USAGE = "usage",
    /// The shipments are to another partner or to several, or the job file does not know a partner.
    WRONG_PARTNER = "wrong-partner",
    /// The PUBID is not the standard's.
    WRONG_PUBID = "wrong-pubid",
}
