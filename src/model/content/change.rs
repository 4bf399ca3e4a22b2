//! What a comparison of two files finds, as plain values.

use std::fmt::{self, Write};
use std::ops::Range;

use serde::{Serialize, Serializer};

use super::limits::MOST_CHANGE_BYTES;
use super::values::{ChangedTable, ChangedValue};

/// A range up to this long has its bytes as the old and the new value.
const MOST_SHOWN_BYTES: usize = 16;
/// The kind of a comment, in every format.
pub(crate) const COMMENT: &str = "comment";
/// The kind of the node that stands for a whole file.
pub(super) const FILE: &str = "file";

/// One of the two releases. It indexes pairs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Old,
    New,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Old, Self::New];
}

/// How two files were compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ContentFormat {
    /// XML of any schema.
    Xml,
    /// ASAM MCD-2 MC, also called ASAP2.
    A2l,
    /// A CAN database.
    Dbc,
    /// Intel HEX or Motorola S-record.
    Hex,
    /// A ZIP archive under any name.
    Zip,
    /// Line by line.
    Text,
    /// Byte by byte, or only by size.
    Binary,
    /// Calibration values in DCM.
    Dcm,
}

/// What became of a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ChangeType {
    /// Only the new file has it.
    Added,
    /// Only the old file has it.
    Removed,
    /// It has another name.
    Renamed,
    /// It lies in another node.
    Moved,
    /// One of its values is another, is new or is gone.
    Changed,
    /// Its children are in another order.
    Reordered,
}

impl ChangeType {
    /// Its name in JSON and CSV.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Added => "added",
            Self::Removed => "removed",
            Self::Renamed => "renamed",
            Self::Moved => "moved",
            Self::Changed => "changed",
            Self::Reordered => "reordered",
        }
    }
}

impl fmt::Display for ChangeType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl Serialize for ChangeType {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

/// What a change means to those who use the file. The gravest sorts first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Impact {
    /// A program or ECU that was built against the old file would misread the new one, or fail.
    Breaking,
    /// Any other change of meaning. It is not known to be safe.
    Ordinary,
    /// No change of meaning, such as a generated ID or the spelling of a number.
    Cosmetic,
}

impl Impact {
    /// Its name in JSON and CSV.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Breaking => "breaking",
            Self::Ordinary => "ordinary",
            Self::Cosmetic => "cosmetic",
        }
    }
}

impl fmt::Display for Impact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// One change inside a file.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ContentChange {
    /// What became of the node.
    pub change: ChangeType,
    /// What the node is, in the format's own word, such as `PARAM` or `CHARACTERISTIC`.
    pub kind: String,
    /// The names from the outermost node down to this one, as the new file has them.
    /// In an archive it starts with the member.
    pub path: Vec<String>,
    /// The way from the last name of the path to a value or to a node without a name,
    /// such as `COMPU-SCALES/COMPU-SCALE[2]/LOWER-LIMIT`.
    pub field: Option<String>,
    /// The value, name or place before.
    pub old: Option<String>,
    /// The value, name or place now.
    pub new: Option<String>,
    /// What `old` stands for: the name of what it refers to, the word of an ENUM, an identifier as
    /// it is on the bus, or the default of a missing value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old_target: Option<String>,
    /// What `new` stands for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub new_target: Option<String>,
    /// The first address of a range of a flash image, or its offset in a new binary file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<u64>,
    /// The number of bytes in that range.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<u64>,
    /// How many bytes one address holds, in an image that counts words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub word_bytes: Option<u8>,
    /// The calibration values that differ in that range, if an A2L describes it. A value that
    /// lies in several ranges is listed in the first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub values: Option<Vec<ChangedValue>>,
    /// Where changed lines start in the new text, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// The headings that those lines stand under, with ` / ` between them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heading: Option<String>,
    /// Why a member of an archive was not compared in its own format.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// What it means to those who use the file.
    pub impact: Impact,
    /// Whom a breaking change hits: the nodes that receive a signal, the services that use a DOP,
    /// or the objects that use a conversion. Sorted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub affects: Vec<String>,
}

