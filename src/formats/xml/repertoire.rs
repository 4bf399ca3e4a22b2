//! Which characters may be written as they are under a declared encoding.
//!
//! encoding_rs takes a label for the widest encoding that goes by it: Shift_JIS for Windows-31J,
//! ISO-8859-9 for Windows-1254. Other readers take it literally. So a character is written as it
//! is only if all of them agree on it; any other becomes a reference, which is never wrong.

use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GB18030, GBK, SHIFT_JIS, WINDOWS_874, WINDOWS_1252,
};

/// The part of an encoding that its label promises.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Repertoire {
    Ascii,
    /// Without what Windows added between 0x80 and 0xA0.
    Iso,
    Whole,
}

impl Repertoire {
    pub fn of(encoding: &'static Encoding, label: Option<&str>) -> Self {
        let label = label.unwrap_or("");
        let names_windows = ["windows", "cp125", "x-cp125"]
            .iter()
            .any(|start| label.starts_with(start));
        if label.contains("ascii") || label.starts_with("ansi_x3") {
            Self::Ascii
        } else if encoding == WINDOWS_1252
            || (encoding.name().starts_with("windows") && !names_windows)
        {
            Self::Iso
        } else {
            Self::Whole
        }
    }

    pub fn holds(self, encoding: &'static Encoding, c: char) -> bool {
        if c.is_ascii() || self == Self::Ascii {
            return c.is_ascii();
        }
        let mut buffer = [0; 4];
        let text = &*c.encode_utf8(&mut buffer);
        let bytes = encoding.encode(text).0;
        // Some encoders put a character that looks alike in place of one that they lack.
        if c.is_control() || encoding.decode_without_bom_handling(&bytes).0 != text {
            return false;
        }
        // TIS-620 alone lacks the no-break space.
        let is_latin_space = c == '\u{a0}' && encoding != WINDOWS_874;
        match *bytes {
            // Later additions to Windows-1255 and KOI8-U.
            [0xca] if c == '\u{5ba}' => false,
            [0xae | 0xbe] if matches!(c, 'ў' | 'Ў') => false,
            [byte] => {
                encoding.is_single_byte() && (self == Self::Whole || byte > 0xa0 || is_latin_space)
            }
            // Vendors differ on the rows of symbols, and agree on those of letters.
            [row, _] if encoding == SHIFT_JIS => {
                matches!(row, 0x82 | 0x83 | 0x88..=0x9f | 0xe0..=0xea) || c == 'ー'
            }
            [row, _] if encoding == EUC_JP => matches!(row, 0xa3..=0xa7 | 0xb0..=0xf4) || c == 'ー',
            [0xb0..=0xf7, 0xa1..=0xfe] if encoding == GBK || encoding == GB18030 => {
                c.is_alphabetic()
            }
            [0xb0..=0xfd, 0xa1..=0xfe] if encoding == EUC_KR => true,
            [0xa4..=0xc5 | 0xc9..=0xf8, _] => encoding == BIG5,
            _ => false,
        }
    }
}
