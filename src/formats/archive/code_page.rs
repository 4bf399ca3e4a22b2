//! The code pages in which ZIP tools write names.

use std::borrow::Cow;

use encoding_rs::Encoding;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

use super::ZipMember;
use crate::base::code::Code;
use crate::base::finding::Finding;

/// Every OEM code page of Windows and three ANSI ones. Of two that fit a catalog the earlier wins.
const CANDIDATES: [u16; 26] = [
    1252, 932, 936, 949, 950, 1250, 1251, 866, 850, 852, 857, 737, 775, 862, 720, 874, 1258, 855,
    858, 860, 861, 863, 864, 865, 869, 437,
];

/// How names that are not flagged as UTF-8 are read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NameEncoding {
    /// UTF-8 where that is possible, and else CP437, as the ZIP format has it.
    Default,
    /// A single-byte code page of MS-DOS, by its number.
    Oem(u16),
    Other(&'static Encoding),
}

impl NameEncoding {
    pub fn named(label: Option<&str>) -> Result<Self, Finding> {
        let Some(label) = label.map(str::to_ascii_lowercase) else {
            return Ok(Self::Default);
        };
        let number = ["cp", "ibm", "oem", "dos", "ms", "windows", ""]
            .iter()
            .find_map(|prefix| {
                let digits = label.strip_prefix(prefix)?;
                digits.trim_start_matches(['-', '_', ' ']).parse().ok()
            });
        let known = match number {
            Some(437) => Some(Self::Default),
            Some(number) => Self::numbered(number),
            None => Self::labelled(&label),
        };
        let cause = "this is not a known encoding; try cp437, cp850, windows-1252, shift_jis, gbk or euc-kr";
        known.ok_or_else(|| Finding::error(Code::USAGE, &label, cause))
    }

    fn numbered(number: u16) -> Option<Self> {
        match number {
            932 => Self::labelled("shift_jis"),
            936 => Self::labelled("gbk"),
            949 => Self::labelled("euc-kr"),
            950 => Self::labelled("big5"),
            65001 => Self::labelled("utf-8"),
            _ if DECODING_TABLE_CP_MAP.contains_key(&number) => Some(Self::Oem(number)),
            _ => Self::labelled(&format!("cp{number}")),
        }
    }

    fn labelled(label: &str) -> Option<Self> {
        Encoding::for_label_no_replacement(label.as_bytes()).map(Self::Other)
    }

    /// What is tried against a catalog's paths when the user names none.
    pub fn candidates() -> impl Iterator<Item = Self> {
        CANDIDATES.into_iter().filter_map(Self::numbered)
    }

    /// A file's text. None if the bytes are not text in this code page.
    pub fn decode_text(self, bytes: &[u8]) -> Option<String> {
        let number = match self {
            Self::Other(encoding) => {
                let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
                return text.map(Cow::into_owned);
            }
            Self::Oem(number) => number,
            Self::Default => 437,
        };
        DECODING_TABLE_CP_MAP[&number].decode_string_checked(bytes)
    }

    pub fn decode(self, member: &ZipMember) -> Cow<'_, str> {
        let Some(bytes) = &member.unflagged_name else {
            return Cow::Borrowed(&member.name);
        };
        match self {
            Self::Other(encoding) => encoding.decode_without_bom_handling(bytes).0,
            Self::Oem(number) => DECODING_TABLE_CP_MAP[&number]
                .decode_string_lossy(bytes)
                .into(),
            // Beside a `/`, a `\` is the second half of a letter. As a separator it could put the
            // catalog in a folder where it is not found, and then no other code page is tried.
            Self::Default if bytes.contains(&b'/') && str::from_utf8(bytes).is_err() => {
                member.name.replace('\\', "\u{a5}").into()
            }
            Self::Default => Cow::Borrowed(&member.name),
        }
    }
}