impl ContentChange {
    pub(super) fn new(change: ChangeType, kind: &str, path: Vec<String>) -> Self {
        Self {
            change,
            kind: kind.to_owned(),
            path,
            field: None,
            old: None,
            new: None,
            old_target: None,
            new_target: None,
            start: None,
            length: None,
            word_bytes: None,
            values: None,
            line: None,
            heading: None,
            reason: None,
            impact: Impact::Ordinary,
            affects: Vec::new(),
        }
    }

    /// A value of the file as a whole. None if it is the same.
    pub(super) fn of_file(field: &str, [old, new]: [Option<String>; 2]) -> Option<Self> {
        (old != new).then(|| Self {
            field: Some(field.to_owned()),
            old,
            new,
            ..Self::new(ChangeType::Changed, FILE, Vec::new())
        })
    }

    /// `bytes` are those that each side has there, if any.
    pub(super) fn of_range(start: u64, bytes: [Option<&[u8]>; 2]) -> Self {
        let change = match bytes {
            [None, _] => ChangeType::Added,
            [_, None] => ChangeType::Removed,
            _ => ChangeType::Changed,
        };
        let is_short = bytes
            .iter()
            .flatten()
            .all(|it| it.len() <= MOST_SHOWN_BYTES);
        let [old, new] = bytes.map(|bytes| {
            let mut digits = String::new();
            for byte in bytes.filter(|_| is_short)? {
                let _ = write!(digits, "{byte:02X}");
            }
            Some(digits)
        });
        Self {
            old,
            new,
            start: Some(start),
            length: bytes[1].or(bytes[0]).map(|bytes| bytes.len() as u64),
            ..Self::new(change, "range", vec![format!("0x{start:08X}")])
        }
    }

    /// The addresses of a range.
    pub(crate) fn addresses(&self) -> Option<Range<u64>> {
        let words = self.length?.div_ceil(self.word_bytes.map_or(1, u64::from));
        Some(self.start?..self.start? + words)
    }

    pub(super) fn set_value(&mut self, side: Side, value: String) {
        *[&mut self.old, &mut self.new][side as usize] = Some(value);
    }

    pub(super) fn set_target(&mut self, side: Side, name: &str) {
        *[&mut self.old_target, &mut self.new_target][side as usize] = Some(name.to_owned());
    }

    /// Whether one of the names is its kind, its field, a step of that, or what a step has in brackets.
    pub(crate) fn is_among(&self, names: &[String]) -> bool {
        let field = self.field.as_deref().unwrap_or("");
        let steps = field.split('/').chain(field.split(['/', '[', ']']));
        let mut words = steps
            .chain([field, &self.kind])
            .filter(|word| !word.is_empty());
        // Nobody can know what is in a member that could not be compared.
        self.reason.is_none()
            && words.any(|word| names.iter().any(|name| name.eq_ignore_ascii_case(word)))
    }

    fn memory_bytes(&self) -> usize {
        let values = [&self.field, &self.old, &self.new, &self.heading]
            .into_iter()
            .flatten();
        let texts = values
            .chain(&self.path)
            .chain(&self.affects)
            .chain([&self.kind]);
        size_of::<Self>() + texts.map(|text| text.len() + 40).sum::<usize>()
    }
}

/// What changed inside one file.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ContentDiff {
    /// None if the two files were not compared.
    pub format: Option<ContentFormat>,
    /// In the order of the new file. JSON has the gravest first.
    #[serde(serialize_with = "gravest_first")]
    pub changes: Vec<ContentChange>,
    /// The number of further changes, for which the list had no room.
    #[serde(skip_serializing_if = "is_zero")]
    pub omitted: usize,
    /// The number of changes that [`Options::ignore`](field@crate::Options::ignore) took out.
    #[serde(skip_serializing_if = "is_zero")]
    pub ignored: usize,
    /// Whether it may have breaking changes that are not listed: it is a DBC, A2L, DCM, ODX or ARXML
    /// file, or an archive of such, and could not be compared to the end.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub unchecked: bool,
    /// Why the files were compared by lines rather than in their own format, or not at all.
    /// For a flash image, why its ranges have no values.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The curves, maps and blocks whose values changed, in a DCM or in a flash image that an A2L describes.
    #[serde(skip)]
    pub tables: Vec<ChangedTable>,
    /// For each side of a flash image, the addresses that hold data.
    #[serde(skip)]
    pub(crate) extents: [Vec<Range<u64>>; 2],
    #[serde(skip)]
    memory_bytes: usize,
    #[serde(skip)]
    ignored_breaks: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

fn gravest_first<S: Serializer>(
    changes: &[ContentChange],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(by_impact(changes))
}

/// The gravest first, and otherwise in their order.
pub(crate) fn by_impact(changes: &[ContentChange]) -> impl Iterator<Item = &ContentChange> {
    let impacts = [Impact::Breaking, Impact::Ordinary, Impact::Cosmetic].into_iter();
    impacts.flat_map(move |impact| changes.iter().filter(move |it| it.impact == impact))
}

impl ContentDiff {
    /// The gravest impact of its changes, and breaking if it is [`unchecked`](Self::unchecked).
    pub fn impact(&self) -> Option<Impact> {
        let impacts = self.changes.iter().map(|change| change.impact);
        impacts
            .chain(self.unchecked.then_some(Impact::Breaking))
            .min()
    }

    pub(crate) fn with_impact(&self, impact: Impact) -> impl Iterator<Item = &ContentChange> {
        self.changes.iter().filter(move |it| it.impact == impact)
    }

    /// Whether the files differ, and no reader with rules has compared them.
    pub(crate) fn fell_back(&self) -> bool {
        use ContentFormat::{A2l, Dbc, Dcm, Xml, Zip};
        !matches!(self.format, Some(A2l | Dbc | Dcm | Xml | Zip)) && !self.is_formatting_only()
    }

    pub(crate) fn why_unchecked(&self) -> Option<&str> {
        let cause = match self.omitted {
            0 => "it is not in the format that its name says",
            _ => "it has more changes than the list has room for",
        };
        self.unchecked
            .then(|| self.reason.as_deref().unwrap_or(cause))
    }

    /// Takes out the changes that one of the names fits, and counts them.
    pub(crate) fn ignore(&mut self, names: &[String]) {
        if names.is_empty() {
            return;
        }
        for change in self.changes.extract_if(.., |change| change.is_among(names)) {
            self.ignored += 1;
            self.ignored_breaks += usize::from(change.impact == Impact::Breaking);
        }
    }

    pub(crate) fn ignored_breaks(&self) -> usize {
        self.ignored_breaks
    }

    /// Whether the files were compared, and differ in nothing that their format gives a meaning.
    pub fn is_formatting_only(&self) -> bool {
        self.format.is_some() && self.changes.is_empty() && self.omitted + self.ignored == 0
    }

    pub(super) fn new(format: ContentFormat) -> Self {
        Self {
            format: Some(format),
            ..Self::default()
        }
    }

    pub(crate) fn not_compared(reason: impl Into<String>) -> Self {
        Self {
            reason: Some(reason.into()),
            ..Self::default()
        }
    }

    /// Two files whose bytes differ, and of which only the sizes can be told.
    pub(crate) fn of_binaries(sizes_bytes: [u64; 2]) -> Self {
        let [old, new] = sizes_bytes.map(|size| Some(format!("{size} bytes")));
        let mut diff = Self::new(ContentFormat::Binary);
        diff.push(|| ContentChange {
            old,
            new,
            ..ContentChange::new(ChangeType::Changed, FILE, Vec::new())
        });
        diff
    }

    /// Adds a change, or only counts it once the list is full.
    pub(super) fn push(&mut self, change: impl FnOnce() -> ContentChange) {
        self.push_with(Impact::Ordinary, change);
    }

    /// Cosmetic changes get half of the room, so that they crowd out no others.
    pub(super) fn push_with(&mut self, impact: Impact, change: impl FnOnce() -> ContentChange) {
        let room_bytes = match impact {
            Impact::Cosmetic => MOST_CHANGE_BYTES / 2,
            _ => MOST_CHANGE_BYTES,
        };
        if self.memory_bytes > room_bytes {
            self.omitted += 1;
            self.unchecked |= impact == Impact::Breaking;
        } else {
            let change = change();
            self.memory_bytes += change.memory_bytes();
            self.changes.push(change);
        }
    }

    pub(super) fn extend(&mut self, changes: impl IntoIterator<Item = ContentChange>) {
        for change in changes {
            self.push_with(change.impact, || change);
        }
    }
}
